//! One policy's runs in a comparison, and what they add up to.

use std::cmp::Ordering;

use serde::{Serialize, Serializer};

use super::Contest;
use crate::{
    results::{
        Estimate, Latency, Report, Status, Steadiness, Verdict, settled_over_runs, slots_to_decide,
    },
    sweep::{
        LabelledPolicy,
        breakdown::{AgeUnit, Breakdown, SourceMeans, deadlines_met, verdict},
        row,
        source_tables::natural_unit,
    },
    text::excerpt,
};

/// What a comparison keeps of a run's report.
#[derive(Clone, Debug, Serialize)]
pub struct Measured {
    seed: u64,
    pub status: Status,
    weighted_age_slots: Option<f64>,
    weighted_age_seconds: Option<f64>,
    settled: Option<bool>,
    schedule_digest: String,
    missed_slots: u64,
    late_chunks: u64,
    decision_ns: Option<Latency>,
    verdict: Option<Verdict>,
    #[serde(skip)]
    breakdown: Breakdown,
    #[serde(skip)]
    pub timer_cost_ns: Option<u64>,
    #[serde(skip)]
    policy: String,
    #[serde(skip)]
    predicted: Option<f64>,
    #[serde(skip)]
    warnings: Vec<String>,
    #[serde(skip)]
    unsettled_because: Option<String>,
    #[serde(skip)]
    steadiness: Steadiness,
}

impl Measured {
    pub fn new(mut report: Report, with_sources: bool) -> Self {
        let steadiness = Steadiness::of(&report);
        // Settling and deadlines are judged over all seeds, and told once.
        report.drop_warning_of_verdict();
        let doubt = report.unsettled_because.take();
        report
            .warnings
            .retain(|warning| Some(warning) != doubt.as_ref());
        Self {
            breakdown: Breakdown::new(&report, with_sources),
            timer_cost_ns: report.timer_cost_ns,
            seed: report.seed,
            status: report.status,
            weighted_age_slots: report.weighted_age_slots,
            weighted_age_seconds: report.weighted_age_seconds,
            schedule_digest: report.schedule_digest,
            missed_slots: report.missed_slots,
            late_chunks: report.late_chunks,
            decision_ns: report.decision_ns,
            verdict: report.verdict,
            policy: report.policy,
            predicted: report.predicted_weighted_age_slots,
            warnings: report.warnings,
            settled: report.settled,
            unsettled_because: doubt,
            steadiness,
        }
    }
}

#[derive(Debug, Serialize)]
pub struct Standing {
    pub policy: String,
    pub tuned_policy: Option<String>,
    pub policy_command: Option<String>,
    pub baseline: bool,
    /// From 1. Those that meet every deadline come first.
    pub rank: usize,
    /// The figure that the policies are ranked by.
    pub score: Option<f64>,
    pub score_ci95: Option<f64>,
    /// Less that of the first in rank, seed by seed.
    pub score_behind_first: Option<f64>,
    pub score_behind_first_ci95: Option<f64>,
    pub deadlines_met: Option<bool>,
    pub weighted_age_slots: Option<f64>,
    pub weighted_age_slots_ci95: Option<f64>,
    pub weighted_age_seconds: Option<f64>,
    pub weighted_age_seconds_ci95: Option<f64>,
    pub settled: Option<bool>,
    pub predicted_weighted_age_slots: Option<f64>,
    pub ratio_to_lower_bound: Option<f64>,
    pub ratio_to_tight_lower_bound: Option<f64>,
    pub ratio_to_sharp_lower_bound: Option<f64>,
    pub behind_best_slots: Option<f64>,
    pub behind_best_slots_ci95: Option<f64>,
    pub decision_ns: Option<Decisions>,
    pub missed_slots: u64,
    pub verdict: Option<Verdict>,
    /// For each of as many seeds.
    pub slots_to_decide: Option<u64>,
    #[serde(serialize_with = "source_objects")]
    pub sources: Vec<SourceMeans>,
    pub runs: Vec<Measured>,
    /// The score and how far it is behind the first, with ages in the unit that is shown.
    #[serde(skip)]
    pub shown_score: Option<Estimate>,
    #[serde(skip)]
    pub shown_behind_first: Option<Estimate>,
}

