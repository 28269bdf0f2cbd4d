//! How the policies stand against each other at one position.

use serde::Serialize;

use super::{
    Cell, Criterion, Results, SourceMeans,
    breakdown::{deadlines_met, verdict},
};
use crate::results::{AirTimeShares, Estimate, Latency, Verdict, all_met, slots_to_decide};
use crate::text::{excerpt, listed};

pub struct Standing<'a> {
    pub cell: Cell<'a>,
    /// From 1. Those that break a budget come last. Within that, those that meet every deadline
    /// come first, and those that miss one last.
    pub rank: usize,
    /// The figure that it is ranked by, in the unit that is shown.
    pub score: Option<Estimate>,
    /// The first in rank, and the one with the lowest weighted age.
    pub first: Cell<'a>,
    pub freshest: Cell<'a>,
    /// In every network, over its seeds together.
    pub deadlines_met: Option<bool>,
    /// The same in the long run.
    pub verdict: Option<Verdict>,
    pub budgets_kept: Option<bool>,
    /// Empty if there are several networks.
    pub sources: Vec<SourceMeans>,
}

impl Results<'_> {
    /// In the order of rank.
    pub fn ranked(&self, position: usize) -> Vec<Standing<'_>> {
        let cells = (0..self.sweep.policies.len()).map(|policy| self.cell(position, policy));
        let mut all: Vec<Standing> = cells.map(Standing::new).collect();
        let or_last = |value: Option<f64>| value.unwrap_or(f64::INFINITY);
        let age = |row: &Standing| or_last(row.cell.mean(|run| run.age));
        let score = |row: &Standing| or_last(row.score.map(|score| score.mean));
        // The weighted age breaks a tie, as between policies that are never above a threshold.
        all.sort_by(|a, b| age(a).total_cmp(&age(b)));
        let freshest = all[0].cell;
        all.sort_by(|a, b| score(a).total_cmp(&score(b)));
        all.sort_by_key(|row| row.verdict.unwrap_or(Verdict::Missed));
        all.sort_by_key(|row| row.budgets_kept == Some(false));
        let first = all[0].cell;
        for (rank, row) in (1..).zip(&mut all) {
            (row.rank, row.first, row.freshest) = (rank, first, freshest);
        }
        all
    }

    /// In the order in which the policies were given.
    pub fn standings(&self, position: usize) -> Vec<Standing<'_>> {
        let mut all = self.ranked(position);
        all.sort_by_key(|row| row.cell.place);
        all
    }

    /// Whether every policy met every deadline at the first position, and the worst verdict.
    /// Baselines count only if there is nothing else.
    pub fn deadlines(&self) -> (Option<bool>, Option<Verdict>) {
        let mut judged = self.ranked(0);
        let has_policy = judged
            .iter()
            .any(|row| !row.is_baseline() && row.verdict.is_some());
        judged.retain(|row| row.is_baseline() != has_policy);
        let met = all_met(judged.iter().filter_map(|row| row.deadlines_met));
        (met, judged.iter().filter_map(|row| row.verdict).max())
    }
}

impl<'a> Standing<'a> {
    fn new(cell: Cell<'a>) -> Self {
        let results = cell.results;
        let (mut sources, mut met, mut verdicts) = (Vec::new(), Vec::new(), Vec::new());
        for point in cell.points() {
            let runs = results.breakdowns_at(point, cell.place);
            sources = SourceMeans::of_each(&runs);
            met.extend(deadlines_met(&runs, &sources));
            verdicts.extend(verdict(&runs, &sources));
        }
        if cell.points().len() > 1 {
            sources.clear();
        }
        Self {
            cell,
            rank: 1,
            score: cell.figure(results.sweep.ranked_by(), results.unit),
            first: cell,
            freshest: cell,
            deadlines_met: all_met(met.into_iter()),
            verdict: verdicts.into_iter().max(),
            budgets_kept: cell.budgets_kept(),
            sources,
        }
    }

    /// For each of as many seeds.
    pub fn slots_to_decide(&self) -> Option<u64> {
        let evidence = self.sources.iter().filter_map(|source| source.evidence);
        let slot_seconds = self
            .cell
            .results
            .plan
            .slot_seconds(self.cell.points().start);
        slots_to_decide(evidence, slot_seconds)
    }

    pub fn label(&self) -> &'a str {
        &self.cell.policy().label
    }

    pub fn is_baseline(&self) -> bool {
        self.cell.policy().is_baseline()
    }

    /// How far its score is from the first's, in the unit that is shown.
    pub fn behind_first(&self) -> Option<Estimate> {
        let Results { sweep, unit, .. } = self.cell.results;
        self.cell.behind(self.first, sweep.ranked_by(), *unit)
    }

    pub fn age(&self) -> Option<Estimate> {
        let unit = self.cell.results.unit;
        self.cell.figure(&Criterion::WeightedAge, unit)
    }

    pub fn tuned_policy(&self) -> Option<&'a str> {
        Some(&self.cell.runs().next()?.tuned_policy)
    }

    pub fn missed_slots(&self) -> u64 {
        self.cell.runs().map(|run| run.timing.missed_slots).sum()
    }

    pub fn air_time(&self) -> Option<AirTimeShares> {
        AirTimeShares::mean(self.cell.runs().filter_map(|run| run.air_time))
    }

    pub fn decisions(&self) -> Option<Decisions> {
        let latencies = || self.cell.runs().filter_map(|run| run.timing.decision_ns);
        let median = |pick: fn(Latency) -> u64| {
            let mut values: Vec<u64> = latencies().map(pick).collect();
            values.sort_unstable();
            values.get(values.len() / 2).copied()
        };
        Some(Decisions {
            p50: median(|latency| latency.p50)?,
            p99: median(|latency| latency.p99)?,
            p999: median(|latency| latency.p999)?,
            max: latencies().map(|latency| latency.max).max()?,
        })
    }
}

/// Each percentile is the median of the runs' own, and `max` is the largest of all.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Decisions {
    pub p50: u64,
    pub p99: u64,
    pub p999: u64,
    pub max: u64,
}

pub fn names(standings: &[&Standing]) -> String {
    listed(standings.iter().map(|row| excerpt(row.label())))
}
