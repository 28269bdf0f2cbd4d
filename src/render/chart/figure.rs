//! A figure for a paper: series over one axis, as lines over numbers or bars over names.

use super::{
    Axis, Colour, Drawing, Look, Paint, Pen, Plot, Scale, Show, Symbol, drawing::Anchor, extent,
    font,
};
use crate::{render::format, results::Estimate};

const MOST_MARKERS: usize = 40;
/// The height of a line of the title or the legend.
const LINE: f64 = 17.0;
const LEAST_HEIGHT: f64 = 80.0;

/// A figure's size in points, and the lines above it.
#[derive(Clone)]
pub struct Sheet {
    pub width: f64,
    pub height: f64,
    pub titles: Vec<String>,
}

impl Sheet {
    /// A plot that fills what the titles and the legend leave, but for a margin on the `right`.
    pub fn plot(&self, legend: &[(Symbol, &str)], right: f64, across: Axis, up: Axis) -> Plot {
        let width = self.width * Drawing::UNITS_PER_POINT;
        let words = font::widest(legend.iter().map(|item| item.1)).min(width - 50.0);
        let pitch = Symbol::WIDTH + words + 14.0;
        let rows = legend.len().div_ceil((width / pitch) as usize).max(1);
        let columns = legend.len().div_ceil(rows);

        let lines = self.titles.len() + if legend.is_empty() { 0 } else { rows };
        let top = LINE * lines as f64 + 10.0;
        let height = self.height * Drawing::UNITS_PER_POINT - top - Plot::BOTTOM;
        let height = height.max(LEAST_HEIGHT);
        let room = Drawing {
            height,
            top,
            right,
            bottom: Plot::BOTTOM,
            ..Drawing::default()
        };
        let mut plot = Plot::new(width, room, across, up);

        let drawing = &mut plot.drawing;
        let middle = width / 2.0 - drawing.left;
        let y = |line: usize| LINE * (line as f64 + 0.6) - top;
        for (line, title) in self.titles.iter().enumerate() {
            let title = font::fit(title, width - 4.0);
            drawing.text(&title, (middle, y(line)), Anchor::Middle);
        }
        for (index, &(symbol, name)) in legend.iter().enumerate() {
            let x = middle + pitch * ((index % columns) as f64 - columns as f64 / 2.0) + 5.0;
            let y = y(self.titles.len() + index / columns);
            drawing.symbol(symbol, (x + Symbol::WIDTH / 2.0, y));
            let name = font::fit(name, words);
            drawing.text(&name, (x + Symbol::WIDTH + 5.0, y), Anchor::Start);
        }
        plot
    }
}

#[derive(Clone)]
pub enum Abscissa {
    /// Two or more, ascending or descending.
    Numbers(Vec<f64>, Scale, Show),
    Names(Vec<String>),
}

impl Abscissa {
    /// With only the values at these indices.
    pub fn only(&self, kept: &[usize]) -> Self {
        match (self, kept) {
            (Self::Names(all), _) => Self::Names(kept.iter().map(|&at| all[at].clone()).collect()),
            (Self::Numbers(all, _, show), &[at]) => Self::Names(vec![show(all[at])]),
            (Self::Numbers(all, scale, show), _) => {
                Self::Numbers(kept.iter().map(|&at| all[at]).collect(), *scale, *show)
            }
        }
    }

    /// The axis, and where on it each value lies.
    fn axis(&self, title: &str) -> (Axis, Vec<f64>) {
        let (numbers, scale, show) = match self {
            Self::Numbers(numbers, scale, show) => (numbers, *scale, *show),
            Self::Names(names) => {
                let axis = Axis::names(title, names.clone());
                let places = axis.ticks.iter().map(|tick| tick.0).collect();
                return (axis, places);
            }
        };
        let ends = extent(numbers.iter().copied()).unwrap_or_default();
        let mut axis = Axis::around(title, ends, scale, 9, show);
        // A few values that are well spread are their own ticks.
        let gap = |pair: &[f64]| (axis.share(pair[1]) - axis.share(pair[0])).abs();
        if numbers.windows(2).all(|pair| gap(pair) > 0.1) {
            axis.ticks = numbers.iter().map(|&x| (x, show(x))).collect();
            axis.ticks.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        (axis, numbers.clone())
    }
}

/// `S` is a policy's look, or a bound's pen.
pub struct Series<S> {
    pub name: String,
    pub style: S,
    /// One for each value of the abscissa.
    pub values: Vec<Option<Estimate>>,
}

impl<S> Series<S> {
    fn known(&self) -> impl Iterator<Item = (usize, Estimate)> {
        let values = self.values.iter().enumerate();
        values.filter_map(|(index, value)| Some((index, (*value)?)))
    }

