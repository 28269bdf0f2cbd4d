//! Which plots a sweep gets, and what is in them.

use std::ops::Range;

use super::{Field, figure, grid, sources};
use crate::{
    render::{
        bound,
        chart::{
            Abscissa, Axis, Drawing, Figure, HeatMap, Look, Pen, Scale, Series, Sheet, Show, extent,
        },
        deadline, format,
    },
    results::Estimate,
    scenario::SourceSpec,
    sweep::{AgeUnit, Cell, Criterion, Dimension, Record, Results, Statistic, Sweep, Units},
    text::parse_duration,
};

/// Past these, plots are no longer read but only cost time and disk.
const MOST_SLICES: usize = 50;
const MOST_POLICIES: usize = 16;
const MOST_VALUES: usize = 2000;
const MOST_BARS: usize = 200;

/// Values further apart than this get a logarithmic axis, unless the file chooses.
const WIDE_RATIO: f64 = 20.0;

/// A bound on a run's age, in slots.
type Bound = fn(&Record) -> Option<f64>;

/// What a plot has along y.
enum Ordinate {
    Figure(Criterion),
    /// The weighted age over this bound.
    Ratio(Bound),
    /// The age at a deadline's percentile, over all seeds. This is the first source that has it.
    Held(Box<SourceSpec>),
}

/// By the policies' places. Those that are drawn together come first, and so get different dashes.
pub fn looks(results: &Results) -> Vec<Look> {
    let (policies, shown) = (&results.sweep.policies, Field::shown(results));
    let mut order = Vec::from_iter(0..policies.len());
    order.sort_by_key(|place| !shown.contains(place));
    let specs = Vec::from_iter(order.iter().map(|&place| &policies[place].spec));
    let mut looks = Vec::from_iter(order.into_iter().zip(Look::of_each(&specs)));
    looks.sort_by_key(|look| look.0);
    looks.into_iter().map(|look| look.1).collect()
}

/// Each with the stem of its files' names.
pub fn plots(results: &Results) -> Vec<(String, Drawing)> {
    let plot = &results.sweep.plot;
    let sheet = Sheet {
        width: plot.width,
        height: plot.height,
        titles: vec![results.sweep.title.clone()],
    };
    let (plots, notes) = draw(results, &sheet, plot.titled);
    for note in notes {
        tracing::warn!("{note}");
    }
    plots
}

/// The same, so small that a phone need not shrink their text.
pub fn plots_for_page(results: &Results) -> Drawn {
    let sheet = Sheet {
        width: 260.0,
        height: 200.0,
        titles: Vec::new(),
    };
    draw(results, &sheet, true)
}

/// The plots, and notes on what could not be drawn.
type Drawn = (Vec<(String, Drawing)>, Vec<String>);

fn draw(results: &Results, blank: &Sheet, is_titled: bool) -> Drawn {
    if results.sweep.policies.len() > MOST_POLICIES {
        let cause = format!(
            "there are no plots for more than {MOST_POLICIES} policies; summary.csv has the values"
        );
        return (Vec::new(), vec![cause]);
    }
    let sheet = |subtitle: &str| {
        let mut sheet = blank.clone();
        sheet.titles.push(subtitle.to_owned());
        sheet.titles.retain(|title| is_titled && !title.is_empty());
        sheet
    };
    let (mut plots, notes) = charts(results, sheet);
    plots.extend(heat_maps(results, &sheet("")));
    (plots, notes)
}

