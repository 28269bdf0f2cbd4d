//! A run's ages source by source, and their means over runs.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::{
    AgeUnit, Criterion, Percentile, Statistic, Sweep,
    costs::{Costs, SourceCost},
    row::Row,
};
use crate::{
    model::Distribution,
    results::{
        Estimate, Evidence, Report, SourceReport, Verdict, all_met, holds, keeps_budget, mean,
    },
};

/// Of a larger network, only the worst figures are kept.
pub const MOST_SOURCES: usize = 1000;
/// Likewise, of the sources of all runs together.
const MOST_SOURCE_RUNS: u64 = 2_000_000;
/// Of more than this, no distributions are kept.
const MOST_TAILS: u64 = 100_000;

/// What is kept of a run's sources, beside the usual figures of the worst.
pub struct Kept {
    each_source: bool,
    /// Whether a source with a deadline keeps its distribution, and whether any other does.
    tails_of_deadlines: bool,
    other_tails: bool,
    /// Those that policies are ranked by.
    pub percentiles: Vec<Percentile>,
}

impl Kept {
    /// For runs with so many sources in all. It fails if a criterion needs more than fits.
    pub(super) fn new(sweep: &Sweep, source_runs: u64) -> Result<Self, String> {
        let each_source = source_runs <= MOST_SOURCE_RUNS;
        let names_a_source = |by: &Criterion| matches!(by, Criterion::Source(Some(_), _));
        if !each_source && sweep.rank_by.iter().any(names_a_source) {
            return Err(format!(
                "with over {MOST_SOURCE_RUNS} sources in all runs together, only the worst of \
                 each run is kept; name no source, or make fewer runs"
            ));
        }
        let percentile = |by: &Criterion| match by {
            Criterion::Source(_, Statistic::Percentile(percentile)) => Some(*percentile),
            _ => None,
        };
        let percentiles = BTreeSet::from_iter(sweep.rank_by.iter().filter_map(percentile));
        Ok(Self {
            each_source,
            tails_of_deadlines: source_runs <= MOST_TAILS,
            other_tails: source_runs <= MOST_TAILS && sweep.is_comparison,
            percentiles: percentiles.into_iter().collect(),
        })
    }
}

/// A value for each statistic, in the order of [`Statistic::NAMES`].
type Statistics = [Option<f64>; 5];
/// Each with its age in slots, and in s.
type Percentiles<T = f64> = Vec<(Percentile, [T; 2])>;

