//! Reliabilities estimated from the base station's own polls, for when the scenario hides them.

use crate::model::{Slot, SourceId};

/// The estimate before any poll.
pub const PRIOR_RELIABILITY: f64 = 0.5;
/// Each poll discounts the earlier ones by this, so the estimate follows about the last 1000.
const MEMORY: f64 = 0.999;

pub struct Estimator {
    /// For each source, the discounted polls and answers.
    tallies: Vec<(f64, f64)>,
    /// Ticks between revisions. It grows with the network, so refitting costs O(1) a slot.
    interval: u64,
    due: Slot,
}

impl Estimator {
    pub fn new(sources: usize, ticks_a_turn: u64) -> Self {
        let interval = (4 * sources as u64).max(256) * ticks_a_turn;
        Self {
            tallies: vec![(0.0, 0.0); sources],
            interval,
            due: Slot(interval),
        }
    }

    pub fn polled(&mut self, source: SourceId) {
        let (polls, answers) = &mut self.tallies[source.index()];
        *polls = *polls * MEMORY + 1.0;
        *answers *= MEMORY;
    }

    pub fn answered(&mut self, source: SourceId) {
        self.tallies[source.index()].1 += 1.0;
    }

    /// Whether new estimates have fallen due by the start of `tick`.
    pub fn falls_due(&mut self, tick: Slot) -> bool {
        let is_due = tick >= self.due;
        if is_due {
            self.due = Slot(tick.next().0.next_multiple_of(self.interval));
        }
        is_due
    }

    pub fn estimates(&self) -> impl Iterator<Item = f64> {
        self.tallies
            .iter()
            .map(|&(polls, answers)| (answers.min(polls) + 2.0 * PRIOR_RELIABILITY) / (polls + 2.0))
    }
}
