//! The sources of one `[[source]]` table, which a reader sees as one, by their worst.

use serde::{Deserialize, Serialize};

use super::{Report, SourceReport};
use crate::{
    model::{AgeUnit, Distribution},
    scenario::Scenario,
};

const MOST_TAILS: usize = 8;

/// How one source's age was distributed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tail {
    pub source: String,
    #[serde(flatten)]
    pub ages: Distribution,
}

/// One source or more.
#[derive(Clone, Copy)]
pub struct Alike<'a> {
    /// The first one's place among all sources.
    pub first: usize,
    pub sources: &'a [SourceReport],
}

impl<'a> Alike<'a> {
    /// Each of these by itself.
    pub fn apart(self) -> impl Iterator<Item = Self> {
        let single = self.sources.chunks(1).zip(self.first..);
        single.map(|(sources, first)| Self { first, sources })
    }

    pub fn highest(self, figure: impl Fn(&SourceReport) -> Option<f64>) -> Option<f64> {
        self.sources.iter().filter_map(figure).reduce(f64::max)
    }

    pub fn lowest(self, figure: impl Fn(&SourceReport) -> Option<f64>) -> Option<f64> {
        self.sources.iter().filter_map(figure).reduce(f64::min)
    }

    /// By its verdict, then by its age at the deadline's percentile, and so on.
    pub fn worst(self) -> &'a SourceReport {
        let badness = |source: &SourceReport| {
            let deadline = source.deadline;
            (
                deadline.and_then(|deadline| deadline.verdict),
                deadline.and_then(|deadline| deadline.age_held),
                source.share_above_threshold,
                source.age_seconds.map(|ages| ages.p99),
                source.mean_age_slots,
            )
        };
        let worse = |a, b| if badness(b) > badness(a) { b } else { a };
        self.sources.iter().fold(&self.sources[0], worse)
    }

    /// Those with a deadline are 0, those with only a threshold 1, and the others 2.
    pub fn precedence(self) -> usize {
        let source = &self.sources[0];
        usize::from(source.deadline.is_none()) + usize::from(source.share_above_threshold.is_none())
    }
}

impl SourceReport {
    /// In the unit of its threshold, or in `unit` if it has none.
    pub fn distribution(&self, unit: AgeUnit) -> Option<&Distribution> {
        let both = self.distributions.as_ref()?;
        let of_threshold = both.iter().find(|ages| ages.has_threshold());
        of_threshold.or(both.get(unit as usize))
    }
}

impl Report {
    /// A report of release 0.2 that is read without its scenario knows of no tables.
    pub fn tables(&self) -> Vec<Alike<'_>> {
        let tables = (self.sources).chunk_by(|a, b| a.table.is_some() && a.table == b.table);
        let mut next = 0;
        let alike = tables.map(|sources| {
            let first = next;
            next += sources.len();
            Alike { first, sources }
        });
        alike.collect()
    }

    /// Takes the tables and the unit from the scenario, and from the sources' distributions, if
    /// they are at hand, what outlasts them.
    pub(crate) fn add_tables(&mut self, scenario: &Scenario) {
        let unit = scenario.age_unit();
        // A run of release 0.2 has no ages in time once its log is gone.
        let lacks_times = self.weighted_age_seconds.is_none() && self.slots > 0;
        self.age_unit = if lacks_times { AgeUnit::Slots } else { unit };
        for (source, spec) in self.sources.iter_mut().zip(&scenario.sources) {
            source.table = Some(spec.group + 1);
            let held = |share| Some(source.distribution(unit)?.quantile(share));
            if let (Some(age), Some(deadline)) =
                (spec.must_hold.and_then(held), &mut source.deadline)
            {
                deadline.age_held = Some(age);
            }
        }
        let mut tables = self.tables();
        tables.sort_by_key(|table| table.precedence());
        let tail = |table: &Alike| {
            let source = table.worst();
            Some(Tail {
                source: source.name.clone(),
                ages: source.distribution(unit)?.thinned(),
            })
        };
        let tails: Vec<Tail> = tables.iter().take(MOST_TAILS).filter_map(tail).collect();
        if !tails.is_empty() {
            self.tails = tails;
        }
    }
}
