//! A comparison for a terminal.

use std::fmt::{self, Display, Formatter};

use super::{Comparison, Standing, standing::Decisions};
use crate::{
    render::manner,
    results::{Estimate, Status},
    scenario::Clock,
    sweep::{
        Criterion,
        breakdown::AgeUnit,
        source_tables::{self, SourceTableText, natural_unit, source_tables},
    },
    text::{counted, excerpt, show_estimate, show_figure, show_seconds, table, wrap},
};

const MOST_SOURCE_TABLES: usize = 4;

/// A heading, and its cell for a policy.
pub type StandingColumn<'a> = (String, Box<dyn Fn(&Standing) -> Option<String> + 'a>);

fn column<'a>(
    heading: &str,
    cell: impl Fn(&Standing) -> Option<String> + 'a,
) -> StandingColumn<'a> {
    (heading.to_owned(), Box::new(cell))
}

fn with_interval(
    mean: Option<f64>,
    half_width: Option<f64>,
    show: impl Fn(f64) -> String,
) -> Option<String> {
    let mean = mean?;
    Some(match half_width {
        Some(half) if half > 1e-9 * mean.abs() => format!("{} ± {}", show(mean), show(half)),
        _ => show(mean),
    })
}

impl Comparison {
    fn is_whole(&self) -> bool {
        matches!(self.status, Status::Complete | Status::Degraded)
    }

    pub(super) fn age_unit(&self) -> AgeUnit {
        natural_unit(&self.contest.scenario)
    }

    pub(super) fn manner(&self) -> String {
        manner(self.clock, self.transport, self.slot_seconds)
    }

    /// How it ended, and how much was run.
    pub(super) fn extent(&self) -> String {
        let status = self.status.name();
        let mut each = format!("{} slots after a warm-up of {}", self.slots, self.warmup);
        if self.age_unit() == AgeUnit::Seconds {
            let slot = self.slot_seconds;
            let time = show_seconds(self.slots as f64 * slot);
            each = format!("{time}, in slots of {}", show_seconds(slot));
        }
        if self.is_whole() {
            return format!("{status}: {} of {each}", counted(self.seeds.len(), "seed"));
        }
        let runs: usize = self.policies.iter().map(|policy| policy.runs.len()).sum();
        let planned = self.contest.runs();
        format!("{status}: a partial result, of {runs} of the {planned} runs of {each}")
    }