fn source_objects<S: Serializer>(sources: &[SourceMeans], out: S) -> Result<S::Ok, S::Error> {
    out.collect_seq(sources.iter().map(|source| row::object(source.row())))
}

/// Each percentile is the median of the runs' own, and `max` is the largest of all.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Decisions {
    pub p50: u64,
    pub p99: u64,
    pub p999: u64,
    pub max: u64,
}

/// A policy's run for each seed, where it was finished.
type Runs = [Option<Measured>];

fn estimate(samples: impl Iterator<Item = f64>) -> (Option<f64>, Option<f64>) {
    Estimate::of(&samples.collect::<Vec<_>>()).map_or((None, None), |estimate| {
        (Some(estimate.mean), estimate.ci95)
    })
}

fn ages(runs: &Runs) -> impl Iterator<Item = Option<f64>> {
    runs.iter().map(|run| run.as_ref()?.weighted_age_slots)
}

/// `None` if no run was finished.
fn settled(runs: &Runs) -> Option<bool> {
    let age = Estimate::of(&ages(runs).flatten().collect::<Vec<_>>())?;
    let runs = runs.iter().flatten();
    settled_over_runs(runs.map(|run| run.steadiness), age)
}

/// A warning, if the mean of a policy's runs has not settled.
pub fn unsettled(policy: &LabelledPolicy, runs: &Runs, slots: u64) -> Option<String> {
    if settled(runs)? {
        return None;
    }
    let mut causes = runs
        .iter()
        .flatten()
        .filter_map(|run| run.unsettled_because.as_deref());
    let of_all = format!(
        "not settled: the runs start alike, and are too short for an interval as narrow as these \
         seeds give; raise --warmup to {slots} and --slots to {}",
        10 * slots
    );
    let cause = causes.next().unwrap_or(&of_all);
    Some(format!("{}: {cause}", excerpt(&policy.label)))
}

fn scores(contest: &Contest, runs: &Runs, unit: AgeUnit) -> impl Iterator<Item = Option<f64>> {
    let breakdowns: Vec<&Breakdown> = runs.iter().flatten().map(|run| &run.breakdown).collect();
    let criterion = contest.rank_by.narrowed(&breakdowns, unit);
    runs.iter().map(move |run| {
        let run = run.as_ref()?;
        let ages = [run.weighted_age_slots, run.weighted_age_seconds];
        criterion.value(unit, ages, run.decision_ns, &run.breakdown)
    })
}

