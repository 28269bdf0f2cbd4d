//! One update under way: which of its chunks have come, are in flight, or are still to ask for.

use std::collections::VecDeque;

use super::assembly::Assembly;
use crate::{
    model::{Nanos, Slot, Stamp},
    node::search,
    wire::{Chunk, UpdateId},
};

pub struct Transfer {
    /// The slot of its first poll, which names it until the source has.
    pub ticket: Slot,
    /// Its name, which is known from the first chunk that arrives.
    pub update: Option<UpdateId>,
    /// Once it is named: when it was sampled, and the poll that brought that chunk.
    pub sampled: Stamp,
    pub named_by: Slot,
    /// Its length: a guess until then.
    pub chunks: u32,
    pub received: u32,
    pub assembly: Assembly,
    pub last_polled: Slot,
    /// Whether a queue has answered one of the polls in flight that it is empty.
    pub is_doubted: bool,
    /// Chunks from this one on have never been asked for.
    next: u32,
    /// The chunks before `next` that have not come, in order.
    gaps: VecDeque<Gap>,
    /// The gaps that have a poll in flight, and those polls.
    covered: u32,
    polls: u32,
}

/// A chunk that has been asked for, and has not come.
#[derive(Clone, Copy)]
pub struct Gap {
    pub index: u32,
    /// Those in flight, and the slot of the first of them.
    pub polls: u32,
    pub since: Slot,
}

impl Gap {
    fn new(index: u32) -> Self {
        Self {
            index,
            polls: 0,
            since: Slot::FIRST,
        }
    }
}

impl Transfer {
    pub fn new() -> Self {
        Self {
            ticket: Slot::FIRST,
            update: None,
            sampled: Stamp {
                slot: Slot::FIRST,
                time: Nanos(0),
            },
            named_by: Slot::FIRST,
            chunks: 0,
            received: 0,
            assembly: Assembly::default(),
            last_polled: Slot::FIRST,
            is_doubted: false,
            next: 0,
            gaps: VecDeque::new(),
            covered: 0,
            polls: 0,
        }
    }

    /// Starts another update in the same memory.
    pub fn reset(&mut self, ticket: Slot, chunks: u32) {
        self.ticket = ticket;
        self.update = None;
        self.chunks = chunks;
        self.received = 0;
        self.assembly.clear();
        self.is_doubted = false;
        self.next = 0;
        self.gaps.clear();
        self.covered = 0;
        self.polls = 0;
    }

    pub fn is_complete(&self) -> bool {
        self.received == self.chunks
    }

    /// The chunks that have a poll in flight.
    pub fn covered(&self) -> u32 {
        self.covered
    }

    /// The polls in flight for those chunks.
    pub fn polls(&self) -> u32 {
        self.polls
    }

    /// The chunks that are neither received nor in flight.
    pub fn unasked(&self) -> u32 {
        self.chunks - self.received - self.covered
    }

    /// Takes the source's word on which sample this is, and how long.
    pub fn identify(&mut self, chunk: &Chunk, polled: Slot) {
        let chunks = chunk.count;
        self.update = Some(chunk.update);
        self.sampled = chunk.sampled;
        self.named_by = polled;
        self.is_doubted = false;
        self.chunks = chunks;
        self.next = self.next.min(chunks);
        while let Some(gap) = self.gaps.pop_back_if(|gap| gap.index >= chunks) {
            self.forget(gap);
        }
    }

    /// The first chunk that has not come.
    pub fn first_missing(&self) -> u32 {
        self.gaps.front().map_or(self.next, |gap| gap.index)
    }

    pub fn gaps(&self) -> impl Iterator<Item = &Gap> {
        self.gaps.iter()
    }

    /// Notes a poll in `slot`, and returns its chunk: a lost one, else the next new one, else
    /// `repeat`, else one with the fewest polls in flight.
    #[inline]
    pub fn ask(&mut self, slot: Slot, repeat: Option<u32>) -> u32 {
        let position = if self.gaps.len() as u32 > self.covered {
            self.gaps.iter().position(|gap| gap.polls == 0)
        } else if self.next < self.chunks {
            self.gaps.push_back(Gap::new(self.next));
            self.next += 1;
            Some(self.gaps.len() - 1)
        } else if let Some(index) = repeat {
            self.position(index)
        } else {
            let mean = self.polls / self.covered;
            self.gaps.iter().position(|gap| gap.polls <= mean)
        };
        let gap = &mut self.gaps[position.unwrap_or(0)];
        if gap.polls == 0 {
            gap.since = slot;
            self.covered += 1;
        }
        gap.polls += 1;
        self.polls += 1;
        self.last_polled = slot;
        gap.index
    }

    /// Notes that a poll for a chunk is no longer in flight.
    #[inline]
    pub fn release(&mut self, index: u32) {
        let Some(position) = self.position(index) else {
            return;
        };
        let gap = &mut self.gaps[position];
        if gap.polls > 0 {
            gap.polls -= 1;
            self.polls -= 1;
            self.covered -= u32::from(gap.polls == 0);
        }
    }

    /// Notes a chunk's arrival, and tells whether it was still missing.
    #[inline]
    pub fn take(&mut self, index: u32) -> bool {
        if index >= self.next {
            self.gaps.extend((self.next..index).map(Gap::new));
            self.next = index + 1;
        } else if let Some(gap) = self.position(index).and_then(|at| self.gaps.remove(at)) {
            self.forget(gap);
        } else {
            return false;
        }
        self.received += 1;
        true
    }

    #[inline]
    fn position(&self, index: u32) -> Option<usize> {
        search::position(&self.gaps, index, |gap| gap.index)
    }

    fn forget(&mut self, gap: Gap) {
        self.polls -= gap.polls;
        self.covered -= u32::from(gap.polls > 0);
    }
}
