//! Two axes with their grid and labels, and data drawn between them.

use super::{
    Axis, Colour, Drawing, Look, Paint, Pen,
    drawing::{Anchor, Point},
    font::{self, TEXT},
};

/// What a page leaves for a chart on a screen of 360 px. Labels that fit there fit anywhere.
const NARROWEST: f64 = 316.0;
/// The room for an axis's title.
const TITLE: f64 = 20.0;
/// On each line that is not marked at its values.
const MARKERS: usize = 3;

pub struct Plot {
    across: Axis,
    up: Axis,
    pub drawing: Drawing,
}

impl Plot {
    /// The room under the data, for the ticks and the title.
    pub const BOTTOM: f64 = 22.0 + TITLE;

    /// For a page, where charts above each other line up. `height` is that of the data's area.
    /// An `across` with no title gets no labels either: it is that of the chart below.
    pub fn on_page(height: f64, across: Axis, up: Axis) -> Self {
        let is_bare = across.title.is_empty();
        let room = Drawing {
            height,
            top: 10.0,
            bottom: if is_bare { 8.0 } else { Self::BOTTOM },
            left: 66.0,
            ..Drawing::default()
        };
        Self::new(NARROWEST, room, across, up)
    }

    /// `width` includes the margins, which grow from those of `drawing` to hold the labels.
    pub fn new(width: f64, mut drawing: Drawing, across: Axis, mut up: Axis) -> Self {
        for tick in &mut up.ticks {
            tick.1 = font::fit(&tick.1, 0.38 * width);
        }
        let title = if up.title.is_empty() { 0.0 } else { TITLE };
        drawing.left = drawing.left.max(title + up.widest_label() + 8.0);
        drawing.right = drawing.right.max(4.0);
        if let Some((value, label)) = across.ticks.last().filter(|_| !across.is_named) {
            let beyond = (1.0 - across.share(*value)) * (width - drawing.left) * 0.8;
            drawing.right = drawing.right.max(font::width(label) / 2.0 + 2.0 - beyond);
        }
        drawing.width = (width - drawing.left - drawing.right).max(20.0);
        let mut plot = Self {
            across,
            up,
            drawing,
        };
        plot.label_across();
        plot.label_up();
        plot
    }

    fn label_across(&mut self) {
        let across = &mut self.across;
        let drawing = &mut self.drawing;
        let (width, height) = (drawing.width, drawing.height);
        if across.is_named {
            let room = (width / across.ticks.len() as f64 - 8.0).max(60.0);
            for tick in &mut across.ticks {
                tick.1 = font::fit(&tick.1, room);
            }
        }
        let ticks = across.ticks_apart(width, |label| font::width(label) + 7.0);
        for (x, _) in ticks.iter().filter(|_| !across.is_named) {
            drawing.path(GRID, [(*x, 0.0), (*x, height)]);
        }
        if drawing.bottom >= Self::BOTTOM {
            for (x, label) in ticks {
                drawing.text(label, (x, height + 13.0), Anchor::Middle);
            }
            let title = font::fit(&across.title, drawing.outer_size().0 - 4.0);
            let x = (width / 2.0).min(width + drawing.right - font::width(&title) / 2.0 - 2.0);
            drawing.text(&title, (x, height + 32.0), Anchor::Middle);
        }
    }

    fn label_up(&mut self) {
        let Self { up, drawing, .. } = self;
        let (width, height) = (drawing.width, drawing.height);
        let ticks = up.ticks_apart(height, |_| TEXT + 3.0);
        // The lines of named rows run between them.
        let half_row = height / up.ticks.len() as f64 / 2.0;
        for (rise, _) in &ticks {
            let y = height - rise - if up.is_named { half_row } else { 0.0 };
            drawing.path(GRID, [(0.0, y), (width, y)]);
        }
        let frame = Paint::Stroke(Pen::solid(Colour::GREY, 1.0));
        drawing.path(frame, [(0.0, 0.0), (0.0, height), (width, height)]);
        for (rise, label) in ticks {
            drawing.text(label, (-6.0, height - rise), Anchor::End);
        }
        let title = font::fit(&up.title, height + 2.0 * drawing.top.min(drawing.bottom));
        drawing.text(&title, (9.0 - drawing.left, height / 2.0), Anchor::Upright);
    }

    /// Where a pair of values is in the drawing.
    pub fn at(&self, (x, y): (f64, f64)) -> Point {
        let x = self.across.share(x) * self.drawing.width;
        (x, (1.0 - self.up.share(y)) * self.drawing.height)
    }

    pub fn path(&mut self, paint: Paint, values: impl IntoIterator<Item = (f64, f64)>) {
        let points: Vec<Point> = values.into_iter().map(|pair| self.at(pair)).collect();
        self.drawing.path(paint, points);
    }

    pub fn line(&mut self, pen: Pen, values: impl IntoIterator<Item = (f64, f64)>) {
        self.path(Paint::Stroke(pen), values);
    }

    /// A policy's marker, whose `tip` shows when it is pointed at.
    pub fn marker(&mut self, look: Look, value: (f64, f64), tip: &str) {
        self.drawing.marker(look, self.at(value), tip);
    }

    /// A policy's line with a few of its markers, which tell it from the others in grey too. It is
    /// the one at `place` of so many, whose markers take turns.
    pub fn marked_line(
        &mut self,
        look: Look,
        values: &[(f64, f64)],
        (place, lines): (usize, usize),
    ) {
        self.line(look.pen, values.iter().copied());
        for round in (0..MARKERS).filter(|_| lines > 1) {
            let turn = 2 * (round * lines + place) + 1;
            if let Some(&value) = values.get(turn * values.len() / (2 * MARKERS * lines)) {
                self.marker(look, value, "");
            }
        }
    }

    /// A line across the whole chart.
    pub fn level(&mut self, pen: Pen, value: f64) {
        self.line(pen, [(f64::NEG_INFINITY, value), (f64::INFINITY, value)]);
    }

    /// A box over these two ranges. It is never too thin to see.
    pub fn block(&mut self, colour: Colour, across: (f64, f64), up: (f64, f64)) {
        let (left, one) = self.at((across.0, up.0));
        let (right, other) = self.at((across.1, up.1));
        let bottom = one.max(other);
        let top = one.min(other).min(bottom - 1.5);
        let right = right.max(left + 0.12);
        self.drawing.block(colour, (left, top), (right, bottom));
    }
}

const GRID: Paint = Paint::Stroke(Pen::solid(Colour::GRID, 1.0));