impl Standing {
    /// `bounds` are the lower bound, the tight one and the sharp one.
    pub fn of_all(
        contest: &Contest,
        measured: &[Vec<Option<Measured>>],
        bounds: [Option<f64>; 3],
    ) -> Vec<Self> {
        let means = measured
            .iter()
            .filter_map(|runs| Some((runs, estimate(ages(runs).flatten()).0?)));
        let best: &Runs = means
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(&[], |best| best.0);
        let unit = natural_unit(&contest.scenario);
        let standing = |(policy, runs): (&LabelledPolicy, &Vec<Option<Measured>>)| {
            let finished: Vec<Measured> = runs.iter().flatten().cloned().collect();
            let slots = estimate(ages(runs).flatten());
            let seconds = estimate(finished.iter().filter_map(|run| run.weighted_age_seconds));
            // Seed by seed, since the luck of a channel that both met cancels.
            let behind = estimate(
                ages(runs)
                    .zip(ages(best))
                    .filter_map(|(own, best)| Some(own? - best?)),
            );
            let score = estimate(scores(contest, runs, AgeUnit::Slots).flatten());
            let shown_scores: Vec<f64> = scores(contest, runs, unit).flatten().collect();
            let breakdowns: Vec<&Breakdown> = finished.iter().map(|run| &run.breakdown).collect();
            let sources = SourceMeans::of_each(&breakdowns);
            let evidence = sources.iter().filter_map(|source| source.evidence);
            let slot_seconds = contest.scenario.grid().slot().as_secs_f64();
            let ratio = |bound: Option<f64>| Some(slots.0? / bound?);
            Self {
                policy: policy.label.clone(),
                tuned_policy: finished.first().map(|run| run.policy.clone()),
                policy_command: policy.command_line().map(str::to_owned),
                baseline: policy.is_baseline(),
                rank: 0,
                score: score.0,
                score_ci95: score.1,
                score_behind_first: None,
                score_behind_first_ci95: None,
                deadlines_met: deadlines_met(&breakdowns),
                verdict: verdict(&breakdowns),
                slots_to_decide: slots_to_decide(evidence, slot_seconds),
                sources,
                weighted_age_slots: slots.0,
                weighted_age_slots_ci95: slots.1,
                weighted_age_seconds: seconds.0,
                weighted_age_seconds_ci95: seconds.1,
                settled: settled(runs),
                predicted_weighted_age_slots: finished.first().and_then(|run| run.predicted),
                ratio_to_lower_bound: ratio(bounds[0]),
                ratio_to_tight_lower_bound: ratio(bounds[1]),
                ratio_to_sharp_lower_bound: ratio(bounds[2]),
                behind_best_slots: behind.0,
                behind_best_slots_ci95: behind.1,
                decision_ns: Decisions::of(&finished),
                missed_slots: finished.iter().map(|run| run.missed_slots).sum(),
                runs: finished,
                shown_score: Estimate::of(&shown_scores),
                shown_behind_first: None,
            }
        };
        let mut all: Vec<Self> = contest
            .policies
            .iter()
            .zip(measured)
            .map(standing)
            .collect();
        let mut order: Vec<usize> = (0..all.len()).collect();
        order.sort_by(|&one, &other| all[one].precedence(&all[other]));
        for (rank, &place) in (1..).zip(&order) {
            let gaps = |unit| {
                let first = scores(contest, &measured[order[0]], unit);
                let pairs = scores(contest, &measured[place], unit).zip(first);
                pairs.filter_map(|(own, first)| Some(own? - first?))
            };
            let behind = estimate(gaps(AgeUnit::Slots));
            all[place].shown_behind_first = Estimate::of(&gaps(unit).collect::<Vec<_>>());
            all[place].rank = rank;
            all[place].score_behind_first = behind.0;
            all[place].score_behind_first_ci95 = behind.1;
        }
        all
    }

    /// The weighted age breaks a tie, as between policies that are never above a threshold.
    fn precedence(&self, other: &Self) -> Ordering {
        let misses = |standing: &Self| standing.deadlines_met != Some(true);
        let by = |figure: fn(&Self) -> Option<f64>| {
            let value = |standing| figure(standing).unwrap_or(f64::INFINITY);
            value(self).total_cmp(&value(other))
        };
        misses(self)
            .cmp(&misses(other))
            .then(by(|standing| Some(standing.shown_score?.mean)))
            .then(by(|standing| standing.weighted_age_slots))
    }
}

impl Decisions {
    fn of(runs: &[Measured]) -> Option<Self> {
        let latencies = || runs.iter().filter_map(|run| run.decision_ns);
        let median = |pick: fn(Latency) -> u64| {
            let mut values: Vec<u64> = latencies().map(pick).collect();
            values.sort_unstable();
            values.get(values.len() / 2).copied()
        };
        Some(Self {
            p50: median(|latency| latency.p50)?,
            p99: median(|latency| latency.p99)?,
            p999: median(|latency| latency.p999)?,
            max: latencies().map(|latency| latency.max).max()?,
        })
    }
}

/// The warnings of a policy's first run that has any, and how many more runs have some.
pub fn warnings(policy: &LabelledPolicy, runs: &Runs) -> Vec<String> {
    let mut warned = runs.iter().flatten().filter(|run| !run.warnings.is_empty());
    let Some(first) = warned.next() else {
        return Vec::new();
    };
    let others = match warned.count() {
        0 => String::new(),
        more => format!(" ({more} more with warnings)"),
    };
    let place = format!("{}, seed {}{others}", excerpt(&policy.label), first.seed);
    first
        .warnings
        .iter()
        .map(|warning| format!("{place}: {warning}"))
        .collect()
}
