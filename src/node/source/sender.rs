//! A source that is not polled, and just sends.

use std::collections::{BTreeSet, VecDeque};

use bytes::Bytes;

use super::{Content, payload::Payloads, sampler::Sampler};
use crate::{
    limits,
    model::{Grid, Nanos, Queue, Sampling, Slot, Stamp},
    wire::{Chunk, SourceConfig, UpdateId},
};

/// Of another program's samples, so that one which writes without end cannot hold up the sending.
const MOST_AT_ONCE: usize = 1024;

/// Which samples a sender keeps, and whether it sends a lost chunk again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Discipline {
    /// So many, with those being sent. New ones are dropped when it is full.
    Fifo(usize),
    /// So many that wait. The oldest is dropped when it is full.
    KeepLast(usize),
    Newest,
    /// The newest, with no repair: a lost chunk loses its update.
    BestEffort,
}

/// It knows when it has a sample, and learns what became of each chunk.
pub struct Sender {
    sampler: Sampler,
    /// Whether another program takes its samples, in place of the rule.
    is_fed: bool,
    discipline: Discipline,
    config: SourceConfig,
    content: Option<Content>,
    /// A watched file's bytes, which stand until it changes.
    last_bytes: Option<Bytes>,
    /// The start of slot 1 on the clock of another program's samples.
    origin: Nanos,
    /// Oldest first. A sample stays until all of it is known to have arrived.
    queue: VecDeque<Queued>,
    /// So many at its front have no chunk to send, and perhaps more.
    sent: usize,
    /// The samples that it has begun to send.
    started: u64,
    /// The latest sample's number and time.
    taken: UpdateId,
    latest: Option<Nanos>,
    /// The slot after its last update was completed.
    since: Slot,
    /// Since when it has waited with the sample that it is sending.
    waiting_since: Nanos,
}

struct Queued {
    number: UpdateId,
    stamp: Stamp,
    chunks: u32,
    /// Its first chunk that has never been sent.
    next: u32,
    unsent: u32,
    missing: u32,
    is_spoiled: bool,
    /// Most simulated samples have none, and there may be millions of them.
    details: Option<Box<Details>>,
}

impl Queued {
    fn content(&self) -> Option<&[u8]> {
        self.details.as_ref()?.bytes.as_deref()
    }
}

#[derive(Default)]
struct Details {
    /// `None` if they are generated.
    bytes: Option<Bytes>,
    /// The chunks to send again.
    lost: BTreeSet<u32>,
    checksums: Vec<u32>,
}

#[derive(Clone, Copy, Debug)]
pub struct SentChunk {
    pub sample: UpdateId,
    index: u32,
    pub bytes: u32,
    /// Whether it leaves its sample with none to send.
    pub ends_sample: bool,
}

impl Sender {
    pub fn new(config: &SourceConfig, repairs: bool, content: Option<Content>) -> Self {
        let is_fed = config.realtime && matches!(content, Some(Content::Fed(_)));
        Self {
            is_fed,
            sampler: Sampler::new(config),
            discipline: match config.queue {
                _ if !repairs => Discipline::BestEffort,
                _ if !is_fed && !config.sampling.is_unprompted() => Discipline::Newest,
                Queue::Fifo(length) => Discipline::Fifo(length as usize),
                Queue::KeepLast(length) => Discipline::KeepLast(length as usize),
                Queue::Newest | Queue::None => Discipline::Newest,
            },
            config: *config,
            content,
            last_bytes: None,
            origin: Nanos(0),
            queue: VecDeque::new(),
            sent: 0,
            started: 0,
            taken: UpdateId(0),
            latest: None,
            since: Slot::FIRST,
            waiting_since: Nanos(0),
        }
    }

    /// For a process that begins in `slot`, on a clock that read `origin` at the start of slot 1.
    pub fn start_in(&mut self, grid: Grid, slot: Slot, origin: Nanos) {
        self.sampler.start_in(grid, slot);
        (self.since, self.origin) = (slot, origin);
    }

    pub fn is_fed(&self) -> bool {
        self.is_fed
    }

    /// The oldest sample that it still holds.
    pub fn oldest(&self) -> Option<UpdateId> {
        Some(self.queue.front()?.number)
    }

    pub fn is_fifo(&self) -> bool {
        matches!(self.discipline, Discipline::Fifo(_))
    }

