//! What all figures share: the page, its text and the frame around the data.

use std::{error::Error, ops::Range};

use plotters::{
    coord::{Shift, types::RangedCoordf64},
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

use crate::{
    error::{Context, Result},
    text::round_step,
};

pub type Drawn<T = ()> = std::result::Result<T, Box<dyn Error>>;
pub type Pixel = (i32, i32);

/// Drawn at twice the size that is shown, since plotters rounds to whole pixels.
const PAGE: Pixel = (1520, 840);
const TOP: i32 = 100;
const BOTTOM: i32 = PAGE.1 - 110;
const LEFT: i32 = 150;
pub const INK: RGBColor = RGBColor(0x22, 0x22, 0x22);
/// plotters divides a size by 1.24, which makes this a round 25.
pub const TEXT: f64 = 31.0;

/// The frame's labels, and how far its data reach.
pub struct PlotArea<'a> {
    pub title: &'a str,
    pub note: &'a str,
    pub x_label: &'a str,
    pub y_label: &'a str,
    pub x: Range<f64>,
    pub y: Range<f64>,
    /// The room on the right, for a legend.
    pub margin: i32,
}

pub struct Canvas<'a> {
    pub page: DrawingArea<SVGBackend<'a>, Shift>,
    data: Cartesian2d<RangedCoordf64, RangedCoordf64>,
    /// The frame's top right corner.
    pub corner: Pixel,
}

impl PlotArea<'_> {
    /// The SVG of what `draw` puts in this frame.
    pub fn render(&self, draw: impl FnOnce(&Canvas) -> Drawn) -> Result<String> {
        let mut svg = String::new();
        self.draw_into(&mut svg, draw)
            .or_fail("cannot draw a plot")?;
        let size = |scale| format!("width=\"{}\" height=\"{}\"", PAGE.0 / scale, PAGE.1 / scale);
        Ok(svg
            .replacen(&size(1), &size(2), 1)
            .replace(" opacity=\"1\"", ""))
    }

    fn draw_into(&self, svg: &mut String, draw: impl FnOnce(&Canvas) -> Drawn) -> Drawn {
        let page = SVGBackend::with_string(svg, (PAGE.0 as u32, PAGE.1 as u32)).into_drawing_area();
        page.fill(&WHITE)?;
        let right = PAGE.0 - self.margin;
        // Pixels count downwards, so the y range is given upside down.
        let data = Cartesian2d::new(
            self.x.clone(),
            self.y.end..self.y.start,
            (LEFT..right, TOP..BOTTOM),
        );
        let canvas = Canvas {
            page,
            data,
            corner: (right, TOP),
        };
        draw(&canvas)?;
        canvas.page.draw(&Rectangle::new(
            [(LEFT, TOP), (right, BOTTOM)],
            INK.stroke_width(2),
        ))?;
        let middle = (LEFT + right) / 2;
        canvas.text(
            self.title,
            (LEFT, if self.note.is_empty() { 56 } else { 34 }),
            HPos::Left,
            38.0,
        )?;
        canvas.text(self.note, (LEFT, 74), HPos::Left, TEXT)?;
        canvas.text(self.x_label, (middle, BOTTOM + 78), HPos::Center, TEXT)?;
        let upright = style(TEXT, HPos::Center).transform(FontTransform::Rotate270);
        canvas.page.draw(&Text::new(
            shorten(self.y_label, 48),
            (28, (TOP + BOTTOM) / 2),
            upright,
        ))?;
        Ok(canvas.page.present()?)
    }
}

impl Canvas<'_> {
    pub fn pixel(&self, x: f64, y: f64) -> Pixel {
        self.data.translate(&(x, y))
    }

    pub fn text(&self, text: &str, at: Pixel, anchor: HPos, size: f64) -> Drawn {
        if !text.is_empty() {
            self.page
                .draw(&Text::new(shorten(text, 90), at, style(size, anchor)))?;
        }
        Ok(())
    }

    pub fn line(&self, points: impl Into<Vec<Pixel>>, style: ShapeStyle) -> Drawn {
        Ok(self.page.draw(&PathElement::new(points, style))?)
    }

    /// Labels along the bottom: as many as fit, evenly spaced.
    pub fn x_ticks(&self, ticks: &[(f64, String)]) -> Drawn {
        let longest = ticks
            .iter()
            .map(|tick| tick.1.chars().count())
            .max()
            .unwrap_or(0);
        let room = ((self.corner.0 - LEFT) / 15) as usize;
        let length = longest.min((room / ticks.len().max(1)).max(9) - 1);
        for (x, label) in ticks
            .iter()
            .step_by((ticks.len() * (length + 1)).div_ceil(room).max(1))
        {
            let x = self.pixel(*x, 0.0).0;
            self.line([(x, BOTTOM), (x, BOTTOM + 10)], INK.stroke_width(2))?;
            self.text(
                &shorten(label, length),
                (x, BOTTOM + 32),
                HPos::Center,
                TEXT,
            )?;
        }
        Ok(())
    }

    /// Labels up the left side, each with a faint line across if `grid`.
    pub fn y_ticks(&self, ticks: &[(f64, String)], grid: bool) -> Drawn {
        for (y, label) in ticks.iter().step_by(ticks.len().div_ceil(18).max(1)) {
            let y = self.pixel(0.0, *y).1;
            if grid {
                self.line(
                    [(LEFT, y), (self.corner.0, y)],
                    RGBColor(0xe2, 0xe2, 0xe2).stroke_width(2),
                )?;
            }
            self.line([(LEFT - 10, y), (LEFT, y)], INK.stroke_width(2))?;
            self.text(&shorten(label, 7), (LEFT - 16, y), HPos::Right, TEXT)?;
        }
        Ok(())
    }
}

fn style(size: f64, anchor: HPos) -> TextStyle<'static> {
    ("sans-serif", size)
        .into_font()
        .color(&INK)
        .pos(Pos::new(anchor, VPos::Center))
}

/// At most `most` characters, and none that XML forbids. plotters escapes the rest.
pub fn shorten(text: &str, most: usize) -> String {
    let clean = text.chars().map(|c| {
        if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') {
            ' '
        } else {
            c
        }
    });
    if text.chars().count() <= most {
        clean.collect()
    } else {
        clean.take(most - 1).chain(['…']).collect()
    }
}

/// Round numbers within a range, with their labels.
pub fn round_ticks(range: &Range<f64>) -> Vec<(f64, String)> {
    let step = round_step((range.end - range.start) / 9.0);
    let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
    let label = |value: f64| match value {
        0.0 => "0".to_owned(),
        _ if range.end >= 1e7 || range.end < 1e-3 => {
            format!(
                "{:e}",
                format!("{value:.5e}").parse::<f64>().unwrap_or(value)
            )
        }
        _ => format!("{value:.decimals$}"),
    };
    let first = (range.start / step).ceil();
    let values = (0..12)
        .map(|index| (first + f64::from(index)) * step)
        .take_while(|&value| value <= range.end);
    values.map(|value| (value, label(value))).collect()
}

/// Names at 0, 1, 2 and so on.
pub fn named_ticks(names: &[String]) -> Vec<(f64, String)> {
    (0..).map(f64::from).zip(names.iter().cloned()).collect()
}
