//! A short simulation before the run, in which a policy's constants are tuned.
//!
//! It has draws of its own, the same for every seed, and its work is bounded.

use super::Policy;
use crate::{
    channel::{Draws, Purpose},
    model::{Profile, Sampling, Slot, SlotAge, SourceId, View, Window},
    theory,
};

const MOST_SOURCES: usize = 32;

pub struct TuningRun {
    sources: Vec<Profile>,
    window: Window,
}

impl TuningRun {
    /// Long enough for a coarse choice, on a sample of the sources if they are many.
    pub fn new(sources: &[Profile]) -> Self {
        let sources = representatives(sources);
        let longest = theory::periods(&sources).into_iter().fold(0.0, f64::max);
        Self::lasting(
            &sources,
            (100.0 * longest).clamp(50_000.0, 300_000.0) as u64,
        )
    }

    pub fn lasting(sources: &[Profile], slots: u64) -> Self {
        let mut sources = sources.to_vec();
        for source in sources
            .iter_mut()
            .filter(|source| source.sampling != Sampling::OnDelivery)
        {
            source.sampling = Sampling::OnDemand;
        }
        Self {
            sources,
            window: Window::new(slots / 10, slots),
        }
    }

    /// The network that is simulated.
    pub fn sources(&self) -> &[Profile] {
        &self.sources
    }

    pub fn weighted_age(&self, mut policy: impl Policy) -> f64 {
        // A draw belongs to a source's n-th poll, not to a slot. So an update takes the same polls
        // in every trial, and trials differ by their constants far more than by luck.
        let stream = |index| {
            (
                Draws::new(0, Purpose::Tuning, SourceId::new(index)),
                Slot(0),
            )
        };
        let mut streams: Vec<_> = (0..self.sources.len()).map(stream).collect();
        let mut draw = |id: SourceId| {
            let (draws, polls) = &mut streams[id.index()];
            *polls = polls.next();
            draws.unit(*polls)
        };
        let mut view = View::new(&self.sources);
        let mut ages = vec![SlotAge::new(self.window.first); self.sources.len()];
        while view.slot() < self.window.end {
            let choice = policy.decide(&view);
            view.mark_seen();
            if let Ok(Some(id)) = choice
                && draw(id) < view.source(id).reliability()
                && let Some(sampled) = view.deliver_next(id)
            {
                ages[id.index()].update(sampled, view.slot());
            }
            view.next_slot();
        }
        let means = ages
            .iter()
            .map(|age| age.sum_before(self.window.end) as f64 / self.window.slots() as f64);
        theory::weighted_age(&self.sources, means)
    }
}

/// A large network's sources at evenly spaced ranks of length and weight.
fn representatives(sources: &[Profile]) -> Vec<Profile> {
    let mut sources = sources.to_vec();
    if sources.len() <= MOST_SOURCES {
        return sources;
    }
    sources.sort_by(|a, b| a.chunks.cmp(&b.chunks).then(a.weight.total_cmp(&b.weight)));
    (0..MOST_SOURCES)
        .map(|rank| sources[(2 * rank + 1) * sources.len() / (2 * MOST_SOURCES)])
        .collect()
}
