//! Where the channel's time went.

use serde::{Deserialize, Serialize};

use super::Report;
use crate::{emulator::Summary, medium::AirTime, scenario::Scenario};

/// Shares of the measured time, which add up to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct AirTimeShares {
    pub payload: f64,
    pub overhead: f64,
    pub polls: f64,
    pub collisions: f64,
    pub retries: f64,
    pub idle: f64,
}

impl AirTimeShares {
    pub const NAMES: [&str; 6] = [
        "payload",
        "overhead",
        "polls",
        "collisions",
        "retries",
        "idle",
    ];

    /// In the order of [`NAMES`](Self::NAMES).
    pub fn values(self) -> [f64; 6] {
        [
            self.payload,
            self.overhead,
            self.polls,
            self.collisions,
            self.retries,
            self.idle,
        ]
    }

    fn from_values([payload, overhead, polls, collisions, retries, idle]: [f64; 6]) -> Self {
        Self {
            payload,
            overhead,
            polls,
            collisions,
            retries,
            idle,
        }
    }

    /// Over several runs. `None` if there are none.
    pub fn mean(runs: impl Iterator<Item = Self>) -> Option<Self> {
        let runs: Vec<_> = runs.map(Self::values).collect();
        let mean = |part| runs.iter().map(|run| run[part]).sum::<f64>() / runs.len() as f64;
        (!runs.is_empty()).then(|| Self::from_values(std::array::from_fn(mean)))
    }
}

impl Report {
    /// Fills in `air_time` and each `channel_share`.
    pub(super) fn add_air_time(&mut self, scenario: &Scenario, summary: &Summary) {
        if self.slots == 0 {
            return;
        }
        if scenario.settings.medium.is_none() {
            for source in &mut self.sources {
                source.channel_share = Some(source.polls as f64 / self.slots as f64);
            }
            return;
        }
        let sources = summary.sources.iter();
        let used = sources.fold(AirTime::default(), |sum, source| sum + source.air);
        // The last access may outlast the run.
        let time = (self.slots * scenario.grid().slot().as_nanos() as u64).max(used.total());
        let share = |nanos: u64| nanos as f64 / time as f64;
        for (source, measured) in self.sources.iter_mut().zip(&summary.sources) {
            source.channel_share = Some(share(measured.air.total()));
        }
        let idle = time - used.total();
        let parts = [
            used.payload,
            used.overhead,
            used.polls,
            used.collisions,
            used.retries,
            idle,
        ];
        self.air_time = Some(AirTimeShares::from_values(parts.map(share)));
        self.idle_slots = (share(idle) * self.slots as f64).round() as u64;
    }
}
