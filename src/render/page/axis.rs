//! Where a value falls along one side of a chart, and the ticks that say so.

use super::format;
use crate::{model::Window, text::round_step};

pub type Show = fn(f64) -> String;

#[derive(Clone, Debug)]
pub struct Axis {
    pub title: String,
    pub ticks: Vec<(f64, String)>,
    low: f64,
    high: f64,
    logarithmic: bool,
}

impl Axis {
    /// A linear axis with these very ticks.
    pub fn labelled(title: &str, low: f64, high: f64, ticks: Vec<(f64, String)>) -> Self {
        Self {
            title: title.into(),
            ticks,
            low,
            high,
            logarithmic: false,
        }
    }

    /// From 0 to a round value at or above `high`, in at most `steps`.
    pub fn from_zero(title: &str, high: f64, steps: u32, show: Show) -> Self {
        let high = if high > 0.0 { high } else { 1.0 };
        let step = round_step(high / f64::from(steps));
        let last = ((high / step).ceil() as u32).clamp(1, steps);
        let ticks = (0..=last)
            .map(|index| f64::from(index) * step)
            .map(|value| (value, show(value)));
        Self::labelled(title, 0.0, f64::from(last) * step, ticks.collect())
    }

    /// From 0 to just `high`, for a chart with no height to spare.
    pub fn up_to(title: &str, high: f64, steps: u32, show: Show) -> Self {
        let mut axis = Self {
            high,
            ..Self::from_zero(title, high, steps, show)
        };
        axis.ticks.retain(|tick| tick.0 <= high);
        axis
    }

    /// Just these slots. Slot t lies between t and t + 1.
    pub fn slots(title: &str, window: Window, steps: u32) -> Self {
        let step = (round_step(window.slots() as f64 / f64::from(steps)) as u64).max(1);
        let ticks = (window.first.0.div_ceil(step)..=window.end.0 / step).map(|index| index * step);
        let ticks = ticks.map(|slot| (slot as f64, format::count(slot)));
        Self::labelled(
            title,
            window.first.0 as f64,
            window.end.0 as f64,
            ticks.collect(),
        )
    }

    /// The whole powers of ten around `low` and `high`.
    pub fn logarithmic(title: &str, low: f64, high: f64, show: Show) -> Self {
        let first = low.log10().floor().clamp(-30.0, 30.0) as i32;
        let last = (high.log10().ceil().clamp(-30.0, 30.0) as i32).max(first + 1);
        let powers = (first..=last)
            .step_by(1 + (last - first) as usize / 8)
            .map(|power| 10f64.powi(power));
        let ticks = powers.map(|value| (value, show(value))).collect();
        Self {
            logarithmic: true,
            ..Self::labelled(
                &format!("{title}, log scale"),
                first.into(),
                last.into(),
                ticks,
            )
        }
    }

    /// Named rows from the top down. Row n lies between n and n + 1.
    pub fn rows(labels: impl Iterator<Item = String>) -> Self {
        let ticks: Vec<_> = labels
            .enumerate()
            .map(|(row, label)| (row as f64 + 0.5, label))
            .collect();
        Self::labelled("", ticks.len() as f64, 0.0, ticks)
    }

    pub fn is_rows(&self) -> bool {
        self.low > self.high
    }

    /// How far along the axis `value` is, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        let value = if self.logarithmic {
            value.log10()
        } else {
            value
        };
        let share = (value - self.low) / (self.high - self.low);
        if share.is_nan() {
            0.0
        } else {
            share.clamp(0.0, 1.0)
        }
    }
}

/// The least and the greatest of `values`, if there are any.
pub fn extent(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    values
        .into_iter()
        .map(|value| (value, value))
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis) -> Vec<&str> {
        axis.ticks.iter().map(|tick| tick.1.as_str()).collect()
    }

    #[test]
    fn ticks_are_round_and_values_fall_between_them() {
        let linear = Axis::from_zero("", 730.0, 5, format::round);
        assert_eq!(
            (labels(&linear), linear.share(200.0)),
            (vec!["0", "200", "400", "600", "800"], 0.25)
        );
        let logarithmic = Axis::logarithmic("", 30.0, 4000.0, format::round);
        assert_eq!(labels(&logarithmic), ["10", "100", "1,000", "10,000"]);
        assert_eq!(logarithmic.share(100.0), 1.0 / 3.0);
        assert_eq!(
            labels(&Axis::slots("", Window::new(1000, 200), 4)),
            ["1,050", "1,100", "1,150", "1,200"]
        );
    }
}
