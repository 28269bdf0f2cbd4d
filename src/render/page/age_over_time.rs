//! The weighted age from the first slot to the last.

use maud::html;

use super::{
    entry::{PageRun, run_keys},
    parts::{Section, key},
};
use crate::{
    model::{AgeUnit, Slot, SlotRange},
    render::{
        bound,
        chart::{Axis, Colour, Paint, Pen, Plot, Symbol, extent},
        format,
    },
    results::{History, history::Bin},
};

pub fn section(entries: &[PageRun]) -> Option<Section> {
    let (shown, histories): (Vec<PageRun>, Vec<&History>) = entries
        .iter()
        .filter_map(|&entry| Some((entry, entry.run.history.as_ref()?)))
        .filter(|(_, history)| history.bins.len() > 1)
        .unzip();
    let alone = !shown.first()?.compared;
    // The warm-up and the bound are drawn only where all runs have the same.
    let warmed = shared(
        histories
            .iter()
            .map(|history| Some(history.measured().first)),
    )
    .filter(|&slot| slot > Slot::FIRST)
    .filter(|_| shared(shown.iter().map(|entry| Some(entry.figures.slot_seconds))).is_some());
    let unit = shown[0].unit;
    let bound = shared(shown.iter().map(|entry| Some(entry.theory(entry.bound()?))));
    // In time, runs with slots of different lengths share an axis in those of the first.
    let stretch = |entry: &PageRun| entry.figures.slot_seconds / shown[0].figures.slot_seconds;
    let place = |entry: &PageRun, (slot, age): (f64, f64)| {
        (1.0 + (slot - 1.0) * stretch(entry), in_unit(entry, age))
    };
    let runs = || shown.iter().zip(&histories);
    let tops = runs().flat_map(|(entry, history)| {
        let top = move |bin: &Bin| in_unit(entry, if alone { bin.high } else { mean(bin) });
        history.bins.iter().map(top)
    });
    let (_, top) = extent(tops.chain(bound))?;
    let ends = runs().map(|(entry, history)| place(entry, (history.end().0 as f64, 0.0)).0);
    let slots = SlotRange {
        first: Slot::FIRST,
        end: Slot(extent(ends)?.1.ceil() as u64),
    };
    let title = format::titled("weighted age", unit);
    let up = Axis::from_zero(&title, top, 6, format::round_age(unit));
    let mut plot = Plot::on_page(240.0, shown[0].axis(slots, true), up);
    let mut keys = vec![run_keys(&shown)];
    if let Some(first) = warmed {
        plot.block(Colour::GRID, (1.0, first.0 as f64), (0.0, f64::INFINITY));
        keys.push(key(Symbol::Block(Colour::GRID), "warm-up"));
    }
    for (entry, history) in runs() {
        let along = |pick: fn(&Bin) -> f64| {
            (history.bins.iter()).map(move |bin| place(entry, (middle(bin), pick(bin))))
        };
        let colour = entry.look.pen.colour;
        let thin = Pen::solid(colour.tint(0.5), 1.0);
        if alone {
            let band = colour.tint(0.85);
            plot.path(
                Paint::Fill(band),
                along(|bin| bin.high).chain(along(|bin| bin.low).rev()),
            );
            keys.push(key(
                Symbol::Line(entry.look.pen),
                "average since the warm-up",
            ));
            match history.bins[0].slots.slots() {
                1 => keys.push(key(Symbol::Line(thin), "each slot")),
                width => keys.extend([
                    key(
                        Symbol::Line(thin),
                        &match unit {
                            AgeUnit::Slots => format!("average of {} slots", format::count(width)),
                            AgeUnit::Seconds => format!("average over {}", entry.time(width)),
                        },
                    ),
                    key(Symbol::Block(band), "least to greatest"),
                ]),
            }
        }
        plot.line(thin, along(mean));
    }
    for (index, (entry, history)) in runs().enumerate() {
        let line = Vec::from_iter(running_mean(history).map(|point| place(entry, point)));
        plot.marked_line(entry.look, &line, (index, shown.len()));
    }
    if let Some(bound) = bound {
        plot.level(Pen::BOUND, bound);
        keys.push(key(Symbol::Line(Pen::BOUND), bound::NAME));
    }
    Some(Section {
        id: "course",
        short_title: "Whole run",
        title: "Age over the whole run",
        about: "The bold line is the weighted age's average since the warm-up, and ends at the \
            run's result: if it is still rising or falling there, the run was too short. The thin \
            line is its average over short stretches."
            .into(),
        body: html! {
            p.legend { @for key in keys { (key) } }
            (plot.drawing.fluid("weighted age over the whole run"))
        },
    })
}

/// The history is in slots. The sawtooth is under it by a slot or so, as much as over the whole run.
fn in_unit(entry: &PageRun, age: f64) -> f64 {
    let report = entry.figures;
    let result = report.weighted_age_slots.zip(report.weighted_age_seconds);
    let (slots, seconds) = result.unwrap_or_default();
    match entry.unit {
        AgeUnit::Slots => age,
        AgeUnit::Seconds => seconds + (age - slots) * report.slot_seconds,
    }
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
