//! The policies at one position, in the order of rank.

use super::{figure, sources};
use crate::{
    render::{Table, bound::Aim, deadline, format, goals},
    results::{AirTimeShares, Estimate},
    sweep::{AgeUnit, CostFigure, Criterion, Decisions, Results, Standing, Units},
    text::{excerpt, show_figure, show_seconds},
};

const AGE: &Criterion = &Criterion::WeightedAge;

fn table(corner: &str, ranked: &[Standing]) -> Table {
    Table::new(
        corner,
        &Vec::from_iter(ranked),
        |row| excerpt(row.label()),
        &[],
    )
}

pub fn scores(results: &Results, ranked: &[Standing]) -> Table {
    let (by, unit) = (results.sweep.ranked_by(), results.unit);
    let mut table = table("policy", ranked);
    let mut add = |heading: &str, cell: &dyn Fn(&Standing) -> Option<String>| {
        table.add(heading, ranked.iter().map(cell));
    };
    let age = |row: &Standing| {
        let is_unsettled = row.cell.settled() == Some(false);
        Some(figure::starred(
            figure::estimate(AGE, unit, row.age()?),
            is_unsettled,
        ))
    };
    if results.sweep.runs_all_unasked {
        add("rank", &|row| Some(row.rank.to_string()));
    }
    if !results.is_whole() {
        add("runs", &|row| Some(row.cell.runs().count().to_string()));
    }
    add("deadlines", &|row| {
        deadline::word(row.verdict, row.deadlines_met).map(Into::into)
    });
    add("budgets", &|row| row.budgets_kept.map(goals::budget_word));
    let is_by_cost = by.units() == Units::Cost;
    if by == AGE {
        add("weighted age", &age);
    } else {
        add(&excerpt(&by.to_string()), &|row| {
            if is_by_cost && row.cell.has_overflowed() {
                return Some("overflow".into());
            }
            let is_unsettled = is_by_cost && row.cell.settled() == Some(false);
            let score = figure::estimate(by, unit, row.score?);
            Some(figure::starred(score, is_unsettled))
        });
    }
    add("behind the first", &|row| {
        let gap = row.behind_first().filter(|_| row.rank > 1)?;
        Some(figure::estimate(by, unit, gap))
    });
    let worst = &Criterion::Cost(CostFigure::Worst);
    if results.plan.shows_costs && by != worst {
        add(&worst.to_string(), &|row| {
            let cost = row.cell.figure(worst, unit)?;
            Some(figure::value(worst, unit, cost.mean))
        });
    }
    if by != AGE {
        add("weighted age", &age);
    }
    if unit == AgeUnit::Slots && results.sweep.is_realtime() {
        add("in time", &|row| {
            let age = row.cell.estimate(|run| run.seconds)?;
            Some(figure::estimate(AGE, AgeUnit::Seconds, age))
        });
    }
    add("predicted", &|row| {
        Some(figure::value(
            AGE,
            unit,
            row.cell.theory(|run| run.predicted)?.mean,
        ))
    });
    add("× bound", &|row| {
        let (figure, bound) = beside_bound(results, row)?;
        (bound > 0.0).then(|| show_figure(figure.mean / bound))
    });
    table
}

/// A policy's figure for the objective, and the bound on it. `None` if it breaks a budget.
pub fn beside_bound(results: &Results, row: &Standing) -> Option<(Estimate, f64)> {
    let objective = if Aim::of_scenario(&results.scenario).is_cost() {
        &Criterion::Cost(CostFigure::Objective)
    } else {
        AGE
    };
    let figure = row.cell.figure(objective, results.unit)?;
    let bound = row.cell.bound(objective, results.unit)?;
    (row.budgets_kept != Some(false)).then_some((figure, bound.mean))
}

pub fn timing(results: &Results, ranked: &[Standing]) -> Table {
    let mut table = table("decision time", ranked);
    let mut add = |heading, pick: fn(Decisions) -> u64| {
        let cell = |row: &Standing| Some(format::nanos(pick(row.decisions()?) as f64));
        table.add(heading, ranked.iter().map(cell));
    };
    add("median", |decisions| decisions.p50);
    add("p99", |decisions| decisions.p99);
    add("p99.9", |decisions| decisions.p999);
    add("max", |decisions| decisions.max);
    if results.sweep.is_realtime() {
        let missed = |row: &Standing| (!row.is_baseline()).then(|| row.missed_slots().to_string());
        table.add("missed slots", ranked.iter().map(missed));
    }
    table
}

pub fn air_time(ranked: &[Standing]) -> Vec<(String, Option<AirTimeShares>)> {
    let row = |row: &Standing| (excerpt(row.label()), row.air_time());
    ranked.iter().map(row).collect()
}

/// How to read the figures.
pub fn notes(results: &Results) -> Vec<String> {
    let (sweep, scenario) = (results.sweep, &results.scenario);
    let unit = ["slots", "time"][results.unit as usize];
    let interval = match (sweep.points_per_position(), sweep.seeds.len()) {
        (1, 1) => "intervals need two seeds",
        (1, _) => "± is at 95%, over the seeds",
        _ => "± is at 95%, over the networks",
    };
    let mut notes = vec![
        format!("Ages are in {unit}, and lower is fresher; {interval}."),
        sources::legend(results),
    ];
    if scenario.sources.iter().any(|source| source.weight != 1.0) {
        notes.push("The weighted age is the mean over the sources of weight times age.".into());
    }
    if results.plan.shows_costs {
        notes.push(
            "A source's weighted cost is its weight times the mean cost of its age. \
             `cost` is their mean, and `worst-cost` the highest."
                .into(),
        );
    }
    if (0..sweep.policies.len()).any(|policy| results.unsettled(policy) > 0) {
        notes.push("* Not settled: a longer run may give an age outside the ± shown.".into());
    }
    if sweep.points() == 1 {
        let aim = Aim::of_scenario(scenario);
        if !aim.is_age() {
            let note = |bound| format!("{}; `× bound` is a multiple of that.", aim.floor(bound));
            notes.extend(results.cell(0, 0).cost_bound().map(note));
        } else if let [.., Some(bound)] = results.bounds() {
            let bound = match results.unit {
                AgeUnit::Slots => format!("{} slots", show_figure(bound)),
                AgeUnit::Seconds => show_seconds(scenario.theory_in_seconds(bound)),
            };
            notes.push(format!(
                "In the long run no policy beats the sharp lower bound of {bound}."
            ));
        }
        if let Some(reason) = scenario.outside_theory() {
            notes.push(format!("No bound is shown, because {reason}."));
        }
    }
    if let Some(cost) = results.timer_cost_ns() {
        let cost = format::nanos(cost as f64);
        notes.push(format!(
            "Each decision's time includes {cost} for reading the clock."
        ));
    }
    notes
}