/// The first axis runs along x. Each combination of the others is a slice, with its own plots.
fn charts(results: &Results, sheet: impl Fn(&str) -> Sheet) -> Drawn {
    let sweep = results.sweep;
    let first = sweep.axes.first();
    let (x, x_label) = match first {
        Some(axis) => abscissa(axis, sweep.plot.is_x_log),
        None => (Abscissa::Names(vec![String::new()]), String::new()),
    };
    let is_unfit =
        sweep.plot.is_x_log == Some(true) && matches!(x, Abscissa::Numbers(_, Scale::Linear, _));
    let unfit = is_unfit
        .then(|| format!("`{x_label}` includes 0, which a log scale cannot show, so it is linear"));
    let mut notes = Vec::from_iter(unfit);
    let values = first.map_or(1, Dimension::size);
    let most = match x {
        Abscissa::Names(_) => MOST_BARS / sweep.policies.len(),
        Abscissa::Numbers(..) => MOST_VALUES,
    };
    if values > most {
        let cause =
            format!("`{x_label}` has over {most} values, too many to plot; summary.csv has them");
        return (Vec::new(), vec![cause]);
    }
    let slices = sweep.positions() / values;
    notes.extend((slices > MOST_SLICES).then(|| {
        format!(
            "only the first {MOST_SLICES} of {slices} slices are plotted; summary.csv has them all"
        )
    }));
    let mut ordinates = vec![
        ("age".to_owned(), Ordinate::Figure(Criterion::WeightedAge)),
        (
            "ratio".to_owned(),
            Ordinate::Ratio(bounds(sweep).last().expect("there is one").2),
        ),
    ];
    for criterion in grid::criteria(sweep) {
        if criterion != Criterion::WeightedAge {
            ordinates.push((criterion.to_string(), Ordinate::Figure(criterion)));
        }
    }
    ordinates.extend(unranked_deadline(results).map(|y| ("deadline".to_owned(), y)));
    let mut plots = Vec::new();
    for slice in 0..slices.min(MOST_SLICES) {
        let (suffix, subtitle) = slice_names(sweep, slice, slices);
        for (stem, y) in &ordinates {
            // A value with nothing to show, such as one that has no bound, takes no room.
            let position = |index: &usize| index * slices + slice;
            let has_value = |index: &usize| {
                let value = |policy| y.of(results, results.cell(position(index), policy));
                (0..sweep.policies.len()).any(|policy| value(policy).is_some())
            };
            let kept: Vec<usize> = (0..values).filter(has_value).collect();
            let positions: Vec<usize> = kept.iter().map(position).collect();
            let policies = y.policies(results, &positions);
            let (y_label, show_y) = y.label(results);
            let figure = Figure {
                sheet: sheet(&subtitle),
                x: x.only(&kept),
                x_label: x_label.clone(),
                y_label,
                y_scale: y.scale(sweep, &policies),
                show_y,
                policies,
                bounds: y.lines(results, &positions),
            };
            plots.extend(figure.draw().map(|plot| (format!("{stem}{suffix}"), plot)));
        }
    }
    (plots, notes)
}

/// The first deadline, unless a criterion draws it already.
fn unranked_deadline(results: &Results) -> Option<Ordinate> {
    let (sweep, sources) = (results.sweep, &results.scenario.sources);
    let source = sources.iter().find(|source| source.must_hold.is_some())?;
    let draws_it = |by: &Criterion| {
        let is_about_it = by.sources(&results.scenario).contains(&source);
        matches!(by, Criterion::Source(_, statistic) if is_about_it && is_its_percentile(*statistic, source))
    };
    let is_wanted = sweep.networks.is_none() && !sweep.rank_by.iter().any(draws_it);
    is_wanted.then(|| Ordinate::Held(Box::new(source.clone())))
}

fn is_its_percentile(statistic: Statistic, source: &SourceSpec) -> bool {
    source.must_hold.map(deadline::percentile) == Some(statistic.name())
}

/// At a point, the places of the sources of this one's table, and the first of them.
fn table_at(
    results: &Results,
    point: usize,
    like: &SourceSpec,
) -> Option<(Range<usize>, SourceSpec)> {
    let sources = results.sweep.scenario(point).ok()?.sources;
    let first = sources
        .iter()
        .position(|source| source.group == like.group)?;
    let count = sources
        .iter()
        .filter(|source| source.group == like.group)
        .count();
    Some((first..first + count, sources[first].clone()))
}

/// Those to draw. Ratios are to the last.
fn bounds(sweep: &Sweep) -> Vec<(&'static str, Pen, Bound)> {
    let sharp: Bound = |run| run.sharp_lower_bound;
    let mut bounds = vec![(bound::NAME, Pen::BOUND, sharp)];
    if sweep.plot.paper_bound {
        bounds.push(("the paper's bound", Pen::PAPER_BOUND, |run| run.lower_bound));
    }
    bounds
}

