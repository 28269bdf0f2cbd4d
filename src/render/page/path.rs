//! The real path over time, where it was ever full.

use maud::{Markup, html};

use super::{entry::PageRun, parts::Section};
use crate::{
    model::SlotRange,
    render::{
        chart::{Axis, Plot, extent},
        format,
    },
    results::PathPeriod,
};

struct Series {
    heading: &'static str,
    axis: &'static str,
    show: fn(f64) -> String,
    value: fn(&PathPeriod) -> Option<f64>,
}

const SERIES: [Series; 3] = [
    Series {
        heading: "Capacity",
        axis: "chunks a second",
        show: format::round,
        value: |period| period.path_chunks_per_second,
    },
    Series {
        heading: "Queueing delay",
        axis: "mean wait",
        show: format::round_seconds,
        value: |period| period.queueing_delay_seconds,
    },
    Series {
        heading: "Held slots",
        axis: "held (%)",
        show: format::round_percent,
        value: |period| Some(period.held_slots as f64 / period.slots.max(1) as f64),
    },
];

pub fn section(entries: &[PageRun]) -> Option<Section> {
    let was_full = |entry: &&PageRun| !entry.figures.path_over_time.is_empty();
    let shown: Vec<&PageRun> = entries.iter().filter(was_full).collect();
    shown.first()?;
    Some(Section {
        id: "path",
        short_title: "Path",
        title: "The real path",
        about: "Capacity is what the real network delivered while it was full. In a gap it \
            kept up, or was being tested for a shared link. Queueing delay is a round trip's \
            excess over the least. A slot is held if a poll would only have joined the queue."
            .into(),
        body: html! { @for entry in shown {
            (entry.heading())
            div.panels.small { @for series in &SERIES {
                @if let Some(chart) = chart(entry, series) { div { h4 { (series.heading) } (chart) } }
            } }
        } },
    })
}

fn chart(entry: &PageRun, series: &Series) -> Option<Markup> {
    let report = entry.figures;
    let steps = || {
        let periods = report.path_over_time.iter();
        periods.filter_map(|period| Some((period, (series.value)(period)?)))
    };
    let top = extent(steps().map(|step| step.1))
        .filter(|ends| ends.1 > 0.0)?
        .1;
    let across = entry.axis(SlotRange::new(report.warmup, report.slots), true);
    let up = Axis::from_zero(series.axis, top, 4, series.show);
    let mut plot = Plot::on_page(170.0, across, up);
    for (period, value) in steps() {
        let first = period.first_slot.0 as f64;
        let slots = (first, first + period.slots as f64);
        plot.block(entry.look.pen.colour, slots, (0.0, value));
    }
    Some(plot.drawing.fluid(series.heading))
}
