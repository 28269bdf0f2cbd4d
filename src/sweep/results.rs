//! The runs that are done, and their means.

use std::ops::Range;

use super::{
    AgeUnit, Criterion, LabelledPolicy, Plan, Record, SourceMeans, Sweep, breakdown::Breakdown,
};
use crate::{
    error::Result,
    model::Distribution,
    policy::Baseline,
    results::{Estimate, Status, mean, settled_over_runs},
    scenario::{Clock, Scenario},
    theory,
};

pub struct Results<'a> {
    pub plan: &'a Plan,
    pub sweep: &'a Sweep,
    /// That of the first point.
    pub scenario: Scenario,
    /// By the run's number. Only a comparison has results before all are there.
    pub(super) records: &'a [Option<Record>],
    /// What ended the runs early.
    pub error: Option<&'a str>,
    /// What ages are shown and ranked in.
    pub unit: AgeUnit,
}

impl<'a> Results<'a> {
    pub fn new(
        plan: &'a Plan,
        records: &'a [Option<Record>],
        error: Option<&'a str>,
    ) -> Result<Self> {
        let mut results = Self {
            plan,
            sweep: &plan.sweep,
            scenario: plan.scenario(0)?,
            records,
            error,
            unit: AgeUnit::Slots,
        };
        if results.wants_times() && results.runs().all(|run| run.seconds.is_some()) {
            results.unit = AgeUnit::Seconds;
        }
        Ok(results)
    }

    /// Whether ages are best shown as times: where slots differ, or the sources are given in time.
    pub(super) fn wants_times(&self) -> bool {
        self.plan.slots_differ || self.scenario.age_unit() == AgeUnit::Seconds
    }

    pub fn runs(&self) -> impl Iterator<Item = &'a Record> {
        self.records.iter().flatten()
    }

    pub fn is_whole(&self) -> bool {
        self.records.iter().all(Option::is_some)
    }

    pub fn status(&self) -> Status {
        match self.error {
            Some(_) => Status::Failed,
            None if !self.is_whole() => Status::Interrupted,
            None if self.runs().any(|run| run.is_degraded) => Status::Degraded,
            None => Status::Complete,
        }
    }

    /// The first point's lower bound, its tight one and its sharp one, where they hold.
    pub fn bounds(&self) -> [Option<f64>; 3] {
        let holds = self.scenario.outside_theory().is_none();
        let bounds = [
            theory::lower_bound,
            theory::tight_lower_bound,
            theory::sharp_lower_bound,
        ];
        bounds.map(|bound| holds.then(|| bound(&self.scenario.profiles())))
    }

    pub fn timer_cost_ns(&self) -> Option<u64> {
        self.runs().find_map(|run| run.timing.timer_cost_ns)
    }

    pub fn baselines_note(&self) -> Option<String> {
        let shown = self.sweep.policies.iter();
        let shown = Vec::from_iter(shown.filter_map(|policy| policy.spec.baseline()));
        let plain = if shown.contains(&Baseline::BestEffort) {
            " best-effort sends the newest too, and repairs no loss."
        } else {
            ""
        };
        let others = match self.sweep.sockets() {
            Some((Clock::Lockstep, _)) => {
                " Only the policies ran over sockets; --clock realtime measures both."
            }
            _ => "",
        };
        (!shown.is_empty()).then(|| {
            format!(
                "The baselines just send: fair-fifo from a first-in, first-out queue, and \
                 fair-newest only the newest sample.{plain} They {}{others}",
                self.scenario.baseline_method(self.sweep.is_realtime())
            )
        })
    }

    /// The runs of one policy at one point, by the seed's place.
    pub(super) fn seeds_at(&self, point: usize, policy: usize) -> &'a [Option<Record>] {
        let seeds = self.sweep.seeds.len();
        &self.records[(point * self.sweep.policies.len() + policy) * seeds..][..seeds]
    }

    pub(super) fn breakdowns_at(&self, point: usize, policy: usize) -> Vec<&'a Breakdown> {
        breakdowns(self.seeds_at(point, policy))
    }

    pub fn sources_at(&self, point: usize, policy: usize) -> Vec<SourceMeans> {
        SourceMeans::of_each(&self.breakdowns_at(point, policy))
    }

    /// How the age of the source at `index` was distributed over all seeds, if that was kept.
    pub fn tail_at(&self, point: usize, policy: usize, index: usize) -> Option<Distribution> {
        let tail = |run: &'a Breakdown| run.sources.get(index)?.tail.as_deref();
        let runs = self.breakdowns_at(point, policy).into_iter();
        Distribution::pooled(&runs.map(tail).collect::<Option<Vec<_>>>()?)
    }

    /// At how many positions a policy's mean age has not settled.
    pub fn unsettled(&self, policy: usize) -> usize {
        let cells = (0..self.sweep.positions()).map(|position| self.cell(position, policy));
        cells.filter(|cell| cell.settled() == Some(false)).count()
    }

    pub fn cell(&self, position: usize, policy: usize) -> Cell<'_> {
        Cell {
            results: self,
            position,
            place: policy,
        }
    }
}

