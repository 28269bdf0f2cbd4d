//! Costs and budgets in words.

use super::{Description, bound, deadline::share_against, format::stem};
use crate::{
    model::Objective,
    results::{Alike, Report},
    text::{exact_percent, excerpt, show_estimate},
};

const MOST_LISTED: usize = 8;

pub fn budget_word(is_kept: bool) -> String {
    if is_kept { "kept" } else { "broken" }.into()
}

/// A heading, and a sentence for each table with a budget: first those that used most of theirs.
pub fn budgets(report: &Report) -> Option<(String, Vec<String>)> {
    let heading = format!("Budgets {}.", budget_word(report.budgets_kept?));
    let broken = |table: &Alike| {
        let sources = table.sources.iter();
        sources
            .filter(|source| source.budget_kept == Some(false))
            .count()
    };
    let with_use = |table: Alike<'_>| {
        Some((
            table.highest(|source| source.channel_share)?,
            table.sources[0].budget?,
        ))
    };
    let tables = report.tables().into_iter();
    let mut found = Vec::from_iter(tables.filter_map(|table| Some((table, with_use(table)?))));
    found.sort_by(|(_, a), (_, b)| (b.0 / b.1).total_cmp(&(a.0 / a.1)));
    let unlisted = found.split_off(found.len().min(MOST_LISTED));
    let mut sentences = Vec::new();
    for (table, (share, budget)) in found {
        let all = table.sources.len();
        let name = excerpt(stem(&table.sources[0].name, all));
        let outcome = match (all, broken(&table)) {
            (1, 0) => format!("{name} kept its budget:"),
            (1, _) => format!("{name} broke its budget:"),
            (_, 0) => format!("{name}: all {all} kept the budget, with up to"),
            (_, broken) if broken == all => {
                format!("{name}: all {all} broke the budget, with up to")
            }
            (_, broken) => format!("{name}: {broken} of {all} broke the budget, with up to"),
        };
        sentences.push(format!(
            "{outcome} {} of the channel, where {} is allowed",
            share_against(share, Some(1.0 - budget)),
            exact_percent(budget)
        ));
    }
    if let more @ 1.. = unlisted
        .iter()
        .map(|own| own.0.sources.len())
        .sum::<usize>()
    {
        let broken: usize = unlisted.iter().map(|own| broken(&own.0)).sum();
        sentences.push(format!("of {more} more sources, {broken} broke theirs"));
    }
    Some((heading, sentences))
}

/// The weighted cost with its interval, unless it is only the weighted age again.
pub fn weighted_cost(report: &Report) -> Option<String> {
    let cost = report.weighted_cost.filter(|_| report.has_costs())?;
    Some(show_estimate(cost, report.weighted_cost_ci95))
}

/// The same for the worst source, if the scenario has a cost, a budget or that objective.
pub fn worst_cost(report: &Report) -> Option<String> {
    let is_wanted = report.is_about_cost() || report.budgets_kept.is_some();
    let cost = report.worst_weighted_cost.filter(|_| is_wanted)?;
    Some(show_estimate(cost, report.worst_weighted_cost_ci95))
}

/// What the objective came to, in a sentence, unless it is the weighted age.
pub fn finding(report: &Report) -> Option<String> {
    Some(match report.objective {
        Objective::Mean => format!("The weighted cost is {}.", weighted_cost(report)?),
        Objective::Worst => format!(
            "The worst source is {}, with a weighted cost of {}.",
            excerpt(report.worst_source.as_ref()?),
            worst_cost(report)?
        ),
    })
}

pub fn describe(description: &mut Description, report: &Report) {
    if let Some((heading, findings)) = budgets(report) {
        description.heading(heading).items(findings);
    }
    if report.is_about_cost() && report.weighted_cost.is_none() {
        description.heading("There is no weighted cost, because a cost overflowed.");
    }
    let Some((worst, name)) = worst_cost(report).zip(report.worst_source.as_ref()) else {
        return;
    };
    let level = report.weighted_cost_ci95.map_or("", |_| " at 95%");
    let trust = match report.settled {
        Some(true) => ", settled",
        Some(false) => ", not settled",
        None => "",
    };
    let meaning = if report.has_costs() {
        "the mean cost of its age"
    } else {
        "its mean age in slots"
    };
    let objective = match report.objective {
        Objective::Mean => "",
        Objective::Worst => " The objective is the worst.",
    };
    let mean = weighted_cost(report).map(|cost| format!("{cost}{level}{trust}"));
    let doubt = if mean.is_none() { trust } else { "" };
    description
        .heading(format!(
            "Weighted cost: a source's weight times {meaning}.{objective}"
        ))
        .facts([
            ("mean", mean),
            (
                "worst",
                Some(format!("{worst}, of {}{doubt}", excerpt(name))),
            ),
            (
                "lower bound",
                bound::on_objective(report).map(|(bound, subject)| format!("{bound}, {subject}")),
            ),
        ]);
}
