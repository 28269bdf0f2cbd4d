//! What the sources offer, beside what the channel carries.

use serde::Serialize;

use super::Scenario;

/// Only periodic and random sources offer a load. The others take what they are given.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Load {
    /// Payload, with a full chunk in every slot.
    pub capacity_bits_per_second: f64,
    pub offered_bits_per_second: f64,
    /// The share of the slots that it would take to deliver every sample, with losses and
    /// part-filled chunks.
    pub load: f64,
}

impl Scenario {
    pub fn load(&self) -> Load {
        let slot = self.grid().slot().as_secs_f64();
        let mut load = Load {
            capacity_bits_per_second: 8.0 * f64::from(self.settings.chunk_bytes) / slot,
            offered_bits_per_second: 0.0,
            load: 0.0,
        };
        for (source, profile) in self.sources.iter().zip(self.profiles()) {
            if let Some(gap) = source.sampling.interval() {
                load.offered_bits_per_second += 8.0 * f64::from(source.bytes) / gap.as_secs_f64();
                load.load += profile.polls() * slot / gap.as_secs_f64();
            }
        }
        load
    }
}
