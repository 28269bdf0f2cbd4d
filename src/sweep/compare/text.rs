//! A comparison for a terminal.

use std::fmt::{self, Display, Formatter};

use super::{Comparison, Standing};
use crate::{
    render::manner,
    results::Status,
    text::{counted, excerpt, show_estimate, show_figure, show_seconds, table, wrap},
};

fn two_decimals(value: f64) -> String {
    format!("{value:.2}")
}

fn with_interval(
    mean: Option<f64>,
    interval: Option<f64>,
    show: fn(f64) -> String,
) -> Option<String> {
    Some(
        show(mean?)
            + &interval.map_or_else(String::new, |interval| format!(" ± {}", show(interval))),
    )
}

type Column = (&'static str, fn(&Standing) -> Option<String>);

const COLUMNS: [Column; 12] = [
    ("policy", |row| Some(excerpt(&row.policy))),
    ("runs", |row| Some(row.runs.len().to_string())),
    ("weighted age", |row| {
        Some(show_estimate(
            row.weighted_age_slots?,
            row.weighted_age_slots_ci95,
        ))
    }),
    ("settled", |row| {
        Some(if row.settled? { "yes" } else { "no" }.into())
    }),
    ("in time", |row| {
        with_interval(
            row.weighted_age_seconds,
            row.weighted_age_seconds_ci95,
            show_seconds,
        )
    }),
    ("behind the best", |row| {
        let behind = row.behind_best_slots.filter(|&slots| slots != 0.0)?;
        Some(show_estimate(behind, row.behind_best_slots_ci95))
    }),
    ("predicted", |row| {
        row.predicted_weighted_age_slots.map(show_figure)
    }),
    ("× bound", |row| row.ratio_to_lower_bound.map(two_decimals)),
    ("× tight", |row| {
        row.ratio_to_tight_lower_bound.map(two_decimals)
    }),
    ("decision", |row| {
        row.decision_ns
            .map(|decision| show_seconds(decision.p50 as f64 / 1e9))
    }),
    ("its p99", |row| {
        row.decision_ns
            .map(|decision| show_seconds(decision.p99 as f64 / 1e9))
    }),
    ("missed slots", |row| {
        row.weighted_age_seconds
            .map(|_| row.missed_slots.to_string())
    }),
];

impl Display for Comparison {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let (seeds, status) = (self.seeds.len(), self.status.name());
        writeln!(
            out,
            "{}: {}",
            self.name,
            manner(self.clock, self.transport, self.slot_seconds)
        )?;
        let each = format!("{} slots after a warm-up of {}", self.slots, self.warmup);
        let whole = matches!(self.status, Status::Complete | Status::Degraded);
        if whole {
            writeln!(out, "{status}: {} of {each}", counted(seeds, "seed"))?;
        } else {
            let runs: usize = self.policies.iter().map(|policy| policy.runs.len()).sum();
            writeln!(
                out,
                "{status}: a partial result, of {runs} of the {} runs of {each}",
                seeds * self.policies.len()
            )?;
        }

        let mut rows: Vec<&Standing> = self.policies.iter().collect();
        let age = |row: &Standing| row.weighted_age_slots.unwrap_or(f64::INFINITY);
        rows.sort_by(|a, b| age(a).total_cmp(&age(b)));
        let in_use = |(name, cell): &&Column| {
            !(whole && *name == "runs") && rows.iter().any(|row| cell(row).is_some())
        };
        let columns: Vec<&Column> = COLUMNS.iter().filter(in_use).collect();
        let cells = |row: &&Standing| {
            columns
                .iter()
                .map(|(_, cell)| cell(row).unwrap_or_else(|| "-".into()))
                .collect()
        };
        let header: Vec<&str> = columns.iter().map(|column| column.0).collect();
        writeln!(out, "\n{}\n", table(&header, rows.iter().map(cells)))?;

        let interval = if seeds > 1 {
            "± is at 95%, over the seeds"
        } else {
            "intervals need two seeds or more"
        };
        writeln!(out, "Ages are in slots, and lower is fresher; {interval}.")?;
        if let Some((bound, tight)) = self.lower_bound.zip(self.tight_lower_bound) {
            writeln!(
                out,
                "No policy beats the lower bound of {} in the long run, or the tight one\nof {}.",
                show_figure(bound),
                show_figure(tight)
            )?;
        }
        self.no_bounds_because
            .iter()
            .try_for_each(|reason| writeln!(out, "No bound is shown, because {reason}."))?;
        self.warnings
            .iter()
            .try_for_each(|warning| writeln!(out, "{}", wrap(&format!("Warning: {warning}."))))
    }
}
