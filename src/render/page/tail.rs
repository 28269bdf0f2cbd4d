//! The distribution of age, with a log scale for its tail and a mark at the deadline.

use maud::{Markup, html};

use super::{
    entry::{PageRun, run_keys},
    parts::{Section, key},
};
use crate::{
    model::{AgeUnit, Distribution},
    render::{
        chart::{Axis, Colour, Look, Pen, Plot, Scale, Symbol, extent},
        deadline, format,
    },
    scenario::SourceSpec,
    text::{counted, exact_percent},
};

pub const ABOUT: &str = "For each age, the share of the time in which the data was older than \
    that. Each step down is ten times rarer.";

const STEPS: u32 = 80;
/// The scale shows so many powers of ten, or one more than a deadline needs.
const DECADES: f64 = 4.0;
/// Lines that end further apart than this get a logarithmic axis.
const WIDE_RATIO: f64 = 4.0;
const MOST_PANELS: usize = 8;

const DEADLINE: Pen = Pen::solid(Colour::INK, 1.4);
const MISSED: Colour = Colour::GRID;

/// What the marks of a chart of this source mean.
pub fn keys(source: &SourceSpec) -> Markup {
    html! { @match (source.age_threshold.map(deadline::threshold), source.must_hold) {
        (Some(limit), Some(share)) => span {
            "The deadline is " (limit) " for " (exact_percent(share)) " of the time. A line that \
             crosses the grey corner misses it."
        },
        (Some(limit), None) => (key(Symbol::Line(Pen::SETTING), &format!("threshold, {limit}"))),
        (None, _) => {}
    } }
}

/// The ages of one source, or of its like, in several runs. All are in one unit.
pub fn chart(source: &SourceSpec, lines: &[(Look, &Distribution)]) -> Option<Markup> {
    let unit = lines.first()?.1.unit;
    let threshold = source.age_threshold.map(|threshold| threshold.level().0);
    let allowed = (source.must_hold).map(|share| 1.0 - share);
    let needed = allowed
        .filter(|&share| share > 0.0)
        .map(|share| 1.0 - share.log10());
    let decades = (needed.unwrap_or(0.0) - 1e-6).ceil().max(DECADES);
    let rarest = 10f64.powf(-decades);

    let ends = lines.iter().map(|line| line.1.age_exceeded_for(rarest));
    let (least, most) = extent(ends)?;
    // A threshold far beyond every age would squeeze the lines, but a deadline must show.
    let threshold = threshold.filter(|&age| allowed.is_some() || age <= WIDE_RATIO * most);
    let most = most.max(1.08 * threshold.unwrap_or(0.0));
    let (title, show) = (format::titled("age", unit), format::round_age(unit));
    let across = if most > WIDE_RATIO * least && least > 0.0 {
        let medians = lines.iter().map(|line| line.1.age_exceeded_for(0.5));
        let low = extent(medians.chain(threshold))?.0.max(least / 100.0) / 2.0;
        Axis::around(
            &format!("{title}, log scale"),
            (low, most),
            Scale::Log,
            5,
            show,
        )
    } else {
        Axis::from_zero(&title, most, 5, show)
    };
    let up = Axis::powers_of_ten(
        "time above, log scale",
        (rarest, 1.0),
        format::round_percent,
    );
    let mut plot = Plot::on_page(190.0, across, up);

    match (threshold, allowed) {
        (Some(age), Some(share)) => {
            plot.block(MISSED, (age, f64::INFINITY), (share, 1.0));
            plot.line(DEADLINE, [(age, 1.0), (age, share), (f64::INFINITY, share)]);
        }
        (Some(age), None) => plot.line(Pen::SETTING, [(age, 1.0), (age, rarest)]),
        (None, _) => {}
    }
    for (place, &(look, ages)) in lines.iter().enumerate() {
        // The steps are closest at the top, where a log scale bends a line most.
        let step = |step| 10f64.powf(-decades * (f64::from(step) / f64::from(STEPS)).powi(2));
        let mut shares: Vec<f64> = (0..=STEPS).map(step).chain(allowed).collect();
        shares.sort_by(|a, b| b.total_cmp(a));
        let point = |share| (ages.age_exceeded_for(share), share);
        let points: Vec<_> = shares.into_iter().map(point).collect();
        plot.marked_line(look, &points, (place, lines.len()));
    }
    if let Some((share, limit)) = source.must_hold.zip(source.age_threshold) {
        for &(look, ages) in lines {
            let age = deadline::age_against(ages.quantile(share), limit);
            let tip = format!("{}: {age}", deadline::percentile(share));
            plot.marker(
                look,
                (ages.age_exceeded_for(1.0 - share), 1.0 - share),
                &tip,
            );
        }
    }
    Some(plot.drawing.fluid("the distribution of age"))
}

/// The runs in which a table of sources has one name, size, unit and deadline.
struct Panel<'a> {
    name: String,
    source: &'a SourceSpec,
    unit: AgeUnit,
    lines: Vec<(Look, &'a Distribution)>,
}

pub(super) fn section(entries: &[PageRun]) -> Option<Section> {
    let mut panels: Vec<Panel> = Vec::new();
    let mut undrawn = 0;
    for entry in entries {
        let scenario = &entry.run.scenario;
        let tails = &entry.figures.tails;
        undrawn = undrawn.max(scenario.tables().count().saturating_sub(tails.len()));
        for tail in tails {
            let has_it = |table: &&[SourceSpec]| table.iter().any(|one| one.name == tail.source);
            let Some(table) = scenario.tables().find(has_it) else {
                continue;
            };
            let (source, unit) = (&table[0], tail.ages.unit);
            let name = format::worst_of(&format::clip(&source.name, 40), table.len());
            let limit = |source: &SourceSpec| (source.age_threshold, source.must_hold);
            let fits = |panel: &Panel| {
                (&panel.name, panel.unit, limit(panel.source)) == (&name, unit, limit(source))
            };
            let place = panels.iter().position(fits).unwrap_or_else(|| {
                panels.push(Panel {
                    name,
                    source,
                    unit,
                    lines: Vec::new(),
                });
                panels.len() - 1
            });
            panels[place].lines.push((entry.look, &tail.ages));
        }
    }
    panels.first()?;
    undrawn = undrawn.max(panels.len().saturating_sub(MOST_PANELS));
    Some(Section {
        id: "distribution",
        short_title: "Distribution",
        title: "How often the data is old",
        about: ABOUT.into(),
        body: html! {
            @if entries.len() > 1 { p.legend { (run_keys(entries)) } }
            div.panels.even { @for panel in panels.iter().take(MOST_PANELS) {
                @if let Some(chart) = chart(panel.source, &panel.lines) { div {
                    h3 { bdi { (panel.name) } }
                    (chart)
                    p.legend { (keys(panel.source)) }
                } }
            } }
            @if undrawn > 0 {
                p.about { "This leaves out " (counted(undrawn, "more table")) " of sources." }
            }
        },
    })
}
