//! A sweep's results for a terminal.

use std::fmt::{self, Display, Formatter};

use super::{Cell, Results};
use crate::{
    render::deadline,
    results::mean,
    sweep::{
        Baseline, Criterion, Engine, LabelledPolicy, breakdown::AgeUnit, criterion::Units,
        journal::Record, source_tables::natural_unit,
    },
    text::{MOST_ROWS, excerpt, table, wrap},
};

const MOST_COLUMNS: usize = 12;

impl Results<'_> {
    /// Whether ages are best shown as times: where slots differ, or the sources are given in time.
    pub(super) fn wants_times(&self) -> bool {
        let first = self.plan.sweep.scenario(0);
        self.plan.slots_differ || first.is_ok_and(|first| natural_unit(&first) == AgeUnit::Seconds)
    }

    pub(super) fn age_unit(&self) -> AgeUnit {
        if self.wants_times() && self.records.iter().all(|run| run.has_times()) {
            AgeUnit::Seconds
        } else {
            AgeUnit::Slots
        }
    }

    /// The first key of each axis.
    fn leads(&self) -> Vec<&str> {
        let axes = self.plan.sweep.axes.iter();
        axes.map(|axis| axis.lead().column.as_str()).collect()
    }

    pub(super) fn values_at(&self, position: usize) -> Vec<String> {
        let leads = self.leads();
        self.plan
            .sweep
            .varied_at(position)
            .filter(|(varied, _)| leads.contains(&varied.column.as_str()))
            .map(|(varied, index)| excerpt(&varied.values.text(index)))
            .collect()
    }

    /// At how many positions a policy's mean age has not settled.
    fn unsettled(&self, policy: usize) -> usize {
        (0..self.plan.sweep.positions())
            .filter(|&position| self.cell(position, policy).settled() == Some(false))
            .count()
    }

    /// A table with a row for each position, and a column for each policy.
    fn by_position(
        &self,
        out: &mut Formatter,
        title: &str,
        show: impl Fn(Cell) -> Option<String>,
    ) -> fmt::Result {
        let sweep = &self.plan.sweep;
        let policies = sweep.policies.len();
        if sweep.axes.is_empty() || sweep.positions() > MOST_ROWS || policies > MOST_COLUMNS {
            return Ok(());
        }
        // The varied values share one column, which a table that is split repeats.
        let corner = self.leads().join(", ");
        let mut header = vec![corner.as_str()];
        header.extend(sweep.policies.iter().map(|policy| policy.label.as_str()));
        let row = |position| {
            let cell = |policy| show(self.cell(position, policy)).unwrap_or_else(|| "-".into());
            let mut row = vec![self.values_at(position).join(", ")];
            row.extend((0..policies).map(cell));
            row
        };
        let rows = (0..sweep.positions()).map(row);
        writeln!(out, "\n{}\n{}", wrap(title), table(&header, rows))
    }

    /// The means over all points, with the best policy first.
    fn overall(&self, out: &mut Formatter, figures: &[Shown]) -> fmt::Result {
        let sweep = &self.plan.sweep;
        let over_cells = |policy: usize, value: &dyn Fn(Cell) -> Option<f64>| {
            mean((0..sweep.positions()).map(|position| value(self.cell(position, policy))))
        };
        let score = |policy| over_cells(policy, &|cell| figures[0].value(cell));
        let mut ranked: Vec<(usize, f64)> = (0..sweep.policies.len())
            .map(|policy| (policy, score(policy).unwrap_or(f64::INFINITY)))
            .collect();
        ranked.sort_by(|a, b| a.1.total_cmp(&b.1));

        let mut header = vec!["mean over all points".to_owned()];
        header.extend(figures.iter().map(|figure| match figure.criterion {
            Criterion::WeightedAge => figure.criterion.meaning(),
            _ => excerpt(&figure.criterion.to_string()),
        }));
        let mut ratios: Vec<fn(&Record) -> Option<f64>> = Vec::new();
        if self.is_about_age() && self.records.iter().all(|record| record.ratio().is_some()) {
            // They are not the ratios of the times beside them.
            let of = if figures[0].unit == AgeUnit::Seconds {
                "\n(in slots)"
            } else {
                ""
            };
            header.extend(["× lower bound", "× sharp bound"].map(|name| format!("{name}{of}")));
            ratios = vec![Record::ratio, Record::sharp_ratio];
        }
        let row = |&(policy, _): &(usize, f64)| {
            let mut cells = vec![Some(excerpt(&sweep.policies[policy].label))];
            for figure in figures {
                let value = over_cells(policy, &|cell| figure.value(cell));
                cells.push(value.map(|value| figure.marked(value, self.unsettled(policy) > 0)));
            }
            for &ratio in &ratios {
                let value = over_cells(policy, &|cell| cell.mean(ratio));
                cells.push(value.map(|value| format!("{value:.3}")));
            }
            let or_dash = |cell: Option<String>| cell.unwrap_or_else(|| "-".into());
            cells.into_iter().map(or_dash).collect()
        };
        let header: Vec<&str> = header.iter().map(String::as_str).collect();
        let rows = ranked.iter().take(MOST_ROWS).map(row);
        writeln!(out, "\n{}", table(&header, rows))?;
        match ranked.len().saturating_sub(MOST_ROWS) {
            0 => Ok(()),
            more => writeln!(out, "… and {more} more, which summary.csv lists"),
        }
    }

    /// False if it is ranked by decision times alone. The terminal then leaves the ages out.
    pub fn is_about_age(&self) -> bool {
        !self.plan.sweep.rank_by.iter().all(Criterion::needs_timing)
    }

    /// The criteria to show: those asked for, the weighted age, and the decision time if known.
    pub(super) fn criteria(&self) -> Vec<Criterion> {
        let sweep = &self.plan.sweep;
        let mut criteria = sweep.rank_by.clone();
        let timed = (sweep.engine != Engine::Memory).then_some(Criterion::Decision);
        let age = self.is_about_age().then_some(Criterion::WeightedAge);
        for usual in age.into_iter().chain(timed) {
            if !criteria.contains(&usual) {
                criteria.push(usual);
            }
        }
        criteria
    }
}

