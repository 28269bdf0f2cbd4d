//! One HTML page for a run, or for several side by side. It has no script and loads nothing.
//!
//! All markup goes through `maud`, which escapes it, so a name stays text whatever it holds.

mod age_over_time;
mod axis;
mod bands;
mod dots;
mod entry;
mod format;
mod headline;
mod parts;
mod plot;
mod sawtooth;
mod schedule;
mod sources;
mod timing;

use maud::{DOCTYPE, PreEscaped, html};

use crate::store::SavedRun;
use entry::PageRun;

/// Six colours, each solid or hollow, tell so many runs apart.
pub const MOST_RUNS: usize = 12;

pub fn page(runs: &[SavedRun]) -> String {
    let entries = &PageRun::all(runs);
    // A comparison is about the weighted age, which a single run already has in its tiles.
    let weighted = headline::against_bounds(entries);
    let (weighted_first, weighted_later) = if entries.len() > 1 {
        (weighted, None)
    } else {
        (None, weighted)
    };
    let sections = [
        weighted_first,
        sawtooth::section(entries),
        schedule::section(entries),
        age_over_time::section(entries),
        weighted_later,
        sources::ages(entries),
        sources::threshold(entries),
        sources::loss(entries),
        timing::latency(entries),
        timing::health(entries),
        sources::figures(entries),
        headline::settings(entries),
    ];
    let sections: Vec<_> = sections.into_iter().flatten().collect();
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (headline::title(entries)) " · freshnet" }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                (headline::header(entries))
                nav { @for section in &sections { a href={ "#" (section.id) } { (section.short_title) } } }
                main { @for section in &sections { (section) } }
                footer { "Drawn by freshnet " (env!("CARGO_PKG_VERSION")) "." }
            }
        }
    };
    page.into_string()
}
