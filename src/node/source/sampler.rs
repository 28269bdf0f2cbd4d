//! Which samples a source holds at a given slot.
//!
//! A source sleeps between polls, so it works out when polled what its rule has done meanwhile.

use std::{collections::VecDeque, time::Duration};

use crate::{
    channel::{Draws, Purpose},
    model::{Grid, Nanos, Sampling, Slot, Stamp},
    wire::{SourceConfig, UpdateId},
};

/// A sample that a rule has taken.
#[derive(Clone, Copy, Debug)]
pub struct Due {
    /// Its time counts from the start of slot 1.
    pub stamp: Stamp,
    /// Its number, for a rule that also takes samples that nobody asks for.
    pub number: Option<UpdateId>,
}

pub struct Sampler {
    rule: Sampling,
    arrivals: Draws,
    /// The samples taken so far, the last of them, and the last slot searched for a random one.
    taken: u64,
    latest: Stamp,
    searched: Slot,
    /// When the next random sample comes, in continuous time.
    next_random: Nanos,
    /// A first-in, first-out queue, with the samples that are being sent.
    line: VecDeque<(UpdateId, Stamp)>,
}

impl Sampler {
    pub fn new(config: &SourceConfig) -> Self {
        Self {
            rule: config.sampling,
            arrivals: Draws::new(config.seed, Purpose::Arrival, config.source),
            taken: 0,
            latest: Stamp {
                slot: Slot::FIRST,
                time: Nanos(0),
            },
            searched: Slot(0),
            next_random: Nanos(0),
            line: VecDeque::new(),
        }
    }

    /// The number of the last sample that a periodic or random rule has taken, from 1.
    pub fn taken(&self) -> u64 {
        self.taken
    }

    /// For a process that joins in `slot`: it has only the newest sample of the time before.
    pub fn start_in(&mut self, grid: Grid, slot: Slot) {
        match self.rule {
            Sampling::Periodic(period) => {
                self.taken = period.ticks_by(grid.start(slot)) - 1;
            }
            Sampling::Random(mean) if grid.is_continuous() => {
                while self.after_gap(mean, self.taken + 1, self.next_random) <= grid.start(slot) {
                    self.take_next(grid, slot);
                }
            }
            Sampling::Random(mean) => {
                let mut slots = (1..=slot.0).rev().map(Slot);
                let newest = slots.find(|&slot| self.has_arrival(grid, mean, slot));
                self.searched = Slot(newest.map_or(0, |newest| newest.0 - 1));
            }
            Sampling::OnDemand | Sampling::OnDelivery => {}
        }
    }

    #[inline]
    fn has_arrival(&self, grid: Grid, mean: Duration, slot: Slot) -> bool {
        slot == Slot::FIRST || self.arrivals.unit(slot) * mean.div_duration_f64(grid.slot()) < 1.0
    }

    /// When the sample after the one with this number and time comes, in a Poisson process.
    fn after_gap(&self, mean: Duration, number: u64, time: Nanos) -> Nanos {
        let gap = self.arrivals.exponential(number) * mean.as_nanos() as f64;
        time.shifted((gap as i64).max(1))
    }

    /// The newest sample at the start of `slot`. The last update was complete before `since`.
    #[inline]
    pub fn newest(&mut self, grid: Grid, slot: Slot, since: Slot) -> Due {
        let sampled = match self.rule {
            Sampling::OnDemand => slot,
            Sampling::OnDelivery => since.min(slot),
            Sampling::Periodic(_) | Sampling::Random(_) => {
                self.skip_to(grid, slot);
                return Due {
                    stamp: self.latest,
                    number: Some(UpdateId(self.taken)),
                };
            }
        };
        Due {
            stamp: start_of(grid, sampled),
            number: None,
        }
    }

