//! Each source's ages under each policy.

use super::{figure, grid};
use crate::{
    render::{Table, deadline, goals},
    results::{Estimate, all_met},
    scenario::SourceSpec,
    sweep::{AgeUnit, Criterion, Results, SourceMeans, Statistic},
    text::{exact_percent, excerpt, show_figure},
};

/// For what the headings mean.
pub const LEGEND: &str =
    "Peak is the mean age just before an update; p99 holds for 99% of the time.";

/// In all of a sweep's tables together.
const MOST_ROWS: usize = 48;

/// The sources of one `[[source]]` table. Each figure is the worst source's.
pub struct Group {
    name: String,
    pub rows: Vec<Row>,
}

/// A group at one point, under one policy.
pub struct Row {
    point: usize,
    pub policy: usize,
    /// The first of the group.
    pub source: SourceSpec,
    means: Vec<SourceMeans>,
}

/// Up to `most` of each point's groups, those with thresholds first, and how many are left out.
pub fn groups(results: &Results, mut most: usize) -> (Vec<Group>, usize) {
    let sweep = results.sweep;
    let mut policies: Vec<usize> = (0..sweep.policies.len()).collect();
    if sweep.is_comparison {
        policies = results.ranked(0).iter().map(|row| row.cell.place).collect();
    } else {
        most = most.min(MOST_ROWS / (sweep.points() * policies.len()));
    }
    let (mut groups, mut left_out) = (Vec::<Group>::new(), 0);
    if most == 0 || sweep.networks.is_some() {
        return (groups, left_out);
    }
    for (point, scenario) in (0..sweep.points())
        .flat_map(|at| sweep.scenario(at))
        .enumerate()
    {
        let sources: Vec<_> = scenario.sources.iter().enumerate().collect();
        let mut tables: Vec<_> = sources.chunk_by(|a, b| a.1.group == b.1.group).collect();
        tables.sort_by_key(|table| {
            let source = table[0].1;
            (source.must_hold.is_none(), source.age_threshold.is_none())
        });
        left_out = tables.len().saturating_sub(most);
        for &policy in &policies {
            let means = results.sources_at(point, policy);
            for table in tables.iter().take(most).filter(|_| !means.is_empty()) {
                let (first, source) = table[0];
                let name = name(source, table.len());
                let row = Row {
                    point,
                    policy,
                    source: source.clone(),
                    means: means[first..][..table.len()].to_vec(),
                };
                match groups.iter_mut().find(|group| group.name == name) {
                    Some(group) => group.rows.push(row),
                    None => groups.push(Group {
                        name,
                        rows: vec![row],
                    }),
                }
            }
        }
    }
    (groups, left_out)
}

fn name(first: &SourceSpec, count: usize) -> String {
    match (count, first.name.strip_suffix("-1")) {
        (1, _) => excerpt(&first.name),
        (_, Some(stem)) => format!("{}, worst of {count}", excerpt(stem)),
        (_, None) => format!("worst of {count} from {}", excerpt(&first.name)),
    }
}

impl Row {
    fn highest(&self, figure: fn(&SourceMeans) -> Option<f64>) -> Option<f64> {
        let figures: Vec<f64> = self.means.iter().map(figure).collect::<Option<_>>()?;
        figures.into_iter().reduce(f64::max)
    }

    pub fn worst(&self, statistic: Statistic, unit: AgeUnit) -> Option<Estimate> {
        let estimates = self
            .means
            .iter()
            .map(|means| means.estimate(statistic, unit));
        let estimates: Vec<Estimate> = estimates.collect::<Option<_>>()?;
        estimates
            .into_iter()
            .max_by(|a, b| a.mean.total_cmp(&b.mean))
    }
}

impl Group {
    pub fn table(&self, results: &Results) -> Table {
        let (sweep, unit) = (results.sweep, results.unit);
        let name = |row: &Row| {
            let mut parts = grid::values_at(sweep, row.point);
            parts.push(excerpt(&sweep.policies[row.policy].label));
            parts.join(", ")
        };
        let worst = |row: &Row, statistic| {
            let criterion = Criterion::Source(None, statistic);
            Some(figure::value(
                &criterion,
                unit,
                row.worst(statistic, unit)?.mean,
            ))
        };
        let verdict = |row: &Row| {
            let met = all_met(row.means.iter().filter_map(SourceMeans::deadline_met));
            let verdict = row.means.iter().filter_map(SourceMeans::verdict).max();
            deadline::word(verdict, met).map(Into::into)
        };
        let threshold = self.shared(|source| source.age_threshold);
        let threshold = threshold.map_or("threshold".into(), deadline::threshold);
        let share = self.shared(|source| source.must_hold);
        let share = share.map(|share| exact_percent(share) + " ");
        Table::new(
            &self.name,
            &Vec::from_iter(&self.rows),
            name,
            &[
                ("mean", &|row| worst(row, Statistic::Mean)),
                ("peak", &|row| worst(row, Statistic::Peak)),
                ("p99", &|row| worst(row, Statistic::P99)),
                (&format!("above {threshold}"), &|row| {
                    worst(row, Statistic::Above)
                }),
                (&(share.unwrap_or_default() + "deadline"), &verdict),
                ("mean cost", &|row| {
                    row.source.cost.as_ref()?;
                    row.highest(|means| Some(means.mean_cost?.mean))
                        .map(show_figure)
                }),
                ("channel share", &|row| {
                    row.source.budget?;
                    row.highest(|means| means.channel_share)
                        .map(deadline::share_above)
                }),
                ("budget", &|row| {
                    let kept = all_met(row.means.iter().filter_map(SourceMeans::budget_kept))?;
                    let budget = exact_percent(row.source.budget?);
                    Some(format!("{budget} {}", goals::budget_word(kept)))
                }),
            ],
        )
    }

    /// A setting, if it is the same at every point.
    fn shared<T: PartialEq>(&self, setting: fn(&SourceSpec) -> Option<T>) -> Option<T> {
        let first = setting(&self.rows[0].source);
        let is_shared = self.rows.iter().all(|row| setting(&row.source) == first);
        first.filter(|_| is_shared)
    }
}