    /// It breaks where a value is missing, and a value alone is a short dash.
    fn line(&self, plot: &mut Plot, pen: Pen, places: &[f64]) {
        let point = |&(index, value): &(usize, Estimate)| (places[index], value.mean);
        let known: Vec<_> = self.known().collect();
        for stretch in known.chunk_by(|a, b| a.0 + 1 == b.0) {
            let first = plot.at(point(&stretch[0]));
            match stretch {
                [_] => plot.drawing.symbol(Symbol::Line(pen), first),
                _ => plot.line(pen, stretch.iter().map(point)),
            }
        }
    }
}

pub struct Figure {
    pub sheet: Sheet,
    pub x: Abscissa,
    pub x_label: String,
    pub y_label: String,
    pub y_scale: Scale,
    pub show_y: Show,
    pub policies: Vec<Series<Look>>,
    pub bounds: Vec<Series<Pen>>,
}

impl Figure {
    /// `None` if it has no value.
    pub fn draw(&self) -> Option<Drawing> {
        let has_lines = matches!(self.x, Abscissa::Numbers(..));
        // A bar's length must start at zero, which a log scale lacks.
        let has_bars = !has_lines && self.y_scale == Scale::Linear && !self.has_negative();
        let mut legend = Vec::new();
        for policy in &self.policies {
            let symbol = match (has_lines, has_bars) {
                (true, _) => Symbol::MarkedLine(policy.style),
                (_, true) => Symbol::Block(policy.style.pen.colour),
                _ => Symbol::Marker(policy.style),
            };
            legend.push((symbol, &*policy.name));
        }
        for bound in &self.bounds {
            legend.push((Symbol::Line(bound.style), &*bound.name));
        }
        let up = self.ordinate(has_bars)?;
        let (across, places) = self.x.axis(&self.x_label);
        let mut plot = self.sheet.plot(&legend, 0.0, across, up);

        if has_lines {
            self.lines(&mut plot, &places);
        } else {
            self.columns(&mut plot, &places, has_bars);
        }
        Some(plot.drawing)
    }

    /// A cost may be.
    fn has_negative(&self) -> bool {
        let mut measured = self.policies.iter().flat_map(Series::known);
        measured.any(|(_, value)| value.mean < 0.0)
    }

    fn ordinate(&self, has_bars: bool) -> Option<Axis> {
        let measured = self.policies.iter().flat_map(Series::known);
        let bounds = self.bounds.iter().flat_map(Series::known);
        let ends = measured.flat_map(|(_, value)| {
            let half = value.ci95.unwrap_or(0.0);
            // A very wide interval runs off the bottom.
            [
                value.mean - half.min(value.mean.abs() / 2.0),
                value.mean + half,
            ]
        });
        let (low, high) = extent(ends.chain(bounds.map(|(_, bound)| bound.mean)))?;
        let nears_zero = self.y_scale == Scale::Linear && (0.0..=0.15 * high).contains(&low);
        Some(if has_bars || nears_zero {
            Axis::from_zero(&self.y_label, 1.06 * high, 7, self.show_y)
        } else {
            Axis::around(&self.y_label, (low, high), self.y_scale, 7, self.show_y)
        })
    }

    fn lines(&self, plot: &mut Plot, places: &[f64]) {
        for bound in &self.bounds {
            bound.line(plot, bound.style, places);
        }
        for policy in &self.policies {
            policy.line(plot, policy.style.pen, places);
            for (index, value) in policy.known().step_by(places.len().div_ceil(MOST_MARKERS)) {
                mark(plot, policy.style, places[index], value);
            }
        }
    }

    fn columns(&self, plot: &mut Plot, places: &[f64], has_bars: bool) {
        let width = 0.84 / self.policies.len() as f64;
        let room = plot.at((width, 0.0)).0 - 2.0;
        for (column, policy) in self.policies.iter().enumerate() {
            for (index, value) in policy.known() {
                let x = places[index] - 0.42 + width * (column as f64 + 0.5);
                if !has_bars {
                    mark(plot, policy.style, x, value);
                    continue;
                }
                let sides = (x - 0.45 * width, x + 0.45 * width);
                plot.block(policy.style.pen.colour, sides, (0.0, value.mean));
                interval(plot, Colour::INK, x, value);
                let label = (self.show_y)(format::to_figures(value.mean, 4));
                if font::width(&label) <= room {
                    let (x, top) = plot.at((x, value.mean + value.ci95.unwrap_or(0.0)));
                    plot.drawing.text(&label, (x, top - 8.0), Anchor::Middle);
                }
            }
        }
        for bound in &self.bounds {
            for (index, value) in bound.known() {
                let ends = [-0.47, 0.47].map(|side| (places[index] + side, value.mean));
                // So that it shows on a dark bar.
                plot.line(Pen::solid(Colour::WHITE, 2.4), ends);
                plot.line(bound.style, ends);
            }
        }
    }
}

fn mark(plot: &mut Plot, look: Look, x: f64, value: Estimate) {
    interval(plot, look.pen.colour, x, value);
    plot.marker(look, (x, value.mean), "");
}

/// Left out if it is so short that a marker would hide it.
fn interval(plot: &mut Plot, colour: Colour, x: f64, value: Estimate) {
    let half = value.ci95.unwrap_or(0.0);
    let low = plot.at((x, value.mean - half)).1;
    let (x, high) = plot.at((x, value.mean + half));
    if low - high >= 4.0 {
        let paint = Paint::Stroke(Pen::solid(colour, 1.0));
        plot.drawing.path(paint, [(x, low), (x, high)]);
        for y in [low, high] {
            plot.drawing.path(paint, [(x - 3.5, y), (x + 3.5, y)]);
        }
    }
}
