//! Which sample a source holds at a given slot.
//!
//! A source sleeps between polls, so it works out when polled what its rule has done meanwhile.

use crate::{
    channel::{Draws, Purpose},
    model::{Grid, Sampling, Slot, Stamp},
    wire::SourceConfig,
};

/// The newest sample under a rule.
#[derive(Clone, Copy, Debug)]
pub struct Due {
    /// Its time counts from the start of slot 1.
    pub stamp: Stamp,
    /// Its number, for a rule that also takes samples that nobody asks for.
    pub ordinal: Option<u64>,
    /// The first slot in which a newer one is worth asking for.
    pub ready: Slot,
}

pub struct Sampler {
    rule: Sampling,
    arrivals: Draws,
    /// The newest random arrival, and the last slot that has been searched for one.
    arrival: Slot,
    searched: Slot,
}

impl Sampler {
    pub fn new(config: &SourceConfig) -> Self {
        Self {
            rule: config.sampling,
            arrivals: Draws::new(config.seed, Purpose::Arrival, config.source),
            arrival: Slot::FIRST,
            searched: Slot::FIRST,
        }
    }

    /// The newest sample at the start of `slot`. The last update was complete before `since`.
    pub fn newest(&mut self, grid: Grid, slot: Slot, since: Slot) -> Due {
        let ready = worth_asking_again(self.rule, grid, slot);
        let sampled = match self.rule {
            Sampling::OnDemand => slot,
            Sampling::OnDelivery => since.min(slot),
            Sampling::Periodic(period) => {
                let ticks = Grid::new(period);
                let tick = ticks.slot_at(grid.start(slot));
                let time = ticks.start(tick);
                let stamp = Stamp {
                    slot: grid.slot_at(time),
                    time,
                };
                return Due {
                    stamp,
                    ordinal: Some(tick.0 - 1),
                    ready,
                };
            }
            Sampling::Random(mean) => {
                let mean_slots = mean.div_duration_f64(grid.slot());
                let mut unsearched = (self.searched.0 + 1..=slot.0).rev().map(Slot);
                let found = unsearched.find(|&slot| self.arrivals.unit(slot) * mean_slots < 1.0);
                self.arrival = found.unwrap_or(self.arrival);
                self.searched = self.searched.max(slot);
                self.arrival
            }
        };
        let stamp = Stamp {
            slot: sampled,
            time: grid.start(sampled),
        };
        Due {
            stamp,
            ordinal: None,
            ready,
        }
    }
}

/// The first slot in which a sample newer than that of `slot` is worth asking for.
pub fn worth_asking_again(rule: Sampling, grid: Grid, slot: Slot) -> Slot {
    match rule {
        Sampling::OnDemand | Sampling::OnDelivery => Slot::FIRST,
        Sampling::Periodic(period) => {
            let ticks = Grid::new(period);
            grid.first_slot_from(ticks.start(ticks.slot_at(grid.start(slot)).next()))
        }
        // Nobody can foresee an arrival, so the advice rests on the mean alone.
        Sampling::Random(mean) => Slot(slot.0 + (mean.div_duration_f64(grid.slot()) / 2.0) as u64),
    }
}