    fn has_line(&self) -> bool {
        matches!(
            self.discipline,
            Discipline::Fifo(_) | Discipline::KeepLast(_)
        )
    }

    /// Takes the samples up to the start of `slot`. Nothing has left the queue since the last call.
    pub fn catch_up(&mut self, grid: Grid, slot: Slot) {
        match self.discipline {
            _ if self.is_fed => self.take_fed(grid, slot),
            Discipline::Fifo(capacity) => {
                while self.queue.len() < capacity
                    && let Some(stamp) = self.sampler.take_next(grid, slot)
                {
                    self.take(stamp);
                }
                self.sampler.skip_to(grid, slot);
            }
            Discipline::KeepLast(length) => {
                self.sampler.skip_to_last(grid, slot, length as u64);
                while let Some(stamp) = self.sampler.take_next(grid, slot) {
                    self.take(stamp);
                    self.keep_last(length);
                }
            }
            Discipline::Newest | Discipline::BestEffort => {
                let newest = self.sampler.newest(grid, slot, self.since).stamp;
                if self.latest.replace(newest.time) != Some(newest.time) {
                    self.take(newest);
                }
            }
        }
    }

    /// When it will next take a sample, in continuous time, unless it learns something first.
    pub fn next_sample(&self) -> Nanos {
        match self.discipline {
            _ if self.is_fed => Nanos::NEVER,
            Discipline::Fifo(capacity) if self.queue.len() >= capacity => Nanos::NEVER,
            _ => self.sampler.next_after(self.latest, self.since),
        }
    }

    fn take_fed(&mut self, grid: Grid, slot: Slot) {
        let now = grid.start(slot);
        for _ in 0..MOST_AT_ONCE {
            let Some(Content::Fed(feed)) = &mut self.content else {
                return;
            };
            let Some(produced) = feed.next(self.origin.shifted(now.0)) else {
                return;
            };
            let number = UpdateId(self.taken.0 + 1 + produced.skipped);
            let time = Nanos(produced.at - self.origin).min(now);
            let stamp = Stamp {
                slot: grid.slot_at(time),
                time,
            };
            let room = limits::UPDATE_BYTES as usize / produced.bytes.len();
            match self.discipline {
                Discipline::Fifo(capacity) if self.queue.len() >= capacity.min(room) => {
                    self.taken = number;
                }
                _ => self.enqueue(number, stamp, Some(produced.bytes)),
            }
            if let Discipline::KeepLast(length) = self.discipline {
                self.keep_last(length.min(room));
            }
        }
    }

    fn keep_last(&mut self, length: usize) {
        let started = self.queue.partition_point(|sample| sample.next > 0);
        if self.queue.len() - started > length {
            self.queue.remove(started);
        }
    }

    /// Takes a sample of its rule. As under polling, a periodic one has the frame of its tick.
    fn take(&mut self, stamp: Stamp) {
        let number = self.sampler.taken().max(self.taken.0 + 1);
        let ordinal = match self.config.sampling {
            Sampling::Periodic(_) => number - 1,
            _ if self.has_line() => number - 1,
            _ => self.started,
        };
        let bytes = match &mut self.content {
            None => None,
            Some(Content::Recorded(recording)) => Some(recording.frame(ordinal, stamp.time)),
            Some(Content::Fed(feed)) => {
                if let Some(produced) = feed.next(stamp.time) {
                    self.last_bytes = Some(produced.bytes);
                }
                self.last_bytes.clone()
            }
        };
        self.enqueue(UpdateId(number), stamp, bytes);
    }

    fn enqueue(&mut self, number: UpdateId, stamp: Stamp, bytes: Option<Bytes>) {
        if self.queue.back().is_none_or(|sample| sample.unsent == 0) {
            self.waiting_since = self.waiting_since.max(stamp.time);
        }
        let length = (bytes.as_ref()).map_or(self.config.update_bytes, |bytes| bytes.len() as u32);
        let chunks = length.div_ceil(self.config.chunk_bytes);
        self.taken = number;
        self.queue.push_back(Queued {
            number,
            stamp,
            chunks,
            next: 0,
            unsent: chunks,
            missing: chunks,
            is_spoiled: false,
            details: bytes.is_some().then(|| {
                Box::new(Details {
                    bytes,
                    ..Details::default()
                })
            }),
        });
        self.give_up_overtaken();
    }

