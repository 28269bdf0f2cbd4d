//! What each frame says.

use std::time::Duration;

use crate::model::{Grid, Nanos, Queue, Sampling, Slot, SourceId, Stamp};

/// The other end of a conversation, as a transport names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PeerId(pub u64);

/// A source numbers its samples in the order in which it takes them, above 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct UpdateId(pub u64);

/// Equal for two processes that read the very same monotonic clock. Zero if unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ClockId(pub u128);

#[derive(Clone, Debug, PartialEq)]
pub enum Frame<'a> {
    Join {
        name: String,
        clock: ClockId,
        features: Features,
    },
    Welcome {
        name: String,
        config: SourceConfig,
    },
    Refuse {
        reason: String,
    },
    Stop {
        failed: bool,
    },
    Bye,
    /// Asks for a pong with so many bytes of padding.
    Ping {
        sent: Nanos,
        padding: u16,
    },
    Pong {
        sent: Nanos,
        clock: Nanos,
        padding: u16,
    },
    /// A source that has heard nothing for a while asks for a sign of life.
    Knock,
    Poll(Poll),
    /// A poll, and further chunks of the same update to send in the same burst, in rising order.
    Grant(Poll, Vec<u32>),
    Reply(Reply<'a>),
    Go(Go),
    Ack(Ack),
}

impl Frame<'_> {
    /// Joining and stopping, which travel on a stream where there is one.
    pub fn is_control(&self) -> bool {
        matches!(
            self,
            Self::Join { .. }
                | Self::Welcome { .. }
                | Self::Refuse { .. }
                | Self::Stop { .. }
                | Self::Bye
        )
    }
}

/// What a source says of itself on joining. The default is a source of 0.1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Features {
    /// It understands tickets and queues, and numbers every sample that its rule takes.
    pub takes_tickets: bool,
    pub origin: SampleOrigin,
    /// It understands a period that is not a whole number of ns.
    pub takes_exact_period: bool,
    /// It understands a phase, and a queue that keeps the last samples.
    pub takes_phase: bool,
    /// It answers one poll with several chunks.
    pub takes_grants: bool,
    /// It can send with no polls.
    pub sends_unpolled: bool,
}

/// What takes a source's samples in realtime.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SampleOrigin {
    #[default]
    Rule = 0,
    /// Another program, each of whose samples gets a number.
    Pipe = 1,
    /// Another program, of whose samples some may pass unseen.
    File = 2,
}

impl Features {
    pub fn current(origin: SampleOrigin) -> Self {
        Self {
            takes_tickets: true,
            origin,
            takes_exact_period: true,
            takes_phase: true,
            takes_grants: true,
            sends_unpolled: true,
        }
    }
}

/// What a source learns on joining. It is data alone: no path and no command.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SourceConfig {
    pub source: SourceId,
    /// If not, time is virtual, and the source reads it off the poll's slot.
    pub realtime: bool,
    pub chunk_bytes: u32,
    pub update_bytes: u32,
    pub sampling: Sampling,
    pub queue: Queue,
    pub seed: u64,
    /// The silence after which the base station counts as gone.
    pub timeout: Duration,
}

/// Leave to send unpolled, for the next [`LEASE`](Self::LEASE).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Go {
    pub source: SourceId,
    /// On the base station's clock, from the start of slot 1.
    pub sent: Nanos,
    /// From one chunk to the next. Zero if they go as they come.
    pub gap: Duration,
    /// The longest that the base station holds an acknowledgement back.
    pub hold: Duration,
    /// Whether chunks are acknowledged, and lost ones sent again.
    pub repairs: bool,
}

impl Go {
    pub const LEASE: Duration = Duration::from_secs(2);
}

/// What became of a chunk that was sent unpolled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ack {
    pub source: SourceId,
    /// The chunk's serial number and `clock`, echoed.
    pub serial: u64,
    pub clock: Nanos,
    /// False if the link stage dropped it.
    pub has_arrived: bool,
}

