//! A chart's frame as SVG, in which a unit is a pixel on a wide screen.

use std::fmt::Write;

use maud::{Markup, html};

use super::axis::Axis;

const TOP: f64 = 10.0;
const RIGHT: f64 = 24.0;
/// A generous width of one character of a label.
const LETTER: f64 = 7.0;

/// How much of the page's width a chart takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    Full,
    Half,
    Third,
}

impl Width {
    fn units(self) -> f64 {
        match self {
            Self::Full => 1000.0,
            Self::Half => 488.0,
            Self::Third => 317.0,
        }
    }

    /// The most steps along the bottom whose labels stay apart.
    pub fn steps(self) -> u32 {
        if self == Self::Full { 9 } else { 4 }
    }

    pub fn class(self) -> &'static str {
        match self {
            Self::Full => "panels",
            Self::Half => "panels two",
            Self::Third => "panels three",
        }
    }
}

pub struct Plot {
    across: Axis,
    up: Axis,
    width: f64,
    /// Of the area inside the axes.
    height: f64,
    left: f64,
}

impl Plot {
    /// An `across` with no title gets no labels either: it is that of the chart below.
    pub fn new(width: Width, height: f64, across: Axis, up: Axis) -> Self {
        let longest = up
            .ticks
            .iter()
            .map(|tick| tick.1.chars().count())
            .max()
            .unwrap_or(0);
        // Charts with a title up the side line up, whatever their numbers.
        let left = if up.is_rows() {
            (14.0 + LETTER * longest as f64).max(80.0)
        } else {
            80.0
        };
        Self {
            across,
            up,
            width: width.units(),
            height,
            left,
        }
    }

    pub fn x(&self, value: f64) -> f64 {
        tenths(self.left + self.across.share(value) * (self.width - self.left - RIGHT))
    }

    pub fn y(&self, value: f64) -> f64 {
        tenths(TOP + (1.0 - self.up.share(value)) * self.height)
    }

    /// Path data for a line through `points`.
    pub fn line(&self, points: impl IntoIterator<Item = (f64, f64)>) -> String {
        let mut path = String::new();
        for (x, y) in points {
            let _ = write!(
                path,
                "{}{} {}",
                if path.is_empty() { 'M' } else { ' ' },
                self.x(x),
                self.y(y)
            );
        }
        path
    }

    /// Path data for a box. It is never too thin to see.
    pub fn block(&self, across: (f64, f64), up: (f64, f64)) -> String {
        let (x, y) = (self.x(across.0), self.y(up.0).min(self.y(up.1)));
        let (width, height) = (
            (self.x(across.1) - x).max(0.4),
            (self.y(up.0) - self.y(up.1)).abs().max(1.5),
        );
        format!("M{x} {y}h{0}v{1}h-{0}z", tenths(width), tenths(height))
    }

    /// A dashed line across the chart.
    pub fn level(&self, value: f64) -> Markup {
        html! { path.level d={ "M" (self.left) " " (self.y(value)) "H" (self.width - RIGHT) } {} }
    }

    /// `description` is for a reader who cannot see the chart.
    pub fn draw(&self, description: &str, marks: Markup) -> Markup {
        let Self {
            across,
            up,
            width,
            height,
            left,
        } = self;
        let (right, bottom, labelled) = (width - RIGHT, TOP + height, !across.title.is_empty());
        let mut grid: String = across
            .ticks
            .iter()
            .map(|tick| format!("M{} {TOP}V{bottom}", self.x(tick.0)))
            .collect();
        let offset = if up.is_rows() { 0.5 } else { 0.0 };
        grid.extend(
            up.ticks
                .iter()
                .map(|tick| format!("M{left} {}H{right}", self.y(tick.0 - offset))),
        );
        // A long label at the very end is moved in, so that it is not cut.
        let centre = |value, label: &str| {
            self.x(value)
                .min(width - LETTER * label.chars().count() as f64 / 2.0)
        };
        html! {
            svg viewBox={ "0 0 " (width) " " (bottom + if labelled { 42.0 } else { 8.0 }) } role="img" aria-label=(description) {
                path.grid d=(grid) {}
                (marks)
                path.frame d={ "M" (left) " " (TOP) "V" (bottom) "H" (right) } {}
                g text-anchor="end" {
                    @for (value, label) in &up.ticks { text x=(left - 7.0) y=(tenths(self.y(*value) + 4.0)) { (label) } }
                }
                g text-anchor="middle" {
                    @if labelled {
                        @for (value, label) in &across.ticks { text x=(centre(*value, label)) y=(bottom + 17.0) { (label) } }
                        text.title x=((left + right) / 2.0) y=(bottom + 36.0) { (across.title) }
                    }
                    @if !up.title.is_empty() {
                        text.title transform={ "translate(12 " (TOP + height / 2.0) ")rotate(-90)" } { (up.title) }
                    }
                }
            }
        }
    }
}

fn tenths(value: f64) -> f64 {
    (value * 10.0).round() / 10.0
}
