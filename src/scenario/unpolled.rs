//! A scenario whose policy is a baseline, so that its sources just send.

mod pace;

use std::borrow::Cow;

use super::{Clock, Scenario, SourceSpec};
use crate::{
    error::{Error, Result},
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

    /// Refuses a baseline in lockstep, where only polls carry the time.
    pub fn check_clock(&self) -> Result<()> {
        if self.baseline().is_some() && self.settings.clock == Clock::Lockstep {
            return Err(Error::input(format!(
                "under {} nobody polls, and lockstep needs polls to carry its time; pass --clock \
                 realtime to measure it, or use `sim` for a result that repeats",
                self.settings.policy.name()
            )));
        }
        Ok(())
    }

    /// A warning, if the policy's name promises a queue that no source has.
    pub fn nothing_to_queue(&self, policy: &PolicySpec) -> Option<String> {
        let has_rate = |source: &SourceSpec| source.sampling.is_unprompted();
        let is_fifo = matches!(policy.baseline(), Some(Baseline::Fifo(_)));
        (is_fifo && !self.sources.iter().any(has_rate)).then(|| {
            format!("no source samples periodically or at random, so {policy} has nothing to queue")
        })
    }

    /// How the results of a baseline came about, as the end of a sentence about its sources.
    pub fn baseline_method(&self, is_measured: bool) -> String {
        if !is_measured {
            return format!("are simulated on {}.", self.simulated_access());
        }
        if !self.has_emulated_channel() {
            return "are measured over sockets, and send as their samples come. Only the real \
                    network limits them, while a policy polls once a slot. One that has no sampling \
                    rate keeps to its fair share of the slots."
                .into();
        }
        let left_out = match self
            .settings
            .medium
            .as_ref()
            .and_then(|medium| medium.standard)
        {
            Some(_) => ", nothing collides, and air time is a mean",
            None => "",
        };
        format!(
            "are measured over sockets. Each keeps to a fixed, fair share of the emulated channel, \
             worked out from the scenario's loads. Contention is not emulated: none waits for \
             another or takes the turns that it leaves{left_out}. `sim` has all that."
        )
    }

    fn simulated_access(&self) -> &'static str {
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
