//! A ratio over two axes: blue below 1, and orange above.

use plotters::{prelude::*, style::text_anchor::HPos};

use super::canvas::{Canvas, Drawn, PlotArea, TEXT, named_ticks};
use crate::error::Result;

pub struct HeatMap {
    pub title: String,
    /// What the ratio is.
    pub note: String,
    pub x_label: String,
    pub y_label: String,
    pub columns: Vec<String>,
    pub rows: Vec<String>,
    /// Column by column.
    pub ratios: Vec<Option<f64>>,
}

/// `share` runs from −1 to 1. Both ends are light enough for dark text.
fn shade(share: f64) -> ShapeStyle {
    let end: [f64; 3] = if share < 0.0 {
        [62.0, 150.0, 210.0]
    } else {
        [232.0, 120.0, 40.0]
    };
    let [red, green, blue] = end.map(|part| (255.0 + share.abs() * (part - 255.0)) as u8);
    RGBColor(red, green, blue).filled()
}

impl HeatMap {
    pub fn svg(&self) -> Result<String> {
        let Self {
            title,
            note,
            x_label,
            y_label,
            columns,
            rows,
            ratios,
        } = self;
        // On a logarithmic scale, so that half and double are equally strong.
        let reach = ratios
            .iter()
            .flatten()
            .map(|ratio| ratio.ln().abs())
            .fold(0.02, f64::max);
        let (x, y) = (
            -0.5..columns.len() as f64 - 0.5,
            -0.5..rows.len() as f64 - 0.5,
        );
        PlotArea {
            title,
            note,
            x_label,
            y_label,
            x,
            y,
            margin: 170,
        }
        .render(|canvas| {
            for (index, ratio) in ratios.iter().enumerate() {
                let Some(ratio) = ratio else { continue };
                let (x, y) = ((index / rows.len()) as f64, (index % rows.len()) as f64);
                let corners = [
                    canvas.pixel(x - 0.5, y + 0.5),
                    canvas.pixel(x + 0.5, y - 0.5),
                ];
                canvas
                    .page
                    .draw(&Rectangle::new(corners, shade(ratio.ln() / reach)))?;
                if columns.len() <= 20 && rows.len() <= 20 {
                    canvas.text(
                        &format!("{ratio:.2}"),
                        canvas.pixel(x, y),
                        HPos::Center,
                        27.0,
                    )?;
                }
            }
            canvas.x_ticks(&named_ticks(columns))?;
            canvas.y_ticks(&named_ticks(rows), false)?;
            key(canvas, reach)
        })
    }
}

fn key(canvas: &Canvas, reach: f64) -> Drawn {
    let (left, top) = (canvas.corner.0 + 26, canvas.corner.1);
    for step in 0..=20 {
        let (share, y) = (1.0 - f64::from(step) / 10.0, top + 30 * step);
        canvas.page.draw(&Rectangle::new(
            [(left, y), (left + 34, y + 30)],
            shade(share),
        ))?;
        if step % 5 == 0 {
            canvas.text(
                &format!("{:.2}", (share * reach).exp()),
                (left + 44, y + 15),
                HPos::Left,
                TEXT,
            )?;
        }
    }
    Ok(())
}
