//! A run's sources as a table.

use super::{Description, Table, deadline, format};
use crate::{
    model::Threshold,
    results::{Report, SourceReport},
    text::{MOST_ROWS, exact_percent, show_figure, show_percent, show_seconds},
};

/// The columns that a terminal has no room for.
const DETAILS: [&str; 4] = ["weight", "p99\n(time)", "polls", "late\nchunks"];
/// It has room for one of these two.
const THROUGHPUT: &str = "chunks\n/slot";
const SHARE: &str = "channel\nshare";
/// Those that a partial run cannot fill.
const UNLOGGED: [&str; 2] = ["polls", "loss\nset"];

/// Each row is a source, and its threshold if that is to be shown.
pub fn table(rows: &[(&SourceReport, Option<Threshold>)], is_partial: bool) -> Table {
    let if_any = |count: u64| (count > 0).then(|| count.to_string());
    let weight = |weight| format::round(format::to_figures(weight, 4));
    let rate = |rate: f64| match rate {
        1e-30..0.001 => format!("{rate:.0e}"),
        _ => format!("{rate:.3}"),
    };
    let table = Table::new(
        "source",
        rows,
        |(source, _)| source.name.clone(),
        &[
            ("weight", &|(source, _)| Some(weight(source.weight))),
            ("mean age\n(slots)", &|(source, _)| {
                Some(format!("{:.1}", source.mean_age_slots?))
            }),
            ("mean age\n(time)", &|(source, _)| {
                source.mean_age_seconds.map(show_seconds)
            }),
            ("p99\n(slots)", &|(source, _)| {
                Some(source.age_slots?.p99.to_string())
            }),
            ("p99\n(time)", &|(source, _)| {
                Some(show_seconds(source.age_seconds?.p99))
            }),
            ("max\n(slots)", &|(source, _)| {
                Some(source.age_slots?.max.to_string())
            }),
            ("mean\ncost", &|(source, _)| {
                source.cost.as_ref().and(source.mean_cost).map(show_figure)
            }),
            ("threshold", &|(_, threshold)| {
                threshold.map(deadline::threshold)
            }),
            ("too\nold", &|(source, _)| {
                source.share_above_threshold.map(show_percent)
            }),
            ("updates", &|(source, _)| Some(source.updates.to_string())),
            ("polls", &|(source, _)| Some(source.polls.to_string())),
            (THROUGHPUT, &|(source, _)| source.chunks_per_slot.map(rate)),
            (SHARE, &|(source, _)| source.channel_share.map(show_percent)),
            ("budget", &|(source, _)| source.budget.map(exact_percent)),
            ("loss\nseen", &|(source, _)| {
                source.realized_loss.map(show_percent)
            }),
            ("loss\nset", &|(source, _)| {
                Some(show_percent(source.configured_loss))
            }),
            ("real\nlosses", &|(source, _)| if_any(source.real_losses)),
            ("late\nchunks", &|(source, _)| if_any(source.late_chunks)),
            ("clock\nerror", &|(source, _)| {
                let bound = source.clock_error_bound_ns?;
                (bound > 0).then(|| format!("± {}", format::nanos(bound as f64)))
            }),
        ],
    );
    table.without(if is_partial { &UNLOGGED } else { &[] })
}

/// Adds the first sources' table, and what explains it.
pub fn describe(description: &mut Description, report: &Report, is_partial: bool) {
    let shown = &report.sources[..report.sources.len().min(MOST_ROWS)];
    let rows: Vec<_> = shown.iter().map(|source| (source, None)).collect();
    let has_medium = report.air_time.is_some();
    let has_share = has_medium || report.budgets_kept.is_some();
    let needless = if has_share { THROUGHPUT } else { SHARE };
    description.table(
        table(&rows, is_partial)
            .without(&DETAILS)
            .without(&[needless]),
    );
    if let more @ 1.. = report.sources.len() - shown.len() {
        description.sentence(format!("… and {more} more, which --json lists"));
    }
    // A radio's retries hide most losses.
    description.sentences(shown.iter().find_map(explain_loss).filter(|_| !has_medium));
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
