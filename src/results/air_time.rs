//! Where the channel's time went.

use serde::{Deserialize, Serialize};

use super::Report;
use crate::{emulator::Summary, medium::AirTime, scenario::Scenario};

/// Shares of the measured time of all channels together, which add up to 1.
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
    /// Fills in `air_time` and each `channel_share`, which is of one channel's time.
    pub(super) fn add_air_time(&mut self, scenario: &Scenario, summary: &Summary) {
        if self.slots == 0 {
            return;
        }
        let channels = u64::from(scenario.settings.channels);
        if scenario.settings.medium.is_none() {
            if channels > 1 {
                let polls: u64 = self.sources.iter().map(|source| source.polls).sum();
                let used = self.missed_slots + (polls + channels / 2) / channels;
                self.idle_slots = self.slots.saturating_sub(used);
            }
            for source in &mut self.sources {
                source.channel_share = Some(source.polls as f64 / self.slots as f64);
            }
            return;
        }
        let sources = summary.sources.iter();
        let used = sources.fold(AirTime::default(), |sum, source| sum + source.air);
        // The last access may outlast the run.
        let length = self.slots * scenario.grid().slot().as_nanos() as u64;
        let time = length.saturating_mul(channels).max(used.total());
        let share = |nanos: u64| nanos as f64 / time as f64;
        for (source, measured) in self.sources.iter_mut().zip(&summary.sources) {
            source.channel_share = Some((share(measured.air.total()) * channels as f64).min(1.0));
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
