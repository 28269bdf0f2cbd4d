//! A short simulation before the run, in which a policy's constants are tuned.
//!
//! It has draws of its own, the same for every seed, and its work is bounded.

use std::time::Duration;

use super::Policy;
use crate::{
    channel::Channel,
    emulator::{InMemory, Setup},
    model::{Goals, GrantPlan, Grid, Profile, Queue, Sampling, SlotRange, SourceId},
    node::{SourceNode, StationConfig},
    theory,
    wire::SourceConfig,
};

const MOST_SOURCES: usize = 32;

pub struct TuningRun {
    sources: Vec<Profile>,
    window: SlotRange,
}

impl TuningRun {
    /// Long enough for a coarse choice, on a sample of the sources if they are many.
    pub fn new(sources: &[Profile]) -> Self {
        let sources = representatives(sources);
        let longest = Self::longest_period(&sources);
        Self::lasting(
            &sources,
            (100.0 * longest).clamp(50_000.0, 300_000.0) as u64,
        )
    }

    /// In the slots of all channels together, as the length of a run is given.
    pub fn longest_period(sources: &[Profile]) -> f64 {
        let longest = theory::periods(sources).into_iter().fold(0.0, f64::max);
        longest * f64::from(theory::channels(sources))
    }

    pub fn lasting(sources: &[Profile], slots: u64) -> Self {
        let slots = slots / u64::from(theory::channels(sources));
        let on_slots = |source: &Profile| Profile {
            grant: GrantPlan::ONE_SLOT,
            air: 1.0,
            ..*source
        };
        let mut sources: Vec<Profile> = sources.iter().map(on_slots).collect();
        for source in sources
            .iter_mut()
            .filter(|source| source.sampling != Sampling::OnDelivery)
        {
            source.sampling = Sampling::OnDemand;
            if source.channels > 1 {
                source.queue = Queue::Newest;
            }
        }
        Self {
            sources,
            window: SlotRange::new(slots / 10, slots),
        }
    }

    /// The network that is simulated.
    pub fn sources(&self) -> &[Profile] {
        &self.sources
    }

    pub fn weighted_age(&self, policy: impl Policy) -> f64 {
        self.weighted_cost(policy, &Goals::default())
    }

    pub fn weighted_cost(&self, mut policy: impl Policy, goals: &Goals) -> f64 {
        let count = self.sources.len();
        let setup = Setup {
            station: StationConfig {
                profiles: self.sources.clone(),
                goals: goals.clone(),
                update_bytes: self.sources.iter().map(|source| source.chunks).collect(),
                grid: Grid::new(Duration::from_millis(1)),
                poll_window: 1,
                estimate_reliability: false,
                is_legacy: false,
                channels: theory::channels(&self.sources),
                medium_turn: None,
                grant: None,
            },
            thresholds: vec![None; count],
            measured: self.window,
            is_open_ended: false,
            realtime: false,
            has_air_time: false,
            keeps_to_grid: true,
            medium: None,
            chunk_bytes: 1,
        };
        let channel = Channel::for_tuning(self.sources.iter().map(|source| source.reliability));
        let node = |(index, source): (usize, &Profile)| {
            let config = SourceConfig {
                source: SourceId::new(index),
                realtime: false,
                chunk_bytes: 1,
                update_bytes: source.chunks,
                sampling: source.sampling,
                queue: Queue::Newest,
                seed: 0,
                timeout: Duration::ZERO,
            };
            SourceNode::without_payload(config, None)
        };
        let nodes = || self.sources.iter().enumerate().map(node).collect();
        let mut run = InMemory::generated(&setup, channel, nodes);
        while !run.emulator().is_over() {
            if run.advance(&mut policy, u64::MAX, &mut ()).is_err() {
                return f64::INFINITY;
            }
        }
        let summary = run.finish(&mut ());
        let costs = summary.sources.iter().map(|source| source.ages.mean_cost);
        theory::weighted_age(
            &self.sources,
            costs.map(|cost| cost.unwrap_or(f64::INFINITY)),
        )
    }
}

/// A large network's sources at evenly spaced ranks of length and weight, with their part of the
/// channels.
fn representatives(sources: &[Profile]) -> Vec<Profile> {
    let mut sources = sources.to_vec();
    if sources.len() <= MOST_SOURCES {
        return sources;
    }
    sources.sort_by(|a, b| a.chunks.cmp(&b.chunks).then(a.weight.total_cmp(&b.weight)));
    let channels = (theory::channels(&sources) as usize * MOST_SOURCES).div_ceil(sources.len());
    (0..MOST_SOURCES)
        .map(|rank| Profile {
            channels: channels as u32,
            ..sources[(2 * rank + 1) * sources.len() / (2 * MOST_SOURCES)]
        })
        .collect()
}
