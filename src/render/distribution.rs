//! The distribution of age, with a log scale for its tail and a mark at the deadline.

use base64::{Engine, prelude::BASE64_STANDARD};
use maud::{Markup, html};

use super::{
    chart::{Axis, Colour, Look, Pen, Plot, Scale, Sheet, Symbol, extent},
    deadline, format,
    page::parts::key,
};
use crate::{
    model::{Distribution, Threshold},
    scenario::SourceSpec,
    text::exact_percent,
};

pub const ABOUT: &str = "For each age, a chart gives the share of the time in which the data was \
    older than that. Each step down is ten times rarer.";

const STEPS: u32 = 80;
/// The scale shows so many powers of ten, or one more than a deadline needs.
const DECADES: f64 = 4.0;
/// Lines that end further apart than this get a logarithmic axis.
const WIDE_RATIO: f64 = 4.0;

const DEADLINE: Pen = Pen::solid(Colour::INK, 1.4);
const MISSED: Colour = Colour::GRID;

/// The ages of one source, or of its like, in one run or over several. A chart's are in one unit.
pub type Line<'a> = (Look, &'a Distribution);

/// What a source's age is drawn against.
#[derive(Clone, Copy, PartialEq)]
pub struct AgeLimit {
    pub threshold: Option<Threshold>,
    pub must_hold: Option<f64>,
}

impl AgeLimit {
    pub fn of(source: &SourceSpec) -> Self {
        Self {
            threshold: source.age_threshold,
            must_hold: source.must_hold,
        }
    }

    /// For a page, with what its marks mean.
    pub fn chart(self, lines: &[Line]) -> Option<Markup> {
        let plot = self.plot(lines, |across, up| Plot::on_page(190.0, across, up))?;
        Some(html! { (plot.drawing.fluid("the distribution of age")) p.legend { (self.key()) } })
    }

    /// For a notebook, which has no styles of ours: an image with its own title and legend.
    pub fn picture(self, title: &str, names: &[&str], lines: &[Line]) -> Option<Markup> {
        let sheet = Sheet {
            width: 330.0,
            height: 220.0,
            titles: vec![title.into()],
        };
        let symbols = lines.iter().map(|line| Symbol::MarkedLine(line.0));
        let legend = Vec::from_iter(symbols.zip(names.iter().copied()));
        let plot = self.plot(lines, |across, up| sheet.plot(&legend, 0.0, across, up))?;
        let image = BASE64_STANDARD.encode(plot.drawing.svg());
        Some(html! {
            img alt="the distribution of age" style="max-width:100%"
                src={ "data:image/svg+xml;base64," (image) };
            p { (self.key()) }
        })
    }

    fn key(self) -> Markup {
        html! { @match (self.threshold.map(deadline::threshold), self.must_hold) {
            (Some(age), Some(share)) => span {
                "The deadline is " (age) " for " (exact_percent(share)) " of the time. A line \
                 that crosses the grey corner misses it."
            },
            (Some(age), None) => (key(Symbol::Line(Pen::SETTING), &format!("threshold, {age}"))),
            (None, _) => {}
        } }
    }

    fn plot(self, lines: &[Line], frame: impl FnOnce(Axis, Axis) -> Plot) -> Option<Plot> {
        let allowed = self.must_hold.map(|share| 1.0 - share);
        let needed =
            (allowed.filter(|&share| share > 0.0)).map_or(0.0, |share| 1.0 - share.log10());
        let decades = (needed - 1e-6).ceil().max(DECADES);
        let rarest = 10f64.powf(-decades);
        let (across, threshold) = self.ages(lines, rarest)?;
        let title = "time above, log scale";
        let mut plot = frame(
            across,
            Axis::powers_of_ten(title, (rarest, 1.0), format::round_percent),
        );

        match (threshold, allowed) {
            (Some(age), Some(share)) => {
                plot.block(MISSED, (age, f64::INFINITY), (share, 1.0));
                plot.line(DEADLINE, [(age, 1.0), (age, share), (f64::INFINITY, share)]);
            }
            (Some(age), None) => plot.line(Pen::SETTING, [(age, 1.0), (age, rarest)]),
            (None, _) => {}
        }
        // The steps are closest at the top, where a log scale bends a line most.
        let step = |step| 10f64.powf(-decades * (f64::from(step) / f64::from(STEPS)).powi(2));
        let mut shares: Vec<f64> = (0..=STEPS).map(step).chain(allowed).collect();
        shares.sort_by(|a, b| b.total_cmp(a));
        for (place, &(look, ages)) in lines.iter().enumerate() {
            let point = |&share: &f64| (ages.age_exceeded_for(share), share);
            let points: Vec<_> = shares.iter().map(point).collect();
            plot.marked_line(look, &points, (place, lines.len()));
        }
        if let Some((share, limit)) = self.must_hold.zip(self.threshold) {
            for &(look, ages) in lines {
                let age = deadline::age_against(ages.quantile(share), limit);
                let tip = format!("{}: {age}", deadline::percentile(share));
                let allowed = 1.0 - share;
                plot.marker(look, (ages.age_exceeded_for(allowed), allowed), &tip);
            }
        }
        Some(plot)
    }

    /// The axis of ages, out to the `rarest` share, and the threshold if it is on it.
    fn ages(self, lines: &[Line], rarest: f64) -> Option<(Axis, Option<f64>)> {
        let ages_at = |share| lines.iter().map(move |line| line.1.age_exceeded_for(share));
        let (least, most) = extent(ages_at(rarest))?;
        // A threshold far beyond every age would squeeze the lines, but a deadline must show.
        let is_shown = |&age: &f64| self.must_hold.is_some() || age <= WIDE_RATIO * most;
        let threshold = (self.threshold.map(|threshold| threshold.level().0)).filter(is_shown);
        let most = most.max(1.08 * threshold.unwrap_or(0.0));
        let unit = lines[0].1.unit;
        let (title, show) = (format::titled("age", unit), format::round_age(unit));
        let axis = if most > WIDE_RATIO * least && least > 0.0 {
            let low = extent(ages_at(0.5).chain(threshold))?.0.max(least / 100.0) / 2.0;
            Axis::around(&(title + ", log scale"), (low, most), Scale::Log, 5, show)
        } else {
            Axis::from_zero(&title, most, 5, show)
        };
        Some((axis, threshold))
    }
}
