//! Whether a run's interval speaks for the long run. `docs/reference/results.md` gives the rules,
//! and `benches/coverage.rs` measures them.

mod cost;

use serde::{Deserialize, Serialize};

use super::{
    Estimate, Report, Terms,
    stats::{correlation, first_stands_out, has_trend},
};
use crate::{
    channel::Loss,
    emulator::{SourceSummary, Summary},
    model::Profile,
    policy::PolicySpec,
    scenario::Scenario,
    text::{round_step, show_percent},
    theory,
};

/// An error under this share of the age is of no concern, however narrow the interval.
const NEGLIGIBLE: f64 = 1e-4;
/// A bias of this share of the interval's half-width brings its coverage down to 93%.
const TOLERABLE_BIAS: f64 = 0.2;
/// Runs start alike, so their ends cut the teeth of a regular schedule at the same point. The error
/// is about so much of the age, times the memory's share of the run.
const CUT_TEETH: f64 = 0.1;
/// The bursts that a run must meet, where they make up much of the age.
const FEWEST_BURSTS: f64 = 100.0;

/// A run that has an interval.
pub struct Settling<'a> {
    scenario: &'a Scenario,
    summary: &'a Summary,
    profiles: Vec<Profile>,
    age: f64,
    half_width: f64,
}

impl<'a> Settling<'a> {
    pub fn new(scenario: &'a Scenario, summary: &'a Summary, age: f64, half_width: f64) -> Self {
        Self {
            scenario,
            summary,
            profiles: scenario.profiles(),
            age,
            half_width,
        }
    }

    /// Why it has not settled and what to raise, unless it has.
    pub fn doubt(&self) -> Option<String> {
        self.changing_link()
            .or_else(|| self.growing_debt())
            .or_else(|| self.short_run())
            .or_else(|| self.rare_bursts())
            .or_else(|| self.short_warmup())
            .or_else(|| self.dependent_batches())
    }

    /// By how much the weighted age is too low because every age starts at 1. Until its first
    /// update a source lacks the age that an update has on arrival.
    pub fn warmup_bias(&self) -> f64 {
        let measured = self.summary.measured;
        self.weighted(|source| {
            let first_update = source.first_update.unwrap_or(measured.end);
            let affected = first_update.0.saturating_sub(measured.first.0) as f64;
            let mean = mean_age(source);
            // A tooth's foot is as far below the mean as its peak is above.
            let peak = source.ages.mean_peak.unwrap_or(mean);
            (2.0 * mean - peak).clamp(0.0, mean) * affected / self.slots()
        })
    }

    fn terms(&self) -> Terms {
        Terms::of(self.scenario)
    }

    fn slots(&self) -> f64 {
        self.summary.measured.slots() as f64
    }

    fn weighted(&self, value: impl Fn(&SourceSummary) -> f64) -> f64 {
        theory::weighted_age(&self.profiles, self.summary.sources.iter().map(value))
    }

    /// For how many slots the weighted age remembers its past: the sources' mean ages, each by its
    /// share of the weighted age.
    pub fn memory(&self) -> f64 {
        self.weighted(|source| mean_age(source).powi(2)) / self.age
    }

    fn changing_link(&self) -> Option<String> {
        let measured = self.summary.measured;
        let changes = self.scenario.sources.iter().filter_map(|source| {
            let Loss::Steps(steps) = &source.link.loss else {
                return None;
            };
            let mut slots = steps.iter().map(|step| step.0);
            let last = slots.rfind(|&slot| slot > measured.first && slot < measured.end)?;
            Some((last.0, &source.name))
        });
        let (slot, name) = changes.max()?;
        // A later warm-up moves the measured slots on, perhaps to another step.
        let last_steps =
            self.scenario
                .sources
                .iter()
                .filter_map(|source| match &source.link.loss {
                    Loss::Steps(steps) => Some(steps.last()?.0.0),
                    _ => None,
                });
        Some(format!(
            "the link of `{name}` changes in slot {slot}, so the age holds for this run alone; \
             for a steady age, raise --warmup to {}",
            last_steps.max()?
        ))
    }

