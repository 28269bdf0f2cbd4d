//! A run's sources as a table. Those of one `[[source]]` table share a row, with their worst.

use super::{Description, Table, deadline, format};
use crate::{
    model::{AgeUnit, Threshold},
    results::{Alike, Report, SourceReport},
    text::{MOST_ROWS, exact_percent, show_figure, show_percent, show_seconds},
};

/// What a row of several sources is.
pub const WORST: &str = "A row of several sources has the worst of them in each column.";

/// The columns that a terminal has no room for.
const DETAILS: [&str; 4] = ["weight", "deadline", "polls", "late\nchunks"];
/// It has room for one of these two.
const THROUGHPUT: &str = "chunks\n/slot";
const SHARE: &str = "channel\nshare";
const LOSS_SET: &str = "loss\nset";
/// Those that a partial run cannot fill.
const UNLOGGED: [&str; 2] = ["polls", LOSS_SET];

/// Some sources, and their threshold if that is to be shown.
pub type Row<'a> = (Alike<'a>, Option<Threshold>);
type Figure<'a> = &'a dyn Fn(&SourceReport) -> Option<f64>;

pub fn name(row: Alike) -> String {
    format::alike(&row.sources[0].name, row.sources.len())
}

pub fn table(report: &Report, rows: &[Row], is_partial: bool) -> Table {
    let weight = |weight| format::round(format::to_figures(weight, 4));
    let mut table = Table::new(
        "source",
        rows,
        |(row, _)| name(row),
        &[("weight", &|(row, _)| Some(weight(row.sources[0].weight)))],
    );
    add_ages(&mut table, report, rows);
    let cost: Figure = &|source| source.cost.as_ref().and(source.mean_cost);
    add_highest(&mut table, rows, "mean\ncost", cost, show_figure);
    add_limits(&mut table, rows);
    add_counts(&mut table, rows);
    table.without(if is_partial { &UNLOGGED } else { &[] })
}

fn add_highest(
    table: &mut Table,
    rows: &[Row],
    heading: &str,
    of: Figure,
    show: fn(f64) -> String,
) {
    table.add(
        heading,
        rows.iter().map(|(row, _)| row.highest(of).map(show)),
    );
}

fn whole(number: f64) -> String {
    format!("{number:.0}")
}

fn add_ages(table: &mut Table, report: &Report, rows: &[Row]) {
    let in_time = report.age_unit == AgeUnit::Seconds;
    let mean_time: Figure = &|source| source.mean_age_seconds;
    if in_time {
        add_highest(table, rows, "mean\nage", mean_time, show_seconds);
        add_highest(
            table,
            rows,
            "p99",
            &|source| Some(source.age_seconds?.p99),
            show_seconds,
        );
        add_ages_held(table, rows);
        add_highest(
            table,
            rows,
            "max",
            &|source| Some(source.age_seconds?.max),
            show_seconds,
        );
    } else {
        let tenths = |age| format!("{age:.1}");
        add_highest(
            table,
            rows,
            "mean age\n(slots)",
            &|source| source.mean_age_slots,
            tenths,
        );
        add_highest(table, rows, "mean age\n(time)", mean_time, show_seconds);
    }
    // A threshold in slots needs ages in slots beside it, whatever else was given in time.
    let has_slots = (report.tails.iter()).any(|tail| tail.ages.unit == AgeUnit::Slots);
    if has_slots || !in_time {
        let p99: Figure = &|source| Some(source.age_slots?.p99 as f64);
        let max: Figure = &|source| Some(source.age_slots?.max as f64);
        add_highest(table, rows, "p99\n(slots)", p99, whole);
        if !in_time {
            add_ages_held(table, rows);
        }
        add_highest(table, rows, "max\n(slots)", max, whole);
    }
}

