//! Decision latency in memory.

use crate::{
    error::Result,
    model::{Policy, SlotRange, SourceId, View},
    platform,
    results::{Report, Timing},
};

/// Times another policy as a base station does. It promises no streaks, so every slot is decided.
pub struct TimedPolicy<'a> {
    policy: &'a mut dyn Policy,
    measured: SlotRange,
    timing: Timing,
    /// The size of the latest grant, which is part of its decision.
    chunks: Option<u32>,
}

impl<'a> TimedPolicy<'a> {
    pub fn new(policy: &'a mut dyn Policy, measured: SlotRange) -> Self {
        Self {
            policy,
            measured,
            timing: Timing::default(),
            chunks: None,
        }
    }

    pub fn add_to(&self, report: &mut Report) {
        self.timing.add_to(report);
        report.timer_cost_ns = Some(platform::timer_cost());
    }
}

impl Policy for TimedPolicy<'_> {
    fn decide(&mut self, view: &View) -> Result<Option<SourceId>> {
        let before = platform::now();
        let choice = self.policy.decide(view);
        if let (Ok(Some(source)), 2..) = (&choice, view.largest_grant) {
            self.chunks = self.policy.grant(view, *source);
        }
        let after = platform::now();
        if self.measured.contains(view.slot()) {
            self.timing.decision.record(after - before);
        }
        choice
    }

    fn grant(&mut self, _: &View, _: SourceId) -> Option<u32> {
        self.chunks
    }
}
