//! Each source's age, its time above the threshold, and its losses.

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
        format::{clip, count},
        source_table,
    },
    results::SourceReport,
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
    let chart = by_source(entries, &Quantity::age("mean age (slots)"), keys, |entry| {
        let terms = bounded(&entry).then(|| theory::sharp_terms(&entry.run.scenario.profiles()));
        let term = |index: usize| Some(terms.as_ref()?[index]);
        let sources = entry.figures.sources.iter().enumerate();
        sources
            .map(|(index, source)| Some((source.mean_age_slots?, term(index))))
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
    let body = by_source(
        entries,
        &Quantity::share("time above the threshold (%)"),
        html! {},
        |entry| {
            let sources = entry.figures.sources.iter();
            sources
                .map(|source| Some((source.share_above_threshold?, None)))
                .collect()
        },
    )?;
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
        &Quantity::share("polls lost (%)"),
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
            while that is above its threshold. Counts are of the measured slots."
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
    let (specs, sources) = (&entry.run.scenario.sources, &entry.figures.sources);
    let thresholds = specs.iter().map(|spec| spec.age_threshold);
    let mut rows: Vec<_> = sources.iter().zip(thresholds).collect();
    if rows.len() > most {
        let cost = |source: &SourceReport| source.weight * source.mean_age_slots.unwrap_or(0.0);
        rows.sort_by(|a, b| cost(b.0).total_cmp(&cost(a.0)));
        rows.truncate(most);
    }
    // The later sections tell of these.
    let drawn = ["chunks\n/slot", "loss\nset", "clock\nerror"];
    let table = source_table::table(&rows, entry.run.is_partial).without(&drawn);
    html! {
        (table.with_names(|place| html! { bdi { (clip(&rows[place].0.name, 40)) } }))
        @if rows.len() < specs.len() {
            p.about {
                "These are the " (rows.len()) " of " (count(specs.len() as u64))
                " sources that add most to the weighted age. "
                code { "freshnet report DIR --json" } " lists all."
            }
        }
    }
}
