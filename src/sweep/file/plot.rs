//! The `[sweep.plot]` table.

use toml::Value;

use crate::{
    scenario::{Fields, parse_flag},
    text::{choose, excerpt, split_unit},
};

const INCH: f64 = 72.0;

#[derive(Clone, Copy, Debug)]
pub struct PlotOptions {
    /// In points.
    pub width: f64,
    pub height: f64,
    pub titled: bool,
    /// `None` suits the values.
    pub is_x_log: Option<bool>,
    pub is_y_log: Option<bool>,
    /// Whether ratios are to the paper's lower bound, which is then drawn too.
    pub paper_bound: bool,
}

impl Default for PlotOptions {
    fn default() -> Self {
        Self {
            width: 7.0 * INCH,
            height: 4.0 * INCH,
            titled: true,
            is_x_log: None,
            is_y_log: None,
            paper_bound: false,
        }
    }
}

impl PlotOptions {
    pub fn parse(value: &Value) -> Result<Self, String> {
        let keys = [
            "width",
            "height",
            "show_title",
            "x_scale",
            "y_scale",
            "bound",
        ];
        let fields = Fields::of(value, &keys)?;
        let scale = |text: &str| choose("scale", text, &[("linear", false), ("log", true)]);
        let bound = |text: &str| choose("bound", text, &[("best", false), ("paper", true)]);
        let usual = Self::default();
        let width = fields.get("width", parse_length)?.unwrap_or(usual.width);
        let height = (width * 0.75).min(usual.height);
        Ok(Self {
            width,
            height: fields.get("height", parse_length)?.unwrap_or(height),
            titled: fields
                .get("show_title", parse_flag)?
                .unwrap_or(usual.titled),
            is_x_log: fields.get("x_scale", scale)?,
            is_y_log: fields.get("y_scale", scale)?,
            paper_bound: fields.get("bound", bound)?.unwrap_or(usual.paper_bound),
        })
    }
}

/// In points.
fn parse_length(text: &str) -> Result<f64, String> {
    let (number, unit) = split_unit(text)?;
    let points = match unit.as_str() {
        "in" => number * INCH,
        "cm" => number * INCH / 2.54,
        "mm" => number * INCH / 25.4,
        "pt" => number,
        _ => {
            return Err(format!(
                "`{}` needs a unit: in, cm, mm or pt",
                excerpt(text)
            ));
        }
    };
    if !(1.5 * INCH..=40.0 * INCH).contains(&points) {
        return Err(format!("must be from 1.5in to 40in, not {}", excerpt(text)));
    }
    Ok(points)
}
