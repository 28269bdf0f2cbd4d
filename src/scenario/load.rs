//! What the sources offer, beside what the channel carries.

use serde::Serialize;

use super::Scenario;
use crate::{medium::Medium, model::SourceId, theory};

/// So many chunks show what a radio carries, whatever its aggregates hold.
const LONG_BURST: u32 = 10_000;

/// Only periodic and random sources offer a load. The others take what they are given.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Load {
    /// Payload, with a full chunk in every slot, or with the fastest radio alone on a medium, on
    /// each channel that the radios can use.
    pub capacity_bits_per_second: f64,
    pub offered_bits_per_second: f64,
    /// The share of the time that it would take to deliver every sample, with losses and
    /// part-filled chunks. On a medium, that is air time with no polls and no collisions. With
    /// several channels it is their mean, or the share of the busiest radio's time if that is more.
    pub load: f64,
    /// The same with one poll for each sample, on a medium.
    pub load_with_polls: Option<f64>,
}

impl Scenario {
    pub fn load(&self) -> Load {
        let slot = self.grid().slot().as_secs_f64();
        let (mut offered, mut shares) = (0.0, vec![0.0; self.sources.len()]);
        for (index, (source, profile)) in self.sources.iter().zip(self.profiles()).enumerate() {
            if let Some(gap) = source.sampling.interval() {
                offered += 8.0 * f64::from(source.bytes) / gap.as_secs_f64();
                shares[index] = profile.polls() * slot / gap.as_secs_f64();
            }
        }
        let mut load = match self.medium() {
            Some(medium) => self.load_on(&medium, offered),
            None => Load {
                capacity_bits_per_second: 8.0 * f64::from(self.settings.chunk_bytes) / slot,
                offered_bits_per_second: offered,
                load: self.on_channels(&shares),
                load_with_polls: None,
            },
        };
        let firsts = self.first_on_radios().into_iter().enumerate();
        let radios = firsts.filter(|(index, first)| first.index() == *index);
        load.capacity_bits_per_second *=
            radios.take(self.settings.channels as usize).count() as f64;
        load
    }

    /// The load of sources that each need a share of one channel's time.
    fn on_channels(&self, shares: &[f64]) -> f64 {
        let mean = shares.iter().sum::<f64>() / f64::from(self.settings.channels);
        let of_radios = theory::radio_totals(&self.profiles(), shares);
        of_radios.into_iter().fold(mean, f64::max)
    }

    fn load_on(&self, medium: &Medium, offered_bits_per_second: f64) -> Load {
        let chunk_bytes = self.settings.chunk_bytes;
        let mut capacity = 0.0f64;
        let [mut sending, mut polling] = [(); 2].map(|()| vec![0.0; self.sources.len()]);
        for (id, source) in (0..).map(SourceId::new).zip(&self.sources) {
            let burst = medium.mean_sending_time(id, LONG_BURST, chunk_bytes, 1.0);
            capacity =
                capacity.max(8.0 * f64::from(LONG_BURST * chunk_bytes) / burst.as_secs_f64());
            let Some(gap) = source.sampling.interval() else {
                continue;
            };
            let link = &source.link;
            let reliability = link.reliability(self.measured()) / (1.0 - link.poll_loss);
            let (chunks, bytes) = (source.chunks, source.bytes.div_ceil(source.chunks));
            // What the radio drops must be sent again.
            let gap = gap.as_secs_f64() * medium.delivery_chance(reliability);
            sending[id.index()] = medium
                .mean_sending_time(id, chunks, bytes, reliability)
                .as_secs_f64()
                / gap;
            polling[id.index()] = medium
                .mean_grant_time(id, chunks, bytes, reliability)
                .as_secs_f64()
                / gap;
        }
        Load {
            capacity_bits_per_second: capacity,
            offered_bits_per_second,
            load: self.on_channels(&sending),
            load_with_polls: Some(self.on_channels(&polling)),
        }
    }
}
