//! Series over one axis: lines over numbers, or bars over names.

use std::ops::Range;

use plotters::{prelude::*, style::text_anchor::HPos};

use super::{
    canvas::{Canvas, Drawn, INK, PlotArea, TEXT, named_ticks, round_ticks, shorten},
    marks::colour,
};
use crate::{error::Result, results::Estimate};

const LEGEND_LETTERS: usize = 32;
const MOST_MARKERS: usize = 40;

pub struct Chart {
    pub title: String,
    /// A second line under the title.
    pub note: String,
    pub x: Abscissa,
    pub x_label: String,
    pub y_label: String,
    pub series: Vec<Series>,
    /// Drawn in grey dashes.
    pub bounds: Vec<Series>,
}

#[derive(Clone)]
pub enum Abscissa {
    /// Two or more, ascending or descending.
    Numbers(Vec<f64>),
    Names(Vec<String>),
}

pub struct Series {
    pub name: String,
    /// One for each value of the abscissa.
    pub values: Vec<Option<Estimate>>,
}

/// Where an abscissa's values lie, how far it reaches, and its labels.
struct Scale {
    places: Vec<f64>,
    range: Range<f64>,
    ticks: Vec<(f64, String)>,
}

impl Abscissa {
    fn scale(&self) -> Scale {
        let numbers = match self {
            Self::Numbers(numbers) => numbers,
            Self::Names(names) => {
                let ticks = named_ticks(names);
                let places = ticks.iter().map(|tick| tick.0).collect();
                return Scale {
                    places,
                    range: -0.5..names.len() as f64 - 0.5,
                    ticks,
                };
            }
        };
        let ends = |values: &[f64]| {
            (
                values[0].min(values[values.len() - 1]),
                values[0].max(values[values.len() - 1]),
            )
        };
        let (low, high) = ends(numbers);
        // Values such as 1, 2, 4, …, 64 would crowd one end of an even scale.
        let logarithmic =
            low > 0.0 && high >= 30.0 * low && numbers[numbers.len() / 2] < 0.3 * high;
        let places: Vec<f64> = numbers
            .iter()
            .map(|&number| if logarithmic { number.ln() } else { number })
            .collect();
        let (low, high) = ends(&places);
        let range = low - 0.03 * (high - low)..high + 0.03 * (high - low);
        let ticks = if logarithmic || numbers.len() <= 10 && evenly_spaced(numbers) {
            places
                .iter()
                .copied()
                .zip(numbers.iter().map(f64::to_string))
                .collect()
        } else {
            round_ticks(&range)
        };
        Scale {
            places,
            range,
            ticks,
        }
    }
}

fn evenly_spaced(numbers: &[f64]) -> bool {
    numbers
        .windows(2)
        .all(|pair| ((pair[1] - pair[0]) / (numbers[1] - numbers[0]) - 1.0).abs() < 1e-6)
}

impl Chart {
    pub fn svg(&self) -> Result<String> {
        let Scale {
            places,
            range,
            ticks,
        } = self.x.scale();
        let all = || self.series.iter().chain(&self.bounds);
        let values = || all().flat_map(|series| series.values.iter().flatten());
        let top = values()
            .map(|value| value.mean + value.ci95.unwrap_or(0.0))
            .fold(f64::MIN_POSITIVE, f64::max);
        let least = values()
            .map(|value| value.mean - value.ci95.unwrap_or(0.0))
            .fold(top, f64::min);
        // A bar's length must start at zero. A line need not, unless it comes near anyway.
        let bottom = if self.has_bars() || least < 0.15 * top {
            0.0
        } else {
            least - 0.06 * top
        };
        let y = bottom..top * if self.has_bars() { 1.1 } else { 1.05 };
        let letters = all()
            .map(|series| series.name.chars().count())
            .max()
            .unwrap_or(0)
            .min(LEGEND_LETTERS);
        let Self {
            title,
            note,
            x_label,
            y_label,
            ..
        } = self;
        let frame = PlotArea {
            title,
            note,
            x_label,
            y_label,
            x: range,
            y,
            margin: 110 + 15 * letters as i32,
        };
        frame.render(|canvas| {
            canvas.y_ticks(&round_ticks(&frame.y), true)?;
            canvas.x_ticks(&ticks)?;
            if self.has_bars() {
                self.bars(canvas)
            } else {
                self.lines(canvas, &places)
            }?;
            self.legend(canvas)
        })
    }

