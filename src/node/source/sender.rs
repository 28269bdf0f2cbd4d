//! A source that is not polled, and just sends.

use std::collections::VecDeque;

use super::sampler::Sampler;
use crate::{
    model::{Grid, Nanos, Slot, Stamp},
    wire::SourceConfig,
};

/// Which samples a sender keeps, and whether it sends a lost chunk again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Discipline {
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
    discipline: Discipline,
    chunks: u32,
    chunk_bytes: u32,
    last_chunk_bytes: u32,
    /// Oldest first. A sample stays until all of it is known to have arrived.
    queue: VecDeque<Queued>,
    /// So many at its front have no chunk to send, and perhaps more.
    sent: usize,
    /// The samples so far, and the latest one's time.
    taken: u64,
    latest: Option<Nanos>,
    /// The slot after its last update was completed.
    since: Slot,
    /// Since when it has waited with the sample that it is sending.
    waiting_since: Nanos,
}

struct Queued {
    number: u64,
    stamp: Stamp,
    unsent: u32,
    missing: u32,
    is_started: bool,
    /// Whether the last chunk, which may be short, is among the unsent.
    lacks_last: bool,
    is_spoiled: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct SentChunk {
    sample: u64,
    is_last: bool,
    pub bytes: u32,
    /// Whether it leaves its sample with none to send.
    pub ends_sample: bool,
}

impl Sender {
    pub fn new(config: &SourceConfig, discipline: Discipline) -> Self {
        Self {
            sampler: Sampler::new(config),
            discipline: match discipline {
                Discipline::BestEffort => discipline,
                _ if config.sampling.is_unprompted() => discipline,
                _ => Discipline::Newest,
            },
            chunks: config.update_bytes.div_ceil(config.chunk_bytes),
            chunk_bytes: config.chunk_bytes,
            last_chunk_bytes: (config.update_bytes - 1) % config.chunk_bytes + 1,
            queue: VecDeque::new(),
            sent: 0,
            taken: 0,
            latest: None,
            since: Slot::FIRST,
            waiting_since: Nanos(0),
        }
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
                    let started = self.queue.partition_point(|sample| sample.is_started);
                    if self.queue.len() - started > length {
                        self.queue.remove(started);
                    }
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
            Discipline::Fifo(capacity) if self.queue.len() >= capacity => Nanos::NEVER,
            _ => self.sampler.next_after(self.latest, self.since),
        }
    }

    fn take(&mut self, stamp: Stamp) {
        if self.queue.back().is_none_or(|sample| sample.unsent == 0) {
            self.waiting_since = self.waiting_since.max(stamp.time);
        }
        self.taken += 1;
        self.queue.push_back(Queued {
            number: self.taken,
            stamp,
            unsent: self.chunks,
            missing: self.chunks,
            is_started: false,
            lacks_last: true,
            is_spoiled: false,
        });
        self.give_up_overtaken();
    }

    /// A sender of the newest goes on with an older sample only while that is nearer to its end.
    /// The newer one's chunks in flight count as missing, since any of them may be lost.
    fn give_up_overtaken(&mut self) {
        if self.has_line() {
            return;
        }
        let mut least = u32::MAX;
        for position in (0..self.queue.len()).rev() {
            let Queued {
                unsent, missing, ..
            } = self.queue[position];
            if unsent >= least {
                self.queue.remove(position);
                self.sent = self.sent.min(position);
            } else {
                least = least.min(missing);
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
        let (full, last) = (self.chunk_bytes, self.last_chunk_bytes);
        let sample = self.first_unsent()?;
        sample.unsent -= 1;
        sample.is_started = true;
        let ends_sample = sample.unsent == 0;
        let is_last = ends_sample && std::mem::take(&mut sample.lacks_last);
        let chunk = SentChunk {
            sample: sample.number,
            is_last,
            bytes: if is_last { last } else { full },
            ends_sample,
        };
        if ends_sample {
            // Behind any sample that is taken at this very instant.
            self.waiting_since = now.shifted(1);
        }
        Some(chunk)
    }

    /// Takes what became of a chunk, before `since`. If that completes its sample, returns when
    /// that was taken.
    pub fn learn(&mut self, chunk: SentChunk, arrived: bool, since: Slot) -> Option<Stamp> {
        let position = self
            .queue
            .binary_search_by_key(&chunk.sample, |sample| sample.number)
            .ok()?;
        let sample = &mut self.queue[position];
        if !arrived && self.discipline != Discipline::BestEffort {
            sample.unsent += 1;
            sample.lacks_last |= chunk.is_last;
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