    /// A sender of the newest goes on with an older sample only while more of that is sent.
    /// The newer one's chunks in flight count as missing, since any of them may be lost.
    fn give_up_overtaken(&mut self) {
        if self.has_line() {
            return;
        }
        let mut most_arrived = None;
        for position in (self.sent..self.queue.len()).rev() {
            let Queued {
                chunks,
                unsent,
                missing,
                ..
            } = self.queue[position];
            if unsent > 0 && Some(chunks - unsent) <= most_arrived {
                self.queue.remove(position);
            } else {
                most_arrived = most_arrived.max(Some(chunks - missing));
            }
        }
    }

    fn first_unsent(&mut self) -> Option<&mut Queued> {
        while self.queue.get(self.sent)?.unsent == 0 {
            self.sent += 1;
        }
        self.queue.get_mut(self.sent)
    }

    /// When the sample was taken whose chunk it would send next.
    pub fn oldest_unsent(&mut self) -> Option<Stamp> {
        self.first_unsent().map(|sample| sample.stamp)
    }

    /// Its place in the queue of a radio that it shares, if it has a chunk to send.
    pub fn place(&mut self) -> Option<Nanos> {
        let sampled = self.oldest_unsent()?.time;
        Some(if self.is_fifo() {
            sampled
        } else {
            self.waiting_since
        })
    }

    /// Sends a chunk of the oldest sample that lacks one.
    pub fn send(&mut self, now: Nanos) -> Option<SentChunk> {
        let (full, usual) = (self.config.chunk_bytes, self.config.update_bytes);
        let sample = self.first_unsent()?;
        let is_new = sample.next == 0;
        let repair = (sample.details.as_mut()).and_then(|details| details.lost.pop_first());
        let index = repair.unwrap_or(sample.next);
        sample.next += u32::from(repair.is_none());
        sample.unsent -= 1;
        let ends_sample = sample.unsent == 0;
        let chunk = SentChunk {
            sample: sample.number,
            index,
            bytes: full
                .min(sample.content().map_or(usual, |bytes| bytes.len() as u32) - index * full),
            ends_sample,
        };
        self.started += u64::from(is_new);
        if ends_sample {
            // Behind any sample that is taken at this very instant.
            self.waiting_since = now.shifted(1);
        }
        Some(chunk)
    }

    /// A chunk that it has just sent, with its bytes.
    pub fn cut<'a>(&'a mut self, sent: SentChunk, payloads: &'a mut Payloads) -> Option<Chunk<'a>> {
        let position = self.position(sent.sample)?;
        let sample = &mut self.queue[position];
        let Details {
            bytes, checksums, ..
        } = &mut **sample.details.get_or_insert_default();
        let (payload, checksum) =
            payloads.cut(sent.sample, bytes.as_deref(), sent.index, checksums);
        Some(Chunk {
            update: sent.sample,
            index: sent.index,
            count: sample.chunks,
            sampled: sample.stamp,
            checksum,
            payload,
        })
    }

    fn position(&self, sample: UpdateId) -> Option<usize> {
        let found = self
            .queue
            .binary_search_by_key(&sample, |queued| queued.number);
        found.ok()
    }

    /// Takes what became of a chunk, before `since`. If that completes its sample, returns when
    /// that was taken.
    pub fn learn(&mut self, chunk: SentChunk, arrived: bool, since: Slot) -> Option<Stamp> {
        let position = self.position(chunk.sample)?;
        let sample = &mut self.queue[position];
        if !arrived && self.discipline != Discipline::BestEffort {
            sample.unsent += 1;
            let details = sample.details.get_or_insert_default();
            details.lost.insert(chunk.index);
            self.sent = self.sent.min(position);
            self.give_up_overtaken();
            return None;
        }
        sample.is_spoiled |= !arrived;
        sample.missing -= 1;
        if sample.missing > 0 {
            return None;
        }
        let completed = (!sample.is_spoiled).then_some(sample.stamp);
        self.since = since;
        // A complete update makes older ones needless, unless all are wanted.
        let first = if self.has_line() || completed.is_none() {
            position
        } else {
            0
        };
        self.queue.drain(first..=position);
        self.sent = self.sent.saturating_sub(position + 1 - first);
        completed
    }
}
