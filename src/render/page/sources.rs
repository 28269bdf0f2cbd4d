//! Each source's age, its time above the threshold, and its losses.

use std::cmp::Reverse;

use maud::{Markup, html};

use super::{
    dots::{self, Quantity, by_source},
    entry::PageRun,
    parts::{Section, key},
};
use crate::{
    render::{
        chart::Symbol,
        deadline,
        format::{self, clip, count},
        source_table,
    },
    results::{Alike, SourceReport, mean},
    theory,
};

/// Over all the runs of a page.
const MOST_ROWS: usize = 120;
const MOST_ROWS_OF_A_RUN: usize = 24;

pub fn ages(entries: &[PageRun]) -> Option<Section> {
    let bounded = |entry: &PageRun| entry.bound().is_some() && entry.figures.slots > 0;
    let any_bounded = entries.iter().any(bounded);
    let term = key(Symbol::Tick(dots::BOUND), "its term of the bound");
    let keys = html! { @if any_bounded { (term) } };
    let unit = entries.first()?.unit;
    let title = format::titled("mean age", unit);
    let chart = by_source(entries, &Quantity::age(&title, unit), keys, |entry| {
        let terms = bounded(&entry).then(|| theory::sharp_terms(&entry.run.scenario.profiles()));
        // On the grid, an age in time is a fixed part of a slot under the age in slots.
        let weight = mean(
            entry
                .figures
                .sources
                .iter()
                .map(|source| Some(source.weight)),
        )
        .unwrap_or(1.0);
        let term = |index: usize| Some(entry.theory(weight * terms.as_ref()?[index]) / weight);
        let sources = entry.figures.sources.iter().enumerate();
        sources
            .map(|(index, source)| Some((entry.mean_age(source)?, term(index))))
            .collect()
    })?;
    let mut about = String::from("Each source's mean age, before its weight is applied.");
    if any_bounded {
        about += " The bound holds for the weighted mean of all sources, and a stroke is the \
            source's term in that mean. It is no limit: a policy can take a source below it, at \
            the cost of the others.";
    }
    Some(Section {
        id: "ages",
        short_title: "Ages",
        title: "Age of each source",
        about,
        body: html! {
            (chart)
            @for entry in entries {
                @if let Some(reason) = &entry.figures.no_bounds_because { p.about {
                    (entry.prefix()) "No bound is shown, because " (clip(reason, 200)) "."
                } }
            }
        },
    })
}

pub fn threshold(entries: &[PageRun]) -> Option<Section> {
    let quantity = Quantity {
        exact: deadline::share_above,
        ..Quantity::share("time above the threshold")
    };
    let has_deadlines = entries
        .iter()
        .any(|entry| entry.run.scenario.has_deadlines());
    let allowed = key(Symbol::Tick(dots::SETTING), "allowed by the deadline");
    let reading = |source: &SourceReport| {
        let allowed = source.deadline.map(|deadline| 1.0 - deadline.must_hold);
        Some((source.share_above_threshold?, allowed))
    };
    let keys = html! { @if has_deadlines { (allowed) } };
    let body = by_source(entries, &quantity, keys, |entry| {
        entry.figures.sources.iter().map(reading).collect()
    })?;
    let mut all = entries
        .iter()
        .flat_map(|entry| &entry.run.scenario.sources)
        .filter_map(|source| source.age_threshold);
    let first = all.next()?;
    let limit = if all.all(|other| other == first) {
        deadline::threshold(first)
    } else {
        "its own threshold, which the table of sources gives".into()
    };
    Some(Section {
        id: "threshold",
        short_title: "Threshold",
        title: "Time above the age threshold",
        about: format!("The share of the measured time in which a source's age was above {limit}."),
        body,
    })
}

pub fn loss(entries: &[PageRun]) -> Option<Section> {
    let body = by_source(
        entries,
        &Quantity::share("polls lost"),
        key(Symbol::Tick(dots::SETTING), "configured"),
        |entry| {
            let sources = entry.figures.sources.iter();
            sources
                .map(|source| Some((source.realized_loss?, Some(source.configured_loss))))
                .collect()
        },
    )?;
    Some(Section {
        id: "loss",
        short_title: "Loss",
        title: "Realized and configured loss",
        about: "The share of a source's polls that the emulated link lost, against the link's \
            mean. They differ by chance when polls are few, and on a bursty or changing link by \
            when the policy polls. Losses of the real network are counted apart."
            .into(),
        body,
    })
}

pub fn figures(entries: &[PageRun]) -> Option<Section> {
    let shown: Vec<PageRun> = entries
        .iter()
        .copied()
        .filter(|entry| entry.figures.slots > 0)
        .collect();
    let rows = MOST_ROWS.checked_div(shown.len())?.min(MOST_ROWS_OF_A_RUN);
    Some(Section {
        id: "figures",
        short_title: "Sources",
        title: "Sources",
        about: "A source's age is how old its newest data at the base station is. It is too old \
            while that is above its threshold. Counts leave out the warm-up."
            .into(),
        body: html! {
            @for (index, &entry) in shown.iter().enumerate() {
                @if entry.compared {
                    details open[index == 0] { summary { (entry.tag()) } (figures_of(entry, rows)) }
                } @else { (figures_of(entry, rows)) }
            }
        },
    })
}

fn figures_of(entry: PageRun, most: usize) -> Markup {
    let tables = entry.figures.tables();
    let each: Vec<Alike> = tables.iter().flat_map(|table| table.apart()).collect();
    let has_alike = tables.len() < each.len();
    html! {
        (table(entry, tables, most))
        @if has_alike {
            p.about { (source_table::WORST) }
            @if !entry.compared {
                details { summary { "Each source by itself" } (table(entry, each, MOST_ROWS)) }
            }
        }
    }
}

fn table(entry: PageRun, mut rows: Vec<Alike>, most: usize) -> Markup {
    let specs = &entry.run.scenario.sources;
    if rows.len() > most {
        let cost = |row: &Alike| row.highest(|source| Some(source.weight * source.mean_age_slots?));
        rows.sort_by(|a, b| cost(b).unwrap_or(0.0).total_cmp(&cost(a).unwrap_or(0.0)));
        rows.sort_by_key(|row| Reverse(deadline::of_source(row.worst())));
        rows.truncate(most);
    }
    let shown: usize = rows.iter().map(|row| row.sources.len()).sum();
    let with_threshold = |row: Alike<'_>| specs[row.first].age_threshold;
    let rows: Vec<_> = rows
        .into_iter()
        .map(|row| (row, with_threshold(row)))
        .collect();
    // The later sections tell of these.
    let drawn = [
        "weight",
        "polls",
        "chunks\n/slot",
        "loss\nset",
        "clock\nerror",
    ];
    let table = source_table::table(entry.figures, &rows, entry.run.is_partial).without(&drawn);
    let name = |place: usize| html! { bdi { (clip(&source_table::name(rows[place].0), 40)) } };
    html! {
        (table.with_names(name))
        @if shown < specs.len() {
            p.about {
                "These are " (count(shown as u64)) " of the " (count(specs.len() as u64))
                " sources: those that are worst by their deadlines, and then by weight times age. "
                code { "freshnet report DIR --json" } " lists all."
            }
        }
    }
}