/// A criterion as the tables show it.
struct Shown {
    criterion: Criterion,
    unit: AgeUnit,
}

impl Shown {
    fn value(&self, cell: Cell) -> Option<f64> {
        Some(cell.figure(&self.criterion, self.unit)?.mean)
    }

    /// With a star before an age that has not settled.
    fn marked(&self, value: f64, is_unsettled: bool) -> String {
        let has_star = is_unsettled && !self.criterion.needs_timing();
        let star = if has_star { "* " } else { "" };
        format!("{star}{}", self.criterion.show(value, self.unit))
    }

    fn title(&self) -> String {
        let meaning = excerpt(&self.criterion.meaning());
        let unit = match self.criterion.units() {
            Units::Age if self.unit == AgeUnit::Seconds => " in time",
            Units::Age => " in slots",
            _ => "",
        };
        format!("{}{}{unit}", meaning[..1].to_uppercase(), &meaning[1..])
    }
}

impl Display for Results<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let sweep = &self.plan.sweep;
        let mut heading = format!("{}: {}", sweep.name, self.plan);
        if let Some((clock, transport)) = sweep.sockets() {
            heading += &format!(
                ", {} over {}",
                clock.name(),
                transport.name().to_uppercase()
            );
        }
        writeln!(out, "{}", wrap(&heading))?;
        let unit = self.age_unit();
        let shown = |criterion| Shown { criterion, unit };
        let figures: Vec<Shown> = self.criteria().into_iter().map(shown).collect();
        for figure in &figures {
            self.by_position(out, &figure.title(), |cell| {
                Some(figure.marked(figure.value(cell)?, cell.settled() == Some(false)))
            })?;
        }
        if self.plan.has_deadlines() {
            self.by_position(out, "Deadlines, over all seeds", |cell| {
                deadline::word(cell.verdict(), cell.deadlines_met()).map(Into::into)
            })?;
        }
        self.overall(out, &figures)?;
        if !self.is_about_age() {
            return Ok(());
        }
        self.sources(out)?;
        let policies = sweep.policies.len();
        if let unsettled @ 1.. = (0..policies)
            .map(|policy| self.unsettled(policy))
            .sum::<usize>()
        {
            let note = format!(
                "* Not settled, in {unsettled} of the {} rows of summary.csv: the interval may \
                 miss the long-run age. Raise --slots or `warmup`; `sim` of a --point says which.",
                sweep.positions() * policies
            );
            writeln!(out, "\n{}", wrap(&note))?;
        }
        if sweep.policies.iter().any(LabelledPolicy::is_baseline) {
            writeln!(out, "\n{}", wrap(Baseline::CAVEAT))?;
        }
        Ok(())
    }
}
