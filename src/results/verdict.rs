//! An interval on the share of time above a threshold, and the verdict that follows from it.
//! `docs/tasks/deadlines.md` gives the rules, and `benches/verdicts.rs` measures them.
//!
//! The time above is a sum of rare excursions, so its interval is a gamma distribution's, with room
//! at the top for one more excursion than was seen (Fay and Feuer's, for a weighted Poisson sum).

use serde::{Deserialize, Serialize};

use super::stats::{student_t, variance};
use crate::{limits, text::round_step};

/// What a run shows of a deadline in the long run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// The whole interval on the share of time above the threshold is allowed.
    Met,
    /// The run is too short to tell.
    Undecided,
    /// None of the interval is allowed.
    Missed,
}

impl Verdict {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Met => "met",
            Self::Undecided => "undecided",
            Self::Missed => "missed",
        }
    }
}

/// Whether an age that was above its threshold for `share_above` of the time meets its deadline.
pub fn holds(share_above: f64, must_hold: f64) -> bool {
    // 1 − 0.9 is below 0.1 in binary, and exactly 10% above must still meet 90%.
    share_above <= (1.0 - must_hold) * (1.0 + 1e-9)
}

/// What one run, or several of one length, show of a source's time above its threshold. Lengths
/// are in slots, and shares are of the time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Evidence {
    pub must_hold: f64,
    /// The deadlines of the network. Any one that is missed by chance would decide for all.
    pub deadlines: f64,
    pub slots: f64,
    /// Those that count as independent.
    pub runs: f64,
    /// Whether another seed meets the same losses, and so adds nothing.
    pub is_replayed: bool,
    pub share: f64,
    /// Of `share`, and its degrees of freedom.
    pub variance: f64,
    pub freedom: f64,
    /// The length of an excursion that the tail of the measured ages leaves possible.
    pub excursion: f64,
    /// The length of one that a known outage would cause, and the most that outages add.
    pub outage: f64,
    pub outage_share: f64,
    /// The share that the source's own link causes under any policy.
    pub least_share: f64,
    /// The share that the steps of its link have caused in this run, under any seed.
    pub stepped_share: f64,
    /// The run that has played every trace and every step of the links.
    pub script: f64,
    /// The shortest run whose batches are long beside the ages.
    pub shortest: f64,
    /// Whether the age was still rising when the run ended.
    pub is_rising: bool,
    /// Whether the updates may have been only scraps of the samples, which would be older.
    pub may_be_scraps: bool,
}

impl Evidence {
    /// Of the runs of several seeds together.
    pub fn pooled(runs: &[Self]) -> Option<Self> {
        let first = *runs.first()?;
        let count = runs.len() as f64;
        let mean = |value: fn(&Self) -> f64| runs.iter().map(value).sum::<f64>() / count;
        let independent = if first.is_replayed { 1.0 } else { count };
        let shares: Vec<f64> = runs.iter().map(|run| run.share).collect();
        // Seeds may differ by more than their batches let on.
        let between = variance(&shares).unwrap_or(0.0) / count;
        Some(Self {
            runs: independent,
            share: mean(|run| run.share),
            variance: between.max(mean(|run| run.variance) / independent),
            freedom: first.freedom * independent,
            excursion: mean(|run| run.excursion),
            outage: mean(|run| run.outage),
            outage_share: mean(|run| run.outage_share),
            shortest: mean(|run| run.shortest),
            is_rising: mean(|run| f64::from(run.is_rising)) >= 0.5,
            ..first
        })
    }

    pub fn verdict(&self) -> Verdict {
        self.verdict_at_one_of(1.0)
    }

    /// With the chance of an error shared among so many `looks` at the same run.
    pub fn verdict_at_one_of(&self, looks: f64) -> Verdict {
        let [low, high] = self.interval_at_one_of(looks);
        match (holds(low, self.must_hold), holds(high, self.must_hold)) {
            (false, _) => Verdict::Missed,
            (true, true) => Verdict::Met,
            (true, false) => Verdict::Undecided,
        }
    }

    /// The 95% interval on the share in the long run.
    pub fn interval(&self) -> [f64; 2] {
        self.interval_at_one_of(1.0)
    }

    fn interval_at_one_of(&self, looks: f64) -> [f64; 2] {
        if self.slots < self.shortest || self.freedom < 1.0 {
            return [0.0, 1.0];
        }
        // Of the part of a trace that was not played, any share may be above.
        let played = (self.slots / self.script).min(1.0);
        let high = if self.is_rising || self.may_be_scraps {
            1.0
        } else {
            self.upper_limit(looks) * played + (1.0 - played)
        };
        [self.lower_limit(looks) * played, high.min(1.0)]
    }

    fn lower_limit(&self, looks: f64) -> f64 {
        // An outage that spans batches makes them agree, and is still only one event.
        let spans_batches = 10.0 * self.outage > self.slots;
        let one_event = self.share.min(self.outage / (self.slots * self.runs));
        let variance = (self.share * one_event * f64::from(spans_batches)).max(self.variance);
        let t = self.t(looks * self.deadlines);
        // Where nothing is allowed, one excursion must decide.
        let certain = self.stepped_share.clamp(1e-9 * self.share, self.share);
        gamma_quantile(self.share, variance, -t).max(certain)
    }

