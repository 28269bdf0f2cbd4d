//! Readings that are possible, but more often a sign that a file was misread.

use std::{collections::HashSet, sync::Arc};

use super::{log::Skip, scan::deliveries};
use crate::{
    channel::{Reading, Trace},
    text::{counted, excerpt},
};

pub fn of_skipped(reading: &Reading) -> Option<String> {
    let reason = Skip::NotUnderstood.reason();
    let kind = reading.skipped.iter().find(|kind| kind.reason == reason)?;
    Some(format!(
        "it has {} that may stand for a packet but cannot be read, first line {}: `{}`; start a \
         line with # if it is no packet",
        counted(kind.count, "line"),
        kind.lines[0],
        kind.first
    ))
}

pub fn of_entries(trace: &Trace) -> Option<String> {
    let entries = trace.entries().len();
    let losses = entries - deliveries(trace.entries());
    let gap = trace.longest_burst();
    let fills_the_trace = gap >= 10 && 4 * gap > entries && 2 * gap > losses;
    let makes_the_loss = gap >= 100 && 10 * gap >= 9 * losses;
    if losses == 0 {
        let is_perfect = trace.delays().is_none();
        is_perfect
            .then(|| "it has no loss at all; if the link had some, see how `check` reads it".into())
    } else if fills_the_trace || makes_the_loss {
        Some(format!(
            "one gap makes {gap} of its {losses} losses in {entries} entries; check that this \
             is an outage, and not a stray number, a restart or a pause in the recording"
        ))
    } else {
        None
    }
}

/// The traces' warnings, each once, with the file and column that it is about.
pub fn trace_warnings(traces: &[Arc<Trace>]) -> Vec<String> {
    let mut seen = HashSet::new();
    let mut warnings = Vec::new();
    for reading in traces.iter().map(|trace| trace.reading()) {
        let mut place = format!("trace {}", excerpt(&reading.file));
        for (role, name) in [("column", &reading.column), ("sender", &reading.sender)] {
            if let Some(name) = name {
                place += &format!(", {role} `{name}`");
            }
        }
        for warning in &reading.warnings {
            let warning = format!("{place}: {warning}");
            if seen.insert(warning.clone()) {
                warnings.push(warning);
            }
        }
    }
    warnings
}
