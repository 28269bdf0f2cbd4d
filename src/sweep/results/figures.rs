//! Which plots a sweep gets, and what is in them.

use super::{PlotFiles, Results};
use crate::{
    error::Result,
    render::{
        bound,
        chart::{
            Abscissa, Axis, Drawing, Figure, HeatMap, Look, Pen, Scale, Series, Sheet, Show, extent,
        },
        format,
    },
    results::Estimate,
    sweep::{Criterion, breakdown::AgeUnit, file::Dimension, journal::Record},
    text::{file_name, parse_duration},
};

/// Past these, plots are no longer read but only cost time and disk.
const MOST_SLICES: usize = 50;
const MOST_POLICIES: usize = 16;
const MOST_VALUES: usize = 2000;
const MOST_BARS: usize = 200;

/// A bound on a run's age, in slots.
type Measure = fn(&Record) -> Option<f64>;

const PAPER_BOUND: Measure = |run| run.lower_bound;
const BOUND: Measure = |run| run.sharp_lower_bound;

/// What a plot gives ages in.
#[derive(Clone, Copy)]
enum Unit {
    Slots,
    Seconds,
    Times(Measure),
}

impl Results<'_> {
    pub(super) fn figures(&self, files: &mut PlotFiles) -> Result<()> {
        let policies = &self.plan.sweep.policies;
        if policies.len() > MOST_POLICIES {
            tracing::warn!(
                "there are no plots for more than {MOST_POLICIES} policies; \
                 summary.csv has the values"
            );
            return Ok(());
        }
        let labelled = policies.iter().map(|policy| (&*policy.label, &policy.spec));
        let looks = Look::of_each(&labelled.collect::<Vec<_>>());
        self.charts(&looks, files)?;
        self.heat_maps(&looks, files)
    }

    /// The first axis runs along x. Each combination of the others is a slice, with its own plots.
    fn charts(&self, looks: &[Look], files: &mut PlotFiles) -> Result<()> {
        let sweep = &self.plan.sweep;
        let first = sweep.axes.first();
        let (x, x_label) = match first {
            Some(axis) => abscissa(axis, sweep.plot.x_scale),
            None => (Abscissa::Names(vec![String::new()]), String::new()),
        };
        let values = first.map_or(1, Dimension::size);
        let most = match x {
            Abscissa::Names(_) => MOST_BARS / sweep.policies.len(),
            Abscissa::Numbers(..) => MOST_VALUES,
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
                "only the first {MOST_SLICES} of {slices} slices are plotted; \
                 summary.csv has them all"
            );
        }
        let age = if self.age_unit() == AgeUnit::Seconds {
            ("age", "weighted age", Unit::Seconds)
        } else {
            ("age", "weighted age (slots)", Unit::Slots)
        };
        let ratio = if sweep.plot.paper_bound {
            ("ratio", "age / the paper's bound", Unit::Times(PAPER_BOUND))
        } else {
            ("ratio", "age / the bound", Unit::Times(BOUND))
        };
        for slice in 0..slices.min(MOST_SLICES) {
            let (suffix, subtitle) = self.slice_names(slice, slices);
            for (stem, y_label, unit) in [age, ratio] {
                // A value with nothing to show, such as one that has no bound, takes no room.
                let position = |index: &usize| index * slices + slice;
                let has_value = |index: &usize| {
                    let value = |policy| self.age(position(index), policy, unit);
                    (0..looks.len()).any(|policy| value(policy).is_some())
                };
                let kept: Vec<usize> = (0..values).filter(has_value).collect();
                let positions: Vec<usize> = kept.iter().map(position).collect();
                let figure = Figure {
                    sheet: self.sheet_with(&subtitle),
                    x: x.only(&kept),
                    x_label: x_label.clone(),
                    y_label: y_label.into(),
                    y_scale: sweep.plot.y_scale.unwrap_or(Scale::Linear),
                    show_y: match unit {
                        Unit::Seconds => format::round_seconds,
                        _ => format::round,
                    },
                    policies: self.policy_series(looks, &positions, unit),
                    bounds: self.bound_series(&positions, unit),
                };
                if let Some(drawing) = figure.draw() {
                    save(files, &format!("{stem}{suffix}"), &drawing)?;
                }
            }
            let positions: Vec<usize> = (0..values).map(|index| index * slices + slice).collect();
            for criterion in self.criteria() {
                if criterion == Criterion::WeightedAge {
                    continue;
                }
                let sheet = self.sheet_with(&subtitle);
                let figure = self.figure_by(&criterion, looks, &positions, sheet, (&x, &x_label));
                if let Some(drawing) = figure.draw() {
                    save(files, &format!("{criterion}{suffix}"), &drawing)?;
                }
            }
        }
        Ok(())
    }

    /// The end of a slice's file names, and its line under the title.
    fn slice_names(&self, slice: usize, slices: usize) -> (String, String) {
        let sweep = &self.plan.sweep;
        let mut suffix = String::new();
        if slices > 1 {
            suffix += &format!("-{:02}", slice + 1);
        }
        let along_x = sweep.axes.first().map_or(0, |axis| axis.0.len());
        let mut fixed = Vec::new();
        for (varied, index) in sweep.varied_at(slice).skip(along_x) {
            let value = varied.values.text(index);
            suffix += &format!("-{}-{value}", varied.column);
            fixed.push(format!("{} = {value}", varied.label));
        }
        (suffix, fixed.join(", "))
    }

    fn policy_series(&self, looks: &[Look], positions: &[usize], unit: Unit) -> Vec<Series<Look>> {
        let series = |policy: usize| {
            let value = |&position| self.age(position, policy, unit);
            Series {
                name: self.plan.sweep.policies[policy].label.clone(),
                style: looks[policy],
                values: positions.iter().map(value).collect(),
            }
        };
        (0..looks.len()).map(series).collect()
    }

    fn bound_series(&self, positions: &[usize], unit: Unit) -> Vec<Series<Pen>> {
        let series = |name: &str, style, measure| {
            let value = |&position| self.bound(position, measure, unit);
            Series {
                name: name.to_owned(),
                style,
                values: positions.iter().map(value).collect(),
            }
        };
        let mut bounds = vec![series(bound::NAME, Pen::BOUND, BOUND)];
        if self.plan.sweep.plot.paper_bound {
            bounds.push(series("the paper's bound", Pen::PAPER_BOUND, PAPER_BOUND));
        }
        bounds.retain(|bound| bound.values.iter().any(Option::is_some));
        bounds
    }

    /// Over two axes, each policy's age as a multiple of the first policy's.
    fn heat_maps(&self, looks: &[Look], files: &mut PlotFiles) -> Result<()> {
        let sweep = &self.plan.sweep;
        let [across, up] = &sweep.axes[..] else {
            return Ok(());
        };
        if sweep.positions() > MOST_VALUES {
            return Ok(());
        }
        let unit = self.age_unit();
        let named = |policy: usize| (&*sweep.policies[policy].label, looks[policy].pen.colour);
        for (index, policy) in sweep.policies.iter().enumerate().skip(1) {
            let age = |position, policy| {
                let cell = self.cell(position, policy);
                Some(cell.figure(&Criterion::WeightedAge, unit)?.mean)
            };
            let ratio = |position| Some(age(position, index)? / age(position, 0)?);
            let map = HeatMap {
                sheet: self.sheet_with(""),
                columns: Axis::names(&across.lead().label, across.texts()),
                rows: Axis::names(&up.lead().label, up.texts()),
                policies: [named(index), named(0)],
                ratios: (0..sweep.positions()).map(ratio).collect(),
            };
            save(files, &format!("versus-{}", policy.label), &map.draw())?;
        }
        Ok(())
    }

    fn age(&self, position: usize, policy: usize, unit: Unit) -> Option<Estimate> {
        self.cell(position, policy).estimate(|run| match unit {
            Unit::Slots => run.age,
            Unit::Seconds => run.seconds(),
            Unit::Times(bound) => Some(run.age? / bound(run)?),
        })
    }

    fn bound(&self, position: usize, measure: Measure, unit: Unit) -> Option<Estimate> {
        let (cell, sweep) = (self.cell(position, 0), &self.plan.sweep);
        match unit {
            Unit::Slots => cell.estimate(measure),
            Unit::Times(bound) => cell.estimate(|run| Some(measure(run)? / bound(run)?)),
            Unit::Seconds => {
                let points = position * sweep.points_per_position()..;
                let in_seconds = |(point, seeds): (usize, &[&Record])| {
                    let slots = measure(seeds[0])?;
                    Some(sweep.scenario(point).ok()?.theory_in_seconds(slots))
                };
                let bounds: Option<Vec<f64>> =
                    points.zip(cell.networks()).map(in_seconds).collect();
                Estimate::of(&bounds?)
            }
        }
    }

    fn sheet_with(&self, subtitle: &str) -> Sheet {
        let sweep = &self.plan.sweep;
        let mut titles = vec![sweep.title.clone(), subtitle.to_owned()];
        titles.retain(|title| sweep.plot.titled && !title.is_empty());
        Sheet {
            width: sweep.plot.width,
            height: sweep.plot.height,
            titles,
        }
    }
}

