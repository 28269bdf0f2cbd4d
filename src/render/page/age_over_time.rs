//! The weighted age from the first slot to the last.

use maud::html;

use super::{
    axis::{Axis, extent},
    entry::{PageRun, run_keys},
    format,
    parts::{Section, key},
    plot::{Plot, Width},
};
use crate::{
    model::{Slot, Window},
    results::{History, history::Bin},
};

pub fn section(entries: &[PageRun]) -> Option<Section> {
    let (shown, histories): (Vec<PageRun>, Vec<&History>) = entries
        .iter()
        .filter_map(|&entry| {
            Some((
                entry,
                entry
                    .run
                    .history
                    .as_ref()
                    .filter(|history| history.bins.len() > 1)?,
            ))
        })
        .unzip();
    let alone = !shown.first()?.compared;
    // The warm-up and the bound are drawn only where all runs have the same.
    let warmed = shared(
        histories
            .iter()
            .map(|history| Some(history.measured().first)),
    )
    .filter(|&slot| slot > Slot::FIRST);
    let bound = shared(shown.iter().map(|entry| entry.report()?.tight_lower_bound));

    let bins = histories.iter().flat_map(|history| &history.bins);
    let (_, top) = extent(
        bins.map(|bin| if alone { bin.high } else { mean(bin) })
            .chain(bound),
    )?;
    let slots = Window {
        first: Slot::FIRST,
        end: histories.iter().map(|history| history.end()).max()?,
    };
    let up = Axis::from_zero("weighted age (slots)", top, 6, format::round);
    let plot = Plot::new(
        Width::Full,
        240.0,
        Axis::slots("slot", slots, Width::Full.steps()),
        up,
    );
    let marks = html! {
        @if let Some(first) = warmed { path.warmup d=(plot.block((1.0, first.0 as f64), (0.0, f64::INFINITY))) {} }
        @for (entry, history) in shown.iter().zip(&histories) {
            @let along = |pick: fn(&Bin) -> f64| history.bins.iter().map(move |bin| (middle(bin), pick(bin)));
            g class=(entry.class()) {
                @if alone { path.band d=(plot.line(along(|bin| bin.high).chain(along(|bin| bin.low).rev()))) {} }
                path.line.thin.faint[!alone] d=(plot.line(along(mean))) {}
                path.line.black[alone] d=(plot.line(running_mean(history))) {}
            }
        }
        @if let Some(bound) = bound { (plot.level(bound)) }
    };
    let width = histories[0].bins[0].slots.slots();
    Some(Section {
        id: "course",
        short_title: "Whole run",
        title: "Age over the whole run",
        about:
            "The mean over sources of weight times age. The bold line is its average since the warm-up, and ends at \
            the run's result: if it is still rising or falling there, the run was too short. The thin line is its \
            average over short stretches. A bound holds for the long-run average only."
                .into(),
        body: html! {
            p.legend {
                (run_keys(&shown))
                @if alone {
                    (key("line black", "average since the warm-up"))
                    @if width > 1 {
                        (key("line c0", &format!("average of {} slots", format::count(width))))
                        (key("band c0", "least to greatest"))
                    } @else { (key("line c0", "each slot")) }
                }
                @if bound.is_some() { (key("level", "tight lower bound")) }
                @if warmed.is_some() { (key("warmup", "warm-up")) }
            }
            (plot.draw("weighted age over the whole run", marks))
        },
    })
}

fn shared<T: PartialEq + Copy>(mut values: impl Iterator<Item = Option<T>>) -> Option<T> {
    let first = values.next()?;
    first.filter(|_| values.all(|value| value == first))
}

fn middle(bin: &Bin) -> f64 {
    (bin.slots.first.0 + bin.slots.end.0) as f64 / 2.0
}

fn mean(bin: &Bin) -> f64 {
    bin.sum / bin.slots.slots() as f64
}

/// At the end of each bin, the mean of the measured slots so far.
fn running_mean(history: &History) -> impl Iterator<Item = (f64, f64)> {
    let first = history.measured().first;
    history
        .bins
        .iter()
        .filter(move |bin| bin.slots.end > first)
        .scan(0.0, move |sum, bin| {
            *sum += bin.measured_sum;
            Some((
                bin.slots.end.0 as f64,
                *sum / (bin.slots.end.0 - first.0) as f64,
            ))
        })
}
