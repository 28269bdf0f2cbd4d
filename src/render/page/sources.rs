//! Each source's age, its time above the threshold, and its losses.

use maud::{Markup, html};

use super::{
    dots::{self, Quantity, by_source},
    entry::PageRun,
    parts::{Section, key, table},
};
use crate::{
    model::Threshold,
    render::{
        chart::Symbol,
        format::{self, clip, count, figure, percent},
    },
    text::show_seconds,
    theory,
};

/// Over all the runs of a page.
const MOST_ROWS: usize = 120;
const MOST_ROWS_OF_A_RUN: usize = 24;

fn indices(entry: PageRun) -> std::ops::Range<usize> {
    0..entry.run.scenario.sources.len()
}

pub fn ages(entries: &[PageRun]) -> Option<Section> {
    let bounded = |entry: &PageRun| entry.bound().is_some() && entry.measured_slots() > 0;
    let any_bounded = entries.iter().any(bounded);
    let term = key(Symbol::Tick(dots::BOUND), "its term of the bound");
    let keys = html! { @if any_bounded { (term) } };
    let chart = by_source(entries, &Quantity::age("mean age (slots)"), keys, |entry| {
        let terms = bounded(&entry).then(|| theory::sharp_terms(&entry.run.scenario.profiles()));
        let term = |index: usize| Some(terms.as_ref()?[index]);
        indices(entry)
            .map(|index| Some((entry.source(index).age.slots?, term(index))))
            .collect()
    })?;
    let unbounded = |entry: &PageRun| entry.report()?.no_bounds_because.clone();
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
                @if let Some(reason) = unbounded(entry) { p.about {
                    (entry.prefix()) "No bound is shown, because " (clip(&reason, 200)) "."
                } }
            }
        },
    })
}

fn show_threshold(threshold: Threshold) -> String {
    match threshold {
        Threshold::Slots(slots) => format!("{} slots", count(slots)),
        Threshold::Time(time) => show_seconds(time.as_secs_f64()),
    }
}

pub fn threshold(entries: &[PageRun]) -> Option<Section> {
    let body = by_source(
        entries,
        &Quantity::share("time above the threshold (%)"),
        html! {},
        |entry| {
            indices(entry)
                .map(|index| Some((entry.source(index).share_above_threshold?, None)))
                .collect()
        },
    )?;
    let mut all = entries
        .iter()
        .flat_map(|entry| &entry.run.scenario.sources)
        .filter_map(|source| source.age_threshold);
    let first = all.next()?;
    let limit = if all.all(|other| other == first) {
        show_threshold(first)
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
            let sources = entry
                .report()
                .into_iter()
                .flat_map(|report| &report.sources);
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
        .filter(|entry| entry.measured_slots() > 0)
        .collect();
    let rows = MOST_ROWS.checked_div(shown.len())?.min(MOST_ROWS_OF_A_RUN);
    Some(Section {
        id: "figures",
        short_title: "Sources",
        title: "Sources",
        about: "A source's age is how old its newest data at the base station is, in slots unless \
            it has a unit. Counts are of the measured slots."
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
    let specs = &entry.run.scenario.sources;
    let mut rows: Vec<usize> = indices(entry).collect();
    if rows.len() > most {
        let cost =
            |&index: &usize| specs[index].weight * entry.source(index).age.slots.unwrap_or(0.0);
        rows.sort_by(|a, b| cost(b).total_cmp(&cost(a)));
        rows.truncate(most);
    }
    let reported = |index: usize| Some(&entry.report()?.sources[index]);
    let if_any = |number: u64| (number > 0).then(|| count(number));
    html! {
        (table("source", &rows, |index| html! { bdi { (clip(&specs[index].name, 40)) } }, &[
            ("weight", &|index| Some(format::round(format::to_figures(specs[index].weight, 4)))),
            ("mean age", &|index| entry.source(index).age.slots.map(figure)),
            ("in time", &|index| entry.source(index).age.seconds.map(show_seconds)),
            ("p99 age", &|index| Some(count(reported(index)?.age_slots?.p99))),
            ("p99 in time", &|index| Some(show_seconds(reported(index)?.age_seconds?.p99))),
            ("max age", &|index| Some(count(reported(index)?.age_slots?.max))),
            ("threshold", &|index| specs[index].age_threshold.map(show_threshold)),
            ("above it", &|index| entry.source(index).share_above_threshold.map(percent)),
            ("updates", &|index| Some(count(entry.source(index).updates))),
            ("polls", &|index| Some(count(reported(index)?.polls))),
            ("loss", &|index| reported(index)?.realized_loss.map(percent)),
            ("real losses", &|index| if_any(reported(index)?.real_losses)),
            ("late chunks", &|index| if_any(reported(index)?.late_chunks)),
        ]))
        @if rows.len() < specs.len() {
            p.about {
                "These are the " (rows.len()) " of " (count(specs.len() as u64))
                " sources that add most to the weighted age. "
                code { "freshnet report DIR --json" } " lists all."
            }
        }
    }
}
