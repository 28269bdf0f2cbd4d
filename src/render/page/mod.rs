//! One HTML page for a run, or for several side by side. It has no script and loads nothing.
//!
//! All markup goes through `maud`, which escapes it, so a name stays text whatever it holds.

mod age_over_time;
mod bands;
pub mod dots;
mod entry;
mod headline;
pub mod parts;
mod path;
mod sawtooth;
mod schedule;
mod sources;
mod tail;
mod timing;
mod verdict;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::air_time;
use crate::store::SavedRun;
use entry::PageRun;
use parts::Section;

/// Colours, dashes and markers tell so many runs apart.
pub const MOST_RUNS: usize = 12;

pub fn page(runs: &[SavedRun]) -> String {
    let entries = &PageRun::all(runs);
    let shares = |entry: &PageRun| (entry.label(), entry.figures.air_time);
    let shares: Vec<_> = entries.iter().map(shares).collect();
    let has_medium = shares.iter().any(|row| row.1.is_some());
    let sections = [
        sources::figures(entries),
        tail::section(entries),
        Some(headline::network(entries)),
        headline::against_bound(entries),
        sources::ages(entries),
        has_medium.then(|| air_time::section(air_time::bars(&shares))),
        sawtooth::section(entries),
        schedule::section(entries),
        age_over_time::section(entries),
        sources::threshold(entries),
        sources::loss(entries),
        path::section(entries),
        timing::latency(entries),
        timing::health(entries),
        headline::settings(entries),
    ];
    let sections: Vec<_> = sections.into_iter().flatten().collect();
    document(
        &headline::title(entries),
        &headline::header(runs, entries),
        &sections,
    )
}

/// A whole page, with links to its sections after the first.
pub fn document(title: &str, header: &Markup, sections: &[Section]) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy"
                    content="default-src 'none'; style-src 'unsafe-inline'";
                title { (title) " · freshnet" }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                (header)
                main { @for (index, section) in sections.iter().enumerate() {
                    (section)
                    @if index == 0 { nav { @for later in &sections[1..] {
                        a href={ "#" (later.id) } { (later.short_title) }
                    } } }
                } }
                footer { "Drawn by freshnet " (env!("CARGO_PKG_VERSION")) "." }
            }
        }
    };
    page.into_string()
}