/// Nothing if it has no value.
fn series<Style>(
    name: &str,
    style: Style,
    positions: &[usize],
    value: impl Fn(usize) -> Option<Estimate>,
) -> Option<Series<Style>> {
    let values: Vec<_> = positions.iter().copied().map(value).collect();
    values.iter().any(Option::is_some).then(|| Series {
        name: name.to_owned(),
        style,
        values,
    })
}

impl Ordinate {
    fn of(&self, results: &Results, cell: Cell) -> Option<Estimate> {
        match self {
            Self::Figure(criterion) => cell.figure(criterion, results.unit),
            Self::Ratio(bound) => cell.estimate(|run| Some(run.age? / bound(run)?)),
            Self::Held(like) => {
                let (places, source) = table_at(results, cell.position, like)?;
                let at = (cell.position, cell.place);
                let tail = sources::worst_tail(results, at, places, source.must_hold)?;
                let mean = tail.quantile(source.must_hold?);
                (tail.unit == threshold_unit(like)).then_some(Estimate { mean, ci95: None })
            }
        }
    }

    fn label(&self, results: &Results) -> (String, Show) {
        match self {
            Self::Figure(criterion) => {
                let mut label = criterion.meaning();
                if (criterion.units(), results.unit) == (Units::Age, AgeUnit::Slots) {
                    label += " (slots)";
                }
                (label, figure::notation(criterion, results.unit).1)
            }
            Self::Held(source) => {
                let mut varied = results.sweep.varied_at(0);
                let share = source
                    .must_hold
                    .filter(|_| varied.all(|(key, _)| !key.column.ends_with("must_hold")));
                let figure = share.map_or("the deadline's percentile".into(), deadline::percentile);
                let name = source.name.strip_suffix("-1").unwrap_or(&source.name);
                let unit = threshold_unit(source);
                (
                    format::titled(&format!("{figure} of {name}"), unit),
                    format::round_age(unit),
                )
            }
            _ if results.sweep.plot.paper_bound => {
                ("age / the paper's bound".into(), format::round)
            }
            _ => ("age / the bound".into(), format::round),
        }
    }

    fn scale(&self, sweep: &Sweep, policies: &[Series<Look>]) -> Scale {
        let values = policies
            .iter()
            .flat_map(|series| series.values.iter().flatten());
        let (low, high) = extent(values.map(|value| value.mean)).unwrap_or_default();
        let may_be_log = match self {
            Self::Figure(Criterion::WeightedAge) | Self::Ratio(_) => false,
            Self::Figure(criterion) => criterion.units() != Units::Share,
            Self::Held(_) => true,
        };
        let is_log = sweep
            .plot
            .is_y_log
            .unwrap_or(may_be_log && high > WIDE_RATIO * low);
        if is_log && low > 0.0 {
            Scale::Log
        } else {
            Scale::Linear
        }
    }

    fn policies(&self, results: &Results, positions: &[usize]) -> Vec<Series<Look>> {
        let of_policy = |(policy, look): (usize, Look)| {
            let value = |position| self.of(results, results.cell(position, policy));
            series(
                &results.sweep.policies[policy].label,
                look,
                positions,
                value,
            )
        };
        looks(results)
            .into_iter()
            .enumerate()
            .filter_map(of_policy)
            .collect()
    }

    /// The bounds on an age, or the limit on a source's figure.
    fn lines(&self, results: &Results, positions: &[usize]) -> Vec<Series<Pen>> {
        let bound_line = |(name, pen, bound): (&str, Pen, Bound)| {
            series(name, pen, positions, |position| {
                let cell = results.cell(position, 0);
                match self {
                    Self::Ratio(other) => cell.estimate(|run| Some(bound(run)? / other(run)?)),
                    _ => cell.theory(bound),
                }
            })
        };
        match self {
            Self::Figure(criterion @ Criterion::Source(_, statistic)) => {
                let name = if *statistic == Statistic::Above {
                    "allowed"
                } else {
                    "threshold"
                };
                let limit = |position| limit(results, criterion, position);
                Vec::from_iter(series(name, Pen::SETTING, positions, limit))
            }
            Self::Held(like) => {
                let limit = |point| {
                    let threshold = table_at(results, point, like)?.1.age_threshold?;
                    let mean = figure::threshold(threshold, threshold_unit(like))?;
                    Some(Estimate { mean, ci95: None })
                };
                Vec::from_iter(series("deadline", Pen::SETTING, positions, limit))
            }
            Self::Figure(Criterion::Decision | Criterion::DecisionP99) => Vec::new(),
            Self::Figure(by) if *by != Criterion::WeightedAge || results.plan.has_budgets() => {
                let name = bound::name(results.plan.has_budgets());
                let bound = |position| results.cell(position, 0).bound(by, results.unit);
                Vec::from_iter(series(name, Pen::BOUND, positions, bound))
            }
            _ => bounds(results.sweep)
                .into_iter()
                .filter_map(bound_line)
                .collect(),
        }
    }
}