fn pick<T: Copy>(
    usual: &[Option<T>; 5],
    percentiles: &Percentiles<T>,
    statistic: Statistic,
    unit: AgeUnit,
) -> Option<T> {
    let mut percentiles = percentiles.iter();
    match statistic.place() {
        Some(place) => usual[place],
        None => Some(
            percentiles
                .find(|kept| Statistic::Percentile(kept.0) == statistic)?
                .1[unit as usize],
        ),
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SourceStatistics {
    pub name: String,
    /// With ages in slots.
    values: Statistics,
    /// The peak, p99 and highest age in s. Release 0.2 kept none.
    #[serde(default)]
    tail_seconds: [Option<f64>; 3],
    /// The mean age in s, which that release kept in realtime.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    seconds: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    must_hold: Option<f64>,
    /// Release 0.2 kept none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    evidence: Option<Box<Evidence>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) channel_share: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) cost: Option<SourceCost>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    polls: Option<u64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    percentiles: Percentiles,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) tail: Option<Box<Distribution>>,
}

impl SourceStatistics {
    fn new(source: &SourceReport, percentiles: &[Percentile]) -> Self {
        let ages = |&percentile: &Percentile| {
            let both = source.distributions.as_ref()?.each_ref();
            Some((
                percentile,
                both.map(|ages| ages.quantile(percentile.share())),
            ))
        };
        Self {
            percentiles: percentiles.iter().filter_map(ages).collect(),
            tail: None,
            name: source.name.clone(),
            values: [
                source.mean_age_slots,
                source.mean_peak_age_slots,
                source.age_slots.map(|ages| ages.p99 as f64),
                source.age_slots.map(|ages| ages.max as f64),
                source.share_above_threshold,
            ],
            tail_seconds: [
                source.mean_peak_age_seconds,
                source.age_seconds.map(|ages| ages.p99),
                source.age_seconds.map(|ages| ages.max),
            ],
            seconds: source.mean_age_seconds,
            channel_share: source.channel_share,
            cost: Some(SourceCost::of(source)),
            polls: Some(source.polls),
            must_hold: source.deadline.map(|deadline| deadline.must_hold),
            evidence: source
                .deadline
                .and_then(|deadline| deadline.evidence.map(Box::new)),
        }
    }

    fn value(&self, statistic: Statistic, unit: AgeUnit) -> Option<f64> {
        let ([peak, p99, max], [.., above]) = (self.tail_seconds, self.values);
        let usual = match unit {
            AgeUnit::Slots => self.values,
            AgeUnit::Seconds => [self.seconds, peak, p99, max, above],
        };
        pick(&usual, &self.percentiles, statistic, unit)
    }

    /// A source that completes no update has no peak. Its age rose to its highest, which stands
    /// in, or to starve a source would look best.
    fn ranked(&self, statistic: Statistic, unit: AgeUnit) -> Option<f64> {
        match self.value(statistic, unit) {
            None if statistic == Statistic::Peak => self.value(Statistic::Max, unit),
            value => value,
        }
    }
}

/// Empty for a run of release 0.1.0.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Breakdown {
    /// Every source, or none.
    pub sources: Vec<SourceStatistics>,
    worst: Statistics,
    #[serde(default)]
    worst_seconds: Statistics,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    worst_percentiles: Percentiles,
    pub deadlines_met: Option<bool>,
    #[serde(default)]
    pub verdict: Option<Verdict>,
    /// Releases 0.1 and 0.2 kept none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub costs: Option<Costs>,
}

impl Breakdown {
    pub fn new(report: &Report, kept: &Kept) -> Self {
        let statistics = |source| SourceStatistics::new(source, &kept.percentiles);
        let mut sources: Vec<_> = report.sources.iter().map(statistics).collect();
        let worst_of = |statistic, unit| {
            let value = |source: &SourceStatistics| source.ranked(statistic, unit);
            sources.iter().filter_map(value).reduce(f64::max)
        };
        let [worst, worst_seconds] = [AgeUnit::Slots, AgeUnit::Seconds]
            .map(|unit| Statistic::NAMES.map(|(_, statistic)| worst_of(statistic, unit)));
        let worst_ages = |&percentile: &Percentile| {
            let age = |unit| worst_of(Statistic::Percentile(percentile), unit);
            Some((percentile, [age(AgeUnit::Slots)?, age(AgeUnit::Seconds)?]))
        };
        let worst_percentiles = kept.percentiles.iter().filter_map(worst_ages).collect();
        if !kept.each_source || sources.len() > MOST_SOURCES {
            sources = Vec::new();
        }
        for (statistics, source) in sources.iter_mut().zip(&report.sources) {
            if kept.other_tails || (kept.tails_of_deadlines && source.deadline.is_some()) {
                let ages = source.distribution(report.age_unit);
                statistics.tail = ages.map(|ages| Box::new(ages.thinned()));
            }
        }
        Self {
            sources,
            worst,
            worst_seconds,
            worst_percentiles,
            deadlines_met: report.deadlines_met,
            verdict: report.verdict,
            costs: Some(Costs::of(report)),
        }
    }

    pub fn worst(&self, statistic: Statistic, unit: AgeUnit) -> Option<f64> {
        let usual = [&self.worst, &self.worst_seconds][unit as usize];
        pick(usual, &self.worst_percentiles, statistic, unit)
    }

    pub fn worst_among(
        &self,
        statistic: Statistic,
        unit: AgeUnit,
        chosen: impl Fn(&str) -> bool,
    ) -> Option<f64> {
        self.sources
            .iter()
            .filter(|source| chosen(&source.name))
            .filter_map(|source| source.ranked(statistic, unit))
            .reduce(f64::max)
    }
}

/// The chosen source with the highest mean over the runs, unless a run lacks its sources.
pub fn worst_source<'a>(
    runs: &[&'a Breakdown],
    statistic: Statistic,
    unit: AgeUnit,
    chosen: impl Fn(&str) -> bool,
) -> Option<&'a str> {
    let with_mean = |(index, source): (usize, &'a SourceStatistics)| {
        let value = |run: &&Breakdown| run.sources.get(index)?.ranked(statistic, unit);
        Some((source.name.as_str(), mean(runs.iter().map(value))?))
    };
    let sources = runs.first()?.sources.iter().enumerate();
    let means = sources
        .filter(|(_, source)| chosen(&source.name))
        .filter_map(with_mean);
    Some(means.max_by(|a, b| a.1.total_cmp(&b.1))?.0)
}

/// One source over the runs of one network.
#[derive(Clone, Debug)]
pub struct SourceMeans {
    pub name: String,
    /// For each unit.
    estimates: [[Option<Estimate>; 5]; 2],
    percentiles: Percentiles<Estimate>,
    /// The highest age of any run, in each unit.
    highest: [Option<f64>; 2],
    pub must_hold: Option<f64>,
    /// Of all the runs together.
    pub evidence: Option<Evidence>,
    pub channel_share: Option<f64>,
    polls: Option<f64>,
    pub budget: Option<f64>,
    pub mean_cost: Option<Estimate>,
}

