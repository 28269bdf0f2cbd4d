//! A scenario whose policy is a baseline, so that its sources just send.

use std::borrow::Cow;

use super::{Scenario, SourceSpec};
use crate::{
    model::Queue,
    policy::{Baseline, PolicySpec},
};

impl Scenario {
    pub fn baseline(&self) -> Option<Baseline> {
        self.settings.policy.baseline()
    }

    /// With the queues that its baseline gives the sources, if it has one.
    pub fn as_run(&self) -> Cow<'_, Self> {
        let Some(baseline) = self.baseline() else {
            return Cow::Borrowed(self);
        };
        let mut scenario = self.clone();
        for source in &mut scenario.sources {
            source.queue = if source.sampling.is_unprompted() {
                baseline.queue(source.queue)
            } else {
                Queue::Newest
            };
        }
        Cow::Owned(scenario)
    }

    /// A warning, if the policy's name promises a queue that no source has.
    pub fn nothing_to_queue(&self, policy: &PolicySpec) -> Option<String> {
        let has_rate = |source: &SourceSpec| source.sampling.is_unprompted();
        let is_fifo = matches!(policy.baseline(), Some(Baseline::Fifo(_)));
        (is_fifo && !self.sources.iter().any(has_rate)).then(|| {
            format!("no source samples periodically or at random, so {policy} has nothing to queue")
        })
    }

    /// What the sources of a baseline share when they are simulated.
    pub fn simulated_access(&self) -> &'static str {
        match self.settings.medium.as_ref().map(|medium| medium.standard) {
            None => {
                "an ideal shared medium with no collisions, where they take turns. Under the \
                 policies, polls cost no air time"
            }
            Some(None) => {
                "a plain radio with no collisions, where they take turns. Chunks and the policies' \
                 polls take their air time"
            }
            Some(Some(_)) => {
                "802.11 with back-off, collisions and retries, and the policies' polls take air \
                 time. Every radio hears every other, and keeps its rate"
            }
        }
    }
}
