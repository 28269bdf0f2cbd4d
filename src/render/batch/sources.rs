//! Each source's ages under each policy.

use maud::Markup;

use super::{figure, grid, plots::looks};
use crate::{
    model::Distribution,
    render::{
        Table,
        chart::Look,
        deadline,
        distribution::{AgeLimit, Line},
        format, goals,
    },
    results::{Estimate, all_met},
    scenario::SourceSpec,
    sweep::{AgeUnit, Criterion, Results, SourceMeans, Statistic},
    text::{counted, exact_percent, excerpt, show_figure},
};

/// In all of a sweep's tables together.
const MOST_ROWS: usize = 48;

/// The tables that there is room for, those with thresholds first.
pub struct Groups {
    pub shown: Vec<Group>,
    /// What is not shown, and where it is.
    pub left_out: Option<String>,
}

/// The sources of one `[[source]]` table. Each figure is the worst source's.
pub struct Group {
    pub name: String,
    pub rows: Vec<Row>,
}

/// A group at one point, under one policy.
pub struct Row {
    point: usize,
    pub policy: usize,
    /// The first of the group.
    pub source: SourceSpec,
    means: Vec<SourceMeans>,
    /// The worst source's, over all seeds.
    tail: Option<Distribution>,
}

/// What the headings mean.
pub fn legend(results: &Results) -> String {
    let together = if results.plan.has_deadlines() {
        "The highest age and a deadline's percentile are"
    } else {
        "The highest age is"
    };
    format!(
        "Peak is the mean age just before an update; p99 holds for 99% of the time. {together} of \
         all seeds together."
    )
}

/// Up to `most` of each point's groups, under these policies.
pub fn groups(results: &Results, policies: &[usize], mut most: usize) -> Groups {
    let sweep = results.sweep;
    let file = if sweep.is_comparison {
        "--json"
    } else {
        "sources.csv"
    };
    let none = |cause: &str| Groups {
        shown: Vec::new(),
        left_out: Some(format!(
            "The tables of sources are left out, since {cause}."
        )),
    };
    if !sweep.is_comparison {
        most = most.min(MOST_ROWS / (sweep.points() * policies.len()));
    }
    let kept = results
        .runs()
        .filter(|run| !run.breakdown.sources.is_empty());
    if kept.count() == 0 && results.runs().next().is_some() {
        return none("these runs kept only the figures of their worst source");
    } else if sweep.networks.is_some() {
        return none("each drawn network has its own; sources.csv has them");
    } else if most == 0 {
        let rows = sweep.points() * policies.len();
        return none(&format!(
            "each would have {rows} rows; sources.csv has them"
        ));
    }
    let (mut shown, mut left_out) = (Vec::<Group>::new(), 0);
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
        left_out = tables.len().saturating_sub(most).max(left_out);
        for &policy in policies {
            let means = results.sources_at(point, policy);
            for table in tables.iter().take(most).filter(|_| !means.is_empty()) {
                let (first, source) = table[0];
                let name = format::worst_of(&format::clip(&source.name, 40), table.len());
                let places = first..first + table.len();
                let row = Row {
                    point,
                    policy,
                    source: source.clone(),
                    means: means[places.clone()].to_vec(),
                    tail: worst_tail(results, (point, policy), places, source.must_hold),
                };
                match shown
                    .iter_mut()
                    .find(|group| group.rows[0].source.group == source.group)
                {
                    Some(group) => {
                        // A sweep may vary how many there are.
                        if group.name != name {
                            group.name = format!("{}, the worst", row.stem());
                        }
                        group.rows.push(row);
                    }
                    None => shown.push(Group {
                        name,
                        rows: vec![row],
                    }),
                }
            }
        }
    }
    let tables = counted(left_out, "more table");
    Groups {
        shown,
        left_out: (left_out > 0)
            .then(|| format!("This leaves out {tables} of sources, which {file} has.")),
    }
}

/// Of the sources at these places, that with the highest age at the deadline's percentile, or else
/// at the 99th.
pub fn worst_tail(
    results: &Results,
    (point, policy): (usize, usize),
    places: impl Iterator<Item = usize>,
    must_hold: Option<f64>,
) -> Option<Distribution> {
    let tails = places.map(|place| results.tail_at(point, policy, place));
    let age = |tail: &Distribution| tail.age_exceeded_for(1.0 - must_hold.unwrap_or(0.99));
    let tails: Vec<Distribution> = tails.collect::<Option<_>>()?;
    tails.into_iter().max_by(|a, b| age(a).total_cmp(&age(b)))
}

impl Row {
    fn highest(&self, figure: impl Fn(&SourceMeans) -> Option<f64>) -> Option<f64> {
        let figures: Vec<f64> = self.means.iter().map(figure).collect::<Option<_>>()?;
        figures.into_iter().reduce(f64::max)
    }

    fn worst(&self, statistic: Statistic, unit: AgeUnit) -> Option<Estimate> {
        let estimates = self
            .means
            .iter()
            .map(|means| means.estimate(statistic, unit));
        let estimates: Vec<Estimate> = estimates.collect::<Option<_>>()?;
        estimates
            .into_iter()
            .max_by(|a, b| a.mean.total_cmp(&b.mean))
    }

