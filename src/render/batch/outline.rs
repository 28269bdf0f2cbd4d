//! What another plotter needs beside a batch's rows, to draw them as the plots here do.

use serde_json::{Map, Value, json};

use super::plots::{abscissa, durations, looks};
use crate::{
    render::{
        bound,
        chart::{Abscissa, Look, Scale},
    },
    sweep::{AgeUnit, CostFigure, Criterion, Dimension, Results},
};

const FIGURES: [(&str, Criterion, AgeUnit); 4] = [
    ("weighted_age_slots", Criterion::WeightedAge, AgeUnit::Slots),
    (
        "weighted_age_seconds",
        Criterion::WeightedAge,
        AgeUnit::Seconds,
    ),
    (
        "weighted_cost",
        Criterion::Cost(CostFigure::Weighted),
        AgeUnit::Slots,
    ),
    (
        "worst_weighted_cost",
        Criterion::Cost(CostFigure::Worst),
        AgeUnit::Slots,
    ),
];

/// `python/freshnet/_plot.py` has its types.
pub fn outline(results: &Results) -> Value {
    let sweep = results.sweep;
    let (mut labels, mut bounds) = (Map::new(), Map::new());
    for (column, criterion, unit) in &FIGURES {
        let suffix = match criterion {
            Criterion::WeightedAge => [" (slots)", " (s)"][*unit as usize],
            _ => "",
        };
        let bound = |position| Some(results.cell(position, 0).bound(criterion, *unit)?.mean);
        labels.insert((*column).into(), (criterion.meaning() + suffix).into());
        bounds.insert(
            (*column).into(),
            (0..sweep.positions()).map(bound).collect(),
        );
    }
    let ranked = FIGURES[2..].iter().find(|by| by.1 == *sweep.ranked_by());
    let labelled = sweep.policies.iter().zip(looks(results));
    json!({
        "looks": Map::from_iter(labelled.map(|(policy, own)| (policy.label.clone(), look(own)))),
        "axes": Value::from_iter(sweep.axes.iter().map(axis)),
        "column": ranked.unwrap_or(&FIGURES[results.unit as usize]).0,
        "bound": bound::name(results.plan.has_budgets()),
        "labels": labels,
        "bounds": bounds,
    })
}

fn look(look: Look) -> Value {
    let lengths = look.pen.dash.split_whitespace();
    let (corners, turn) = look.marker();
    json!({
        "color": format!("#{:06x}", look.pen.colour.0),
        // In widths of the line.
        "dash": Vec::from_iter(lengths.filter_map(|length| {
            Some(length.parse::<f64>().ok()? / look.pen.width)
        })),
        "corners": corners,
        "turn": turn,
    })
}

fn axis(axis: &Dimension) -> Value {
    let (along, mut label) = abscissa(axis, None);
    let (mut numbers, is_log) = match along {
        Abscissa::Numbers(numbers, scale, _) => (Some(numbers), matches!(scale, Scale::Log)),
        Abscissa::Names(_) => (None, false),
    };
    if let Some(seconds) = numbers.as_mut().filter(|_| durations(axis).is_some()) {
        let are_short = seconds.iter().all(|&time| time < 1.0);
        let (unit, factor) = if are_short { ("ms", 1e3) } else { ("s", 1.0) };
        seconds.iter_mut().for_each(|time| *time *= factor);
        label += &format!(" ({unit})");
    }
    json!({
        "columns": Vec::from_iter(axis.0.iter().map(|varied| &varied.column)),
        "label": label,
        "names": axis.texts(),
        "numbers": numbers,
        "is_log": is_log,
    })
}
