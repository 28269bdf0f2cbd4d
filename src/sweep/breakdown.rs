//! A run's ages source by source, and their means over runs.

use serde::{Deserialize, Serialize};

use super::{Criterion, row::Row};
use crate::results::{Estimate, Evidence, Report, SourceReport, Verdict, all_met, holds, mean};

/// Of a larger network, only the worst figures are kept.
pub const MOST_SOURCES: usize = 1000;
/// Likewise, of the sources of all runs together.
const MOST_SOURCE_RUNS: u64 = 2_000_000;

/// Whether runs with so many sources in all keep each one's figures. It fails if they do not, and
/// a criterion needs them.
pub fn keeps_sources(source_runs: u64, rank_by: &[Criterion]) -> Result<bool, String> {
    let keeps = source_runs <= MOST_SOURCE_RUNS;
    let names_a_source = |by: &Criterion| matches!(by, Criterion::Source(Some(_), _));
    if !keeps && rank_by.iter().any(names_a_source) {
        return Err(format!(
            "with over {MOST_SOURCE_RUNS} sources in all runs together, only the worst of each \
             run is kept; name no source, or make fewer runs"
        ));
    }
    Ok(keeps)
}

/// What ages are given in. Each is measured, and neither follows from the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AgeUnit {
    Slots,
    /// Of the sawtooth.
    Seconds,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statistic {
    Mean,
    Peak,
    P99,
    Max,
    Above,
}

impl Statistic {
    pub const NAMES: [(&str, Self); 5] = [
        ("mean", Self::Mean),
        ("peak", Self::Peak),
        ("p99", Self::P99),
        ("max", Self::Max),
        ("above", Self::Above),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::Mean => "mean age",
            Self::Peak => "mean peak age",
            Self::P99 => "99th-percentile age",
            Self::Max => "highest age",
            Self::Above => "time above the threshold",
        }
    }

    /// Its name in JSON and CSV.
    pub fn field(self, unit: AgeUnit) -> String {
        let unit = ["slots", "seconds"][unit as usize];
        match self {
            Self::Peak => format!("mean_peak_age_{unit}"),
            Self::Above => "share_above_threshold".into(),
            _ => format!("{}_age_{unit}", self.name()),
        }
    }

    /// Those that have a field in this unit. A share counts among the slots.
    pub fn all_in(unit: AgeUnit) -> impl Iterator<Item = Self> {
        let all = Self::NAMES.into_iter().map(|(_, statistic)| statistic);
        all.filter(move |&statistic| statistic != Self::Above || unit == AgeUnit::Slots)
    }
}

/// A value for each statistic, in the order of [`Statistic::NAMES`].
type Statistics = [Option<f64>; 5];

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
    channel_share: Option<f64>,
}

impl SourceStatistics {
    fn new(source: &SourceReport) -> Self {
        Self {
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
            must_hold: source.deadline.map(|deadline| deadline.must_hold),
            evidence: source
                .deadline
                .and_then(|deadline| deadline.evidence.map(Box::new)),
        }
    }

    fn values(&self, unit: AgeUnit) -> Statistics {
        let ([peak, p99, max], above) = (self.tail_seconds, self.values[Statistic::Above as usize]);
        match unit {
            AgeUnit::Slots => self.values,
            AgeUnit::Seconds => [self.seconds, peak, p99, max, above],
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
    pub deadlines_met: Option<bool>,
    #[serde(default)]
    pub verdict: Option<Verdict>,
}

/// A source that completes no update has no peak. Its age rose to its highest, which stands in, or
/// to starve a source would look best.
fn ranked(values: &Statistics, statistic: Statistic) -> Option<f64> {
    match statistic {
        Statistic::Peak => values[statistic as usize].or(values[Statistic::Max as usize]),
        _ => values[statistic as usize],
    }
}

impl Breakdown {
    pub fn new(report: &Report, with_sources: bool) -> Self {
        let mut sources: Vec<_> = report.sources.iter().map(SourceStatistics::new).collect();
        let [worst, worst_seconds] = [AgeUnit::Slots, AgeUnit::Seconds].map(|unit| {
            Statistic::NAMES.map(|(_, statistic)| {
                let value = |source: &SourceStatistics| ranked(&source.values(unit), statistic);
                sources.iter().filter_map(value).reduce(f64::max)
            })
        });
        if !with_sources || sources.len() > MOST_SOURCES {
            sources = Vec::new();
        }
        Self {
            sources,
            worst,
            worst_seconds,
            deadlines_met: report.deadlines_met,
            verdict: report.verdict,
        }
    }

    pub fn worst(&self, statistic: Statistic, unit: AgeUnit) -> Option<f64> {
        [&self.worst, &self.worst_seconds][unit as usize][statistic as usize]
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
            .filter_map(|source| ranked(&source.values(unit), statistic))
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
        let value = |run: &&Breakdown| ranked(&run.sources.get(index)?.values(unit), statistic);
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
    pub must_hold: Option<f64>,
    /// Of all the runs together.
    pub evidence: Option<Evidence>,
    channel_share: Option<f64>,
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
            Self {
                name: first.name.clone(),
                estimates: [AgeUnit::Slots, AgeUnit::Seconds].map(|unit| {
                    std::array::from_fn(|place| estimate(&|source| source.values(unit)[place]))
                }),
                must_hold: first.must_hold,
                channel_share: mean(runs.iter().map(|run| run.sources[index].channel_share)),
                evidence: evidence.and_then(|runs| Evidence::pooled(&runs)),
            }
        };
        (0..count.unwrap_or(0)).map(means).collect()
    }

    pub fn estimate(&self, statistic: Statistic, unit: AgeUnit) -> Option<Estimate> {
        self.estimates[unit as usize][statistic as usize]
    }

    /// Over the time of all the runs together.
    pub fn deadline_met(&self) -> Option<bool> {
        let above = self.estimate(Statistic::Above, AgeUnit::Slots)?;
        Some(holds(above.mean, self.must_hold?))
    }

    pub fn verdict(&self) -> Option<Verdict> {
        Some(self.evidence?.verdict())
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
