//! How fast sources that just send may do so over sockets, where none hears another.

use std::time::Duration;

use crate::{limits, model::SourceId, scenario::Scenario};

/// No more chunks go into one aggregate.
const LONGEST_BURST: u32 = 64;

#[derive(Clone, Copy, Debug)]
pub struct Pace {
    /// From one of a source's chunks to its next.
    pub gap: Duration,
    /// For which a chunk holds the channel.
    pub chunk_time: Duration,
}

#[derive(Clone, Copy)]
struct Demand {
    /// Chunks a second, and the seconds that each takes.
    rate: f64,
    time: f64,
}

impl Scenario {
    pub fn has_emulated_channel(&self) -> bool {
        self.settings.has_air_time() || self.settings.medium.is_some()
    }

    /// Each source gets what fair turns would give it if it always had a chunk, and the others
    /// had their mean load. So in the long run they keep to the channel's capacity together.
    pub fn paces(&self, repairs: bool) -> Vec<Pace> {
        let demands = self.demands(repairs);
        let mut radios = vec![Vec::new(); demands.len()];
        for (index, first) in self.first_on_radios().into_iter().enumerate() {
            radios[first.index()].push(index);
        }
        radios.retain(|sources| !sources.is_empty());
        let of_radio = |sources: &Vec<usize>| {
            let own = sources.iter().map(|&index| demands[index]);
            Demand {
                rate: own.clone().map(|demand| demand.rate).sum(),
                time: own.map(|demand| demand.time).sum::<f64>() / sources.len() as f64,
            }
        };
        let shared = Vec::from_iter(radios.iter().map(of_radio));
        let radio_rates = fair_rates(&shared, self.settings.channels.into());
        let mut rates = vec![0.0; demands.len()];
        for ((sources, radio), rate) in radios.iter().zip(&shared).zip(radio_rates) {
            let own = Vec::from_iter(sources.iter().map(|&index| demands[index]));
            // A radio sends on one channel at a time.
            let share = (rate * radio.time).min(1.0);
            for (&index, rate) in sources.iter().zip(fair_rates(&own, share)) {
                rates[index] = rate;
            }
        }
        let longest = limits::LONGEST_DURATION.as_secs_f64();
        let pace = |(demand, rate): (&Demand, f64)| Pace {
            gap: Duration::from_secs_f64(rate.recip().min(longest)),
            chunk_time: Duration::from_secs_f64(demand.time),
        };
        demands.iter().zip(rates).map(pace).collect()
    }

    fn demands(&self, repairs: bool) -> Vec<Demand> {
        let medium = self.medium();
        let sources = (0..).map(SourceId::new).zip(&self.sources);
        let demands = sources.map(|(id, source)| {
            let link = &source.link;
            let mut reliability = link.reliability(self.measured()) / (1.0 - link.poll_loss);
            let mut time = self.grid().slot();
            if let Some(medium) = &medium {
                let burst = source.chunks.min(LONGEST_BURST);
                let bytes = source.bytes.div_ceil(source.chunks);
                time = medium.mean_sending_time(id, burst, bytes, reliability) / burst;
                reliability = medium.delivery_chance(reliability);
            }
            let chunks = f64::from(source.chunks) / if repairs { reliability } else { 1.0 };
            let interval = source.sampling.interval().unwrap_or_default();
            Demand {
                rate: chunks / interval.as_secs_f64(),
                time: time.as_secs_f64(),
            }
        });
        demands.collect()
    }
}

/// For each sender, the rate r that fills `capacity`, if every other sends at r or at its demand.
fn fair_rates(demands: &[Demand], capacity: f64) -> Vec<f64> {
    let mut sorted = demands.to_vec();
    sorted.sort_by(|a, b| a.rate.total_cmp(&b.rate));
    // The load and the chunk times of those before each.
    let mut before = vec![(0.0, 0.0)];
    for (place, demand) in sorted.iter().enumerate() {
        let (load, time) = before[place];
        before.push((load + demand.rate * demand.time, time + demand.time));
    }
    let load_at = |rate: f64| {
        let (load, time) = before[sorted.partition_point(|demand| demand.rate < rate)];
        load + rate * (before[sorted.len()].1 - time)
    };
    let solve = |own: &Demand| {
        let (mut low, mut high) = (0.0, capacity / own.time);
        for _ in 0..60 {
            let rate = f64::midpoint(low, high);
            if load_at(rate) + (rate - own.rate).max(0.0) * own.time > capacity {
                high = rate;
            } else {
                low = rate;
            }
        }
        high
    };
    demands.iter().map(solve).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn heavy_senders_share_what_light_ones_leave() {
        let demands = [100.0, 5000.0, f64::INFINITY].map(|rate| Demand { rate, time: 1e-3 });
        let rates = Vec::from_iter(fair_rates(&demands, 1.0).into_iter().map(f64::round));
        assert_eq!(rates, [333.0, 450.0, 450.0]);
    }
}