    /// Brings a queue of `length` up to `slot`. Those up to `have` had left it before `since`.
    pub fn tend_line(&mut self, grid: Grid, slot: Slot, have: UpdateId, since: Slot, length: u32) {
        if self.line.front().is_some_and(|first| first.0 <= have) {
            self.fill(grid, Slot(since.0 - 1).clamp(Slot::FIRST, slot), length);
            while self.line.pop_front_if(|first| first.0 <= have).is_some() {}
        }
        self.fill(grid, slot, length);
    }

    /// Brings a queue that keeps the last `length` up to `slot`. Those up to `supplied` have left it.
    pub fn keep_last(&mut self, grid: Grid, slot: Slot, supplied: UpdateId, length: u32) {
        while self
            .line
            .pop_front_if(|first| first.0 <= supplied)
            .is_some()
        {}
        self.skip_to_last(grid, slot, length.into());
        while let Some(stamp) = self.take_next(grid, slot) {
            self.line.push_back((UpdateId(self.taken), stamp));
            if self.line.len() > length as usize {
                self.line.pop_front();
            }
        }
    }

    /// The first sample in the queue after the one numbered `after`.
    pub fn next_in_line(&self, after: UpdateId) -> Option<Due> {
        let position = self.line.partition_point(|entry| entry.0 <= after);
        let &(number, stamp) = self.line.get(position)?;
        Some(Due {
            stamp,
            number: Some(number),
        })
    }

    fn fill(&mut self, grid: Grid, slot: Slot, length: u32) {
        while self.line.len() < length as usize
            && let Some(stamp) = self.take_next(grid, slot)
        {
            self.line.push_back((UpdateId(self.taken), stamp));
        }
        self.skip_to(grid, slot);
    }

    /// Takes the rule's next sample, if that is due by the start of `slot`.
    pub fn take_next(&mut self, grid: Grid, slot: Slot) -> Option<Stamp> {
        self.latest = match self.rule {
            Sampling::Periodic(period) => {
                let time = period.tick(self.taken);
                if time > grid.start(slot) {
                    return None;
                }
                Stamp {
                    slot: grid.slot_at(time),
                    time,
                }
            }
            Sampling::Random(mean) if grid.is_continuous() => {
                let time = self.next_random;
                if time > grid.start(slot) {
                    return None;
                }
                self.next_random = self.after_gap(mean, self.taken + 1, time);
                start_of(grid, grid.slot_at(time))
            }
            Sampling::Random(mean) => {
                let mut unsearched = (self.searched.0 + 1..=slot.0).map(Slot);
                let found = unsearched.find(|&slot| self.has_arrival(grid, mean, slot));
                self.searched = self.searched.max(found.unwrap_or(slot));
                start_of(grid, found?)
            }
            Sampling::OnDemand | Sampling::OnDelivery => return None,
        };
        self.taken += 1;
        Some(self.latest)
    }

    /// When its next sample comes, in continuous time. The last was taken at `latest`, and the last
    /// update was complete before `since`.
    pub fn next_after(&self, latest: Option<Nanos>, since: Slot) -> Nanos {
        match self.rule {
            Sampling::OnDemand => latest.map_or(Nanos(0), |latest| latest.shifted(1)),
            Sampling::OnDelivery => match Grid::CONTINUOUS.start(since) {
                time if latest == Some(time) => Nanos::NEVER,
                time => time,
            },
            Sampling::Periodic(period) => period.tick(self.taken),
            Sampling::Random(_) => self.next_random,
        }
    }

    /// Passes over periodic samples, but for the `last` that are due by the start of `slot`.
    pub fn skip_to_last(&mut self, grid: Grid, slot: Slot, last: u64) {
        if let Sampling::Periodic(period) = self.rule {
            let due = period.ticks_by(grid.start(slot));
            self.taken = self.taken.max(due.saturating_sub(last));
        }
    }

    /// Takes every sample that is due by the start of `slot`.
    pub fn skip_to(&mut self, grid: Grid, slot: Slot) {
        self.skip_to_last(grid, slot, 1);
        while self.take_next(grid, slot).is_some() {}
    }
}

fn start_of(grid: Grid, slot: Slot) -> Stamp {
    Stamp {
        slot,
        time: grid.start(slot),
    }
}
