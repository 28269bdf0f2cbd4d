//! A sweep's tables over all its positions.

use super::figure;
use crate::{
    render::{Description, Table, deadline, goals},
    results::mean,
    sweep::{Cell, Criterion, Engine, Record, Results, Standing, Sweep, Units},
    text::{MOST_ROWS, counted, excerpt},
};

const MOST_COLUMNS: usize = 12;

/// The criteria to show: those asked for, the weighted age, and the decision time if known.
pub fn criteria(sweep: &Sweep) -> Vec<Criterion> {
    let age = sweep.is_about_age().then_some(Criterion::WeightedAge);
    let timed = (sweep.engine != Engine::Memory).then_some(Criterion::Decision);
    let usual = age.into_iter().chain(timed);
    let more = usual.filter(|usual| !sweep.rank_by.contains(usual));
    sweep.rank_by.iter().cloned().chain(more).collect()
}

/// The first key of each axis, by its label if it has one.
pub fn keys(sweep: &Sweep) -> Vec<&str> {
    sweep.axes.iter().map(|axis| &*axis.lead().label).collect()
}

/// The values of those keys.
pub fn values_at(sweep: &Sweep, position: usize) -> Vec<String> {
    let keys = Vec::from_iter(sweep.axes.iter().map(|axis| &*axis.lead().column));
    sweep
        .varied_at(position)
        .filter(|(varied, _)| keys.contains(&&*varied.column))
        .map(|(varied, index)| excerpt(&varied.values.text(index)))
        .collect()
}

pub fn add_tables(text: &mut Description, results: &Results) {
    let sweep = results.sweep;
    let fits = sweep.positions() <= MOST_ROWS && sweep.policies.len() <= MOST_COLUMNS;
    if fits && !sweep.axes.is_empty() {
        add_by_position(text, results);
    } else if !sweep.axes.is_empty() {
        text.section().sentence(format!(
            "The tables by value are left out, since they would have {} and {}; summary.csv has them.",
            counted(sweep.positions(), "row"),
            counted(sweep.policies.len(), "column"),
        ));
    }
    text.table(overall(results));
    if let more @ 1.. = sweep.policies.len().saturating_sub(MOST_ROWS) {
        text.sentence(format!("… and {more} more, which summary.csv lists"));
    }
}

/// Tables with a row for each position, and a column for each policy.
fn add_by_position(text: &mut Description, results: &Results) {
    let (sweep, unit) = (results.sweep, results.unit);
    let positions: Vec<usize> = (0..sweep.positions()).collect();
    let rows: Vec<_> = positions.iter().map(|&at| results.standings(at)).collect();
    let mut add = |title: String, cell: &dyn Fn(&Standing) -> Option<String>| {
        // The varied values share one column, which a table that is split repeats.
        let name = |position| values_at(sweep, position).join(", ");
        let mut table = Table::new(&keys(sweep).join(", "), &positions, name, &[]);
        for (place, policy) in sweep.policies.iter().enumerate() {
            table.add(&policy.label, rows.iter().map(|row| cell(&row[place])));
        }
        text.titled_table(title, table);
    };
    for criterion in criteria(sweep) {
        let mut title = excerpt(&criterion.meaning());
        title[..1].make_ascii_uppercase();
        if criterion.units() == Units::Age {
            title += [" in slots", " in time"][unit as usize];
        }
        add(title, &|row| {
            let value = row.cell.figure(&criterion, unit)?.mean;
            Some(shown(
                results,
                &criterion,
                value,
                row.cell.settled() == Some(false),
            ))
        });
    }
    add("Deadlines, over all seeds".into(), &|row| {
        deadline::word(row.verdict, row.deadlines_met).map(Into::into)
    });
    add("Budgets, over all seeds".into(), &|row| {
        row.budgets_kept.map(goals::budget_word)
    });
}

fn shown(results: &Results, criterion: &Criterion, value: f64, is_unsettled: bool) -> String {
    let text = figure::value(criterion, results.unit, value);
    figure::starred(text, is_unsettled && !criterion.needs_timing())
}

/// The means over all points, with the best policy first.
fn overall(results: &Results) -> Table {
    let sweep = results.sweep;
    let over_cells = |policy: usize, value: &dyn Fn(Cell) -> Option<f64>| {
        mean((0..sweep.positions()).map(|position| value(results.cell(position, policy))))
    };
    let figure = |policy, criterion: &Criterion| {
        over_cells(policy, &|cell| {
            Some(cell.figure(criterion, results.unit)?.mean)
        })
    };
    let score = |policy| figure(policy, sweep.ranked_by()).unwrap_or(f64::INFINITY);
    let scores: Vec<f64> = (0..sweep.policies.len()).map(score).collect();
    let mut ranked: Vec<usize> = (0..scores.len()).collect();
    ranked.sort_by(|&a, &b| scores[a].total_cmp(&scores[b]));
    let broken = |policy: usize| {
        let kept = (0..sweep.positions()).map(|at| results.cell(at, policy).budgets_kept());
        kept.filter(|&kept| kept == Some(false)).count()
    };
    ranked.sort_by_cached_key(|&policy| broken(policy));
    ranked.truncate(MOST_ROWS);

    let name = |policy: usize| excerpt(&sweep.policies[policy].label);
    let mut table = Table::new("mean over all points", &ranked, name, &[]);
    if results.plan.has_budgets() {
        let cell = |&policy: &usize| match broken(policy) {
            0 => Some(goals::budget_word(true)),
            count => Some(format!("broken at {count} of {}", sweep.positions())),
        };
        table.add("budgets", ranked.iter().map(cell));
    }
    for criterion in criteria(sweep) {
        let heading = match criterion {
            Criterion::WeightedAge => criterion.meaning(),
            _ => excerpt(&criterion.to_string()),
        };
        let cell = |&policy: &usize| {
            let is_unsettled = results.unsettled(policy) > 0;
            Some(shown(
                results,
                &criterion,
                figure(policy, &criterion)?,
                is_unsettled,
            ))
        };
        table.add(&heading, ranked.iter().map(cell));
    }
    // They are not the ratios of the times beside them.
    let of = ["", "\n(in slots)"][results.unit as usize];
    let mut add_ratio = |name: &str, ratio: fn(&Record) -> Option<f64>| {
        let mean = |&policy: &usize| over_cells(policy, &|cell| cell.mean(ratio));
        table.add(
            &format!("{name}{of}"),
            ranked
                .iter()
                .map(|policy| Some(format!("{:.3}", mean(policy)?))),
        );
    };
    if sweep.is_about_age() {
        add_ratio("× lower bound", Record::ratio);
        add_ratio("× sharp bound", Record::sharp_ratio);
    }
    table
}

/// What the stars mean, if there are any.
pub fn unsettled(results: &Results) -> Option<String> {
    let policies = results.sweep.policies.len();
    let count: usize = (0..policies).map(|policy| results.unsettled(policy)).sum();
    (count > 0).then(|| {
        format!(
            "* Not settled, in {count} of the {} rows of summary.csv: a longer run may give \
             another age. Make the runs or `warmup` longer; `sim` of a --point says which.",
            results.sweep.positions() * policies
        )
    })
}
