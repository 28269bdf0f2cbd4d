//! What the base station knows of its sources before the run, and so plans by.

use std::time::Duration;

use super::Scenario;
use crate::{
    medium::Medium,
    model::{GrantPlan, Profile, Queue, SourceId},
    node::{PRIOR_RELIABILITY, plan_grants},
};

/// A grant's time is taken to be linear in its chunks, as it is from one to so many.
const LONG_GRANT: u32 = 16;

impl Scenario {
    /// The mean time of a poll for one chunk that is not lost: without a medium, the slot.
    pub fn turn(&self) -> Duration {
        let Some(medium) = self.medium() else {
            return self.grid().slot();
        };
        let sources = (0..self.sources.len()).map(SourceId::new);
        let times = sources.map(|source| self.grant_time(&medium, source, 1, 1.0));
        (times.sum::<Duration>() / self.sources.len() as u32).max(Medium::SHORTEST_EXCHANGE)
    }

    /// Whether decisions come when a channel is free, and not once in each slot.
    pub fn has_events(&self) -> bool {
        self.settings.medium.is_some() || self.settings.channels > 1
    }

    fn grant_time(&self, medium: &Medium, id: SourceId, chunks: u32, reliability: f64) -> Duration {
        let source = &self.sources[id.index()];
        medium.mean_grant_time(
            id,
            chunks,
            source.bytes.div_ceil(source.chunks),
            reliability,
        )
    }

    /// The sources as the policy knows them at the start. Under a medium a chunk's reliability is
    /// that after its retries, which count in its air time.
    pub fn known_profiles(&self) -> Vec<Profile> {
        let (settings, mut profiles) = (&self.settings, self.profiles());
        let (medium, turn) = (self.medium(), self.turn());
        for (index, profile) in profiles.iter_mut().enumerate() {
            if let Some(medium) = &medium {
                let known = if settings.hide_reliability {
                    1.0
                } else {
                    profile.reliability
                };
                let [one, many] = [1, LONG_GRANT].map(|chunks| {
                    let time = self.grant_time(medium, SourceId::new(index), chunks, known);
                    time.div_duration_f64(turn)
                });
                let chunk = (many - one) / f64::from(LONG_GRANT - 1);
                profile.grant = GrantPlan {
                    poll: (one - chunk).max(0.0),
                    chunk,
                    chunks: 1,
                };
                profile.reliability = medium.delivery_chance(profile.reliability);
            }
            if settings.hide_reliability {
                profile.reliability = PRIOR_RELIABILITY;
            }
        }
        if medium.is_some() {
            plan_grants(&mut profiles, settings.grant);
        }
        profiles
    }

    /// The key that does not go with the medium, or with its absence, and why.
    pub(super) fn misfit_with_medium(&self) -> Option<(&'static str, &'static str)> {
        let keeps_nothing = self
            .sources
            .iter()
            .any(|source| source.queue == Queue::None);
        match (&self.settings.medium, self.settings.grant) {
            (None, Some(2..)) => Some((
                "grant",
                "a `grant` of several chunks needs a [medium] table; without one a poll is free",
            )),
            (Some(_), _) if keeps_nothing => Some((
                "medium",
                "`queue = \"none\"` keeps a sample for one slot, and a medium has no slots; use \"newest\"",
            )),
            _ => None,
        }
    }
}
