//! What a comparison shows, in a few sentences.

use std::cmp::Reverse;

use super::{figure, ranking, sources};
use crate::{
    render::{bound::Aim, deadline},
    results::Verdict,
    sweep::{Criterion, Results, Standing, Sweep, names},
    text::{counted, excerpt, listed},
};

const MOST_NAMED: usize = 4;

/// Are the deadlines met, which policy is best, and is it better than just sending?
pub fn of(results: &Results, ranked: &[Standing]) -> Vec<String> {
    let has_run = |row: &&Standing| row.cell.runs().next().is_some();
    let ranked: Vec<&Standing> = ranked.iter().filter(has_run).collect();
    let by = results.sweep.ranked_by();
    let figure = match by {
        Criterion::Source(name, statistic) => {
            let name = name.as_deref().map_or("the worst source".into(), excerpt);
            format!("{} for {name}", statistic.meaning())
        }
        _ => by.meaning(),
    };
    let mut findings = Vec::from_iter(deadlines(&ranked));
    findings.extend(budgets(&ranked));
    findings.extend(best(&ranked, &figure));
    findings.extend(ranked.first().and_then(|first| ages_held(results, first)));
    findings.extend(closeness(results, &ranked));
    findings.extend(against_baselines(results, &ranked, &figure));
    findings
}

/// For a sweep: where each policy meets the deadlines, and which is first most often.
pub fn over_positions(results: &Results) -> Vec<String> {
    let (sweep, all) = (results.sweep, results.sweep.positions());
    let (mut firsts, mut met) = (vec![0; sweep.policies.len()], vec![0; sweep.policies.len()]);
    for row in (0..all).flat_map(|position| results.ranked(position)) {
        firsts[row.cell.place] += usize::from(row.rank == 1 && row.score.is_some());
        met[row.cell.place] += usize::from(row.verdict == Some(Verdict::Met));
    }
    let mut findings = Vec::new();
    if results.plan.has_deadlines() {
        let none = || "No policy is shown to meet the deadlines in any setting.".into();
        findings.push(tally(sweep, &met, "meets the deadlines").unwrap_or_else(none));
    }
    if sweep.policies.len() > 1 {
        findings.extend(tally(sweep, &firsts, "ranks first"));
    }
    findings
}

/// In how many of a sweep's positions each policy `does` something, if any ever does.
fn tally(sweep: &Sweep, counts: &[usize], does: &str) -> Option<String> {
    let mut places = Vec::from_iter((0..counts.len()).filter(|&place| counts[place] > 0));
    places.sort_by_key(|&place| Reverse(counts[place]));
    let name = |place: usize| excerpt(&sweep.policies[place].label);
    let (&first, others) = places.split_first()?;
    let all = counted(sweep.positions(), "setting");
    let mut parts = vec![format!(
        "{} {does} in {} of the {all}",
        name(first),
        counts[first]
    )];
    let other = |&place: &usize| format!("{} in {}", name(place), counts[place]);
    parts.extend(others.iter().take(MOST_NAMED).map(other));
    parts.extend((others.len() > MOST_NAMED).then(|| "others in as few or fewer".into()));
    Some(listed(parts) + ".")
}

/// How the first policy stands against the first deadlines, in figures.
fn ages_held(results: &Results, first: &Standing) -> Option<String> {
    let groups = sources::groups(results, &[first.cell.place], MOST_NAMED).shown;
    let held = |group: &sources::Group| {
        let row = &group.rows[0];
        let ((share, age), limit) = (row.held()?, deadline::threshold(row.source.age_threshold?));
        let percentile = deadline::percentile(share);
        Some(format!(
            "{} has a {percentile} of {age} against {limit}",
            row.who()
        ))
    };
    let parts: Vec<String> = groups.iter().filter_map(held).collect();
    (!parts.is_empty()).then(|| format!("Under {}, {}.", excerpt(first.label()), parts.join("; ")))
}

