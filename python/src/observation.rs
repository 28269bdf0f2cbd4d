//! A view as numbers from -1 to 1, or as counts, for a learning agent.

use std::time::Duration;

use freshnet::{
    PollOutcome, Source,
    internal::{scenario::Scenario, theory},
};
use pyo3::FromPyObject;

/// What is observed of each source. A trained agent depends on these, so a change to them needs a
/// new version of the environment.
pub const FEATURES: [&str; 7] = [
    "age",
    "system_time",
    "progress",
    "in_flight",
    "ready",
    "reliability",
    "last_poll",
];

/// What may be observed in place of those, as it is.
pub const COUNTS: [&str; 4] = ["age", "system_time", "remaining", "ready"];

/// Some of [`COUNTS`], with a cap on the ages.
#[derive(FromPyObject)]
pub struct Counts {
    pub names: Vec<String>,
    max_age: i64,
}

impl Counts {
    pub fn write(&self, row: &Row, observation: &mut Vec<i64>) {
        observation.extend(self.names.iter().map(|name| match name.as_str() {
            "age" => row.age.min(self.max_age),
            "system_time" => row.system_time.min(self.max_age),
            "remaining" => i64::from(row.remaining),
            _ => i64::from(row.ready),
        }));
    }
}

/// One source in one slot. Whole numbers are signed, so that a policy can subtract them.
#[derive(Clone)]
pub struct Row {
    pub age: i64,
    pub system_time: i64,
    pub delivered: i64,
    pub last_poll_slot: i64,
    pub reliability: f64,
    pub channel_time: Duration,
    pub remaining: u32,
    pub chunks: u32,
    pub in_flight: u32,
    pub last_poll_outcome: Option<PollOutcome>,
    pub ready: bool,
}

impl Row {
    #[inline]
    pub fn new(source: Source) -> Self {
        let last_poll = source.last_poll();
        Self {
            age: source.age() as i64,
            system_time: source.system_time() as i64,
            delivered: source.delivered() as i64,
            last_poll_slot: last_poll.map_or(0, |poll| poll.slot.0 as i64),
            reliability: source.reliability(),
            channel_time: source.channel_time(),
            remaining: source.remaining(),
            chunks: source.chunks(),
            in_flight: source.in_flight(),
            last_poll_outcome: last_poll.map(|poll| poll.outcome),
            ready: source.is_ready(),
        }
    }
}

/// What is usual for a source, from what a policy may know of it.
pub struct Scale {
    /// Slots between its updates under a good schedule, plus those that an update takes.
    age: f32,
    /// Slots that an update takes if nothing interrupts it.
    transfer: f32,
}

impl Scale {
    pub fn of_all(scenario: &Scenario) -> Vec<Self> {
        let profiles = scenario.known_profiles();
        let slot = scenario.settings.slot_or_default();
        // The slots in a turn, which is 1 without a medium.
        let turn = scenario.turn().div_duration_f64(scenario.grid().slot());
        let mut scales = Vec::with_capacity(profiles.len());
        for (profile, period) in profiles.iter().zip(theory::periods(&profiles)) {
            let interval = profile.sampling.interval().unwrap_or_default();
            let sampling = interval.div_duration_f64(slot);
            let grant = profile.grant;
            let transfer =
                profile.polls() * turn * grant.turns(grant.chunks) / f64::from(grant.chunks);
            scales.push(Self {
                age: ((period * turn).max(sampling) + transfer) as f32,
                transfer: transfer as f32,
            });
        }
        scales
    }

    /// In the order of [`FEATURES`].
    #[inline]
    pub fn features(&self, row: &Row, slot: u64) -> [f32; FEATURES.len()] {
        let chunks = row.chunks as f32;
        let since_poll = (slot as i64 - row.last_poll_slot) as f32;
        // Without a branch, which would be as hard to predict as the link.
        let was = |outcome| f32::from(row.last_poll_outcome == Some(outcome));
        let last_poll = was(PollOutcome::Delivered) - was(PollOutcome::Lost);
        [
            around(row.age as f32, self.age),
            around(row.system_time as f32, self.transfer),
            1.0 - 2.0 * row.remaining as f32 / chunks,
            row.in_flight as f32 / (row.in_flight as f32 + chunks),
            f32::from(row.ready),
            2.0 * row.reliability as f32 - 1.0,
            // Old news says little of a bursty link.
            last_poll * self.age / (self.age + since_poll),
        ]
    }
}

/// 0 at the usual value, and nearing -1 and 1 far from it. Unlike clipping, this keeps the order.
#[inline]
fn around(value: f32, usual: f32) -> f32 {
    (value - usual) / (value + usual)
}
