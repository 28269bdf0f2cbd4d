//! How well the machine kept time: latencies, missed slots and clock error.

use hdrhistogram::Histogram;
use maud::{Markup, html};

use super::{
    dots::{self, Quantity, by_source},
    entry::{PageRun, run_keys},
    parts::{Section, key, table},
};
use crate::{
    model::{Slot, SlotRange},
    render::{
        chart::{Axis, Colour, Pen, Plot, Scale, Symbol, extent},
        format::{self, count, nanos},
        latency::{self, KINDS},
    },
    results::Report,
    scenario::Clock,
};

fn is_realtime(report: &Report) -> bool {
    report.clock == Some(Clock::Realtime)
}

pub fn latency(entries: &[PageRun]) -> Option<Section> {
    let (mut runs, mut rows) = (Vec::new(), Vec::new());
    for (_, name, pick) in KINDS {
        for entry in entries {
            if let Some(latency) = pick(entry.figures) {
                runs.push(entry);
                rows.push((name.to_owned(), latency));
            }
        }
    }
    rows.first()?;
    let timed: Vec<PageRun> = entries
        .iter()
        .copied()
        .filter(|entry| !entry.run.latencies.is_empty())
        .collect();
    let lengths = timed
        .iter()
        .map(|entry| entry.figures)
        .filter(|report| is_realtime(report));
    let slot = extent(lengths.map(|report| report.slot_seconds * 1e9))
        .filter(|(low, high)| low == high)
        .map(|slot| slot.0);
    let name = |place: usize| {
        html! { (rows[place].0) @if runs[place].compared { " " (runs[place].tag()) } }
    };
    Some(Section {
        id: "latency",
        short_title: "Latency",
        title: "Latency percentiles",
        about: "Decision is the policy's time to choose. Round trip is from a poll to its answer, \
            without any injected delay. Slot lateness is how long after its start a realtime slot \
            was begun. Each step to the right is a tail ten times rarer."
            .into(),
        body: html! {
            p.legend {
                (run_keys(&timed))
                @if slot.is_some() { (key(Symbol::Line(Pen::SETTING), "one slot")) }
            }
            div.panels.small { @for (tag, name, _) in KINDS {
                @if let Some(chart) = percentiles(&timed, tag, slot) {
                    div { h4 { (name) } (chart) }
                }
            } }
            (latency::table(&rows).with_names(name))
        },
    })
}

/// Latency against the number of nines in its percentile, as far as the samples go.
fn curve(histogram: &Histogram<u64>) -> Vec<(f64, f64)> {
    const STEPS: u32 = 80;
    let most = (histogram.len() as f64).log10();
    let point = |step: u32| {
        let nines = most * f64::from(step) / f64::from(STEPS);
        let quantile = if step == STEPS {
            1.0
        } else {
            1.0 - 10f64.powf(-nines)
        };
        (nines, histogram.value_at_quantile(quantile).max(1) as f64)
    };
    (0..=STEPS).map(point).collect()
}

fn percentiles(entries: &[PageRun], tag: &str, slot: Option<f64>) -> Option<Markup> {
    let curves: Vec<_> = entries
        .iter()
        .filter_map(|entry| {
            Some((
                entry,
                curve(&entry.run.latencies.iter().find(|found| found.0 == tag)?.1),
            ))
        })
        .collect();
    let points = || curves.iter().flat_map(|curve| &curve.1);
    let nines = extent(points().map(|point| point.0))?.1.ceil().max(2.0) as usize;
    let (low, high) = extent(points().map(|point| point.1).chain(slot))?;
    let label = |nines: usize| {
        format!(
            "{:.*}",
            nines.saturating_sub(2),
            100.0 - 100.0 / 10f64.powi(nines as i32)
        )
    };
    let ticks = (0..=nines)
        .step_by(nines.div_ceil(4))
        .map(|nines| (nines as f64, label(nines)));
    let across = Axis::labelled("percentile", (0.0, nines as f64), ticks.collect());
    let up = Axis::around(
        "time, log scale",
        (low, high),
        Scale::Log,
        5,
        format::round_nanos,
    );
    let mut plot = Plot::on_page(170.0, across, up);
    if let Some(slot) = slot {
        plot.level(Pen::SETTING, slot);
    }
    for (place, (entry, curve)) in curves.iter().enumerate() {
        plot.marked_line(entry.look, curve, (place, curves.len()));
    }
    Some(plot.drawing.fluid("latency over percentiles"))
}