fn save(files: &mut PlotFiles, stem: &str, drawing: &Drawing) -> Result<()> {
    let stem = file_name(stem);
    files.save(&format!("{stem}.svg"), drawing.svg().as_bytes())?;
    files.save(&format!("{stem}.pdf"), &drawing.pdf())
}

/// The values along x, and their label.
fn abscissa(axis: &Dimension, wanted: Option<Scale>) -> (Abscissa, String) {
    let mut label = axis.lead().label.clone();
    let (numbers, show): (Vec<f64>, Show) = match (durations(axis), axis.numbers()) {
        _ if axis.size() == 1 => return (Abscissa::Names(axis.texts()), label),
        (Some(seconds), _) => (seconds, format::round_seconds),
        (_, Some((numbers, unit))) => {
            if !unit.is_empty() {
                label += &format!(" ({unit})");
            }
            (numbers, format::round)
        }
        _ => return (Abscissa::Names(axis.texts()), label),
    };
    let (low, high) = extent(numbers.iter().copied()).unwrap_or_default();
    // Values such as 1, 2, 4, …, 64 would crowd one end of an even scale.
    let crowded = high >= 30.0 * low && numbers[numbers.len() / 2] < 0.3 * high;
    let scale = match wanted {
        Some(Scale::Log) if low <= 0.0 => {
            tracing::warn!("`{label}` includes 0, which a log scale cannot show, so it is linear");
            Scale::Linear
        }
        Some(scale) => scale,
        None if crowded && low > 0.0 => Scale::Log,
        None => Scale::Linear,
    };
    (Abscissa::Numbers(numbers, scale, show), label)
}

/// The values in seconds, if they are durations, in whatever units, that run one way.
fn durations(axis: &Dimension) -> Option<Vec<f64>> {
    let in_seconds = |text: &String| Some(parse_duration(text).ok()?.as_secs_f64());
    let seconds: Vec<f64> = axis.texts().iter().map(in_seconds).collect::<Option<_>>()?;
    let monotonic = seconds.is_sorted_by(|a, b| a < b) || seconds.is_sorted_by(|a, b| a > b);
    monotonic.then_some(seconds)
}
