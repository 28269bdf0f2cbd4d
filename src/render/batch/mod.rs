//! The results of a comparison or a sweep, for a reader.

mod figure;
mod findings;
mod grid;
mod page;
mod plots;
mod ranking;
mod sources;

pub use page::page;
pub use plots::plots;

use super::{Description, air_time, manner};
use crate::{
    sweep::{AgeUnit, Results},
    text::{counted, show_seconds},
};

const MOST_SOURCE_TABLES: usize = 4;

/// For the terminal and for a notebook.
pub fn describe(results: &Results) -> Description {
    let mut text = Description::default();
    text.heading(format!("{}: {}", results.sweep.name, how(results)));
    if results.sweep.is_comparison {
        let ranked = results.ranked(0);
        text.sentence(extent(results))
            .table(ranking::scores(results, &ranked))
            .table(ranking::timing(results, &ranked));
        add_sources(&mut text, results);
        text.table(air_time::table(&ranking::air_time(&ranked)));
        text.section().sentences(ranking::notes(results));
        text.sentences(results.baselines_note());
        text.section().sentences(findings::of(results, &ranked));
        text.warnings(&results.warnings());
    } else {
        grid::add_tables(&mut text, results);
        if results.sweep.is_about_age() {
            if add_sources(&mut text, results) {
                text.section().sentence(sources::LEGEND);
                text.sentence("sources.csv lists every source.");
            }
            text.section().sentences(grid::unsettled(results));
            text.section().sentences(results.baselines_note());
        }
    }
    text
}

/// Whether there were any to add.
fn add_sources(text: &mut Description, results: &Results) -> bool {
    let (groups, left_out) = sources::groups(results, MOST_SOURCE_TABLES);
    for group in &groups {
        text.table(group.table(results));
    }
    if left_out > 0 && !groups.is_empty() && results.sweep.is_comparison {
        text.sentence(format!("… and {left_out} more like it, which --json lists"));
    }
    !groups.is_empty()
}

/// A comparison's engine, or a sweep's size and engine.
fn how(results: &Results) -> String {
    let (plan, sockets) = (results.plan, results.sweep.sockets());
    match sockets {
        _ if results.sweep.is_comparison => {
            let (clock, transport) = sockets.unzip();
            manner(clock, transport, plan.slot_seconds(0))
        }
        Some((clock, transport)) => {
            let transport = transport.name().to_uppercase();
            format!("{plan}, {} over {transport}", clock.name())
        }
        None => plan.to_string(),
    }
}

/// How a comparison ended, and how much was run.
fn extent(results: &Results) -> String {
    let (settings, status) = (&results.scenario.settings, results.status().name());
    let (slots, slot) = (settings.slots, results.plan.slot_seconds(0));
    let each = match results.unit {
        AgeUnit::Slots => format!("{slots} slots after a warm-up of {}", settings.warmup()),
        AgeUnit::Seconds => {
            let time = show_seconds(slots as f64 * slot);
            format!("{time}, in slots of {}", show_seconds(slot))
        }
    };
    if results.is_whole() {
        let seeds = counted(results.sweep.seeds.len(), "seed");
        return format!("{status}: {seeds} of {each}");
    }
    let (done, planned) = (results.runs().count(), results.plan.runs());
    format!("{status}: a partial result, of {done} of the {planned} runs of {each}")
}
