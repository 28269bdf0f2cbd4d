//! Who was polled when, and what came of it.

use maud::{Markup, html};

use super::{
    axis::Axis,
    bands::{bands, is_banded},
    entry::PageRun,
    format::count,
    parts::{Section, key},
    plot::Plot,
};
use crate::{
    emulator::{Outcome, SlotRecord},
    model::{Slot, Window},
};

/// So few that single slots can be told apart.
const CLOSE_UP: usize = 200;

/// Each outcome's colour and meaning.
const OUTCOMES: [(Outcome, &str, &str); 9] = [
    (Outcome::Delivered, "c0", "chunk delivered"),
    (Outcome::Lost, "c1", "chunk lost (injected)"),
    (Outcome::PollLost, "c3", "poll lost (injected)"),
    (Outcome::Delayed, "c4", "delayed (injected)"),
    (Outcome::Empty, "c2", "nothing to send"),
    (Outcome::Silent, "c5", "no answer within the slot"),
    (Outcome::Stale, "c6", "not the chunk needed"),
    (Outcome::Idle, "grey", "idle"),
    (Outcome::Missed, "black", "slot missed"),
];

pub fn section(entries: &[PageRun]) -> Option<Section> {
    let shown: Vec<PageRun> = entries
        .iter()
        .copied()
        .filter(|entry| !entry.run.turns.is_empty())
        .collect();
    let first = shown.first()?;
    let overview = !first.compared && first.run.turns.len() > 2 * CLOSE_UP;
    let drawn = if overview { usize::MAX } else { CLOSE_UP };
    let occurs = |outcome| {
        shown
            .iter()
            .flat_map(|entry| entry.run.turns.iter().take(drawn))
            .any(|turn| turn.1.outcome == outcome)
    };
    let mut about = String::from(
        "The base station polls at most one source in a slot. A tall mark is a chunk that arrived in its slot, and a \
         short one is any other outcome.",
    );
    if shown.iter().any(|entry| is_banded(&entry.run.scenario)) {
        about += " A row stands for the named source and so many more after it.";
    }
    Some(Section {
        id: "schedule",
        short_title: "Polls",
        title: "Who was polled when",
        about,
        body: html! {
            p.legend { @for (outcome, colour, meaning) in OUTCOMES { @if occurs(outcome) { (key(&format!("box {colour}"), meaning)) } } }
            div class=(first.width().class()) {
                @if overview { (chart(*first, drawn)) }
                @for &entry in &shown { (chart(entry, CLOSE_UP)) }
            }
        },
    })
}

fn chart(entry: PageRun, most: usize) -> Markup {
    let turns = &entry.run.turns[..entry.run.turns.len().min(most)];
    let bands = bands(&entry.run.scenario);
    let nobody = turns
        .iter()
        .any(|turn| turn.1.source.is_none())
        .then(|| "(nobody)".to_owned());
    let up = Axis::rows(bands.iter().map(|band| band.label.clone()).chain(nobody));
    let window = Window::new(turns[0].0.0 - 1, turns.len() as u64);
    let across = Axis::slots("slot", window, entry.width().steps());
    let plot = Plot::new(entry.width(), 17.0 * up.ticks.len() as f64, across, up);
    let row = |turn: SlotRecord| {
        turn.source.map_or(bands.len(), |source| {
            bands.partition_point(|band| band.sources.end <= source.index())
        })
    };
    let block = |stretch: &[(Slot, SlotRecord)]| {
        let (slot, turn) = stretch[0];
        let (middle, reach) = (
            row(turn) as f64 + 0.5,
            if turn.outcome == Outcome::Delivered {
                0.4
            } else {
                0.2
            },
        );
        plot.block(
            (slot.0 as f64, slot.0 as f64 + stretch.len() as f64),
            (middle - reach, middle + reach),
        )
    };
    let blocks = |outcome| -> String {
        turns
            .chunk_by(|a, b| a.1 == b.1)
            .filter(|stretch| stretch[0].1.outcome == outcome)
            .map(block)
            .collect()
    };
    html! { div {
        (entry.heading())
        h4 { "The first " (count(turns.len() as u64)) " measured slots" }
        (plot.draw("polls and their outcomes over slots", html! {
            @for (outcome, colour, _) in OUTCOMES {
                @let blocks = blocks(outcome);
                @if !blocks.is_empty() { path class={ "box " (colour) } d=(blocks) {} }
            }
        }))
    } }
}
