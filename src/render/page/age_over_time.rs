//! The weighted age from the first slot to the last.

use maud::html;

use super::{
    entry::{PageRun, run_keys},
    parts::{Section, key},
};
use crate::{
    model::{Slot, SlotRange},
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
    .filter(|&slot| slot > Slot::FIRST);
    let bound = shared(shown.iter().map(|entry| entry.bound()));

    let bins = histories.iter().flat_map(|history| &history.bins);
    let (_, top) = extent(
        bins.map(|bin| if alone { bin.high } else { mean(bin) })
            .chain(bound),
    )?;
    let slots = SlotRange {
        first: Slot::FIRST,
        end: histories.iter().map(|history| history.end()).max()?,
    };
    let up = Axis::from_zero("weighted age (slots)", top, 6, format::round);
    let mut plot = Plot::on_page(240.0, Axis::slots("slot", slots), up);
    let mut keys = vec![run_keys(&shown)];
    if let Some(first) = warmed {
        plot.block(Colour::GRID, (1.0, first.0 as f64), (0.0, f64::INFINITY));
        keys.push(key(Symbol::Block(Colour::GRID), "warm-up"));
    }
    for (entry, history) in shown.iter().zip(&histories) {
        let along =
            |pick: fn(&Bin) -> f64| history.bins.iter().map(move |bin| (middle(bin), pick(bin)));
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
                        &format!("average of {} slots", format::count(width)),
                    ),
                    key(Symbol::Block(band), "least to greatest"),
                ]),
            }
        }
        plot.line(thin, along(mean));
    }
    for (entry, history) in shown.iter().zip(&histories) {
        plot.line(entry.look.pen, running_mean(history));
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
