//! A sweep's results for a terminal.

use std::fmt::{self, Display, Formatter};

use super::Results;
use crate::{
    results::mean,
    sweep::journal::Record,
    text::{excerpt, table},
};

const MOST_ROWS: usize = 24;
const MOST_COLUMNS: usize = 10;

fn show(value: Option<f64>, decimals: usize) -> String {
    value.map_or_else(|| "-".into(), |value| format!("{value:.decimals$}"))
}

impl Display for Results<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let sweep = &self.plan.sweep;
        let (positions, policies) = (sweep.positions(), sweep.policies.len());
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
                let ages = (0..policies)
                    .map(|policy| show(self.cell(position, policy).mean(|record| record.age), 2));
                leads
                    .map(|(varied, index)| excerpt(&varied.values.text(index)))
                    .chain(ages)
                    .collect()
            };
            writeln!(
                out,
                "\nWeighted age in slots\n{}",
                table(&header, (0..positions).map(row))
            )?;
        }
        let row = |policy: usize| {
            let overall = |value: fn(&Record) -> Option<f64>| {
                mean((0..positions).map(|position| self.cell(position, policy).mean(value)))
            };
            vec![
                excerpt(&sweep.policies[policy].label),
                show(overall(|record| record.age), 2),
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
        match policies.saturating_sub(MOST_ROWS) {
            0 => Ok(()),
            more => writeln!(out, "… and {more} more, which summary.csv lists"),
        }
    }
}
