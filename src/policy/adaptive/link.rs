//! What the outcomes of its own polls have taught `adaptive` about one link.

use std::ops::Range;

use super::recovery::{Memories, Recovery};
use crate::model::{Slot, View};

/// A link counts as down while its last poll was lost and its memory is above this.
const DOWN_MEMORY: f64 = 0.3;
/// Outages of more than about 2^(this / 2) losses share one belief.
const DEEPEST: usize = 13;
/// The reliability that was given stands until the polls are off by this many standard deviations.
const SURPRISE: f64 = 3.5;
/// It is checked after every so many polls.
const CHECK_EVERY: u32 = 8;
/// At so many polls the counts are halved, so that a link which changes is followed.
const MOST_POLLS: u32 = 512;

pub struct LinkBelief {
    given: f64,
    /// The chance of an answer to a poll that is not a probe.
    pub reliability: f64,
    polls: u32,
    answers: u32,
    /// The ticks of the latest outage as the base station saw it. Its polls were probes.
    probed: Range<Slot>,
    /// The latest poll whose outcome is known, and the losses in a row that end with it.
    last: Slot,
    losses: u32,
    /// One for each depth of an outage that has been reached, since measured outages have long
    /// tails: the longer one has lasted, the longer it is likely to go on.
    recoveries: Vec<Recovery>,
    /// m for the present outage, or 0.
    pub memory: f64,
    /// The turns for which the link has been down in all.
    pub downtime: u64,
}

impl LinkBelief {
    pub fn new(reliability: f64) -> Self {
        Self {
            given: reliability,
            reliability,
            polls: 0,
            answers: 0,
            probed: Slot(0)..Slot(0),
            last: Slot(0),
            losses: 0,
            recoveries: Vec::new(),
            memory: 0.0,
            downtime: 0,
        }
    }

    #[inline]
    pub fn is_down(&self) -> bool {
        self.memory > DOWN_MEMORY
    }

    /// Takes, the outcome of the poll of the tick `polled`. The link's reliability over
    /// all time is said to be `mean`.
    #[inline]
    pub fn observe(
        &mut self,
        polled: Slot,
        answered: bool,
        view: &View,
        mean: f64,
        all: &Memories,
    ) {
        if !self.probed.contains(&polled) {
            self.count(answered);
        }
        // An outcome that a later poll's has overtaken is no news of the link's state.
        let Some(gap) = polled.0.checked_sub(self.last.0) else {
            return;
        };
        self.last = polled;
        if answered && self.losses == 0 {
            return;
        }
        // In whole turns.
        let gap = (gap as i64 as f64 * view.tick_turns + 0.5) as i64 as u64;
        let (was_down, now) = (self.is_down(), view.tick());
        if was_down {
            self.downtime += gap;
        }
        if self.losses > 0 && gap > 0 {
            // An estimated mean sinks to nothing in a long outage, which would then look usual.
            let mean = mean.max(self.reliability / 4.0);
            let depth = self.depth();
            self.recoveries[depth].observe(gap, answered, self.reliability, mean, all);
        }
        if answered {
            self.losses = 0;
            self.memory = 0.0;
        } else {
            self.losses = self.losses.saturating_add(1);
            self.memory = self.recovery(all).memory.into();
        }
        match (was_down, self.is_down()) {
            (false, true) => self.probed = now..Slot::NEVER,
            (true, false) => self.probed.end = now,
            _ => {}
        }
    }

    /// One more for each factor of √2 in the losses, but for the gap between 1 and 2.
    #[inline]
    fn depth(&self) -> usize {
        let depth = u64::from(self.losses).pow(2).ilog2().saturating_sub(1);
        (depth as usize).min(DEEPEST)
    }

    #[inline]
    fn recovery(&mut self, all: &Memories) -> &Recovery {
        let depth = self.depth();
        while self.recoveries.len() <= depth {
            let last = self.recoveries.last();
            let next = last.map_or_else(|| Recovery::new(all), |last| last.deeper(all));
            self.recoveries.push(next);
        }
        &self.recoveries[depth]
    }

    /// Whether a poll counts depends on earlier outcomes alone, so independent losses give no bias.
    #[inline]
    fn count(&mut self, answered: bool) {
        self.polls += 1;
        self.answers += u32::from(answered);
        if !self.polls.is_multiple_of(CHECK_EVERY) {
            return;
        }
        let polls = f64::from(self.polls);
        let answers = f64::from(self.answers);
        let variance = polls * self.given * (1.0 - self.given);
        let excess = answers - polls * self.given;
        self.reliability = if excess * excess <= SURPRISE * SURPRISE * variance {
            self.given
        } else {
            (answers + 2.0 * self.given) / (polls + 2.0)
        };
        if self.polls >= MOST_POLLS {
            self.polls /= 2;
            self.answers /= 2;
        }
    }
}