/// What the bound proves of the first policy.
fn closeness(results: &Results, ranked: &[&Standing]) -> Option<String> {
    let first = ranked.iter().find(|row| !row.is_baseline())?;
    let (cell, name) = (first.cell, excerpt(first.label()));
    let aim = Aim::of_scenario(&results.scenario);
    let (figure, bound) = ranking::beside_bound(results, first)?;
    let claim = aim.claim(&format!(" of {name}"), figure.mean, figure.ci95, bound)?;
    (cell.settled() != Some(false)).then(|| format!("{claim}."))
}

fn against_baselines(results: &Results, ranked: &[&Standing], figure: &str) -> Option<String> {
    let under = |row: &&Standing| {
        let score = figure::value(results.sweep.ranked_by(), results.unit, row.score?.mean);
        Some(format!("{score} under {}", excerpt(row.label())))
    };
    let best = under(ranked.iter().find(|row| !row.is_baseline())?)?;
    let baselines = ranked.iter().filter(|row| row.is_baseline());
    let scores = listed(baselines.filter_map(under));
    (!scores.is_empty())
        .then(|| format!("With just sending the {figure} is {scores}, against {best}."))
}

fn best(ranked: &[&Standing], figure: &str) -> Option<String> {
    let (first, others) = ranked.split_first()?;
    let mut rivals = others.to_vec();
    rivals.retain(|row| (row.verdict, row.budgets_kept) == (first.verdict, first.budgets_kept));
    if rivals.is_empty() || first.score.is_none() {
        return None;
    }
    let among = match first.verdict {
        _ if rivals.len() == others.len() => "",
        _ if others
            .iter()
            .any(|row| row.budgets_kept != first.budgets_kept) =>
        {
            [
                "Of those that keep the budgets, ",
                "Of those that do as well on both, ",
            ][usize::from(others.iter().any(|row| row.verdict != first.verdict))]
        }
        Some(Verdict::Met) => "Of those that meet them, ",
        Some(Verdict::Undecided) => "Of those that may meet them, ",
        _ => "",
    };
    let mut finding = format!("{among}{} has the lowest {figure}.", excerpt(first.label()));
    if first.cell.settled() == Some(false) {
        finding += " It has not settled, so read the warning.";
    }
    rivals.retain(|row| {
        row.behind_first()
            .is_some_and(|gap| gap.mean <= gap.ci95.unwrap_or(0.0))
    });
    if !rivals.is_empty() {
        finding += &format!(" These seeds do not tell it from {}.", names(&rivals));
    }
    Some(finding)
}

fn budgets(ranked: &[&Standing]) -> Option<String> {
    ranked.first()?.budgets_kept?;
    let (kept, broken): (Vec<&Standing>, Vec<_>) =
        (ranked.iter()).partition(|row| row.budgets_kept == Some(true));
    Some(match (kept.len(), broken.len()) {
        (_, 0) => "Budgets kept by every policy.".into(),
        (0, _) => "Budgets broken by every policy.".into(),
        (few, many) if few < many => {
            format!(
                "Budgets kept by {}; the others break one, and rank last.",
                names(&kept)
            )
        }
        _ => format!(
            "Budgets broken by {}, ranked last for that.",
            names(&broken)
        ),
    })
}

fn deadlines(ranked: &[&Standing]) -> Option<String> {
    let mut groups = Vec::new();
    for verdict in [Verdict::Met, Verdict::Missed, Verdict::Undecided] {
        let mut rows = ranked.to_vec();
        rows.retain(|row| row.verdict == Some(verdict));
        let who = match rows.len() {
            0 => continue,
            count if count == ranked.len() => "every policy".into(),
            count if count > 3 && 2 * count > ranked.len() => "all the others".into(),
            _ => names(&rows),
        };
        let word = if verdict == Verdict::Undecided {
            "for"
        } else {
            "by"
        };
        groups.push(format!("{} {word} {who}", verdict.name()));
    }
    groups.sort_by_key(|group| group.ends_with(" all the others"));
    (!groups.is_empty()).then(|| format!("Deadlines {}.", groups.join("; ")))
}
