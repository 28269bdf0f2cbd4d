//! What the runs found, in a sentence or two.

use maud::{Markup, html};

use super::entry::{PageRun, slots_differ};
use crate::{
    render::{
        bound, deadline,
        format::{clip, figure, percent},
    },
    text::show_seconds,
};

pub fn verdict(entries: &[PageRun]) -> Markup {
    let doubtful = entries.iter().any(|entry| {
        entry.status() != "complete"
            || entry
                .report()
                .is_some_and(|report| !report.warnings.is_empty())
    });
    let finding = match entries {
        [only] => of_one(*only),
        _ => of_several(entries),
    };
    html! {
        @for &entry in entries { (deadlines(entry)) }
        @if let Some(finding) = finding {
            p.verdict {
                (finding)
                @if doubtful { " Read the notes below before you rely on this." }
            }
        }
    }
}

fn deadlines(entry: PageRun) -> Markup {
    html! { @if let Some(report) = entry.report() { @if let Some(verdict) = deadline::of_run(report) {
        p.verdict { (entry.prefix()) b { "Deadlines " (verdict) "." } }
        @for finding in deadline::findings(report) { p.lead { (finding) "." } }
    } } }
}

fn of_one(entry: PageRun) -> Option<Markup> {
    let weighted = entry.weighted_age().slots?;
    let sources = &entry.run.scenario.sources;
    let ages = (0..sources.len()).filter_map(|index| Some((index, entry.source(index).age.slots?)));
    let (stalest, slots) = ages.max_by(|a, b| a.1.total_cmp(&b.1))?;
    let age = match entry.source(stalest).age.seconds {
        Some(seconds) => show_seconds(seconds),
        None => figure(slots) + " slots",
    };
    Some(html! {
        @if let Some(closeness) = entry.report().and_then(bound::closeness) { b { (closeness) } " " }
        "The weighted age is " (figure(weighted)) " slots"
        @if let Some(bound) = entry.bound() { ", " (figure(weighted / bound)) " times the bound" }
        ". The " @if sources.len() > 1 { "oldest " } "data, from "
        bdi { (clip(&sources[stalest].name, 40)) } ", is " (age) " old on average."
    })
}

fn of_several(entries: &[PageRun]) -> Option<Markup> {
    let mut ranked: Vec<_> = entries
        .iter()
        .filter_map(|&entry| Some((entry, entry.estimate(slots_differ(entries))?)))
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
            (best.tag()) " and " (second.tag()) " share the lowest weighted age."
        } @else {
            (best.tag()) " has the lowest weighted age. Next is " (second.tag()) ", "
            (percent(gap / least.mean)) " higher"
            @if overlap { ", but their 95% intervals overlap" } "."
        }
    })
}
