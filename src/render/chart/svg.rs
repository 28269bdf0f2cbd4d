//! A drawing as SVG. All markup goes through `maud`, which escapes it.

use std::fmt::Write;

use maud::{Markup, Render, html};

use super::{
    Colour, Drawing, Paint, Symbol,
    drawing::{Anchor, Point, Shape, rounded},
    font::TEXT,
};

impl Drawing {
    /// A file of its own.
    pub fn svg(&self) -> String {
        let (width, height) = self.outer_size();
        let points = |units: f64| format!("{}pt", rounded(units / Self::UNITS_PER_POINT));
        let view = [-self.left, -self.top, width, height].map(rounded);
        let svg = html! {
            svg xmlns="http://www.w3.org/2000/svg" width=(points(width)) height=(points(height))
                viewBox=(view.map(|number| number.to_string()).join(" "))
                font-family="DejaVu Sans, Verdana, sans-serif" font-size=(TEXT)
                fill=(Colour::INK) stroke-linejoin="round" {
                rect x=(view[0]) y=(view[1]) width=(view[2]) height=(view[3]) fill="#fff" {}
                @for shape in &self.shapes { "\n" (shape) }
            }
        };
        svg.into_string() + "\n"
    }

    /// For a page: the data's area stretches to the room there is, and text and markers keep their
    /// size. `description` is for a reader who cannot see it.
    pub fn fluid(&self, description: &str) -> Markup {
        let is_path = |shape: &Shape| matches!(shape, Shape::Path(..));
        let padding = [self.top, self.right, self.bottom, self.left];
        let padding = padding.map(|side| format!("{}px", side.ceil())).join(" ");
        let height = rounded(self.height);
        html! { div.chart style={ "padding:" (padding) } {
            svg width="100%" height=(height) role="img" aria-label=(description) {
                @for shapes in self.shapes.chunk_by(|a, b| is_path(a) && is_path(b)) {
                    @match &shapes[0] {
                        Shape::Marker((x, _), ..) | Shape::Text((x, _), ..) => {
                            @let x = x.max(0.0);
                            @let percent = rounded(100.0 * x / self.width);
                            svg x={ (percent) "%" } { (shapes[0].shifted(x)) }
                        }
                        Shape::Path(..) => {
                            svg viewBox={ "0 0 " (rounded(self.width)) " " (height) }
                                preserveAspectRatio="none" { @for shape in shapes { (shape) } }
                        }
                    }
                }
            }
        } }
    }
}

impl Shape {
    /// With a marker or a text moved `left`.
    fn shifted(&self, left: f64) -> Markup {
        match self {
            Self::Path(Paint::Fill(colour), parts) => {
                html! { path fill=(colour) d=(data(parts)) {} }
            }
            Self::Path(Paint::Stroke(pen), parts) => html! {
                path fill="none" stroke=(pen.colour) stroke-width=(pen.width) d=(data(parts))
                    stroke-dasharray=[(!pen.dash.is_empty()).then_some(pen.dash)] {}
            },
            Self::Marker((x, y), look, tip) => html! {
                path fill=(look.pen.colour) d=(data(&[look.corners((x - left, *y))])) {
                    @if !tip.is_empty() { title { (tip) } }
                }
            },
            Self::Text((x, y), anchor, text) => {
                let (x, y) = (rounded(x - left), rounded(*y));
                let turn = (*anchor == Anchor::Upright).then(|| format!("rotate(-90 {x} {y})"));
                let anchor = match anchor {
                    Anchor::Start => "start",
                    Anchor::Middle | Anchor::Upright => "middle",
                    Anchor::End => "end",
                };
                html! { text x=(x) y=(y) text-anchor=(anchor) transform=[turn] { (text) } }
            }
        }
    }
}

fn data(parts: &[Vec<Point>]) -> String {
    let mut data = String::new();
    for part in parts {
        for (index, &(x, y)) in part.iter().enumerate() {
            let command = if index == 0 { 'M' } else { ' ' };
            let _ = write!(data, "{command}{} {}", rounded(x), rounded(y));
        }
    }
    data
}

impl Render for Shape {
    fn render(&self) -> Markup {
        self.shifted(0.0)
    }
}

impl Render for Colour {
    fn render_to(&self, buffer: &mut String) {
        let _ = write!(buffer, "#{:06x}", self.0);
    }
}

impl Render for Symbol {
    fn render(&self) -> Markup {
        let mut drawing = Drawing::default();
        drawing.symbol(*self, (Self::WIDTH / 2.0, 7.0));
        html! { svg width=(Self::WIDTH) height="14" { @for shape in &drawing.shapes { (shape) } } }
    }
}