impl SourceMeans {
    /// For each source, unless a run lacks them.
    pub fn of_each(runs: &[&Breakdown]) -> Vec<Self> {
        let count = runs.iter().map(|run| run.sources.len()).min();
        let means = |index: usize| {
            let estimate = |value: &dyn Fn(&SourceStatistics) -> Option<f64>| {
                let samples: Option<Vec<f64>> =
                    runs.iter().map(|run| value(&run.sources[index])).collect();
                Estimate::of(&samples?)
            };
            let first = &runs[0].sources[index];
            let evidence = |run: &&Breakdown| run.sources[index].evidence.as_deref().copied();
            let evidence: Option<Vec<Evidence>> = runs.iter().map(evidence).collect();
            let of = |statistic, unit| estimate(&|source| source.value(statistic, unit));
            let ages = |&(percentile, _): &(Percentile, _)| {
                let age = |unit| of(Statistic::Percentile(percentile), unit);
                Some((percentile, [age(AgeUnit::Slots)?, age(AgeUnit::Seconds)?]))
            };
            let highest = |unit| {
                let max = |run: &&Breakdown| run.sources[index].value(Statistic::Max, unit);
                runs.iter()
                    .map(max)
                    .try_fold(0.0, |highest, age| Some(age?.max(highest)))
            };
            Self {
                name: first.name.clone(),
                estimates: [AgeUnit::Slots, AgeUnit::Seconds]
                    .map(|unit| Statistic::NAMES.map(|(_, statistic)| of(statistic, unit))),
                percentiles: first.percentiles.iter().filter_map(ages).collect(),
                highest: [AgeUnit::Slots, AgeUnit::Seconds].map(highest),
                must_hold: first.must_hold,
                polls: estimate(&|source| Some(source.polls? as f64)).map(|polls| polls.mean),
                budget: first.cost.and_then(|cost| cost.budget),
                mean_cost: estimate(&|source| source.cost?.mean),
                channel_share: mean(runs.iter().map(|run| run.sources[index].channel_share)),
                evidence: evidence.and_then(|runs| Evidence::pooled(&runs)),
            }
        };
        (0..count.unwrap_or(0)).map(means).collect()
    }

    pub fn estimate(&self, statistic: Statistic, unit: AgeUnit) -> Option<Estimate> {
        pick(
            &self.estimates[unit as usize],
            &self.percentiles,
            statistic,
            unit,
        )
    }

    pub fn highest(&self, unit: AgeUnit) -> Option<f64> {
        self.highest[unit as usize]
    }

    /// Over the time of all the runs together.
    pub fn deadline_met(&self) -> Option<bool> {
        let above = self.estimate(Statistic::Above, AgeUnit::Slots)?;
        Some(holds(above.mean, self.must_hold?))
    }

    pub fn verdict(&self) -> Option<Verdict> {
        Some(self.evidence?.verdict())
    }

    /// By its mean share of the channel.
    pub fn budget_kept(&self) -> Option<bool> {
        Some(keeps_budget(self.channel_share?, self.budget?))
    }

    pub(super) fn add_costs_to(&self, row: &mut Row) {
        row.add_estimate("mean_cost", self.mean_cost);
        row.add("budget", self.budget);
        row.add("budget_kept", self.budget_kept());
    }

    pub(super) fn add_to(&self, row: &mut Row) {
        let add_figures = |row: &mut Row, unit| {
            for statistic in Statistic::all_in(unit) {
                row.add_estimate(&statistic.field(unit), self.estimate(statistic, unit));
            }
        };
        row.add("source", self.name.as_str());
        add_figures(row, AgeUnit::Slots);
        row.add("must_hold", self.must_hold);
        row.add("deadline_met", self.deadline_met());
        add_figures(row, AgeUnit::Seconds);
        row.add_verdict(self.verdict());
        row.add("channel_share", self.channel_share);
        row.add("polls", self.polls);
    }
}

/// Whether a network's runs, taken together, meet every deadline. Where the sources' own figures
/// are not kept, each run must.
pub fn deadlines_met(runs: &[&Breakdown], sources: &[SourceMeans]) -> Option<bool> {
    let in_each_run = all_met(runs.iter().filter_map(|run| run.deadlines_met));
    all_met(sources.iter().filter_map(SourceMeans::deadline_met)).or(in_each_run)
}

/// The same in the long run. Where the sources' own figures are not kept, the runs must agree.
pub fn verdict(runs: &[&Breakdown], sources: &[SourceMeans]) -> Option<Verdict> {
    let of_each = runs.iter().filter_map(|run| run.verdict);
    let agreed = of_each.reduce(|one, other| {
        if one == other {
            one
        } else {
            Verdict::Undecided
        }
    });
    sources
        .iter()
        .filter_map(SourceMeans::verdict)
        .max()
        .or(agreed)
}