    pub(super) fn age_columns(&self) -> Vec<StandingColumn<'_>> {
        let unit = self.age_unit();
        let figure = move |criterion: &Criterion, mean: Option<f64>, half| match criterion {
            Criterion::WeightedAge if unit == AgeUnit::Slots => Some(show_estimate(mean?, half)),
            _ => with_interval(mean, half, |value| criterion.show(value, unit)),
        };
        let rank_by = &self.contest.rank_by;
        let score = column(&excerpt(&rank_by.to_string()), move |row| {
            let Estimate { mean, ci95 } = row.shown_score?;
            figure(rank_by, Some(mean), ci95)
        });
        let age = column("weighted age", move |row| {
            let Estimate { mean, ci95 } = self.age_as_shown(row)?;
            let star = if row.settled == Some(false) { "* " } else { "" };
            Some(star.to_owned() + &figure(&Criterion::WeightedAge, Some(mean), ci95)?)
        });
        let behind = column("behind the first", move |row| {
            let Estimate { mean, ci95 } = row.shown_behind_first.filter(|_| row.rank > 1)?;
            figure(rank_by, Some(mean), ci95)
        });
        let mut columns = vec![
            column("runs", |row| {
                (!self.is_whole()).then(|| row.runs.len().to_string())
            }),
            column("deadlines", |row| Some(row.verdict?.name().into())),
        ];
        columns.extend(match rank_by {
            Criterion::WeightedAge => vec![age, behind],
            _ => vec![score, behind, age],
        });
        columns.extend([
            column("in time", move |row| {
                let is_wanted = unit == AgeUnit::Slots && self.clock == Some(Clock::Realtime);
                let age = row.weighted_age_seconds.filter(|_| is_wanted);
                with_interval(age, row.weighted_age_seconds_ci95, show_seconds)
            }),
            column("predicted", move |row| {
                let age = self.theory_as_shown(row.predicted_weighted_age_slots?);
                figure(&Criterion::WeightedAge, Some(age), None)
            }),
            column("× bound", |row| {
                Some(show_figure(
                    self.age_as_shown(row)?.mean / self.theory_as_shown(self.sharp_lower_bound?),
                ))
            }),
        ]);
        columns
    }

    pub(super) fn age_as_shown(&self, row: &Standing) -> Option<Estimate> {
        let (mean, ci95) = match self.age_unit() {
            AgeUnit::Slots => (row.weighted_age_slots?, row.weighted_age_slots_ci95),
            AgeUnit::Seconds => (row.weighted_age_seconds?, row.weighted_age_seconds_ci95),
        };
        Some(Estimate { mean, ci95 })
    }

    /// A bound or a closed form, in the unit of the ages beside it.
    pub(super) fn theory_as_shown(&self, slots: f64) -> f64 {
        match self.age_unit() {
            AgeUnit::Slots => slots,
            AgeUnit::Seconds => self.contest.scenario.theory_in_seconds(slots),
        }
    }

    pub(super) fn timing_columns(&self) -> Vec<StandingColumn<'_>> {
        let latency = |heading, pick: fn(Decisions) -> u64| {
            column(heading, move |row| {
                Some(show_seconds(pick(row.decision_ns?) as f64 / 1e9))
            })
        };
        vec![
            latency("median", |decisions| decisions.p50),
            latency("p99", |decisions| decisions.p99),
            latency("p99.9", |decisions| decisions.p999),
            latency("max", |decisions| decisions.max),
            column("missed slots", |row| {
                (self.clock == Some(Clock::Realtime) && !row.baseline)
                    .then(|| row.missed_slots.to_string())
            }),
        ]
    }

    /// With the policies in the order of rank.
    pub(super) fn source_tables(&self, most: usize) -> (Vec<SourceTableText>, usize) {
        let sources: Vec<_> = self.ranked().iter().map(|row| &row.sources[..]).collect();
        source_tables(&self.contest.scenario, &sources, self.age_unit(), most)
    }

    /// How to read the figures.
    pub(super) fn notes(&self) -> Vec<String> {
        let unit = match self.age_unit() {
            AgeUnit::Seconds => "in time, and lower is fresher",
            AgeUnit::Slots => "in slots, and lower is fresher",
        };
        let interval = if self.seeds.len() > 1 {
            "± is at 95%, over the seeds"
        } else {
            "intervals need two seeds"
        };
        let mut notes = vec![
            format!("Ages are {unit}; {interval}."),
            source_tables::LEGEND.to_owned(),
        ];
        if self
            .contest
            .scenario
            .sources
            .iter()
            .any(|source| source.weight != 1.0)
        {
            notes.push("The weighted age is the mean over the sources of weight times age.".into());
        }
        if self.policies.iter().any(|row| row.settled == Some(false)) {
            notes.push("* Not settled: the interval may miss the long-run age.".into());
        }
        if let Some(bound) = self.sharp_lower_bound {
            let bound = match self.age_unit() {
                AgeUnit::Slots => format!("{} slots", show_figure(bound)),
                AgeUnit::Seconds => show_seconds(self.theory_as_shown(bound)),
            };
            notes.push(format!(
                "In the long run no policy beats the sharp lower bound of {bound}."
            ));
        }
        if let Some(reason) = self.no_bounds_because {
            notes.push(format!("No bound is shown, because {reason}."));
        }
        if let Some(cost) = self.timer_cost_ns {
            let cost = show_seconds(cost as f64 / 1e9);
            notes.push(format!(
                "Each decision's time includes {cost} for reading the clock."
            ));
        }
        notes.extend(self.baselines_note.map(str::to_owned));
        notes
    }

    /// Nothing if no column has a value.
    fn write_table(
        &self,
        out: &mut Formatter,
        corner: &str,
        columns: &[StandingColumn],
    ) -> fmt::Result {
        let ranked = self.ranked();
        let in_use = |(_, cell): &&StandingColumn| ranked.iter().any(|row| cell(row).is_some());
        let columns: Vec<&StandingColumn> = columns.iter().filter(in_use).collect();
        if columns.is_empty() {
            return Ok(());
        }
        let cells = |row: &&Standing| {
            let mut cells = vec![excerpt(&row.policy)];
            cells.extend(
                columns
                    .iter()
                    .map(|(_, cell)| cell(row).unwrap_or_else(|| "-".into())),
            );
            cells
        };
        let mut header = vec![corner];
        header.extend(columns.iter().map(|(heading, _)| heading.as_str()));
        writeln!(out, "\n{}", table(&header, ranked.iter().map(cells)))
    }
}

impl Display for Comparison {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let heading = format!("{}: {}\n{}", self.name, self.manner(), self.extent());
        writeln!(out, "{}", wrap(&heading))?;
        self.write_table(out, "policy", &self.age_columns())?;
        self.write_table(out, "decision time", &self.timing_columns())?;
        let ranked = self.ranked();
        let (tables, left_out) = self.source_tables(MOST_SOURCE_TABLES);
        for sources in &tables {
            writeln!(
                out,
                "\n{}",
                sources.text(|place| excerpt(&ranked[place].policy))
            )?;
        }
        if left_out > 0 && !tables.is_empty() {
            writeln!(out, "… and {left_out} more like it, which --json lists")?;
        }
        let warnings = self.warnings.iter();
        let warnings = warnings.map(|warning| format!("Warning: {warning}."));
        for paragraph in [self.notes(), self.findings(), warnings.collect()] {
            if !paragraph.is_empty() {
                writeln!(out, "\n{}", wrap(&paragraph.join("\n")))?;
            }
        }
        Ok(())
    }
}
