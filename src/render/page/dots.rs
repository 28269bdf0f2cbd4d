//! Charts with a row for each thing, and a dot for its value in each run.

use maud::{Markup, html};

use super::{
    axis::{Axis, Show, extent},
    bands::{bands, is_banded},
    entry::{PageRun, run_keys},
    format,
    parts::key,
    plot::{Plot, Width},
};

/// Values further apart than this get a logarithmic axis, where their quantity allows one.
const WIDE_RATIO: f64 = 100.0;

pub struct Quantity {
    pub title: &'static str,
    pub exact: Show,
    pub round: Show,
    pub may_be_logarithmic: bool,
}

impl Quantity {
    pub const fn age(title: &'static str) -> Self {
        Self {
            title,
            exact: format::figure,
            round: format::round,
            may_be_logarithmic: true,
        }
    }

    pub const fn share(title: &'static str) -> Self {
        Self {
            title,
            exact: format::percent,
            round: format::round_percent,
            may_be_logarithmic: false,
        }
    }
}

pub struct Dot<'a> {
    pub entry: PageRun<'a>,
    pub value: f64,
    /// Drawn as a line through the dot.
    pub range: (f64, f64),
    /// Values to compare it with, drawn as strokes: the first dark, the second pale.
    pub references: [Option<f64>; 2],
}

pub fn chart(quantity: &Quantity, rows: &[(String, Vec<Dot>)]) -> Option<Markup> {
    let dots = rows.iter().flat_map(|row| &row.1);
    let values = dots.flat_map(|dot| {
        [dot.value, dot.range.1]
            .into_iter()
            .chain(dot.references.into_iter().flatten())
    });
    let (low, high) = extent(values)?;
    let across = if quantity.may_be_logarithmic && high > WIDE_RATIO * low {
        Axis::logarithmic(quantity.title, low, high, quantity.round)
    } else {
        Axis::from_zero(quantity.title, high, Width::Full.steps(), quantity.round)
    };
    let lanes = rows.iter().map(|row| row.1.len()).max()? as f64;
    let pitch = 14.0 + 8.0 * lanes;
    let plot = Plot::new(
        Width::Full,
        pitch * rows.len() as f64,
        across,
        Axis::rows(rows.iter().map(|row| row.0.clone())),
    );
    let reach = if lanes > 1.0 { 5 } else { 8 };
    let mark = |row: usize, lane: usize, dot: &Dot| {
        let y = plot.y(row as f64 + (11.0 + 8.0 * lane as f64) / pitch);
        html! {
            @for (class, value) in ["stroke", "stroke pale"].into_iter().zip(dot.references).rev() {
                @if let Some(value) = value { path class=(class) d={ "M" (plot.x(value)) " " (y) "m0-" (reach) "v" (2 * reach) } {} }
            }
            g class=(dot.entry.class()) {
                @if dot.range.0 < dot.range.1 { path.range d={ "M" (plot.x(dot.range.0)) " " (y) "H" (plot.x(dot.range.1)) } {} }
                circle cx=(plot.x(dot.value)) cy=(y) r="4" { title { ((quantity.exact)(dot.value)) } }
            }
        }
    };
    let marks = html! {
        @for (row, (_, dots)) in rows.iter().enumerate() { @for (lane, dot) in dots.iter().enumerate() { (mark(row, lane, dot)) } }
    };
    Some(plot.draw(quantity.title, marks))
}

/// A source's value, and its references.
pub type Reading = (f64, [Option<f64>; 2]);

/// Charts each run's `readings`, one for each source. Runs of the same sources share a chart.
pub fn by_source(
    entries: &[PageRun],
    quantity: &Quantity,
    keys: Markup,
    readings: impl Fn(PageRun) -> Vec<Option<Reading>>,
) -> Option<Markup> {
    let mut networks: Vec<Vec<PageRun>> = Vec::new();
    for &entry in entries {
        match networks
            .iter_mut()
            .find(|network| network[0].run.scenario.names() == entry.run.scenario.names())
        {
            Some(network) => network.push(entry),
            None => networks.push(vec![entry]),
        }
    }
    let draw = |network: Vec<PageRun>| {
        let scenario = &network[0].run.scenario;
        let (shown, readings): (Vec<_>, Vec<_>) = network
            .iter()
            .map(|&entry| (entry, readings(entry)))
            .filter(|(_, readings)| readings.iter().any(Option::is_some))
            .unzip();
        let rows = bands(scenario).into_iter().map(|band| {
            let dots = shown
                .iter()
                .zip(&readings)
                .filter_map(|(&entry, all)| dot(entry, &all[band.sources.clone()]));
            (band.label, dots.collect::<Vec<_>>())
        });
        let chart = chart(
            quantity,
            &rows.filter(|row| !row.1.is_empty()).collect::<Vec<_>>(),
        )?;
        Some(html! {
            p.legend {
                @if entries.len() == 1 { (key("dot c0", "measured")) } @else { (run_keys(&shown)) }
                (keys)
                @if is_banded(scenario) { (key("line grey", "range in a row, which is the named source and so many more")) }
            }
            (chart)
        })
    };
    let charts: Vec<_> = networks.into_iter().filter_map(draw).collect();
    (!charts.is_empty()).then(|| html! { @for chart in charts { (chart) } })
}

fn dot<'a>(entry: PageRun<'a>, band: &[Option<Reading>]) -> Option<Dot<'a>> {
    let readings = || band.iter().flatten();
    let range = extent(readings().map(|reading| reading.0))?;
    let mean = |pick: &dyn Fn(&Reading) -> Option<f64>| {
        Some(readings().map(pick).sum::<Option<f64>>()? / readings().count() as f64)
    };
    let references = [0, 1].map(|which| mean(&|reading| reading.1[which]));
    Some(Dot {
        entry,
        value: mean(&|reading| Some(reading.0))?,
        range,
        references,
    })
}