    /// Max-Weight's debts grow until every source has its target share of the channel. A run can
    /// look steady for millions of slots before they begin to tell.
    fn growing_debt(&self) -> Option<String> {
        if !matches!(self.scenario.settings.policy, PolicySpec::MaxWeight { v, .. } if v > 0.0) {
            return None;
        }
        let sources = &self.summary.sources;
        let profiles = self.planned_profiles();
        let rates = theory::chunk_rates(&profiles);
        // The targets fill the channels exactly, so luck that all sources share must not count.
        let targets = rates.iter().zip(&profiles);
        let channels: f64 = targets
            .map(|(rate, profile)| rate * profile.air / profile.reliability)
            .sum();
        let needed_slots = sources
            .iter()
            .zip(&profiles)
            .map(|(source, profile)| {
                source.counts.chunks as f64 * profile.air / profile.reliability
            })
            .sum::<f64>()
            / channels;
        let shortfalls = sources.iter().zip(rates).enumerate();
        let shortfalls = shortfalls.filter_map(|(index, (source, rate))| {
            let shortfall = 1.0 - source.counts.chunks as f64 / (rate * needed_slots);
            let one_update = 1.0 / source.ages.updates.max(1) as f64;
            (shortfall > one_update.max(self.half_width / self.age)).then_some((shortfall, index))
        });
        let (shortfall, index) = shortfalls.max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(format!(
            "Max-Weight gives `{}` {} less than it aims to, and will make up that debt later, so \
             the age will drift; raise --warmup until that ends, or leave debts out with --policy \
             max-weight:v=0",
            self.scenario.sources[index].name,
            show_percent(shortfall)
        ))
    }

    /// Under a medium the policy sets its targets by air time.
    fn planned_profiles(&self) -> Vec<Profile> {
        if self.scenario.settings.medium.is_none() {
            return self.profiles.clone();
        }
        let mut profiles = self.scenario.known_profiles();
        for (profile, source) in profiles.iter_mut().zip(&self.summary.sources) {
            profile.reliability = source.believed_reliability;
        }
        profiles
    }

    /// Each batch must outlast the memory. Where the age has a long tail, many more are needed, as
    /// a run that happens to miss the tail has both a low mean and a narrow interval.
    fn short_run(&self) -> Option<String> {
        // The 95th percentile is under 1.9 times the mean for even teeth, and 3 for random ones.
        let tail = self.weighted(|source| source.ages.percentiles[1] as f64) / self.age;
        let memories = (20.0 + 1000.0 * (tail - 1.85)).clamp(20.0, 250.0);
        let needed = memories * self.memory();
        (self.slots() < needed).then(|| {
            format!(
                "the run is too short for a reliable error bar; raise {}",
                self.terms().run_of(1.5 * needed)
            )
        })
    }

    /// A run can miss a link's rare, long bursts altogether, so they are judged by the scenario.
    fn rare_bursts(&self) -> Option<String> {
        let count = self.profiles.len() as f64;
        let spacings = self.scenario.sources.iter().filter_map(|source| {
            let Loss::Bursty(bursts) = source.link.loss else {
                return None;
            };
            let length = 1.0 / bursts.bad_to_good;
            let spacing = length + 1.0 / bursts.good_to_bad;
            let depth = 1.0 - bursts.bad / bursts.good;
            let added_age = source.weight / count * depth * length * length / spacing;
            (added_age > 0.25 * self.age).then_some((spacing, &source.name))
        });
        let (spacing, name) = spacings.max_by(|a, b| a.0.total_cmp(&b.0))?;
        (self.slots() < FEWEST_BURSTS * spacing).then(|| {
            format!(
                "the link of `{name}` has a burst of losses only every {}, and the run meets too \
                 few to show their effect; raise {}",
                self.terms().length(spacing.round()),
                self.terms().run_of(FEWEST_BURSTS * spacing)
            )
        })
    }

