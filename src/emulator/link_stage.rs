//! Injected loss and delay, between the station and its sources.

use crate::{
    channel::Channel,
    model::{Nanos, SourceId, Timeline},
    wire::{Answer, Chunk, Poll, Reply},
};

/// What the link stage does with an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Pass,
    /// It keeps the answer, for [`LinkStage::take_due`].
    Delay,
    Drop,
}

/// A fate depends on the seed, the source and the poll's slot alone.
pub struct LinkStage {
    pub channel: Channel,
    held: Timeline<Held>,
}

/// An answer, apart from the transport's buffer.
pub struct Held {
    reply: Reply<'static>,
    payload: Vec<u8>,
}

impl LinkStage {
    pub fn new(channel: Channel) -> Self {
        Self {
            channel,
            held: Timeline::default(),
        }
    }

    #[inline]
    pub fn passes(&self, poll: &Poll) -> bool {
        self.channel.passes_poll(poll.source, poll.slot)
    }

    /// Decides on an answer that has come at `now`.
    #[inline]
    pub fn judge(&mut self, reply: &Reply, now: Nanos) -> Fate {
        if !self.channel.passes_chunk(reply.source, reply.slot) {
            return Fate::Drop;
        }
        let Some(delay) = self.channel.delay(reply.source, reply.slot) else {
            return Fate::Pass;
        };
        let payload = match reply.answer {
            Answer::Chunk(chunk) => chunk.payload.to_vec(),
            _ => Vec::new(),
        };
        self.held.add(
            now + delay,
            Held {
                reply: with_payload(reply, &[]),
                payload,
            },
        );
        Fate::Delay
    }

    /// A delayed answer that arrives before `end`, and when.
    #[inline]
    pub fn take_due(&mut self, end: Nanos) -> Option<(Nanos, Held)> {
        self.held.take_before(end)
    }

    /// Drops the answers of a source's earlier process.
    pub fn forget(&mut self, source: SourceId) {
        self.held.retain(|held| held.reply.source != source);
    }
}

impl Held {
    #[inline]
    pub fn reply(&self) -> Reply<'_> {
        with_payload(&self.reply, &self.payload)
    }
}

#[inline]
fn with_payload<'a>(reply: &Reply, payload: &'a [u8]) -> Reply<'a> {
    let Reply {
        source,
        slot,
        sent,
        clock,
        ready,
        answer,
    } = *reply;
    let answer = match answer {
        Answer::Chunk(Chunk {
            update,
            index,
            count,
            sampled,
            checksum,
            ..
        }) => Answer::Chunk(Chunk {
            update,
            index,
            count,
            sampled,
            checksum,
            payload,
        }),
        Answer::NothingNew => Answer::NothingNew,
        Answer::Gone(update) => Answer::Gone(update),
    };
    Reply {
        source,
        slot,
        sent,
        clock,
        ready,
        answer,
    }
}
