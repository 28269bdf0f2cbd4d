//! Each source's age, its time above the threshold, and its losses.

use maud::{Markup, html};

use super::{
    dots::{Quantity, by_source},
    entry::PageRun,
    format::{clip, count, figure, percent},
    parts::{Section, key, table},
};
use crate::{
    model::{Profile, Threshold},
    text::{excerpt, show_seconds},
    theory,
};

/// Over all the runs of a page.
const MOST_ROWS: usize = 120;
const MOST_ROWS_OF_A_RUN: usize = 24;

/// Each source's term of the tight lower bound and of the lower bound: L/(2q) + 1, plus L − ½ in
/// the first. Their weighted means are the bounds.
fn bound_terms(sources: &[Profile]) -> Vec<[f64; 2]> {
    let term = |(source, rate): (&Profile, f64)| {
        let chunks = f64::from(source.chunks);
        let plain = chunks / (2.0 * rate) + 1.0;
        [plain + chunks - 0.5, plain]
    };
    sources
        .iter()
        .zip(theory::chunk_rates(sources))
        .map(term)
        .collect()
}

fn indices(entry: PageRun) -> std::ops::Range<usize> {
    0..entry.run.scenario.sources.len()
}

pub fn ages(entries: &[PageRun]) -> Option<Section> {
    let bounded = |entry: PageRun| {
        entry
            .report()
            .is_some_and(|report| report.tight_lower_bound.is_some())
    };
    let any_bounded = entries
        .iter()
        .any(|&entry| bounded(entry) && entry.measured_slots() > 0);
    let keys = html! { @if any_bounded { (key("stroke", "its term of the tight bound")) (key("stroke pale", "its term of the lower bound")) } };
    let chart = by_source(entries, &Quantity::age("mean age (slots)"), keys, |entry| {
        let terms = bounded(entry).then(|| bound_terms(&entry.run.scenario.profiles()));
        let references = |index: usize| {
            terms
                .as_ref()
                .map_or([None; 2], |terms| terms[index].map(Some))
        };
        indices(entry)
            .map(|index| Some((entry.source(index).age.slots?, references(index))))
            .collect()
    })?;
    let mut about = String::from("Each source's mean age, before its weight is applied.");
    if any_bounded {
        about += " The bounds hold for the weighted mean of all sources, not for any one of them. A stroke is the \
            source's term in that mean, when the channel is shared out as the bound assumes. It is no limit: a policy \
            can take a source below it, at the cost of the others.";
    }
    Some(Section {
        id: "ages",
        short_title: "Sources",
        title: "Age of each source",
        about,
        body: html! {
            (chart)
            @for entry in entries {
                @if let Some(reason) = entry.report().and_then(|report| report.no_bounds_because.as_ref()) {
                    p.about { (entry.prefix()) "No bound is shown, because " (excerpt(reason)) "." }
                }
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
                .map(|index| Some((entry.source(index).share_above_threshold?, [None; 2])))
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
        "its own threshold, which the table of figures gives".into()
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
        key("stroke", "configured"),
        |entry| {
            let sources = entry
                .report()
                .into_iter()
                .flat_map(|report| &report.sources);
            sources
                .map(|source| Some((source.realized_loss?, [Some(source.configured_loss), None])))
                .collect()
        },
    )?;
    Some(Section {
        id: "loss",
        short_title: "Loss",
        title: "Realized and configured loss",
        about: "The share of a source's polls that the emulated link lost, against the link's mean. They differ by \
            chance when polls are few, and on a bursty or changing link by when the policy polls. Losses of the real \
            network are counted apart."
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
        short_title: "Figures",
        title: "Figures for each source",
        about: "Ages are in slots unless they have a unit. Counts are of the measured slots."
            .into(),
        body: html! {
            @for entry in shown {
                @if entry.compared { details { summary { (entry.tag()) } (figures_of(entry, rows)) } } @else { (figures_of(entry, rows)) }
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
            ("weight", &|index| Some(specs[index].weight.to_string())),
            ("mean age", &|index| entry.source(index).age.slots.map(figure)),
            ("in real time", &|index| entry.source(index).age.seconds.map(show_seconds)),
            ("p99 age", &|index| Some(count(reported(index)?.age_slots?.p99))),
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
                "These are the " (rows.len()) " of " (count(specs.len() as u64)) " sources that add most to the weighted age. "
                code { "freshnet report DIR --json" } " lists all."
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_terms_average_to_the_reference_bounds() {
        let sources = [
            Profile::new(5.0, 0.8, 2),
            Profile::new(1.0, 0.4, 20),
            Profile::new(2.0, 0.6, 5),
        ];
        let terms = bound_terms(&sources);
        for (which, bound) in [50.6282, 38.6282].into_iter().enumerate() {
            let mean = (5.0 * terms[0][which] + terms[1][which] + 2.0 * terms[2][which]) / 3.0;
            assert!((mean - bound).abs() < 1e-4, "{mean} against {bound}");
        }
    }
}
