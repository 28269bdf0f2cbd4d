//! Several saved runs as one table.

use super::{Description, Table, deadline, goals};
use crate::{
    model::AgeUnit,
    results::Status,
    store::SavedRun,
    text::{excerpt, show_seconds},
};

/// Whether any run differs from the first in this.
pub fn differ<'a, T: PartialEq>(runs: &'a [SavedRun], value: impl Fn(&'a SavedRun) -> T) -> bool {
    runs.iter().any(|run| value(run) != value(&runs[0]))
}

/// Time, if any run was given in time, or if slots differ and so cannot be compared.
pub fn unit(runs: &[SavedRun]) -> AgeUnit {
    let wants_time = |run: &SavedRun| run.figures.age_unit == AgeUnit::Seconds;
    let has_time =
        |run: &SavedRun| run.figures.weighted_age_seconds.is_some() || run.figures.slots == 0;
    let is_wanted = runs.iter().any(wants_time) && runs.iter().all(has_time);
    if is_wanted || differ(runs, |run| run.figures.slot_seconds) {
        AgeUnit::Seconds
    } else {
        AgeUnit::Slots
    }
}

/// A row for each run, under its label.
pub fn table(labels: &[String], runs: &[SavedRun]) -> Table {
    let slots_differ = differ(runs, |run| run.figures.slot_seconds);
    let in_time = unit(runs) == AgeUnit::Seconds;
    Table::new(
        "run",
        &Vec::from_iter(labels.iter().zip(runs)),
        |(label, _)| excerpt(label),
        &[
            ("policy", &|(_, run)| {
                Some(run.scenario.settings.policy.name().into())
            }),
            ("weighted\ncost", &|(_, run)| {
                goals::weighted_cost(&run.figures)
            }),
            ("worst\ncost", &|(_, run)| goals::worst_cost(&run.figures)),
            ("budgets", &|(_, run)| {
                run.figures.budgets_kept.map(goals::budget_word)
            }),
            ("weighted age\n(slots)", &|(_, run)| {
                run.figures
                    .age_in_slots()
                    .filter(|_| !in_time || slots_differ)
            }),
            ("weighted age\n(time)", &|(_, run)| {
                run.figures.age_in_time()
            }),
            ("slot", &|(_, run)| {
                slots_differ.then(|| show_seconds(run.figures.slot_seconds))
            }),
            ("× sharp\nbound", &|(_, run)| run.figures.ratio()),
            ("measured", &|(_, run)| {
                Some(run.figures.span(run.figures.slots))
            }),
            ("deadlines", &|(_, run)| {
                Some(deadline::of_run(&run.figures)?.into())
            }),
            ("result", &|(_, run)| Some(result(run).into())),
        ],
    )
}

fn result(run: &SavedRun) -> &'static str {
    match (run.figures.status, run.figures.settled) {
        _ if run.is_partial => "partial",
        (Status::Complete, Some(true)) => "settled",
        (Status::Complete, Some(false)) => "unsettled",
        (status, _) => status.name(),
    }
}

/// Their table, and then their warnings.
pub fn side_by_side(labels: &[String], runs: &[SavedRun]) -> Description {
    let mut description = Description::default();
    description
        .table(table(labels, runs).without(&["slot", "measured"]))
        .section()
        .sentence("Lower is fresher; ± is at 95%.");
    if differ(runs, |run| &run.scenario.sources) {
        description.sentence("These runs differ in their sources or links.");
    }
    if differ(runs, |run| run.figures.slot_seconds) {
        description.sentence("Their slots differ in length, so compare the ages in time.");
    }
    for (label, run) in labels.iter().zip(runs) {
        for warning in &run.figures.warnings {
            description.sentence(format!("Warning: {}: {warning}.", excerpt(label)));
        }
    }
    description
}
