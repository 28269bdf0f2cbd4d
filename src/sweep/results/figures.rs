//! Which plots a sweep gets, and what is in them.

use super::{PlotFiles, Results};
use crate::{
    error::Result,
    render::plot::{Abscissa, Chart, HeatMap, Series},
    results::Estimate,
    sweep::journal::Record,
    text::file_name,
};

/// Past these, plots are no longer read but only cost time and disk.
const MOST_SLICES: usize = 50;
const MOST_POLICIES: usize = 16;
const MOST_VALUES: usize = 2000;
const MOST_BARS: usize = 200;

type Measure = fn(&Record) -> Option<f64>;

impl Results<'_> {
    pub(super) fn figures(&self, files: &mut PlotFiles) -> Result<()> {
        if self.plan.sweep.policies.len() > MOST_POLICIES {
            tracing::warn!(
                "there are no plots for more than {MOST_POLICIES} policies; summary.csv has the values"
            );
            return Ok(());
        }
        self.charts(files)?;
        self.heat_maps(files)
    }

    /// The first axis runs along x. Each combination of the others is a slice, with plots of its own.
    fn charts(&self, files: &mut PlotFiles) -> Result<()> {
        let sweep = &self.plan.sweep;
        let first = sweep.axes.first();
        let (x, x_label) = match first.map(|axis| (axis, axis.lead().label.clone(), axis.numbers()))
        {
            Some((_, label, Some((numbers, unit)))) if numbers.len() > 1 => (
                Abscissa::Numbers(numbers),
                if unit.is_empty() {
                    label
                } else {
                    format!("{label} ({unit})")
                },
            ),
            Some((axis, label, _)) => (Abscissa::Names(axis.texts()), label),
            None => (Abscissa::Names(vec![String::new()]), String::new()),
        };
        let values = first.map_or(1, |axis| axis.size());
        let most = if matches!(x, Abscissa::Names(_)) {
            MOST_BARS / sweep.policies.len()
        } else {
            MOST_VALUES
        };
        if values > most {
            tracing::warn!(
                "`{x_label}` has over {most} values, too many to plot; summary.csv has them"
            );
            return Ok(());
        }
        let slices = sweep.positions() / values;
        if slices > MOST_SLICES {
            tracing::warn!(
                "only the first {MOST_SLICES} of {slices} slices are plotted; summary.csv has them all"
            );
        }
        for slice in 0..slices.min(MOST_SLICES) {
            let fixed = sweep
                .varied_at(slice)
                .skip(first.map_or(0, |axis| axis.0.len()));
            let fixed: Vec<_> = fixed
                .map(|(varied, index)| (varied, varied.values.text(index)))
                .collect();
            let note: Vec<_> = fixed
                .iter()
                .map(|(varied, value)| format!("{} = {value}", varied.label))
                .collect();
            let tail: String = fixed
                .iter()
                .map(|(varied, value)| format!("-{}-{value}", varied.column))
                .collect();
            let in_time = self.plan.slots_differ();
            let series = |name: &str, policy, measure: Measure, is_age: bool| {
                let values = (0..values).map(|index| {
                    let cell = self.cell(index * slices + slice, policy);
                    if is_age && in_time {
                        cell.in_seconds(measure)
                    } else {
                        cell.estimate(measure)
                    }
                });
                Series {
                    name: name.to_owned(),
                    values: values.collect(),
                }
            };
            let plots: [(_, _, Measure, [Measure; 2]); 2] = [
                (
                    "age",
                    if in_time {
                        "weighted age (s)"
                    } else {
                        "weighted age (slots)"
                    },
                    |run| run.age,
                    [|run| run.tight_lower_bound, |run| run.lower_bound],
                ),
                (
                    "ratio",
                    "weighted age / lower bound",
                    Record::ratio,
                    [
                        |run| Some(run.tight_lower_bound? / run.lower_bound?),
                        |run| run.lower_bound.map(|_| 1.0),
                    ],
                ),
            ];
            for (stem, y_label, measure, bounds) in plots {
                let known = |series: &Series| series.values.iter().any(Option::is_some);
                let policies = sweep.policies.iter().enumerate();
                let bounds = ["tight lower bound", "lower bound"].into_iter().zip(bounds);
                let chart = Chart {
                    title: sweep.title.clone(),
                    note: note.join(", "),
                    x: x.clone(),
                    x_label: x_label.clone(),
                    y_label: y_label.into(),
                    series: policies
                        .map(|(index, policy)| series(&policy.label, index, measure, stem == "age"))
                        .collect(),
                    bounds: bounds
                        .map(|(name, bound)| series(name, 0, bound, stem == "age"))
                        .filter(known)
                        .collect(),
                };
                if chart.series.iter().any(known) {
                    let number = if slices > 1 {
                        format!("-{:02}", slice + 1)
                    } else {
                        String::new()
                    };
                    files.save(
                        &format!("{}.svg", file_name(&format!("{stem}{number}{tail}"))),
                        chart.svg()?.as_bytes(),
                    )?;
                }
            }
        }
        Ok(())
    }

    /// Over two axes, each policy's age as a multiple of the first policy's.
    fn heat_maps(&self, files: &mut PlotFiles) -> Result<()> {
        let sweep = &self.plan.sweep;
        let [across, up] = &sweep.axes[..] else {
            return Ok(());
        };
        if sweep.positions() > MOST_VALUES {
            return Ok(());
        }
        for (index, policy) in sweep.policies.iter().enumerate().skip(1) {
            let age = |position, policy| self.cell(position, policy).estimate(|record| record.age);
            let ratio = |position| {
                age(position, index)
                    .zip(age(position, 0))
                    .map(|(own, first): (Estimate, _)| own.mean / first.mean)
            };
            let map = HeatMap {
                title: sweep.title.clone(),
                note: format!(
                    "weighted age of {} over that of {}",
                    policy.label, sweep.policies[0].label
                ),
                x_label: across.lead().label.clone(),
                y_label: up.lead().label.clone(),
                columns: across.texts(),
                rows: up.texts(),
                ratios: (0..sweep.positions()).map(ratio).collect(),
            };
            files.save(
                &format!("{}.svg", file_name(&format!("versus-{}", policy.label))),
                map.svg()?.as_bytes(),
            )?;
        }
        Ok(())
    }
}
