//! The results of a comparison or a sweep, for a reader.

mod figure;
mod findings;
mod grid;
mod leading;
mod outline;
mod page;
mod plots;
mod ranking;
mod sources;

pub use outline::outline;
pub use page::page;
pub use plots::plots;

use maud::html;

use super::{Description, air_time, manner, network};
use crate::{
    sweep::{AgeUnit, Results},
    text::{counted, show_seconds, show_span},
};
use leading::Field;

const MOST_SOURCE_TABLES: usize = 4;

/// For the terminal and for a notebook.
pub fn describe(results: &Results) -> Description {
    let mut text = Description::default();
    text.heading(format!("{}: {}", results.sweep.name, how(results)));
    if results.sweep.is_comparison {
        let (ranked, Field { leading, others }) = (results.ranked(0), Field::at(results, 0));
        text.sentence(extent(results))
            .markup([html! { p { (network::summary(&results.scenario)) } }])
            .table(ranking::scores(results, &leading));
        add_sources(&mut text, results);
        text.table(air_time::table(&ranking::air_time(&leading)));
        if !others.is_empty() {
            text.table(ranking::scores(results, &others).headed("other policies"))
                .sentence("The tables above leave these out; --policy all shows every one.");
        }
        text.table(ranking::timing(results, &ranked));
        text.section().sentences(ranking::notes(results));
        text.sentences(results.baselines_note());
        text.answer().sentences(findings::of(results, &ranked));
        text.warnings(&results.warnings());
    } else {
        grid::add_tables(&mut text, results);
        if results.sweep.is_about_age() {
            if add_sources(&mut text, results) {
                text.section().sentence(sources::legend(results));
            }
            text.section().sentences(grid::unsettled(results));
            text.section().sentences(results.baselines_note());
        }
        if results.sweep.positions() > 1 {
            text.answer().sentences(findings::over_positions(results));
        }
    }
    text
}

/// Whether there were any to add.
fn add_sources(text: &mut Description, results: &Results) -> bool {
    let groups = sources::groups(results, &Field::shown(results), MOST_SOURCE_TABLES);
    for group in &groups.shown {
        text.table(group.table(results));
        if results.sweep.is_comparison && group.has_deadline() {
            text.markup(group.picture(results));
        }
    }
    text.section().sentences(groups.left_out);
    !groups.shown.is_empty()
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
            let time = show_span(slots as f64 * slot);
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
