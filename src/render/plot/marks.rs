//! How a series is told from the others: by its colour and by the shape of its marker.

use plotters::{element::DashedPathElement, prelude::*};

use super::canvas::{Canvas, Drawn, INK, Pixel};

/// Okabe and Ito's colours, which readers with colour blindness can tell apart, less the yellow.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0xd5, 0x5e, 0x00),
    INK,
    RGBColor(0x88, 0x88, 0x88),
];

const SHAPES: [&[Pixel]; 7] = [
    &[(-7, -7), (7, -7), (7, 7), (-7, 7)],
    &[(0, -10), (9, 7), (-9, 7)],
    &[(0, -10), (10, 0), (0, 10), (-10, 0)],
    &[(0, 10), (9, -7), (-9, -7)],
    &[(-10, 0), (7, -9), (7, 9)],
    &[
        (-3, -8),
        (3, -8),
        (8, -3),
        (8, 3),
        (3, 8),
        (-3, 8),
        (-8, 3),
        (-8, -3),
    ],
    &[(10, 0), (-7, -9), (-7, 9)],
];

pub const BOUND: RGBColor = RGBColor(0x66, 0x66, 0x66);

pub fn colour(series: usize) -> RGBColor {
    let RGBColor(red, green, blue) = COLOURS[series % COLOURS.len()];
    let shade = |part: u8| {
        if series < COLOURS.len() {
            part
        } else {
            part / 2 + 0x70
        }
    };
    RGBColor(shade(red), shade(green), shade(blue))
}

impl Canvas<'_> {
    pub fn marker(&self, series: usize, (x, y): Pixel) -> Drawn {
        let corners: Vec<Pixel> = SHAPES[series % SHAPES.len()]
            .iter()
            .map(|(dx, dy)| (x + dx, y + dy))
            .collect();
        Ok(self
            .page
            .draw(&Polygon::new(corners, colour(series).filled()))?)
    }

    /// The first bound has long dashes, and the second short ones.
    pub fn bound(&self, bound: usize, points: Vec<Pixel>) -> Drawn {
        let (dash, gap) = if bound == 0 { (20, 10) } else { (7, 11) };
        Ok(self.page.draw(&DashedPathElement::new(
            points,
            dash,
            gap,
            BOUND.stroke_width(3),
        ))?)
    }

    /// An interval, unless it is so short that a marker would hide it.
    pub fn interval(&self, (x, low): Pixel, high: i32, colour: RGBColor) -> Drawn {
        if low - high < 8 {
            return Ok(());
        }
        self.line(
            [
                (x - 7, low),
                (x + 7, low),
                (x, low),
                (x, high),
                (x - 7, high),
                (x + 7, high),
            ],
            colour.stroke_width(2),
        )
    }
}