    /// The share of the time for which its deadline must hold, and the age that did.
    pub fn held(&self) -> Option<(f64, String)> {
        let (share, limit) = self.source.must_hold.zip(self.source.age_threshold)?;
        let age = self.tail.as_ref()?.quantile(share);
        Some((share, deadline::age_against(age, limit)))
    }

    fn stem(&self) -> String {
        excerpt(format::stem(&self.source.name, self.means.len()))
    }

    /// `camera`, or `the worst camera`.
    pub fn who(&self) -> String {
        let name = self.stem();
        if self.means.len() > 1 {
            format!("the worst {name}")
        } else {
            name
        }
    }

    fn verdict(&self) -> Option<&'static str> {
        let met = all_met(self.means.iter().filter_map(SourceMeans::deadline_met));
        deadline::word(
            self.means.iter().filter_map(SourceMeans::verdict).max(),
            met,
        )
    }
}

impl Group {
    pub fn has_deadline(&self) -> bool {
        self.rows.iter().any(|row| row.source.must_hold.is_some())
    }

    /// `looks` are by the policies' places.
    pub fn lines(&self, looks: &[Look]) -> Vec<Line<'_>> {
        let lines = self
            .rows
            .iter()
            .map(|row| Some((looks[row.policy], row.tail.as_ref()?)));
        lines.collect::<Option<_>>().unwrap_or_default()
    }

    pub fn picture(&self, results: &Results) -> Option<Markup> {
        let label = |row: &Row| &*results.sweep.policies[row.policy].label;
        let names = Vec::from_iter(self.rows.iter().map(label));
        AgeLimit::of(&self.rows[0].source).picture(&self.name, &names, &self.lines(&looks(results)))
    }

    pub fn table(&self, results: &Results) -> Table {
        let (sweep, unit, rows) = (results.sweep, results.unit, &self.rows);
        let name = |row: &Row| {
            let mut parts = grid::values_at(sweep, row.point);
            parts.push(excerpt(&sweep.policies[row.policy].label));
            parts.join(", ")
        };
        let age = |age| figure::value(&Criterion::WeightedAge, unit, age);
        let mut table = Table::new(&self.name, &Vec::from_iter(rows), name, &[]);
        let held: Vec<_> = rows.iter().map(Row::held).collect();
        let asked = results.plan.kept.percentiles.iter().copied();
        let mut statistics = vec![Statistic::Mean, Statistic::Peak];
        // Beside a deadline, another percentile would be taken for its own.
        statistics.extend(held.iter().any(Option::is_none).then_some(Statistic::P99));
        statistics.extend(asked.map(Statistic::Percentile));
        let is_held = |name: &str| {
            held.iter()
                .flatten()
                .any(|held| deadline::percentile(held.0) == name)
        };
        for statistic in statistics
            .into_iter()
            .filter(|statistic| !is_held(&statistic.name()))
        {
            let cell = |row: &Row| Some(age(row.worst(statistic, unit)?.mean));
            table.add(&statistic.name(), rows.iter().map(cell));
        }
        deadline::add_ages_held(&mut table, held);
        let highest = |row: &Row| {
            let highest = row.highest(|means| means.highest(unit))?;
            Some(if unit == AgeUnit::Slots {
                highest.to_string()
            } else {
                age(highest)
            })
        };
        table.add("highest", rows.iter().map(highest));

        let threshold = self.shared(|source| source.age_threshold);
        let threshold = threshold.map_or("threshold".into(), deadline::threshold);
        let above = |row: &Row| {
            let share = row.worst(Statistic::Above, unit)?.mean;
            Some(deadline::share_against(share, row.source.must_hold))
        };
        table.add(&format!("above\n{threshold}"), rows.iter().map(above));
        let share = self.shared(|source| source.must_hold);
        let share = share.map(|share| exact_percent(share) + "\n");
        let verdicts = rows.iter().map(|row| row.verdict().map(Into::into));
        table.add(&(share.unwrap_or_default() + "deadline"), verdicts);
        self.add_goals(&mut table);
        table
    }

    fn add_goals(&self, table: &mut Table) {
        let mut add = |heading, cell: &dyn Fn(&Row) -> Option<String>| {
            table.add(heading, self.rows.iter().map(cell));
        };
        add("mean\ncost", &|row| {
            row.source.cost.as_ref()?;
            row.highest(|means| Some(means.mean_cost?.mean))
                .map(show_figure)
        });
        add("channel\nshare", &|row| {
            let (share, budget) = (
                row.highest(|means| means.channel_share)?,
                row.source.budget?,
            );
            Some(deadline::share_against(share, Some(1.0 - budget)))
        });
        add("budget", &|row| {
            let kept = all_met(row.means.iter().filter_map(SourceMeans::budget_kept))?;
            let budget = exact_percent(row.source.budget?);
            Some(format!("{budget} {}", goals::budget_word(kept)))
        });
    }

    /// A setting, if it is the same at every point.
    fn shared<T: PartialEq>(&self, setting: fn(&SourceSpec) -> Option<T>) -> Option<T> {
        let first = setting(&self.rows[0].source);
        let is_shared = self.rows.iter().all(|row| setting(&row.source) == first);
        first.filter(|_| is_shared)
    }
}
