//! The few shapes that every chart is made of.

use super::{Colour, Look, Pen};

/// Right and down from the top left corner of the data's area.
pub type Point = (f64, f64);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Paint {
    Fill(Colour),
    Stroke(Pen),
}

/// Which part of a text is at its point.
#[derive(Clone, Copy, PartialEq)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// The middle, of a text that reads upwards.
    Upright,
}

pub enum Shape {
    Path(Paint, Vec<Vec<Point>>),
    /// With the text that shows when it is pointed at.
    Marker(Point, Look, String),
    /// The point is on the baseline.
    Text(Point, Anchor, String),
}

/// An item of a legend, without its words.
#[derive(Clone, Copy)]
pub enum Symbol {
    Line(Pen),
    /// A short upright line.
    Tick(Pen),
    Block(Colour),
    /// A low block.
    Strip(Colour),
    Marker(Look),
    MarkedLine(Look),
}

impl Symbol {
    pub const WIDTH: f64 = 32.0;
}

/// The data's area, the margins around it, and the shapes from back to front.
#[derive(Default)]
pub struct Drawing {
    pub width: f64,
    pub height: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
    pub left: f64,
    pub shapes: Vec<Shape>,
}

impl Drawing {
    /// Text is thus 8 pt in a paper.
    pub const UNITS_PER_POINT: f64 = 1.5;

    /// With the margins.
    pub fn outer_size(&self) -> (f64, f64) {
        let width = self.left + self.width + self.right;
        (width, self.top + self.height + self.bottom)
    }

    /// Neighbours of one paint share a path, which keeps a page small.
    pub fn path(&mut self, paint: Paint, points: impl IntoIterator<Item = Point>) {
        let points = points.into_iter().collect();
        match self.shapes.last_mut() {
            Some(Shape::Path(last, parts)) if *last == paint => parts.push(points),
            _ => self.shapes.push(Shape::Path(paint, vec![points])),
        }
    }

    pub fn block(&mut self, colour: Colour, (left, top): Point, (right, bottom): Point) {
        let corners = [(left, top), (right, top), (right, bottom), (left, bottom)];
        self.path(Paint::Fill(colour), corners);
    }

    pub fn marker(&mut self, look: Look, at: Point, tip: &str) {
        self.shapes.push(Shape::Marker(at, look, tip.into()));
    }

    /// The point is half way up its letters.
    pub fn text(&mut self, text: &str, (x, y): Point, anchor: Anchor) {
        let xml_forbids = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
        let text = text.replace(xml_forbids, " ");
        let at = match anchor {
            Anchor::Upright => (x + 4.0, y),
            _ => (x, y + 4.0),
        };
        self.shapes.push(Shape::Text(at, anchor, text));
    }

    /// Around this point.
    pub fn symbol(&mut self, symbol: Symbol, (x, y): Point) {
        let level = [-0.5, 0.5].map(|side| (x + side * Symbol::WIDTH, y));
        match symbol {
            Symbol::Line(pen) => self.path(Paint::Stroke(pen), level),
            Symbol::Tick(pen) => self.path(Paint::Stroke(pen), [(x, y - 7.0), (x, y + 7.0)]),
            Symbol::Block(colour) => self.block(colour, (x - 7.0, y - 5.5), (x + 7.0, y + 5.5)),
            Symbol::Strip(colour) => self.block(colour, (x - 7.0, y), (x + 7.0, y + 5.5)),
            Symbol::Marker(look) => self.marker(look, (x, y), ""),
            Symbol::MarkedLine(look) => {
                self.path(Paint::Stroke(look.pen), level);
                self.marker(look, (x, y), "");
            }
        }
    }
}

/// A coordinate as files hold it.
pub fn rounded(value: f64) -> f64 {
    (value * 100.0).round() / 100.0 + 0.0
}
