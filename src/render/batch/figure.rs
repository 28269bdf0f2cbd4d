//! One figure of many runs as text, and the scale that it is on.

use crate::{
    model::Threshold,
    render::{chart::Show, deadline, format},
    results::Estimate,
    sweep::{AgeUnit, Criterion, Units},
    text::{show_estimate, show_figure, show_seconds, show_with_unit},
};

/// How a criterion's values are written: as measured, and as round values on an axis.
pub fn notation(criterion: &Criterion, unit: AgeUnit) -> (Show, Show) {
    match (criterion.units(), unit) {
        (Units::Share, _) => (deadline::share_above, format::round_percent),
        (Units::Age, AgeUnit::Slots) | (Units::Cost, _) => (show_figure, format::round),
        _ => (show_seconds, format::round_seconds),
    }
}

pub fn value(criterion: &Criterion, unit: AgeUnit, value: f64) -> String {
    notation(criterion, unit).0(value)
}

pub fn estimate(criterion: &Criterion, unit: AgeUnit, Estimate { mean, ci95 }: Estimate) -> String {
    match (criterion, unit) {
        (Criterion::WeightedAge, AgeUnit::Slots) | (Criterion::Cost(_), _) => {
            show_estimate(mean, ci95)
        }
        _ if criterion.units() == Units::Seconds
            || (criterion.units(), unit) == (Units::Age, AgeUnit::Seconds) =>
        {
            format::time_estimate(mean, ci95)
        }
        _ => show_with_unit(mean, ci95, notation(criterion, unit).0),
    }
}

/// With a star before an age that has not settled.
pub fn starred(text: String, is_unsettled: bool) -> String {
    if is_unsettled {
        format!("* {text}")
    } else {
        text
    }
}

/// A threshold on the scale of ages in `unit`. One in slots is of h, and has no place on a scale of
/// time, nor the reverse.
pub fn threshold(threshold: Threshold, unit: AgeUnit) -> Option<f64> {
    let (age, own_unit) = threshold.level();
    (own_unit == unit).then_some(age)
}
