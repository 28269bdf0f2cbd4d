//! Several saved runs as one table for a terminal.

use super::columns::table_of;
use crate::{
    results::Status,
    store::{Findings, SavedRun},
    text::{excerpt, show_estimate, show_figure, show_seconds, wrap},
};

/// A heading with its unit below, and a cell.
type RunColumn = (&'static str, fn(&str, &SavedRun) -> Option<String>);

const COLUMNS: [RunColumn; 7] = [
    ("run", |label, _| Some(excerpt(label))),
    ("policy", |_, run| {
        Some(run.scenario.settings.policy.name().into())
    }),
    ("weighted age\n(slots)", |_, run| match &run.findings {
        Findings::Reported(report) => Some(show_estimate(
            report.weighted_age_slots?,
            report.weighted_age_slots_ci95,
        )),
        Findings::Partial(salvage) => salvage.weighted_age_slots.map(show_figure),
    }),
    ("weighted age\n(time)", |_, run| match &run.findings {
        Findings::Reported(report) => report.age_in_time(),
        Findings::Partial(salvage) => salvage.weighted_age_seconds.map(show_seconds),
    }),
    ("× sharp\nbound", |_, run| {
        Some(format!("{:.2}", run.report()?.ratio_to_sharp_lower_bound?))
    }),
    ("deadlines", |_, run| {
        Some(super::deadline::of_run(run.report()?)?.into())
    }),
    ("result", |_, run| {
        let word = match run.report().map(|report| (report.status, report.settled)) {
            None => "partial",
            Some((Status::Complete, Some(true))) => "settled",
            Some((Status::Complete, Some(false))) => "unsettled",
            Some((status, _)) => status.name(),
        };
        Some(word.into())
    }),
];

/// A row for each run, under its label, and then their warnings.
pub fn side_by_side(labels: &[String], runs: &[SavedRun]) -> String {
    let rows: Vec<_> = labels.iter().zip(runs).collect();
    let table = table_of(&rows, &COLUMNS, |cell, &(label, run)| cell(label, run));

    let mut notes = vec!["Lower is fresher; ± is at 95%.".to_owned()];
    let differ =
        |test: fn(&SavedRun, &SavedRun) -> bool| runs.iter().any(|run| test(run, &runs[0]));
    if differ(|a, b| a.scenario.sources != b.scenario.sources) {
        notes.push("These runs differ in their sources or links.".into());
    }
    if differ(|a, b| a.scenario.grid().slot() != b.scenario.grid().slot()) {
        notes.push("Their slots differ in length, so compare the ages in time.".into());
    }
    for (label, run) in labels.iter().zip(runs) {
        for warning in run.report().iter().flat_map(|report| &report.warnings) {
            notes.push(format!("Warning: {}: {warning}.", excerpt(label)));
        }
    }
    format!("{table}\n\n{}\n", wrap(&notes.join("\n")))
}
