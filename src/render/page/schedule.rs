//! Who was polled when, and what came of it.

use std::collections::BTreeMap;

use maud::{Markup, html};

use super::{
    bands::{bands, is_banded},
    entry::PageRun,
    parts::{Section, key},
};
use crate::{
    emulator::Outcome,
    model::{Slot, SlotRange, SourceId},
    render::chart::{Axis, Colour, Plot, Symbol},
};

/// So few that single slots can be told apart, even on a phone.
const CLOSE_UP: u64 = 100;
const ROW: f64 = 20.0;

/// A delivery, in the slot in which it came, or what else came of a poll, in the poll's slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum SlotMark {
    Delivered,
    AnsweredLater,
    Lost,
    PollLost,
    Unused,
    Stale,
    Untimely,
}

impl SlotMark {
    fn of(outcome: Outcome) -> Self {
        match outcome {
            Outcome::Delivered => Self::Delivered,
            Outcome::Delayed => Self::AnsweredLater,
            Outcome::Lost => Self::Lost,
            Outcome::PollLost => Self::PollLost,
            Outcome::Empty | Outcome::Idle | Outcome::Held => Self::Unused,
            Outcome::Stale => Self::Stale,
            Outcome::Silent | Outcome::Missed => Self::Untimely,
        }
    }

    fn meaning_and_colour(self, policy: Colour) -> (&'static str, Colour) {
        match self {
            Self::Delivered => ("chunk delivered", policy),
            Self::AnsweredLater => ("poll answered in a later slot", policy.tint(0.6)),
            Self::Lost => ("chunk lost (injected)", Colour::LOSS),
            Self::PollLost => ("poll lost (injected)", Colour::LOSS.tint(0.55)),
            Self::Unused => ("nothing to send, idle or held", Colour::PALE),
            Self::Stale => ("not the chunk needed", Colour::GREY),
            Self::Untimely => ("no answer, or slot missed", Colour::INK),
        }
    }
}

/// The events of the logged slots, sorted by kind, source and slot.
fn events(entry: PageRun) -> Vec<(SlotMark, Option<SourceId>, Slot)> {
    let mut events = Vec::new();
    let mut answered = BTreeMap::new();
    for arrival in &entry.run.arrivals {
        let mut event = SlotMark::of(arrival.outcome);
        if event == SlotMark::Delivered {
            events.push((event, Some(arrival.source), arrival.slot));
            if arrival.slot > arrival.poll_slot {
                event = SlotMark::AnsweredLater;
            }
        }
        let poll = (arrival.poll_slot, Some(arrival.source));
        answered.entry(poll).or_insert(event);
    }
    for &(slot, record) in &entry.run.turns {
        let event = match answered.get(&(slot, record.source)) {
            Some(&later) if matches!(record.outcome, Outcome::Delayed | Outcome::Silent) => later,
            _ => SlotMark::of(record.outcome),
        };
        events.push((event, record.source, slot));
    }
    events.sort_unstable();
    events.dedup();
    events
}

pub fn section(entries: &[PageRun]) -> Option<Section> {
    let shown: Vec<PageRun> = entries
        .iter()
        .copied()
        .filter(|entry| !entry.run.turns.is_empty())
        .collect();
    let first = shown.first()?;
    let overview = !first.compared && logged(*first, u64::MAX).slots() > 2 * CLOSE_UP;
    let mut about = String::from(
        "The base station polls one source at a time on each channel. A tall mark is a chunk, in \
         the slot in which it was delivered. A short one is a poll that brought no chunk in its \
         own slot.",
    );
    if shown
        .iter()
        .any(|entry| entry.run.scenario.baseline().is_some())
    {
        about += " Under a baseline nobody polls, and a mark is a chunk that its source just sent.";
    }
    if shown.iter().any(|entry| is_banded(&entry.run.scenario)) {
        about += " A row stands for the named source and so many more after it.";
    }
    Some(Section {
        id: "schedule",
        short_title: "Polls",
        title: "Who was polled when",
        about,
        body: html! {
            div.panels { @for &entry in &shown { (chart(entry, CLOSE_UP)) } }
            @if overview { (chart(*first, u64::MAX)) }
        },
    })
}

/// The first of the logged slots, each of which may have several polls or none.
fn logged(entry: PageRun, most: u64) -> SlotRange {
    let turns = &entry.run.turns;
    let before = entry.run.scenario.settings.warmup();
    SlotRange::new(before, (turns[turns.len() - 1].0.0 - before).clamp(1, most))
}

fn chart(entry: PageRun, most: u64) -> Markup {
    let range = logged(entry, most);
    let mut events = events(entry);
    events.retain(|event| range.contains(event.2));
    let bands = bands(&entry.run.scenario);
    let mut rows: Vec<String> = bands.iter().map(|band| band.label.clone()).collect();
    if events.iter().any(|event| event.1.is_none()) {
        rows.push("(nobody)".into());
    }
    let height = ROW * rows.len() as f64;
    let mut plot = Plot::on_page(height, entry.axis(range, true), Axis::rows(rows));
    let mut keys = Vec::new();
    for alike in events.chunk_by(|a, b| a.0 == b.0) {
        let (meaning, colour) = alike[0].0.meaning_and_colour(entry.look.pen.colour);
        // A poll may share its slot with the chunk of an earlier one, so the two do not overlap.
        let (symbol, top, bottom) = match alike[0].0 {
            SlotMark::Delivered => (Symbol::Block(colour), 0.1, 0.65),
            _ => (Symbol::Strip(colour), 0.68, 0.95),
        };
        keys.push(key(symbol, meaning));
        for stretch in alike.chunk_by(|a, b| a.1 == b.1 && a.2.next() == b.2) {
            let (_, source, Slot(first)) = stretch[0];
            let row = source.map_or(bands.len(), |source| {
                bands.partition_point(|band| band.sources.end <= source.index())
            }) as f64;
            let slots = (first as f64, first as f64 + stretch.len() as f64);
            plot.block(colour, slots, (row + top, row + bottom));
        }
    }
    html! { div {
        (entry.heading())
        h4 { "The " (entry.first(range.slots())) }
        p.legend { @for key in keys { (key) } }
        (plot.drawing.fluid("polls and their outcomes over slots"))
    } }
}
