//! What a scenario is known to hold, whether or not a run was long enough to meet it.

use std::time::Duration;

use crate::{
    channel::{Bursts, Link, Loss},
    model::{Sampling, SlotRange},
    policy::PolicySpec,
    scenario::{Phase, Scenario, SourceSpec},
};

/// Times in which little or nothing gets through. Their lengths have a geometric tail.
#[derive(Clone, Copy, Debug)]
pub struct Outages {
    /// The share of the time that is in one.
    share: f64,
    /// The slots in which the chance that one lasts falls by a factor of e.
    pub scale: f64,
    /// How many times as long a chunk takes in one.
    pub slowdown: f64,
}

impl Outages {
    /// The runs of losses of a link that is polled in the share `polled` of the slots. A trace's
    /// are left to [`script`].
    pub fn of_link(link: &Link, polled: f64) -> Option<Self> {
        let steady = |reliability| Bursts {
            good_to_bad: 0.0,
            bad_to_good: 1.0,
            good: reliability,
            bad: reliability,
        };
        let chain = match &link.loss {
            Loss::Independent(reliability) => steady(*reliability),
            Loss::Bursty(bursts) => *bursts,
            Loss::Steps(steps) => steady(steps.last()?.1),
            Loss::Trace { .. } => steady(1.0),
        };
        let spacing = 1.0 / polled;
        let changes = chain.good_to_bad + chain.bad_to_good;
        let bad = chain.good_to_bad / changes;
        // From one poll to the next, the state is drawn afresh with this chance.
        let mixed = 1.0 - (1.0 - changes).max(0.0).powf(spacing);
        let (to_bad, to_good) = (bad * mixed, (1.0 - bad) * mixed);
        let [good_loss, bad_loss] =
            [chain.good, chain.bad].map(|passes| 1.0 - passes * (1.0 - link.poll_loss));
        // n polls in a row are lost with the chance π (D P)ⁿ 1, for the states' shares π, their
        // losses D and the transitions P. The larger eigenvalue of D P sets the tail.
        let trace = good_loss * (1.0 - to_bad) + bad_loss * (1.0 - to_good);
        let determinant = good_loss * bad_loss * (1.0 - mixed);
        let gap = (trace * trace - 4.0 * determinant).max(0.0).sqrt();
        let (larger, smaller) = ((trace + gap) / 2.0, (trace - gap) / 2.0);
        let loss = good_loss + bad * (bad_loss - good_loss);
        let weight = if gap > 1e-12 {
            (loss - smaller) / gap
        } else {
            1.0
        };
        (larger > 0.0).then(|| Self {
            share: weight * larger,
            scale: spacing / -larger.min(1.0 - 1e-12).ln(),
            slowdown: f64::INFINITY,
        })
    }

    /// The stays in a chain's worse state, if that still delivers something.
    pub fn of_slow_state(link: &Link) -> Option<Self> {
        let Loss::Bursty(chain) = link.loss else {
            return None;
        };
        let (slow, fast, enters, leaves) = if chain.bad <= chain.good {
            (chain.bad, chain.good, chain.good_to_bad, chain.bad_to_good)
        } else {
            (chain.good, chain.bad, chain.bad_to_good, chain.good_to_bad)
        };
        (slow > 0.0 && slow < fast && leaves > 0.0).then(|| Self {
            share: enters / (enters + leaves),
            scale: 1.0 / leaves,
            slowdown: fast / slow,
        })
    }

    /// The gaps between a source's samples, if those come at random.
    pub fn of_samples(source: &SourceSpec, slot_seconds: f64) -> Option<Self> {
        let Sampling::Random(mean) = source.sampling else {
            return None;
        };
        Some(Self {
            share: 1.0,
            scale: mean.as_secs_f64() / slot_seconds,
            slowdown: f64::INFINITY,
        })
    }

    /// Those of so many links of this kind together.
    pub fn times(self, links: usize) -> Self {
        Self {
            share: self.share * links as f64,
            ..self
        }
    }

    /// As a queue feels them that needs so many slots to catch up on one. An outage that comes
    /// before it has caught up adds to the last.
    pub fn piled_up(self, catching_up: f64) -> Self {
        Self {
            scale: self.scale * (1.0 + self.share.min(1.0) * catching_up),
            ..self
        }
    }

