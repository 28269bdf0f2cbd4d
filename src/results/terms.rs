//! The lengths in a warning, in the terms that the scenario was written in.

use std::time::Duration;

use crate::{
    limits,
    model::AgeUnit,
    scenario::Scenario,
    text::{exact_duration, round_step, show_figure, show_span},
};

#[derive(Clone, Copy)]
pub struct Terms {
    unit: AgeUnit,
    slot_seconds: f64,
}

impl Terms {
    pub fn of(scenario: &Scenario) -> Self {
        Self {
            unit: scenario.age_unit(),
            slot_seconds: scenario.grid().slot().as_secs_f64(),
        }
    }

    /// An age or a time of so many slots.
    pub fn length(self, slots: f64) -> String {
        match self.unit {
            AgeUnit::Slots if slots >= 100.0 || slots.fract() == 0.0 => format!("{slots:.0} slots"),
            AgeUnit::Slots => format!("{} slots", show_figure(slots)),
            AgeUnit::Seconds => show_span(slots * self.slot_seconds),
        }
    }

    /// `--slots to 20000` or `--duration to 20s`, for a run of at least so many slots.
    pub fn run_of(self, slots: f64) -> String {
        let slots = slots.min(limits::SLOTS as f64);
        // A product such as 20000 × 0.001 must not be rounded up to the next step.
        let seconds = round_step(slots * self.slot_seconds * (1.0 - 1e-9));
        let fits = seconds <= limits::LONGEST_DURATION.as_secs_f64()
            && seconds / self.slot_seconds <= limits::SLOTS as f64;
        if self.unit == AgeUnit::Seconds && fits {
            let time = Duration::from_nanos((seconds * 1e9).round() as u64);
            format!("--duration to {}", exact_duration(time))
        } else {
            format!("--slots to {}", round_step(slots).min(limits::SLOTS as f64))
        }
    }

    /// What to do about an undecided verdict.
    pub fn to_decide(self, slots: Option<u64>) -> String {
        let Some(slots) = slots else {
            return "it is too close to call, and a longer run may not help".into();
        };
        let time = (slots as f64 * self.slot_seconds).ceil();
        let is_in_time =
            self.unit == AgeUnit::Seconds && time <= limits::LONGEST_DURATION.as_secs_f64();
        if is_in_time {
            format!("to decide it, raise --duration to {time}s")
        } else {
            format!("to decide it, raise --slots to {slots}")
        }
    }
}