fn threshold_unit(source: &SourceSpec) -> AgeUnit {
    (source.age_threshold).map_or(AgeUnit::Slots, |threshold| threshold.level().1)
}

/// The threshold, or the share of time allowed above it, if the criterion's sources agree. Beside
/// any figure but its own percentile, a deadline would look met or missed when it is not.
fn limit(results: &Results, criterion: &Criterion, position: usize) -> Option<Estimate> {
    let &Criterion::Source(_, statistic) = criterion else {
        return None;
    };
    let point = position * results.sweep.points_per_position();
    let scenario = results.sweep.scenario(point).ok()?;
    let mut limits = Vec::new();
    for source in criterion.sources(&scenario) {
        limits.push(match (criterion.units(), source.age_threshold) {
            (Units::Share, None) => continue,
            (Units::Share, _) => 1.0 - source.must_hold?,
            _ if source.must_hold.is_some() && !is_its_percentile(statistic, source) => {
                return None;
            }
            (_, threshold) => figure::threshold(threshold?, results.unit)?,
        });
    }
    let (mean, highest) = extent(limits)?;
    (mean == highest && mean > 0.0).then_some(Estimate { mean, ci95: None })
}

/// The end of a slice's file names, and its line under the title.
fn slice_names(sweep: &Sweep, slice: usize, slices: usize) -> (String, String) {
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

/// Over two axes, each policy's age as a multiple of the first policy's.
fn heat_maps(results: &Results, sheet: &Sheet) -> Vec<(String, Drawing)> {
    let (sweep, looks) = (results.sweep, looks(results));
    let ([across, up], ..=MOST_VALUES) = (&sweep.axes[..], sweep.positions()) else {
        return Vec::new();
    };
    let named = |policy: usize| (&*sweep.policies[policy].label, looks[policy].pen.colour);
    let age = |position, policy| {
        let cell = results.cell(position, policy);
        Some(cell.figure(&Criterion::WeightedAge, results.unit)?.mean)
    };
    let map = |policy: usize| {
        let ratio = |position| Some(age(position, policy)? / age(position, 0)?);
        let map = HeatMap {
            sheet: sheet.clone(),
            columns: Axis::names(&across.lead().label, across.texts()),
            rows: Axis::names(&up.lead().label, up.texts()),
            policies: [named(policy), named(0)],
            ratios: (0..sweep.positions()).map(ratio).collect(),
        };
        (format!("versus-{}", named(policy).0), map.draw())
    };
    (1..looks.len()).map(map).collect()
}

/// The values along x, and their label.
pub(super) fn abscissa(axis: &Dimension, is_log: Option<bool>) -> (Abscissa, String) {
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
    let scale = match is_log {
        Some(true) if low <= 0.0 => Scale::Linear,
        Some(true) => Scale::Log,
        None if crowded && low > 0.0 => Scale::Log,
        _ => Scale::Linear,
    };
    (Abscissa::Numbers(numbers, scale, show), label)
}

/// The values in seconds, if they are durations, in whatever units, that run one way.
pub(super) fn durations(axis: &Dimension) -> Option<Vec<f64>> {
    let in_seconds = |text: &String| Some(parse_duration(text).ok()?.as_secs_f64());
    let seconds: Vec<f64> = axis.texts().iter().map(in_seconds).collect::<Option<_>>()?;
    let monotonic = seconds.is_sorted_by(|a, b| a < b) || seconds.is_sorted_by(|a, b| a > b);
    monotonic.then_some(seconds)
}