    fn upper_limit(&self, looks: f64) -> f64 {
        let seen = if self.share > 0.0 {
            self.variance / self.share
        } else {
            0.0
        };
        let with_one_more = |length: f64| {
            let more = seen.max(length.max(self.excursion) / (self.slots * self.runs));
            gamma_quantile(
                self.share + more,
                self.variance + more * more,
                self.t(looks),
            )
        };
        // Either the run was long enough to meet the outages, or their whole share is added.
        let limit = with_one_more(self.outage).min(with_one_more(0.0) + self.outage_share);
        limit.max(self.least_share)
    }

    /// The standard errors that one of so many tries passes with a chance of at most 2.5%.
    fn t(&self, tries: f64) -> f64 {
        student_t((1.96f64.powi(2) + 2.0 * tries.ln()).sqrt(), self.freedom)
    }

    /// About how long each run must be to decide, if the share stays as it is. `None` if no run
    /// within the limits would.
    pub fn slots_to_decide(&self, slot_seconds: f64) -> Option<u64> {
        // Half is left for the warm-up.
        let most = (limits::RUN_TIME.as_secs_f64() / slot_seconds / 2.0).min(limits::SLOTS as f64);
        let share = self.share.max(self.least_share);
        let unseen = (share - self.share) * self.outage / self.runs;
        // A rise must be given the time to end, or to reach the threshold.
        let growth = if self.is_rising { 5.0 } else { 1.5 };
        let least = (growth * self.slots).max(self.shortest).max(self.script);
        let lengths = std::iter::successors(Some(round_step(least)), |&slots| {
            Some(round_step(1.5 * slots))
        });
        let decides = |&slots: &f64| {
            let longer = Self {
                slots,
                share,
                // Doubled, so that a run of this length decides more often than not.
                variance: 2.0 * (self.variance * self.slots + unseen) / slots,
                freedom: self.freedom.max(9.0),
                is_rising: false,
                ..*self
            };
            longer.verdict() != Verdict::Undecided
        };
        let found = lengths.take_while(|&slots| slots <= most).find(decides);
        found.map(|slots| slots as u64)
    }
}

/// The point of a gamma distribution that is as rare as `z` standard deviations of a normal one, by
/// Wilson and Hilferty's cube root.
fn gamma_quantile(mean: f64, variance: f64, z: f64) -> f64 {
    if mean <= 0.0 {
        return 0.0;
    }
    // The approximation fails for a shape far under 1, which is that of a single event.
    let spread = (variance / (mean * mean)).min(1.0) / 9.0;
    mean * (1.0 - spread + z * spread.sqrt()).max(0.0).powi(3)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// So many excursions of 100 slots in a million, with a variance that is known exactly.
    fn poisson(count: f64) -> Evidence {
        Evidence {
            must_hold: 0.999,
            deadlines: 1.0,
            slots: 1e6,
            runs: 1.0,
            share: count * 1e-4,
            variance: count * 1e-8,
            freedom: 1e9,
            excursion: 100.0,
            ..Evidence::default()
        }
    }

    #[test]
    fn equal_excursions_get_the_exact_poisson_interval() {
        for (count, exact) in [
            (0.0, [0.0, 3.689]),
            (3.0, [0.619, 8.767]),
            (20.0, [12.217, 30.888]),
        ] {
            for (found, exact) in poisson(count).interval().into_iter().zip(exact) {
                assert!((found * 1e4 - exact).abs() < 0.03, "{count}: {found}");
            }
        }
        let verdicts = [3.0, 10.0, 20.0].map(|count| poisson(count).verdict());
        assert_eq!(
            verdicts,
            [Verdict::Met, Verdict::Undecided, Verdict::Missed]
        );
    }

    #[test]
    fn many_looks_or_many_deadlines_need_more_evidence() {
        assert_eq!(poisson(20.0).verdict_at_one_of(40.0), Verdict::Undecided);
        let among_many = Evidence {
            deadlines: 40.0,
            ..poisson(20.0)
        };
        assert_eq!(among_many.verdict(), Verdict::Undecided);
    }

    #[test]
    fn scraps_can_miss_a_deadline_but_not_meet_it() {
        let verdicts = [3.0, 20.0].map(|count| {
            let evidence = Evidence {
                may_be_scraps: true,
                ..poisson(count)
            };
            evidence.verdict()
        });
        assert_eq!(verdicts, [Verdict::Undecided, Verdict::Missed]);
    }

    #[test]
    fn seeds_add_up_unless_they_replay_the_same_losses() {
        let fresh = poisson(15.0);
        let replayed = Evidence {
            is_replayed: true,
            ..fresh
        };
        let of_five = |run| Evidence::pooled(&[run; 5]).unwrap().verdict();
        assert_eq!(of_five(fresh), Verdict::Missed);
        assert_eq!(of_five(replayed), Verdict::Undecided);
    }
}