    fn short_warmup(&self) -> Option<String> {
        let bias = self.warmup_bias();
        if !is_biased(bias, self.age, self.half_width) {
            return None;
        }
        let sources = self.summary.sources.iter();
        let last = sources.filter_map(|source| source.first_update).max()?;
        Some(format!(
            "the warm-up ended before every source had completed an update, so the age is about \
             {} too low; raise --warmup to {}",
            self.terms().length(bias),
            round_step(1.5 * last.0 as f64)
        ))
    }

    /// Whether the batches differ only by the teeth that straddle their ends, which is harmless.
    fn is_regular(&self) -> bool {
        self.half_width < self.memory() / self.slots() * self.age
    }

    /// The limits are such that steady batches pass each test 99 times in 100, or more.
    fn dependent_batches(&self) -> Option<String> {
        if self.is_regular() || self.half_width < NEGLIGIBLE * self.age {
            return None;
        }
        let batches: Vec<f64> = self.summary.batches.iter().map(|batch| batch.0).collect();
        let (first, last) = (*batches.first()?, *batches.last()?);
        let of_batches = correlation(&batches);
        let is_correlated =
            of_batches > 0.75 || (of_batches > 0.3 && correlation(&self.summary.pieces) > 0.6);
        if first_stands_out(&batches) {
            Some(format!(
                "the start of the run is unlike the rest, so the warm-up is too short; raise \
                 --warmup to {}",
                round_step(self.summary.measured.first.0 as f64 + self.slots() / 5.0)
            ))
        } else if has_trend(&batches) {
            Some(format!(
                "the age drifts, from {} at the start of the run to {} at its end; raise --warmup \
                 to {} and {}",
                self.terms().length(first),
                self.terms().length(last),
                round_step(self.summary.measured.end.0 as f64),
                self.terms().run_of(2.0 * self.slots())
            ))
        } else if is_correlated {
            Some(format!(
                "the age changes so slowly that the error bar is too narrow; raise {}",
                self.terms().run_of(5.0 * self.slots())
            ))
        } else {
            None
        }
    }
}

fn mean_age(source: &SourceSummary) -> f64 {
    source.ages.mean.unwrap_or_default()
}

fn is_biased(bias: f64, age: f64, half_width: f64) -> bool {
    bias > (TOLERABLE_BIAS * half_width).max(NEGLIGIBLE * age)
}

/// What is kept of a run to judge a mean of several. A run of format 1 has none of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Steadiness {
    pub settled: Option<bool>,
    warmup_bias: Option<f64>,
    /// The memory over the run's length.
    memory_share: Option<f64>,
}

impl Steadiness {
    pub fn of(report: &Report) -> Self {
        Self {
            settled: report.settled,
            warmup_bias: report.warmup_bias_slots,
            memory_share: report
                .memory_slots
                .map(|memory| memory / report.slots as f64),
        }
    }
}

/// Whether the mean `age` of several runs has settled. `None` if a run was saved without saying.
///
/// A run in three may fail a test by chance. But more seeds narrow the interval and leave the
/// errors that all runs share, so runs that have each settled may not have together.
pub fn settled_over_runs(
    runs: impl IntoIterator<Item = Steadiness>,
    age: Estimate,
) -> Option<bool> {
    let (mut count, mut unsettled) = (0.0, 0.0);
    let (mut bias, mut memory_share) = (0.0, 0.0);
    for run in runs {
        count += 1.0;
        unsettled += f64::from(!run.settled?);
        bias += run.warmup_bias.unwrap_or_default();
        memory_share += run.memory_share.unwrap_or_default();
    }
    let is_too_narrow = |half_width: f64| {
        let of_cut_teeth = CUT_TEETH * memory_share / count * age.mean;
        is_biased(bias / count, age.mean, half_width)
            || of_cut_teeth > half_width.max(NEGLIGIBLE * age.mean)
    };
    Some(3.0 * unsettled <= count && !age.ci95.is_some_and(is_too_narrow))
}