    /// The share of the time at which one has lasted for over `slots`.
    pub fn share_beyond(self, slots: f64) -> f64 {
        self.share * (-slots.max(0.0) / self.scale).exp()
    }
}

/// The measured slots that it takes to play a link's trace once, or to spend as long after its last
/// step as before.
pub fn script(link: &Link, measured: SlotRange, slot: Duration) -> u64 {
    match &link.loss {
        Loss::Trace { trace, .. } if trace.reliability() < 1.0 || trace.delays().is_some() => {
            let in_slots = |length: Duration| length.as_nanos().div_ceil(slot.as_nanos()) as u64;
            trace
                .length()
                .map_or(trace.entries().len() as u64, in_slots)
        }
        Loss::Steps(steps) => {
            let last = steps.last().map_or(0, |step| step.0.0);
            2 * last.saturating_sub(measured.first.0)
        }
        _ => 0,
    }
}

/// The share of the measured slots at which a stepped link is expected to have delivered nothing
/// for over `threshold` slots.
pub fn stepped_share(link: &Link, measured: SlotRange, threshold: f64) -> f64 {
    let Loss::Steps(steps) = &link.loss else {
        return 0.0;
    };
    let ends = steps.iter().skip(1).map(|step| step.0);
    let above = steps.iter().zip(ends.chain([measured.end]));
    let above = above.map(|(&(start, reliability), end)| {
        let from = (start.0 as f64 + threshold).max(measured.first.0 as f64);
        let slots = (end.min(measured.end).0 as f64 - from).max(0.0);
        slots * (1.0 - reliability).powf(threshold + 1.0)
    });
    above.sum::<f64>() / measured.slots() as f64
}

/// Whether the seed plays any part in a run.
pub fn has_chance(scenario: &Scenario) -> bool {
    let is_drawn = |reliability: f64| reliability > 0.0 && reliability < 1.0;
    let draws = |source: &SourceSpec| {
        let loses_at_random = match &source.link.loss {
            Loss::Independent(reliability) => is_drawn(*reliability),
            Loss::Bursty(bursts) => is_drawn(bursts.reliability()),
            Loss::Steps(steps) => steps.iter().any(|step| is_drawn(step.1)),
            Loss::Trace { .. } => false,
        };
        loses_at_random
            || source.phase == Phase::Random
            || source.link.poll_loss > 0.0
            || !source.link.jitter.is_zero()
            || matches!(source.sampling, Sampling::Random(_))
    };
    let medium = scenario.settings.medium.as_ref();
    let backs_off = medium.is_some_and(|medium| medium.standard.is_some());
    matches!(
        scenario.settings.policy,
        PolicySpec::Randomized { .. } | PolicySpec::External
    ) || backs_off
        || scenario.sources.iter().any(draws)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_near(found: f64, expected: f64) {
        assert!((found / expected - 1.0).abs() < 1e-6, "{found}");
    }

    #[test]
    fn independent_losses_run_on_by_the_poll() {
        let link = Link::independent(0.2);
        let beyond = |polled| Outages::of_link(&link, polled).unwrap().share_beyond(40.0);
        assert_near(beyond(1.0), 0.8f64.powi(41));
        assert_near(beyond(0.25), 0.8f64.powi(11));
        assert!(Outages::of_link(&Link::independent(1.0), 1.0).is_none());
    }

    #[test]
    fn the_tail_of_a_chain_is_that_of_its_forward_recursion() {
        let bursts = Bursts {
            good_to_bad: 0.001,
            bad_to_good: 0.02,
            good: 0.7,
            bad: 0.01,
        };
        let link = Link {
            loss: Loss::Bursty(bursts),
            ..Link::independent(1.0)
        };
        let (mut good, mut bad) = (20.0 / 21.0, 1.0 / 21.0);
        for _ in 0..=100 {
            let (lost_good, lost_bad) = (good * 0.3, bad * 0.99);
            good = lost_good * 0.999 + lost_bad * 0.02;
            bad = lost_good * 0.001 + lost_bad * 0.98;
        }
        let outages = Outages::of_link(&link, 1.0).unwrap();
        assert_near(outages.share_beyond(100.0), good + bad);
    }
}