fn breakdowns(seeds: &[Option<Record>]) -> Vec<&Breakdown> {
    seeds.iter().flatten().map(|run| &run.breakdown).collect()
}

/// The runs of one policy at one position.
#[derive(Clone, Copy)]
pub struct Cell<'a> {
    pub(super) results: &'a Results<'a>,
    pub position: usize,
    /// The policy's, in the sweep's list.
    pub place: usize,
}

impl<'a> Cell<'a> {
    pub fn policy(self) -> &'a LabelledPolicy {
        &self.results.sweep.policies[self.place]
    }

    /// One for each network.
    pub fn points(self) -> Range<usize> {
        let networks = self.results.sweep.points_per_position();
        self.position * networks..(self.position + 1) * networks
    }

    fn networks(self) -> impl Iterator<Item = &'a [Option<Record>]> {
        self.points()
            .map(move |point| self.results.seeds_at(point, self.place))
    }

    pub fn runs(self) -> impl Iterator<Item = &'a Record> {
        self.networks().flatten().flatten()
    }

    pub fn estimate(self, value: impl Fn(&Record) -> Option<f64>) -> Option<Estimate> {
        let values = |seeds: &[Option<Record>]| seeds.iter().flatten().map(&value).collect();
        self.over_networks(self.networks().map(values))
    }

    pub fn mean(self, value: impl Fn(&Record) -> Option<f64>) -> Option<f64> {
        Some(self.estimate(value)?.mean)
    }

    pub fn figure(self, criterion: &Criterion, unit: AgeUnit) -> Option<Estimate> {
        let values = |seeds| figures(seeds, criterion, unit).flatten().collect();
        let mut estimate = self.over_networks(self.networks().map(values))?;
        if let (Criterion::Cost(figure), 1) = (criterion, self.points().len()) {
            let runs = self.results.breakdowns_at(self.position, self.place);
            let with_luck = |own: f64| figure.luck(&runs).map_or(own, |luck| own.max(luck));
            estimate.ci95 = estimate.ci95.map(with_luck);
        }
        Some(estimate)
    }

    /// A bound or a closed form, in the unit that is shown.
    pub fn theory(self, slots: fn(&Record) -> Option<f64>) -> Option<Estimate> {
        self.theory_in(self.results.unit, slots)
    }

    pub fn theory_in(self, unit: AgeUnit, slots: fn(&Record) -> Option<f64>) -> Option<Estimate> {
        if unit == AgeUnit::Slots {
            return self.estimate(slots);
        }
        let in_seconds = |(point, seeds): (usize, &[Option<Record>])| {
            let slots = slots(seeds.iter().flatten().next()?)?;
            Some(
                self.results
                    .plan
                    .scenario(point)
                    .ok()?
                    .theory_in_seconds(slots),
            )
        };
        let values: Option<Vec<f64>> = self.points().zip(self.networks()).map(in_seconds).collect();
        Estimate::of(&values?)
    }

    /// Its figure less the other's, seed by seed, since the luck of a channel that both met cancels.
    pub fn behind(self, other: Self, criterion: &Criterion, unit: AgeUnit) -> Option<Estimate> {
        let gaps = |(own, other)| {
            let pairs = figures(own, criterion, unit).zip(figures(other, criterion, unit));
            let both_done = pairs.filter_map(|(own, other)| own.zip(other));
            both_done.map(|(own, other)| Some(own? - other?)).collect()
        };
        self.over_networks(self.networks().zip(other.networks()).map(gaps))
    }

    /// The seeds of one network share its luck, so with several networks each is one sample.
    fn over_networks(self, values: impl Iterator<Item = Vec<Option<f64>>>) -> Option<Estimate> {
        let samples: Option<Vec<f64>> = match self.points().len() {
            1 => values.flatten().collect(),
            _ => values.map(mean).collect(),
        };
        Estimate::of(&samples?)
    }

    /// Whether the mean age and cost have settled. `None` if no run says.
    pub fn settled(self) -> Option<bool> {
        let age = self.estimate(|run| run.age)?;
        let settled = settled_over_runs(self.runs().map(|run| run.steadiness), age)?;
        Some(settled && !self.has_overflowed())
    }
}

/// For each seed, its figure if its run is done.
fn figures(
    seeds: &[Option<Record>],
    criterion: &Criterion,
    unit: AgeUnit,
) -> impl Iterator<Item = Option<Option<f64>>> {
    let criterion = criterion.narrowed(&breakdowns(seeds), unit);
    seeds
        .iter()
        .map(move |run| Some(run.as_ref()?.value(&criterion, unit)))
}
