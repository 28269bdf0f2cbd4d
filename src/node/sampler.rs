//! Which sample a source holds at a given slot.
//!
//! A source sleeps between polls, so it works out when polled what its rule has done meanwhile.

use crate::{
    channel::{Draws, Purpose},
    model::{Grid, Nanos, Sampling, Slot},
    wire::SourceConfig,
};

/// The newest sample under a rule.
#[derive(Clone, Copy, Debug)]
pub struct Due {
    /// From the start of slot 1.
    pub time: Nanos,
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
        let arrivals = Draws::new(config.seed, Purpose::Arrival, config.source);
        Self {
            rule: config.sampling,
            arrivals,
            arrival: Slot::FIRST,
            searched: Slot::FIRST,
        }
    }

    /// The newest sample at the start of `slot`. The last update was complete before `since`.
    pub fn newest(&mut self, grid: Grid, slot: Slot, since: Slot) -> Due {
        let at = |sampled, ready| Due {
            time: grid.start(sampled),
            ordinal: None,
            ready,
        };
        match self.rule {
            Sampling::OnDemand => at(slot, Slot::FIRST),
            Sampling::OnDelivery => at(since.min(slot), Slot::FIRST),
            Sampling::Periodic(period) => {
                let ticks = Grid::new(period);
                let tick = ticks.slot_at(grid.start(slot));
                Due {
                    time: ticks.start(tick),
                    ordinal: Some(tick.0 - 1),
                    ready: first_slot_from(grid, ticks.start(tick.next())),
                }
            }
            Sampling::Random(mean) => {
                let mean_slots = mean.div_duration_f64(grid.slot());
                let mut unsearched = (self.searched.0 + 1..=slot.0).rev().map(Slot);
                self.arrival = unsearched
                    .find(|&slot| self.arrivals.unit(slot) * mean_slots < 1.0)
                    .unwrap_or(self.arrival);
                self.searched = self.searched.max(slot);
                // The source cannot foresee an arrival, so the advice rests on the mean alone.
                at(self.arrival, Slot(slot.0 + (mean_slots / 2.0) as u64))
            }
        }
    }
}

/// The first slot that starts at or after `instant`.
pub fn first_slot_from(grid: Grid, instant: Nanos) -> Slot {
    grid.slot_at(instant.shifted(-1)).next()
}