    fn has_bars(&self) -> bool {
        matches!(self.x, Abscissa::Names(_))
    }

    fn lines(&self, canvas: &Canvas, places: &[f64]) -> Drawn {
        // A line breaks where a value is missing.
        let stretches = |series: &Series| {
            let pixel = |(&x, value): (&f64, &Option<Estimate>)| {
                value.map(|value| canvas.pixel(x, value.mean))
            };
            let pixels: Vec<_> = places.iter().zip(&series.values).map(pixel).collect();
            let stretches = pixels
                .split(Option::is_none)
                .filter(|stretch| stretch.len() > 1);
            stretches
                .map(|stretch| stretch.iter().flatten().copied().collect())
                .collect::<Vec<Vec<_>>>()
        };
        for (index, bound) in self.bounds.iter().enumerate() {
            stretches(bound)
                .into_iter()
                .try_for_each(|stretch| canvas.bound(index, stretch))?;
        }
        for (index, series) in self.series.iter().enumerate() {
            stretches(series)
                .into_iter()
                .try_for_each(|stretch| canvas.line(stretch, colour(index).stroke_width(4)))?;
            for (&x, value) in places
                .iter()
                .zip(&series.values)
                .step_by(places.len().div_ceil(MOST_MARKERS))
            {
                let Some(value) = value else { continue };
                interval(canvas, x, value, colour(index))?;
                canvas.marker(index, canvas.pixel(x, value.mean))?;
            }
        }
        Ok(())
    }

    fn bars(&self, canvas: &Canvas) -> Drawn {
        let width = 0.8 / self.series.len() as f64;
        let known = |series: &Series| {
            (0..)
                .zip(series.values.clone())
                .filter_map(|(place, value)| Some((f64::from(place), value?)))
        };
        for (index, series) in self.series.iter().enumerate() {
            for (place, value) in known(series) {
                let x = place - 0.4 + width * (index as f64 + 0.5);
                let corners = [
                    canvas.pixel(x - 0.45 * width, value.mean),
                    canvas.pixel(x + 0.45 * width, 0.0),
                ];
                canvas
                    .page
                    .draw(&Rectangle::new(corners, colour(index).filled()))?;
                interval(canvas, x, &value, INK)?;
                if corners[1].0 - corners[0].0 >= 64 {
                    let (x, top) = canvas.pixel(x, value.mean + value.ci95.unwrap_or(0.0));
                    let decimals = if value.mean < 10.0 {
                        2
                    } else {
                        usize::from(value.mean < 1000.0)
                    };
                    canvas.text(
                        &format!("{:.decimals$}", value.mean),
                        (x, top - 16),
                        HPos::Center,
                        28.0,
                    )?;
                }
            }
        }
        for (index, bound) in self.bounds.iter().enumerate() {
            for (place, value) in known(bound) {
                canvas.bound(
                    index,
                    [-0.45, 0.45]
                        .map(|side| canvas.pixel(place + side, value.mean))
                        .into(),
                )?;
            }
        }
        Ok(())
    }

    fn legend(&self, canvas: &Canvas) -> Drawn {
        let (left, top) = (canvas.corner.0 + 22, canvas.corner.1 + 18);
        for (row, series) in self.series.iter().chain(&self.bounds).enumerate() {
            let y = top + 40 * row as i32;
            let stroke = [(left, y), (left + 54, y)];
            match row.checked_sub(self.series.len()) {
                Some(bound) => canvas.bound(bound, stroke.into())?,
                None if self.has_bars() => canvas.line(stroke, colour(row).stroke_width(22))?,
                None => {
                    canvas.line(stroke, colour(row).stroke_width(4))?;
                    canvas.marker(row, (left + 27, y))?;
                }
            }
            canvas.text(
                &shorten(&series.name, LEGEND_LETTERS),
                (left + 68, y),
                HPos::Left,
                TEXT,
            )?;
        }
        Ok(())
    }
}

fn interval(canvas: &Canvas, x: f64, value: &Estimate, colour: RGBColor) -> Drawn {
    let half = value.ci95.unwrap_or(0.0);
    canvas.interval(
        canvas.pixel(x, (value.mean - half).max(0.0)),
        canvas.pixel(x, value.mean + half).1,
        colour,
    )
}
