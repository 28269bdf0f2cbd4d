//! What the runs found, in a sentence or two.

use maud::{Markup, html};

use super::entry::PageRun;
use crate::{
    model::{AgeUnit, Objective},
    render::{
        bound, deadline,
        format::{self, clip},
        goals,
    },
    text::{show_figure, show_percent},
};

pub fn verdict(entries: &[PageRun]) -> Markup {
    let is_doubtful =
        |entry: &PageRun| entry.status() != "complete" || !entry.figures.warnings.is_empty();
    let finding = match entries {
        [only] => of_one(*only),
        _ => of_several(entries),
    };
    html! {
        @for &entry in entries { (limits(entry)) }
        @if let Some(finding) = finding {
            p.verdict {
                (finding)
                @if entries.iter().any(is_doubtful) { " Read the notes below before you rely on this." }
            }
        }
    }
}

/// Its deadlines and budgets. Of several runs each has one line, which opens to the figures.
fn limits(entry: PageRun) -> Markup {
    let figures = entry.figures;
    let deadlines = if entry.run.is_partial {
        deadline::so_far(figures)
    } else {
        let heading = deadline::of_run(figures).map(|verdict| format!("Deadlines {verdict}."));
        heading.map(|heading| (heading, deadline::findings(figures)))
    };
    let found = Vec::from_iter(deadlines.into_iter().chain(goals::budgets(figures)));
    let sentences = |all: &[String]| html! { @for finding in all { p.finding { (finding) "." } } };
    html! {
        @if !entry.compared {
            @for (heading, findings) in &found { p.verdict { b { (heading) } } (sentences(findings)) }
        } @else if !found.is_empty() { details {
            summary.finding { (entry.prefix()) @for (heading, _) in &found { b { (heading) } " " } }
            @for (_, findings) in &found { (sentences(findings)) }
        } }
    }
}

fn of_one(entry: PageRun) -> Option<Markup> {
    let report = entry.figures;
    let ages = (report.sources.iter()).filter_map(|source| Some((source, source.mean_age_slots?)));
    let (stalest, slots) = ages.max_by(|a, b| a.1.total_cmp(&b.1))?;
    let age = match stalest.mean_age_seconds {
        Some(seconds) => format::age(seconds, AgeUnit::Seconds),
        None => format::age(slots, AgeUnit::Slots),
    };
    Some(html! {
        @if let Some(cost) = goals::finding(report) { b { (cost) } " " }
        @if let Some(closeness) = bound::closeness(report) { b { (closeness) } " " }
        "The weighted age is " (format::age(entry.estimate()?.mean, entry.unit))
        @if let Some(ratio) = report.ratio().filter(|_| entry.unit == AgeUnit::Slots) { ", " (ratio) " times the bound" }
        ". The " @if report.sources.len() > 1 { "oldest " } "data, from "
        bdi { (clip(&stalest.name, 40)) } ", is " (age) " old on average."
    })
}

fn of_several(entries: &[PageRun]) -> Option<Markup> {
    let first = entries[0];
    let is_by_cost = first.figures.is_about_cost()
        && (entries.iter()).all(|entry| entry.figures.has_goals_of(&first.run.scenario));
    let figure = match first.figures.objective {
        _ if !is_by_cost => "weighted age",
        Objective::Mean => "weighted cost",
        Objective::Worst => "weighted cost of its worst source",
    };
    let estimate = |entry: PageRun| match is_by_cost {
        true => entry.figures.objective_cost(),
        false => entry.estimate(),
    };
    let mut ranked: Vec<_> = entries
        .iter()
        .filter_map(|&entry| Some((entry, estimate(entry)?)))
        .collect();
    ranked.sort_by(|a, b| a.1.mean.total_cmp(&b.1.mean));
    let [(best, least), (second, next), ..] = ranked[..] else {
        return None;
    };
    let gap = next.mean - least.mean;
    let overlap = least
        .ci95
        .zip(next.ci95)
        .is_some_and(|(one, other)| gap < one + other);
    Some(html! {
        @if gap == 0.0 {
            (best.tag()) " and " (second.tag()) " share the lowest " (figure) "."
        } @else {
            (best.tag()) " has the lowest " (figure)
            @if best.figures.budgets_kept == Some(false) { ", but breaks a budget" }
            ". Next is " (second.tag()) ", "
            @if least.mean > 0.0 { (show_percent(gap / least.mean)) } @else { (show_figure(gap)) }
            " higher"
            @if overlap { ", but their 95% intervals overlap" } "."
        }
    })
}
