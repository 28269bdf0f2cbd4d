//! Each source's ages under each policy, as text for a terminal or a page.

use std::ops::Range;

use super::breakdown::{AgeUnit, SourceMeans, Statistic};
use crate::{
    model::Threshold,
    render::deadline,
    results::all_met,
    scenario::{Scenario, SourceSpec},
    text::{exact_percent, excerpt, show_figure, show_seconds, table},
};

/// For what the headings mean.
pub const LEGEND: &str =
    "Peak is the mean age just before an update; p99 holds for 99% of the time.";

/// The sources of one `[[source]]` table. Each cell is the worst source's.
pub struct SourceTableText {
    pub sources: Range<usize>,
    /// The first names the sources.
    pub header: Vec<String>,
    /// For each policy that has the figures: its place in the list, and its cells.
    pub rows: Vec<(usize, Vec<String>)>,
}

impl SourceTableText {
    /// Adds the rows of the same sources in another scenario, whose deadline may differ.
    pub fn append(&mut self, other: Self) {
        let plain = ["", "mean", "peak", "p99", "above threshold", "deadline"];
        for (column, heading) in self.header.iter_mut().enumerate() {
            if other.header.get(column) != Some(heading) {
                *heading = plain[column].into();
            }
        }
        self.rows.extend(other.rows);
    }

    /// For a terminal. `label` names a policy by its place.
    pub fn text(&self, label: impl Fn(usize) -> String) -> String {
        let header: Vec<&str> = self.header.iter().map(String::as_str).collect();
        let row = |(place, cells): &(usize, Vec<String>)| [&[label(*place)], &cells[..]].concat();
        table(&header, self.rows.iter().map(row))
    }
}

/// Seconds, if the scenario speaks of its sources in time and not in slots.
pub fn natural_unit(scenario: &Scenario) -> AgeUnit {
    let is_physical = |source: &SourceSpec| {
        source.sampling.is_unprompted() || matches!(source.age_threshold, Some(Threshold::Time(_)))
    };
    if scenario.sources.iter().any(is_physical) {
        AgeUnit::Seconds
    } else {
        AgeUnit::Slots
    }
}

pub fn show_age(age: f64, unit: AgeUnit) -> String {
    match unit {
        AgeUnit::Slots => show_figure(age),
        AgeUnit::Seconds => show_seconds(age),
    }
}

/// A threshold on the scale of ages in `unit`. One in slots is of h, and has no place on a scale of
/// time, nor the reverse.
pub fn threshold_in(threshold: Threshold, unit: AgeUnit) -> Option<f64> {
    match (threshold, unit) {
        (Threshold::Slots(slots), AgeUnit::Slots) => Some(slots as f64),
        (Threshold::Time(time), AgeUnit::Seconds) => Some(time.as_secs_f64()),
        _ => None,
    }
}

/// Up to `most` tables, those with thresholds first, and how many are left out.
pub fn source_tables(
    scenario: &Scenario,
    policies: &[&[SourceMeans]],
    unit: AgeUnit,
    most: usize,
) -> (Vec<SourceTableText>, usize) {
    let mut groups = Vec::new();
    let mut first = 0;
    for sources in scenario.sources.chunk_by(|a, b| a.group == b.group) {
        groups.push((first, sources));
        first += sources.len();
    }
    groups.sort_by_key(|(_, sources)| {
        let source = &sources[0];
        (source.must_hold.is_none(), source.age_threshold.is_none())
    });
    let table = |&(first, sources): &(usize, &[SourceSpec])| {
        let row = |(place, means): (usize, &&[SourceMeans])| {
            let means = means.get(first..first + sources.len())?;
            Some((place, cells(&sources[0], means, unit)))
        };
        SourceTableText {
            sources: first..first + sources.len(),
            header: header(sources),
            rows: policies.iter().enumerate().filter_map(row).collect(),
        }
    };
    let mut tables: Vec<_> = groups.iter().take(most).map(table).collect();
    tables.retain(|table| !table.rows.is_empty());
    let left_out = groups.len() - tables.len();
    (tables, left_out)
}

fn header(sources: &[SourceSpec]) -> Vec<String> {
    let source = &sources[0];
    let name = match (sources.len(), source.name.strip_suffix("-1")) {
        (1, _) => excerpt(&source.name),
        (count, Some(stem)) => format!("{}, worst of {count}", excerpt(stem)),
        (count, None) => format!("worst of {count} from {}", excerpt(&source.name)),
    };
    let mut header = vec![name, "mean".into(), "peak".into(), "p99".into()];
    if let Some(threshold) = source.age_threshold {
        header.push(format!("above {}", deadline::threshold(threshold)));
    }
    if let Some(share) = source.must_hold {
        header.push(format!("{} deadline", exact_percent(share)));
    }
    header
}

fn cells(source: &SourceSpec, means: &[SourceMeans], unit: AgeUnit) -> Vec<String> {
    let worst = |statistic| {
        let values: Option<Vec<f64>> = means
            .iter()
            .map(|means| Some(means.estimate_in(statistic, unit)?.mean))
            .collect();
        values?.into_iter().reduce(f64::max)
    };
    let ages = [Statistic::Mean, Statistic::Peak, Statistic::P99];
    let mut cells = ages
        .map(|statistic| Some(show_age(worst(statistic)?, unit)))
        .to_vec();
    if source.age_threshold.is_some() {
        cells.push(worst(Statistic::Above).map(deadline::share_above));
    }
    if source.must_hold.is_some() {
        let met = all_met(means.iter().filter_map(SourceMeans::deadline_met));
        let verdict = means.iter().filter_map(SourceMeans::verdict).max();
        cells.push(deadline::word(verdict, met).map(Into::into));
    }
    let or_dash = |cell: Option<String>| cell.unwrap_or_else(|| "-".into());
    cells.into_iter().map(or_dash).collect()
}