pub fn health(entries: &[PageRun]) -> Option<Section> {
    let rows: Vec<(PageRun, &Report)> = entries
        .iter()
        .map(|&entry| (entry, entry.figures))
        .filter(|(_, report)| report.clock.is_some() && report.slots > 0)
        .collect();
    rows.first()?;
    let missed: Vec<_> = rows
        .iter()
        .filter(|row| row.1.missed_slots > 0)
        .map(|row| (row.0, missed_parts(row.1)))
        .collect();
    let worst = extent(missed.iter().flat_map(|run| &run.1).map(|part| part.1))
        .map_or(0.0, |shares| shares.1);
    let name = |(entry, report): (PageRun, &Report)| {
        html! { @if entry.compared { (entry.tag()) } @else { (report.manner()) } }
    };
    let in_realtime = |report: &Report, number| is_realtime(report).then(|| count(number));
    let in_lockstep = |report: &Report, number| (!is_realtime(report)).then(|| count(number));
    let clock_error = |report: &Report| {
        let bound = report
            .sources
            .iter()
            .filter_map(|source| source.clock_error_bound_ns)
            .max()?;
        Some(if bound == 0 {
            "none: one clock".into()
        } else {
            format!("± {}", nanos(bound as f64))
        })
    };
    Some(Section {
        id: "health",
        short_title: "Timing",
        title: "Timing health",
        about: "What the machine and the real network added to the experiment. A slot is missed \
            if it passed before the base station could poll. A chunk is late if it came after its \
            slot or, where polls may overlap, after the time allowed for the path. Both raise the \
            age. Clock error is the most by which a source's timestamps may be off."
            .into(),
        body: html! {
            (table("run", &rows, name, &[
                ("missed slots", &|(_, report)| in_realtime(report, report.missed_slots)),
                ("late chunks", &|(_, report)| in_realtime(report, report.late_chunks)),
                ("repeated polls", &|(_, report)| in_lockstep(report, report.repeated_polls)),
                ("real losses", &|(_, report)| Some(count(report.real_losses))),
                ("stray packets", &|(_, report)| Some(count(report.stray_packets))),
                ("clock error", &|(_, report)| clock_error(report)),
            ]))
            div.panels { @for (entry, parts) in &missed { (missed_chart(*entry, parts, worst)) } }
            @if let Some(chart) = clock_errors(entries) {
                h4 { "Clock error of each source" } (chart)
            }
        },
    })
}

/// The share of missed slots in each part of the planned window, of those that were run.
fn missed_parts(report: &Report) -> Vec<(SlotRange, f64)> {
    let counts = &report.missed_slots_by_percent;
    let edge = |part: usize| {
        let before =
            (part as u128 * u128::from(report.planned_slots)).div_ceil(counts.len() as u128);
        Slot(report.warmup + 1 + before.min(report.slots.into()) as u64)
    };
    let parts = counts.iter().enumerate().map(|(part, &missed)| {
        (
            SlotRange {
                first: edge(part),
                end: edge(part + 1),
            },
            missed,
        )
    });
    parts
        .filter(|(slots, missed)| slots.slots() > 0 && *missed > 0)
        .map(|(slots, missed)| (slots, missed as f64 / slots.slots() as f64))
        .collect()
}

fn missed_chart(entry: PageRun, parts: &[(SlotRange, f64)], worst: f64) -> Markup {
    let measured = SlotRange::new(entry.run.scenario.settings.warmup(), entry.figures.slots);
    let up = Axis::from_zero("missed (%)", worst, 4, format::round_percent);
    let mut plot = Plot::on_page(110.0, entry.axis(measured, true), up);
    for &(slots, share) in parts {
        plot.block(
            Colour::INK,
            (slots.first.0 as f64, slots.end.0 as f64),
            (0.0, share),
        );
    }
    html! { div {
        (entry.heading())
        h4 { "Missed slots in each hundredth of the planned run" }
        (plot.drawing.fluid("missed slots over the run"))
    } }
}

/// Only runs with a source on another clock have any.
fn clock_errors(entries: &[PageRun]) -> Option<Markup> {
    let quantity = Quantity {
        title: "bound on the clock error",
        exact: nanos,
        round: format::round_nanos,
        may_be_logarithmic: false,
        reference: dots::BOUND,
    };
    by_source(entries, &quantity, html! {}, |entry| {
        let bounds = (entry.figures.sources.iter()).map(|source| source.clock_error_bound_ns);
        bounds
            .map(|bound| Some((bound.filter(|&bound| bound > 0)? as f64, None)))
            .collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_that_was_cut_short_counts_only_its_own_slots() {
        let mut missed_slots_by_percent = vec![0; 100];
        missed_slots_by_percent[0] = 1;
        missed_slots_by_percent[2] = 2;
        let report = Report {
            warmup: 50,
            planned_slots: 1000,
            slots: 24,
            missed_slots_by_percent,
            ..Report::default()
        };
        assert_eq!(
            missed_parts(&report),
            [(SlotRange::new(50, 10), 0.1), (SlotRange::new(70, 4), 0.5)]
        );
    }

    #[test]
    fn a_curve_follows_the_percentiles_to_the_maximum() {
        let mut histogram = Histogram::new(5).unwrap();
        (1..=10_000).for_each(|value| histogram.record(value).unwrap());
        let curve = curve(&histogram);
        assert_eq!(
            [0, 20, 40, 80].map(|step| curve[step]),
            [(0.0, 1.0), (1.0, 9000.0), (2.0, 9900.0), (4.0, 10_000.0)]
        );
    }
}
