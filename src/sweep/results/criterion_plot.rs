//! The plot of a source's figure, or of the decision time.

use super::Results;
use crate::{
    render::{
        chart::{Abscissa, Figure, Look, Pen, Scale, Series, Sheet, Show, extent},
        format,
    },
    results::Estimate,
    sweep::{
        Criterion,
        breakdown::{AgeUnit, Statistic},
        criterion::Units,
        source_tables::threshold_in,
    },
};

/// Values further apart than this get a logarithmic axis, unless the file chooses.
const WIDE_RATIO: f64 = 20.0;

impl Results<'_> {
    pub(super) fn figure_by(
        &self,
        criterion: &Criterion,
        looks: &[Look],
        positions: &[usize],
        sheet: Sheet,
        (x, x_label): (&Abscissa, &str),
    ) -> Figure {
        let sweep = &self.plan.sweep;
        let age_unit = self.age_unit();
        let series = |policy: usize| {
            let value = |&position: &usize| self.cell(position, policy).figure(criterion, age_unit);
            Series {
                name: sweep.policies[policy].label.clone(),
                style: looks[policy],
                values: positions.iter().map(value).collect(),
            }
        };
        let mut policies: Vec<_> = (0..looks.len()).map(series).collect();
        policies.retain(|series| series.values.iter().any(Option::is_some));

        let means = policies
            .iter()
            .flat_map(|series| series.values.iter().flatten());
        let (low, high) = extent(means.map(|value| value.mean)).unwrap_or_default();
        let y_scale = match sweep.plot.y_scale {
            _ if low <= 0.0 => Scale::Linear,
            Some(scale) => scale,
            None if high > WIDE_RATIO * low && criterion.units() != Units::Share => Scale::Log,
            None => Scale::Linear,
        };
        let (unit, show_y): (&str, Show) = match criterion.units() {
            Units::Age if age_unit == AgeUnit::Slots => (" (slots)", format::round),
            Units::Share => ("", format::round_percent),
            _ => ("", format::round_seconds),
        };
        let limit = |&position: &usize| {
            let mean = self.limit(criterion, position, age_unit)?;
            (mean > 0.0).then_some(Estimate { mean, ci95: None })
        };
        let limits = Series {
            name: match criterion.units() {
                Units::Share => "allowed".into(),
                _ => "threshold".into(),
            },
            style: Pen::SETTING,
            values: positions.iter().map(limit).collect(),
        };
        let mut bounds = vec![limits];
        bounds.retain(|limits| limits.values.iter().any(Option::is_some));
        Figure {
            sheet,
            x: x.clone(),
            x_label: x_label.to_owned(),
            y_label: criterion.meaning() + unit,
            y_scale,
            show_y,
            policies,
            bounds,
        }
    }

    /// The threshold, or the share of time allowed above it, if the criterion's sources agree.
    fn limit(&self, criterion: &Criterion, position: usize, unit: AgeUnit) -> Option<f64> {
        let Criterion::Source(_, statistic) = criterion else {
            return None;
        };
        let point = position * self.plan.sweep.points_per_position();
        let scenario = self.plan.sweep.scenario(point).ok()?;
        let mut limits = Vec::new();
        for source in criterion.sources(&scenario) {
            limits.push(match (statistic, source.age_threshold) {
                (Statistic::Above, None) => continue,
                (Statistic::Above, _) => 1.0 - source.must_hold?,
                (_, threshold) => threshold_in(threshold?, unit)?,
            });
        }
        let (low, high) = extent(limits)?;
        (low == high).then_some(low)
    }
}
