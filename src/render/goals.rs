//! Costs and budgets in words.

use super::{Description, deadline::share_above};
use crate::{
    model::Objective,
    results::Report,
    text::{exact_percent, excerpt, show_estimate},
};

const MOST_LISTED: usize = 8;

pub fn budget_word(is_kept: bool) -> String {
    if is_kept { "kept" } else { "broken" }.into()
}

/// A heading, and a sentence for each source with a budget: first those that used most of theirs.
pub fn budgets(report: &Report) -> Option<(String, Vec<String>)> {
    let heading = format!("Budgets {}.", budget_word(report.budgets_kept?));
    let mut found: Vec<_> = (report.sources.iter())
        .filter_map(|source| Some((source, source.channel_share?, source.budget?)))
        .collect();
    found.sort_by(|a, b| (b.1 / b.2).total_cmp(&(a.1 / a.2)));
    let unlisted = found.split_off(found.len().min(MOST_LISTED));
    let mut sentences = Vec::new();
    for (source, share, budget) in found {
        sentences.push(format!(
            "{} {} its budget: {} of the channel, where {} is allowed",
            excerpt(&source.name),
            ["broke", "kept"][usize::from(source.budget_kept?)],
            share_above(share),
            exact_percent(budget)
        ));
    }
    if let more @ 1.. = unlisted.len() {
        let broken = unlisted
            .iter()
            .filter(|own| own.0.budget_kept == Some(false));
        let broken = broken.count();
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
        ]);
}
