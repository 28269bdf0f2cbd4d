//! What to check before the results of many runs are trusted.

use super::{AgeUnit, Cell, Record, Results, names, plan::Run};
use crate::{
    results::{FEWEST_UPDATES, Terms, Verdict, too_few_updates},
    text::{counted, excerpt, listed},
};

impl Results<'_> {
    pub fn warnings(&self) -> Vec<String> {
        let is_comparison = self.sweep.is_comparison;
        let mut warnings = if is_comparison {
            self.scenario.warnings()
        } else {
            self.of_sweep()
        };
        for (place, policy) in self.sweep.policies.iter().enumerate() {
            if is_comparison {
                let doubt = self.scenario.nothing_to_queue(&policy.spec);
                warnings.extend(doubt.filter(|doubt| !warnings.contains(doubt)));
            }
            warnings.extend(self.of_runs(place));
        }
        if is_comparison {
            warnings.extend(self.unsettled_by_cause());
        }
        warnings.extend(self.undecided());
        warnings.extend(self.first_breaks_a_budget());
        warnings
    }

    /// Each cause once, after the policies that have it.
    fn unsettled_by_cause(&self) -> impl Iterator<Item = String> {
        let mut causes: Vec<(String, Vec<String>)> = Vec::new();
        for place in 0..self.sweep.policies.len() {
            let cell = self.cell(0, place);
            let Some(cause) = unsettled(cell) else {
                continue;
            };
            let label = excerpt(&cell.policy().label);
            match causes.iter_mut().find(|known| known.0 == cause) {
                Some((_, labels)) => labels.push(label),
                None => causes.push((cause, vec![label])),
            }
        }
        let warning = |(cause, labels)| format!("{}: {cause}", listed(labels));
        causes.into_iter().map(warning)
    }

    /// That happens only where no policy keeps them all.
    fn first_breaks_a_budget(&self) -> Option<String> {
        if !self.plan.has_budgets() {
            return None;
        }
        let positions = 0..self.sweep.positions();
        let breaks = |&position: &usize| self.ranked(position)[0].budgets_kept == Some(false);
        let place = match positions.filter(breaks).count() {
            0 => return None,
            _ if self.sweep.positions() == 1 => String::new(),
            count => format!("at {count} of the {} positions, ", self.sweep.positions()),
        };
        Some(format!(
            "{place}no policy keeps every budget, so the first in rank breaks one too"
        ))
    }

    fn undecided(&self) -> Option<String> {
        if !self.plan.has_deadlines() {
            return None;
        }
        let all = (0..self.sweep.positions()).flat_map(|position| self.standings(position));
        let rows = Vec::from_iter(all.filter(|row| row.verdict == Some(Verdict::Undecided)));
        if rows.is_empty() {
            return None;
        }
        if !self.sweep.is_comparison {
            return Some(format!(
                "the deadlines are undecided in {} of summary.csv; make the runs longer, or add \
                 seeds: `compare` of a --point says how long a run would decide",
                counted(rows.len(), "row")
            ));
        }
        let slots = rows.iter().filter_map(|row| row.slots_to_decide()).max();
        Some(format!(
            "the deadlines are undecided for {}; {}",
            names(&Vec::from_iter(&rows)),
            Terms::of(&self.scenario).to_decide(slots)
        ))
    }

    fn of_sweep(&self) -> Vec<String> {
        let those = |test: fn(&Record) -> bool| {
            let count = self.runs().filter(|run| test(run)).count();
            (count > 0).then(|| counted(count, "run"))
        };
        let mut warnings = Vec::new();
        if let Some(runs) = those(|run| run.breakdown.sources.is_empty()) {
            warnings.push(format!(
                "sources.csv leaves out {runs}, as too large or saved by release 0.1.0"
            ));
        }
        if let Some(runs) = those(|run| run.fewest_updates < FEWEST_UPDATES)
            && self.sweep.is_about_age()
        {
            let warning = too_few_updates(&format!("in {runs} a source"));
            warnings.push(format!("{warning}; see `fewest_updates` in results.csv"));
        }
        if let Some(runs) = those(|run| run.seconds.is_none())
            && self.wants_times()
            && self.unit == AgeUnit::Slots
        {
            warnings.push(format!(
                "ages are shown in slots, since an earlier release saved {runs} without ages in \
                 time; for those, run the sweep into a new folder"
            ));
        }
        warnings
    }

    /// The warnings of a policy's first run that has any, and how many more runs have some.
    fn of_runs(&self, policy: usize) -> Vec<String> {
        let mut warned = (0..self.sweep.points()).flat_map(|point| {
            let seeds = self.seeds_at(point, policy).iter().enumerate();
            seeds.filter_map(move |(seed, record)| {
                let warnings = &record.as_ref()?.warnings;
                (!warnings.is_empty()).then_some((
                    Run {
                        point,
                        policy,
                        seed,
                    },
                    warnings,
                ))
            })
        });
        let Some((run, warnings)) = warned.next() else {
            return Vec::new();
        };
        let mut place = self.plan.name_of(run);
        if let more @ 1.. = warned.count() {
            place += &format!(" ({more} more with warnings)");
        }
        warnings
            .iter()
            .map(|warning| format!("{place}: {warning}"))
            .collect()
    }
}

fn unsettled(cell: Cell) -> Option<String> {
    let slots = cell.results.scenario.measured().end.0 - 1;
    let of_all = format!(
        "not settled: all seeds start from the same state and share a small error, which the \
         error bar leaves out; raise --warmup to {slots} and {}",
        Terms::of(&cell.results.scenario).run_of(10.0 * slots as f64)
    );
    let cause = cell.runs().find_map(|run| run.unsettled_because.as_ref());
    // An overflow has a warning of its own.
    (!cell.settled()? && !cell.has_overflowed()).then(|| cause.cloned().unwrap_or(of_all))
}