/// Names a poll. Sources of every release echo both parts, and none is polled twice in a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PollId {
    pub source: SourceId,
    pub slot: Slot,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Poll {
    pub source: SourceId,
    pub slot: Slot,
    pub grid: Grid,
    /// On the base station's clock, from the start of slot 1.
    pub sent: Nanos,
    pub request: Request,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Request {
    /// The first chunk of a sample newer than `have`, which was complete before slot `since`.
    Sample {
        have: UpdateId,
        since: Slot,
    },
    Chunk {
        update: UpdateId,
        index: u32,
    },
    /// A chunk of a sample whose number the base station does not know yet. The first poll with a
    /// `ticket` picks the sample as [`Sample`](Self::Sample) would, and later ones get the same.
    Ticket {
        have: UpdateId,
        since: Slot,
        ticket: Slot,
        index: u32,
        /// No ticket before this one will be asked for again.
        oldest: Slot,
    },
}

/// Sent unpolled, it has the chunk's serial number for `slot`, the `sent` of the latest [`Go`], and
/// for `ready` the oldest update that its source still holds. The slot of its stamp is 1 more than
/// the µs that the source has overslept so far.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reply<'a> {
    pub source: SourceId,
    /// The poll's `slot` and `sent`, echoed.
    pub slot: Slot,
    pub sent: Nanos,
    /// The source's clock when it took the poll.
    pub clock: Nanos,
    /// The first slot in which a newer sample is worth asking for.
    pub ready: Slot,
    pub answer: Answer<'a>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Answer<'a> {
    Chunk(Chunk<'a>),
    NothingNew,
    /// The source no longer holds this update.
    Gone(UpdateId),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Chunk<'a> {
    pub update: UpdateId,
    pub index: u32,
    pub count: u32,
    pub sampled: Stamp,
    /// CRC-32 of the update from its first byte to this chunk's last.
    pub checksum: u32,
    pub payload: &'a [u8],
}

impl Poll {
    /// The same poll for another chunk of its update.
    #[inline]
    pub fn for_chunk(mut self, chunk: u32) -> Self {
        if let Request::Chunk { index, .. } | Request::Ticket { index, .. } = &mut self.request {
            *index = chunk;
        }
        self
    }

    pub fn id(&self) -> PollId {
        let Self { source, slot, .. } = *self;
        PollId { source, slot }
    }
}

impl<'a> Reply<'a> {
    pub fn id(&self) -> PollId {
        let Self { source, slot, .. } = *self;
        PollId { source, slot }
    }

    /// Whether a source has nothing more to send for a grant, after this answer.
    #[inline]
    pub fn ends_burst(&self) -> bool {
        !matches!(self.answer, Answer::Chunk(chunk) if chunk.index < chunk.count - 1)
    }

    /// Whether it is the answer to its poll's request for this chunk.
    #[inline]
    pub fn settles(&self, index: u32) -> bool {
        !matches!(self.answer, Answer::Chunk(chunk) if chunk.index != index.min(chunk.count - 1))
    }

    /// The latest slot that it names.
    #[inline]
    pub fn latest_slot(&self) -> Slot {
        match self.answer {
            Answer::Chunk(chunk) => self.slot.max(chunk.sampled.slot),
            _ => self.slot,
        }
    }

    #[inline]
    pub fn payload(&self) -> &'a [u8] {
        match self.answer {
            Answer::Chunk(chunk) => chunk.payload,
            _ => &[],
        }
    }

    /// The same answer, with other bytes in any chunk.
    #[inline]
    pub fn with_payload<'b>(&self, payload: &'b [u8]) -> Reply<'b> {
        let answer = match self.answer {
            Answer::Chunk(chunk) => Answer::Chunk(Chunk {
                update: chunk.update,
                index: chunk.index,
                count: chunk.count,
                sampled: chunk.sampled,
                checksum: chunk.checksum,
                payload,
            }),
            Answer::NothingNew => Answer::NothingNew,
            Answer::Gone(update) => Answer::Gone(update),
        };
        Reply {
            source: self.source,
            slot: self.slot,
            sent: self.sent,
            clock: self.clock,
            ready: self.ready,
            answer,
        }
    }
}

/// The CRC-32 of some bytes whose CRC-32 is `so_far`, followed by `bytes`.
pub fn continue_checksum(so_far: u32, bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(so_far);
    hasher.update(bytes);
    hasher.finalize()
}
