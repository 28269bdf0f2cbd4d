//! Charts with a row for each thing, and a dot for its value in each run.

use maud::{Markup, html};

use super::{
    bands::tables,
    entry::{PageRun, run_keys},
    parts::key,
};
use crate::{
    model::AgeUnit,
    render::{
        chart::{Axis, Colour, Look, Pen, Plot, Scale, Show, Symbol, extent},
        format,
    },
    text::{show_figure, show_percent, show_seconds},
};

/// The stroke of a bound, and that of a value which the user set.
pub const BOUND: Pen = Pen::solid(Colour::INK, 2.0);
pub const SETTING: Pen = Pen::solid(Colour::GREY, 2.0);

/// Values further apart than this get a logarithmic axis, where their quantity allows one.
const WIDE_RATIO: f64 = 20.0;

pub struct Quantity<'a> {
    pub title: &'a str,
    pub exact: Show,
    pub round: Show,
    pub may_be_logarithmic: bool,
    pub reference: Pen,
}

impl<'a> Quantity<'a> {
    pub fn age(title: &'a str, unit: AgeUnit) -> Self {
        Self {
            title,
            exact: [show_figure as Show, show_seconds][unit as usize],
            round: format::round_age(unit),
            may_be_logarithmic: true,
            reference: BOUND,
        }
    }

    pub const fn share(title: &'a str) -> Self {
        Self {
            title,
            exact: show_percent,
            round: format::round_percent,
            may_be_logarithmic: false,
            reference: SETTING,
        }
    }
}

pub struct Dot {
    pub look: Look,
    pub value: f64,
    /// Drawn as a line through the dot.
    pub range: (f64, f64),
    /// A value to compare it with, drawn as a stroke.
    pub reference: Option<f64>,
}

pub fn chart(quantity: &Quantity, rows: &[(String, Vec<Dot>)]) -> Option<Markup> {
    let dots = rows.iter().flat_map(|row| &row.1);
    let values = dots.flat_map(|dot| {
        [dot.range.0, dot.value, dot.range.1]
            .into_iter()
            .chain(dot.reference)
    });
    let (low, high) = extent(values)?;
    let is_log = quantity.may_be_logarithmic && low > 0.0 && high > WIDE_RATIO * low;
    let across = if is_log {
        let title = format!("{}, log scale", quantity.title);
        Axis::around(&title, (low, high), Scale::Log, 6, quantity.round)
    } else if low < 0.0 {
        Axis::around(
            quantity.title,
            (low, high),
            Scale::Linear,
            6,
            quantity.round,
        )
    } else {
        Axis::from_zero(quantity.title, high, 6, quantity.round)
    };
    let lanes = rows.iter().map(|row| row.1.len()).max()? as f64;
    let pitch = 14.0 + 8.0 * lanes;
    let up = Axis::rows(rows.iter().map(|row| row.0.clone()));
    let mut plot = Plot::on_page(pitch * rows.len() as f64, across, up);
    let mut placed = Vec::new();
    for (row, (_, dots)) in rows.iter().enumerate() {
        for (lane, dot) in dots.iter().enumerate() {
            placed.push((row as f64 + (11.0 + 8.0 * lane as f64) / pitch, dot));
        }
    }
    let reach = if lanes > 1.0 { 5.0 } else { 8.0 } / pitch;
    for &(y, dot) in &placed {
        if let Some(x) = dot.reference {
            plot.line(quantity.reference, [(x, y - reach), (x, y + reach)]);
        }
        // A narrower range would lie under its dot, and may round to no line at all.
        let (from, to) = dot.range;
        let scale = if is_log { to } else { high - low.min(0.0) };
        if to - from > scale / 1000.0 {
            let pen = Pen::solid(dot.look.pen.colour, 2.0);
            plot.line(pen, [(from, y), (to, y)]);
        }
    }
    for (y, dot) in placed {
        plot.marker(dot.look, (dot.value, y), &(quantity.exact)(dot.value));
    }
    Some(plot.drawing.fluid(quantity.title))
}

/// A source's value, and its reference.
pub type DotRow = (f64, Option<f64>);

/// Charts each run's `readings`, one for each source. Runs of the same sources share a chart.
pub(super) fn by_source(
    entries: &[PageRun],
    quantity: &Quantity,
    keys: Markup,
    readings: impl Fn(PageRun) -> Vec<Option<DotRow>>,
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
        let rows = tables(scenario);
        let is_shared = rows.iter().any(|row| row.sources.len() > 1);
        let rows = rows.into_iter().map(|band| {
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
                @if let [only] = entries { (key(Symbol::Marker(only.look), "measured")) }
                (run_keys(&shown))
                (keys)
                @if is_shared {
                    span { "Of several sources, the dot is the worst and the line their range." }
                }
            }
            (chart)
        })
    };
    let charts: Vec<_> = networks.into_iter().filter_map(draw).collect();
    (!charts.is_empty()).then(|| html! { @for chart in charts { (chart) } })
}

fn dot(entry: PageRun, band: &[Option<DotRow>]) -> Option<Dot> {
    let readings = || band.iter().flatten();
    let range = extent(readings().map(|reading| reading.0))?;
    let &(value, reference) = readings().max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(Dot {
        look: entry.look,
        value,
        range,
        reference,
    })
}
