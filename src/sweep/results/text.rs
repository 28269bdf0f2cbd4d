//! A sweep's results for a terminal.

use std::fmt::{self, Display, Formatter};

use super::{Cell, Results};
use crate::{
    results::mean,
    sweep::journal::Record,
    text::{excerpt, show_seconds, table, wrap},
};

const MOST_ROWS: usize = 24;
const MOST_COLUMNS: usize = 10;

fn show(value: Option<f64>, decimals: usize) -> String {
    match value {
        None => "-".into(),
        Some(value) if value > 0.0 && value < 1.0 => {
            let decimals = (2.0 - value.log10().floor()) as usize;
            format!("{value:.decimals$}")
        }
        Some(value) => format!("{value:.decimals$}"),
    }
}

fn mark(is_unsettled: bool) -> String {
    if is_unsettled { "* " } else { "" }.into()
}

impl Results<'_> {
    /// At how many positions a policy's mean age has not settled.
    fn unsettled(&self, policy: usize) -> usize {
        (0..self.plan.sweep.positions())
            .filter(|&position| self.cell(position, policy).settled() == Some(false))
            .count()
    }
}

impl Display for Results<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let sweep = &self.plan.sweep;
        let (positions, policies) = (sweep.positions(), sweep.policies.len());
        let in_time = self.plan.slots_differ();
        let age = |cell: Cell| {
            let unit = if in_time { cell.slot_seconds } else { 1.0 };
            Some(cell.mean(|record| record.age)? * unit)
        };
        let show_age = |age: Option<f64>| match age {
            Some(seconds) if in_time => show_seconds(seconds),
            _ => show(age, 2),
        };
        writeln!(out, "{}: {}", sweep.name, self.plan)?;
        if !sweep.axes.is_empty() && positions <= MOST_ROWS && policies <= MOST_COLUMNS {
            let columns = sweep.axes.iter().map(|axis| axis.lead().column.as_str());
            let header: Vec<&str> = columns
                .chain(sweep.policies.iter().map(|policy| policy.label.as_str()))
                .collect();
            let row = |position| {
                let leads = sweep.varied_at(position).filter(|(varied, _)| {
                    header[..sweep.axes.len()].contains(&varied.column.as_str())
                });
                let ages = (0..policies).map(|policy| {
                    let cell = self.cell(position, policy);
                    mark(cell.settled() == Some(false)) + &show_age(age(cell))
                });
                leads
                    .map(|(varied, index)| excerpt(&varied.values.text(index)))
                    .chain(ages)
                    .collect()
            };
            writeln!(
                out,
                "\nWeighted age in {}\n{}",
                if in_time { "time" } else { "slots" },
                table(&header, (0..positions).map(row))
            )?;
        }
        let row = |policy: usize| {
            let overall = |value: fn(&Record) -> Option<f64>| {
                mean((0..positions).map(|position| self.cell(position, policy).mean(value)))
            };
            vec![
                excerpt(&sweep.policies[policy].label),
                mark(self.unsettled(policy) > 0)
                    + &show_age(mean(
                        (0..positions).map(|position| age(self.cell(position, policy))),
                    )),
                show(overall(Record::ratio), 3),
                show(overall(Record::tight_ratio), 3),
            ]
        };
        let header = [
            "mean over all points",
            "weighted age",
            "× lower bound",
            "× tight bound",
        ];
        writeln!(
            out,
            "\n{}",
            table(&header, (0..policies.min(MOST_ROWS)).map(row))
        )?;
        if let more @ 1.. = policies.saturating_sub(MOST_ROWS) {
            writeln!(out, "… and {more} more, which summary.csv lists")?;
        }
        if let unsettled @ 1.. = (0..policies)
            .map(|policy| self.unsettled(policy))
            .sum::<usize>()
        {
            let note = format!(
                "* Not settled, in {unsettled} of the {} rows of summary.csv: the interval may \
                 miss the long-run age. Raise --slots or `warmup`; `sim` of a --point says which.",
                positions * policies
            );
            writeln!(out, "\n{}", wrap(&note))?;
        }
        Ok(())
    }
}
