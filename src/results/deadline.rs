//! Whether an age stayed within its threshold for the share of time that it had to.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Report;
use crate::{
    model::Threshold,
    scenario::{Scenario, SourceSpec},
};

/// A run of fewer thresholds' lengths than this has had little chance to miss one.
const FEWEST_THRESHOLDS: f64 = 20.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Deadline {
    /// The threshold is one of these two.
    pub age_slots: Option<u64>,
    pub age_seconds: Option<f64>,
    pub must_hold: f64,
    /// `None` if no slot was measured.
    pub met: Option<bool>,
}

impl Deadline {
    /// The source's deadline, if it has one, with no verdict yet.
    pub fn of(source: &SourceSpec) -> Option<Self> {
        let (age_slots, age_seconds) = match source.age_threshold? {
            Threshold::Slots(slots) => (Some(slots), None),
            Threshold::Time(time) => (None, Some(time.as_secs_f64())),
        };
        Some(Self {
            age_slots,
            age_seconds,
            must_hold: source.must_hold?,
            met: None,
        })
    }

    pub fn threshold(self) -> Option<Threshold> {
        match self.age_seconds {
            Some(seconds) => Duration::try_from_secs_f64(seconds)
                .ok()
                .map(Threshold::Time),
            None => self.age_slots.map(Threshold::Slots),
        }
    }

    pub fn judged(self, share_above: Option<f64>) -> Self {
        Self {
            met: share_above.map(|above| holds(above, self.must_hold)),
            ..self
        }
    }
}

/// Whether an age that was above its threshold for `share_above` of the time meets its deadline.
pub fn holds(share_above: f64, must_hold: f64) -> bool {
    // 1 − 0.9 is below 0.1 in binary, and exactly 10% above must still meet 90%.
    share_above <= (1.0 - must_hold) * (1.0 + 1e-9)
}

/// `None` if there are no verdicts.
pub fn all_met(verdicts: impl Iterator<Item = bool>) -> Option<bool> {
    verdicts.reduce(|all, met| all && met)
}

impl Report {
    pub(super) fn judge_deadlines(&mut self, scenario: &Scenario) {
        for (source, spec) in self.sources.iter_mut().zip(&scenario.sources) {
            source.deadline =
                Deadline::of(spec).map(|deadline| deadline.judged(source.share_above_threshold));
        }
        let deadlines = || self.sources.iter().filter_map(|source| source.deadline);
        self.deadlines_met = all_met(deadlines().filter_map(|deadline| deadline.met));
        let in_slots = |deadline: Deadline| match deadline.age_seconds {
            Some(seconds) => seconds / self.slot_seconds,
            None => deadline.age_slots.unwrap_or(0) as f64,
        };
        let longest = deadlines().map(in_slots).fold(0.0, f64::max);
        if self.deadlines_met == Some(true) && (self.slots as f64) < FEWEST_THRESHOLDS * longest {
            self.warnings.push(format!(
                "the run is under {FEWEST_THRESHOLDS} times as long as a deadline's threshold, \
                 which is too short to show that it is met; raise --duration"
            ));
        }
    }
}
