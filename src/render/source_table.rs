//! A report's sources as a table for a terminal.

use std::fmt::{self, Formatter};

use super::columns::table_of;
use crate::{
    results::{Report, SourceReport},
    text::{MOST_ROWS, show_percent, show_seconds, wrap},
};

/// A heading with its unit below, and a cell.
type SourceColumn = (&'static str, fn(&SourceReport) -> Option<String>);

const COLUMNS: [SourceColumn; 12] = [
    ("source", |source| Some(source.name.clone())),
    ("mean age\n(slots)", |source| {
        source.mean_age_slots.map(|age| format!("{age:.1}"))
    }),
    ("mean age\n(time)", |source| {
        source.mean_age_seconds.map(show_seconds)
    }),
    ("p99\n(slots)", |source| {
        source.age_slots.map(|age| age.p99.to_string())
    }),
    ("max\n(slots)", |source| {
        source.age_slots.map(|age| age.max.to_string())
    }),
    ("too\nold", |source| {
        source.share_above_threshold.map(show_percent)
    }),
    ("updates", |source| Some(source.updates.to_string())),
    ("chunks\n/slot", |source| {
        source.chunks_per_slot.map(|rate| match rate {
            1e-30..0.001 => format!("{rate:.0e}"),
            _ => format!("{rate:.3}"),
        })
    }),
    ("loss\nseen", |source| {
        source.realized_loss.map(show_percent)
    }),
    ("loss\nset", |source| {
        Some(show_percent(source.configured_loss))
    }),
    ("real\nlosses", |source| {
        (source.real_losses > 0).then(|| source.real_losses.to_string())
    }),
    ("clock\nerror", |source| {
        let bound = source.clock_error_bound_ns?;
        (bound > 0).then(|| format!("± {}", show_seconds(bound as f64 / 1e9)))
    }),
];

pub fn write(out: &mut Formatter, report: &Report) -> fmt::Result {
    let shown = &report.sources[..report.sources.len().min(MOST_ROWS)];
    let table = table_of(shown, &COLUMNS, |cell, source| cell(source));
    writeln!(out, "\n{table}")?;
    if let more @ 1.. = report.sources.len() - shown.len() {
        writeln!(out, "… and {more} more, which --json lists")?;
    }
    match shown.iter().find_map(explain_loss) {
        Some(note) => writeln!(out, "{}", wrap(&note)),
        None => Ok(()),
    }
}

/// Why a source's loss is further from its link's than independent losses could put it.
fn explain_loss(source: &SourceReport) -> Option<String> {
    let (seen, set) = (source.realized_loss?, source.configured_loss);
    // The few polls more are for short runs, where the count is far from normal.
    let polls = source.polls as f64;
    let chance = 4.0 * (set * (1.0 - set) / polls).sqrt() + 3.0 / polls;
    ((seen - set).abs() > chance.max(0.03)).then(|| {
        format!(
            "`{}` lost {} of its polls, on a link that loses {} of its slots. On a bursty or \
             changing link, the loss seen depends on when the policy polls: one that keeps \
             asking during a burst meets more losses.",
            source.name,
            show_percent(seen),
            show_percent(set)
        )
    })
}
