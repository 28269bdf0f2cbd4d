//! A source that is not polled, and just sends.

use std::collections::VecDeque;

use super::sampler::Sampler;
use crate::{
    model::{Grid, Nanos, Slot, Stamp},
    wire::SourceConfig,
};

/// It knows when it has a sample, and sends a lost chunk again.
pub struct Sender {
    sampler: Sampler,
    chunks: u32,
    /// The length of its first-in, first-out queue. Without one, it keeps the newest sample.
    capacity: Option<usize>,
    /// Oldest first. A sample stays until all of it is known to have arrived.
    queue: VecDeque<Queued>,
    /// The samples so far, and the latest one's time.
    taken: u64,
    latest: Option<Nanos>,
    /// The slot after its last update was completed.
    since: Slot,
}

struct Queued {
    number: u64,
    stamp: Stamp,
    unsent: u32,
    missing: u32,
}

impl Sender {
    pub fn new(config: &SourceConfig, capacity: Option<usize>) -> Self {
        Self {
            sampler: Sampler::new(config),
            chunks: config.update_bytes.div_ceil(config.chunk_bytes),
            capacity: capacity.filter(|_| config.sampling.is_unprompted()),
            queue: VecDeque::new(),
            taken: 0,
            latest: None,
            since: Slot::FIRST,
        }
    }

    /// Takes the samples up to the start of `slot`. Nothing has left the queue since the last call.
    pub fn catch_up(&mut self, grid: Grid, slot: Slot) {
        let Some(capacity) = self.capacity else {
            let newest = self.sampler.newest(grid, slot, self.since).stamp;
            if self.latest.replace(newest.time) != Some(newest.time) {
                self.take(newest);
            }
            return;
        };
        while self.queue.len() < capacity
            && let Some(stamp) = self.sampler.take_next(grid, slot)
        {
            self.take(stamp);
        }
        self.sampler.skip_to(grid, slot);
    }

    fn take(&mut self, stamp: Stamp) {
        self.taken += 1;
        self.queue.push_back(Queued {
            number: self.taken,
            stamp,
            unsent: self.chunks,
            missing: self.chunks,
        });
        self.give_up_overtaken();
    }

    /// A sender of the newest goes on with an older sample only while that is nearer to its end.
    /// The newer one's chunks in flight count as missing, since any of them may be lost.
    fn give_up_overtaken(&mut self) {
        if self.capacity.is_some() {
            return;
        }
        let mut least = u32::MAX;
        for position in (0..self.queue.len()).rev() {
            let Queued {
                unsent, missing, ..
            } = self.queue[position];
            if unsent >= least {
                self.queue.remove(position);
            } else {
                least = least.min(missing);
            }
        }
    }

    /// Sends a chunk of the oldest sample that lacks one, and returns that sample's number.
    pub fn send(&mut self) -> Option<u64> {
        let sample = self.queue.iter_mut().find(|sample| sample.unsent > 0)?;
        sample.unsent -= 1;
        Some(sample.number)
    }

    /// Takes what became of a sample's chunk. If that completes it, returns when it was taken.
    pub fn learn(&mut self, number: u64, arrived: bool, slot: Slot) -> Option<Stamp> {
        let position = self
            .queue
            .binary_search_by_key(&number, |sample| sample.number)
            .ok()?;
        let sample = &mut self.queue[position];
        if !arrived {
            sample.unsent += 1;
            self.give_up_overtaken();
            return None;
        }
        sample.missing -= 1;
        if sample.missing > 0 {
            return None;
        }
        let stamp = sample.stamp;
        self.since = slot.next();
        let first = self.capacity.map_or(0, |_| position);
        self.queue.drain(first..=position);
        Some(stamp)
    }
}