fn add_ages_held(table: &mut Table, rows: &[Row]) {
    let held = |(row, _): &Row| {
        let deadline = row.sources[0].deadline?;
        let age = row.highest(|source| source.deadline?.age_held)?;
        Some((
            deadline.must_hold,
            deadline::age_against(age, deadline.threshold()?),
        ))
    };
    // That one has its column already.
    let is_p99 = |row: &Option<(f64, String)>| row.as_ref().is_none_or(|row| row.0 == 0.99);
    let held: Vec<_> = rows.iter().map(held).collect();
    if !held.iter().all(is_p99) {
        deadline::add_ages_held(table, held);
    }
}

fn add_limits(table: &mut Table, rows: &[Row]) {
    let too_old = |(row, _): &Row| {
        let must_hold = row.sources[0].deadline.map(|deadline| deadline.must_hold);
        let share = row.highest(|source| source.share_above_threshold)?;
        Some(deadline::share_against(share, must_hold))
    };
    let verdict = |(row, _): &Row| Some(deadline::of_source(row.worst())?.name().into());
    table.add(
        "threshold",
        rows.iter().map(|row| row.1.map(deadline::threshold)),
    );
    table.add("too\nold", rows.iter().map(too_old));
    table.add("deadline", rows.iter().map(verdict));
}

fn add_counts(table: &mut Table, rows: &[Row]) {
    let rate = |rate: f64| match rate {
        1e-30..0.001 => format!("{rate:.0e}"),
        _ => format!("{rate:.3}"),
    };
    let mut add_lowest = |heading, of: Figure, show: fn(f64) -> String| {
        table.add(
            heading,
            rows.iter().map(|(row, _)| row.lowest(of).map(show)),
        );
    };
    add_lowest("updates", &|source| Some(source.updates as f64), whole);
    add_lowest("polls", &|source| Some(source.polls as f64), whole);
    add_lowest(THROUGHPUT, &|source| source.chunks_per_slot, rate);
    let if_any = |count: u64| (count > 0).then_some(count as f64);
    let mut add = |heading, of: Figure, show: fn(f64) -> String| {
        add_highest(table, rows, heading, of, show);
    };
    add(SHARE, &|source| source.channel_share, show_percent);
    add("budget", &|source| source.budget, exact_percent);
    add("loss\nseen", &|source| source.realized_loss, show_percent);
    add(
        LOSS_SET,
        &|source| Some(source.configured_loss),
        show_percent,
    );
    add("real\nlosses", &|source| if_any(source.real_losses), whole);
    add("late\nchunks", &|source| if_any(source.late_chunks), whole);
    add(
        "clock\nerror",
        &|source| if_any(source.clock_error_bound_ns?.try_into().ok()?),
        |bound| format!("± {}", format::nanos(bound)),
    );
}

/// Adds the first sources' table, and what explains it.
pub fn describe(description: &mut Description, report: &Report, is_partial: bool) {
    let tables = report.tables();
    let (shown, others) = tables.split_at(tables.len().min(MOST_ROWS));
    let rows: Vec<Row> = shown.iter().map(|&row| (row, None)).collect();
    let needless: &[&str] = match report.age_unit {
        AgeUnit::Slots if report.budgets_kept.is_some() => &[THROUGHPUT],
        AgeUnit::Slots => &[SHARE],
        AgeUnit::Seconds => &[THROUGHPUT, LOSS_SET],
    };
    description.table(
        table(report, &rows, is_partial)
            .without(&DETAILS)
            .without(needless),
    );
    if let more @ 1.. = others.iter().map(|row| row.sources.len()).sum::<usize>() {
        description.sentence(format!("… and {more} more, which --json lists"));
    }
    if shown.iter().any(|row| row.sources.len() > 1) {
        description.sentence(format!("{WORST} --json has each."));
    }
    // A radio's retries hide most losses.
    let mut sources = shown.iter().flat_map(|row| row.sources).take(MOST_ROWS);
    description.sentences(
        sources
            .find_map(explain_loss)
            .filter(|_| report.air_time.is_none()),
    );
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
