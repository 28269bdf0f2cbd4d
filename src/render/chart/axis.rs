//! Where a value falls along one side of a chart, and the ticks that say so.

use super::font;
use crate::{model::SlotRange, render::format, text::round_step};

pub type Show = fn(f64) -> String;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Linear,
    Log,
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub title: String,
    pub ticks: Vec<(f64, String)>,
    /// Whether its ticks name rows or columns.
    pub(super) is_named: bool,
    ends: (f64, f64),
    scale: Scale,
}

impl Axis {
    /// A linear axis with these very ticks.
    pub fn labelled(title: &str, ends: (f64, f64), ticks: Vec<(f64, String)>) -> Self {
        Self {
            title: title.into(),
            ticks,
            is_named: false,
            ends,
            scale: Scale::Linear,
        }
    }

    /// From 0 to a little past `high`.
    pub fn from_zero(title: &str, high: f64, steps: u32, show: Show) -> Self {
        let high = if high > 0.0 { 1.04 * high } else { 1.0 };
        Self::between(title, (0.0, high), Scale::Linear, steps, show)
    }

    /// A little past both `low` and `high`, which must be above 0 on a log scale.
    pub fn around(title: &str, ends: (f64, f64), scale: Scale, steps: u32, show: Show) -> Self {
        let (low, high) = ends;
        let margin = 0.04 * if high > low { high - low } else { high.abs() };
        let factor = (high / low).powf(0.04).max(1.01);
        let ends = match scale {
            Scale::Linear => (low - margin, high + margin),
            Scale::Log => (low / factor, high * factor),
        };
        Self::between(title, ends, scale, steps, show)
    }

    fn between(title: &str, ends: (f64, f64), scale: Scale, steps: u32, show: Show) -> Self {
        let (low, high) = ends;
        let mut values = Vec::new();
        if scale == Scale::Log && high > 8.0 * low {
            let digits: &[f64] = match high / low {
                500.0.. => &[1.0],
                30.0.. => &[1.0, 2.0, 5.0],
                _ => &[1.0, 2.0, 3.0, 5.0],
            };
            let apart = ((high / low).log10() / 12.0).ceil() as usize;
            for power in (-120..120).step_by(apart.max(1)) {
                values.extend(digits.iter().map(|digit| digit * 10f64.powi(power)));
            }
        } else {
            let step = round_step((high - low) / f64::from(steps));
            let first = (low / step).ceil();
            values.extend((0..=steps).map(|index| (first + f64::from(index)) * step));
        }
        values.retain(|value| (low..=high).contains(value));
        let ticks = values.iter().map(|&value| (value, show(value))).collect();
        Self {
            scale,
            ..Self::labelled(title, ends, ticks)
        }
    }

    /// Just these slots. Slot t lies between t and t + 1.
    pub fn slots(title: &str, window: SlotRange) -> Self {
        let ends = (window.first.0 as f64, window.end.0 as f64);
        let steps = window.slots().clamp(1, 6) as u32;
        let show = |slot| format::count(slot as u64);
        Self::between(title, ends, Scale::Linear, steps, show)
    }

    /// The same slots, each `slot_seconds` long, with ticks at round times since the first of all.
    pub fn times(title: &str, window: SlotRange, slot_seconds: f64) -> Self {
        let [low, high] = [window.first, window.end].map(|slot| slot.0 as f64);
        let seconds = ((low - 1.0) * slot_seconds, (high - 1.0) * slot_seconds);
        let times = Self::between(title, seconds, Scale::Linear, 6, format::round_seconds);
        let in_slots = |(time, label): (f64, String)| (1.0 + time / slot_seconds, label);
        let ticks = times.ticks.into_iter().map(in_slots);
        Self::labelled(title, (low, high), ticks.collect())
    }

    /// A log scale from one power of ten to another, with a tick at each.
    pub fn powers_of_ten(title: &str, ends: (f64, f64), show: Show) -> Self {
        let [low, high] = [ends.0, ends.1].map(|end| end.log10().round() as i32);
        let values = (low..=high).rev().map(|power| 10f64.powi(power));
        Self {
            scale: Scale::Log,
            ..Self::labelled(
                title,
                ends,
                values.map(|value| (value, show(value))).collect(),
            )
        }
    }

    /// Name n lies between n and n + 1.
    pub fn names(title: &str, names: impl IntoIterator<Item = String>) -> Self {
        let middles = (0..).map(|place| f64::from(place) + 0.5);
        let ticks: Vec<_> = middles.zip(names).collect();
        Self {
            is_named: true,
            ..Self::labelled(title, (0.0, ticks.len() as f64), ticks)
        }
    }

    /// Names from the top down.
    pub fn rows(names: impl IntoIterator<Item = String>) -> Self {
        let mut axis = Self::names("", names);
        axis.ends = (axis.ends.1, 0.0);
        axis
    }

    /// How far along the axis `value` is, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        let (low, high) = self.ends;
        let share = match self.scale {
            Scale::Linear => (value - low) / (high - low),
            Scale::Log => (value / low).ln() / (high / low).ln(),
        };
        if share.is_nan() {
            0.0
        } else {
            share.clamp(0.0, 1.0)
        }
    }

    pub(super) fn widest_label(&self) -> f64 {
        font::widest(self.ticks.iter().map(|tick| &*tick.1))
    }

    /// Every n-th tick and its place along `length`, for the least n that gives each its `room`.
    pub(super) fn ticks_apart(&self, length: f64, room: fn(&str) -> f64) -> Vec<(f64, &str)> {
        let every = |stride| -> Vec<(f64, &str)> {
            let ticks = self.ticks.iter().step_by(stride);
            ticks
                .map(|(value, label)| (self.share(*value) * length, label.as_str()))
                .collect()
        };
        let apart = |pair: &[(f64, &str)]| {
            (pair[1].0 - pair[0].0).abs() >= (room(pair[0].1) + room(pair[1].1)) / 2.0
        };
        (1..=self.ticks.len())
            .map(every)
            .find(|ticks| ticks.windows(2).all(apart))
            .unwrap_or_default()
    }
}

/// The least and the greatest of `values`, if there are any.
pub fn extent(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let spans = values.into_iter().map(|value| (value, value));
    spans.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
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
        assert_eq!(labels(&linear), ["0", "200", "400", "600"]);
        let log = Axis::around("", (10.0, 1e5), Scale::Log, 5, format::round);
        assert_eq!(labels(&log), ["10", "100", "1,000", "10,000", "100,000"]);
        assert!((log.share(1000.0) - 0.5).abs() < 1e-12);
        let slots = Axis::slots("", SlotRange::new(1000, 200));
        assert_eq!(labels(&slots), ["1,050", "1,100", "1,150", "1,200"]);
        // Slot 1,001 starts after half a second.
        let times = Axis::times("", SlotRange::new(1000, 200), 5e-4);
        assert_eq!(times.ticks[1], (1041.0, "520 ms".into()));
    }
}
