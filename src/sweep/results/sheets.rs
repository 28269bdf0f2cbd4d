//! `results.csv`, with a row for each run; `summary.csv`, with their means; `sources.csv`, with
//! each source's; and the last two as JSON.

use std::path::Path;

use serde_json::{Value, json};

use super::{Cell, Results};
use crate::{
    error::Result,
    scenario::FORMAT,
    sweep::{
        Baseline, Criterion, Engine, LabelledPolicy, Workers,
        breakdown::{AgeUnit, Statistic},
        journal::{Record, RunTiming},
        row::{self, Row, estimate_fields, verdict_field},
    },
};

/// Rows of a sheet, and the position whose varied values they start with.
type Rows = (usize, Vec<Row>);

type TimingField = (&'static str, fn(&RunTiming) -> Option<f64>);

const TIMING: [TimingField; 8] = [
    ("decision_p50_ns", |run| Some(run.decision_ns.p50 as f64)),
    ("decision_p99_ns", |run| Some(run.decision_ns.p99 as f64)),
    ("decision_p999_ns", |run| Some(run.decision_ns.p999 as f64)),
    ("decision_max_ns", |run| Some(run.decision_ns.max as f64)),
    ("decision_mean_ns", |run| Some(run.decision_ns.mean)),
    ("timer_cost_ns", |run| Some(run.timer_cost_ns? as f64)),
    ("missed_slots", |run| Some(run.missed_slots as f64)),
    ("late_chunks", |run| Some(run.late_chunks as f64)),
];

const AGE: [&str; 2] = ["weighted_age_slots", "weighted_age_slots_ci95"];
const AGE_IN_TIME: [&str; 2] = ["weighted_age_seconds", "weighted_age_seconds_ci95"];
/// Slots times their length, for the scripts that read it. It is no age in time.
const AGE_IN_SECONDS: [&str; 2] = [
    "weighted_age_slots_in_seconds",
    "weighted_age_slots_in_seconds_ci95",
];

impl Results<'_> {
    pub(super) fn write_runs(&self, path: &Path, workers: &Workers) -> Result<()> {
        self.sheet(path, workers, self.records.len(), |index| {
            self.run_row(index)
        })
    }

    pub(super) fn write_summary(&self, path: &Path, workers: &Workers) -> Result<()> {
        self.sheet(path, workers, self.cells(), |index| self.summary_row(index))
    }

    pub(super) fn write_sources(&self, path: &Path, workers: &Workers) -> Result<()> {
        let count = self.records.len() / self.plan.sweep.seeds.len();
        self.sheet(path, workers, count, |index| self.source_rows(index))
    }

    /// What `sweep --json` prints.
    pub fn to_json(&self) -> Value {
        let sweep = &self.plan.sweep;
        let has_baselines = sweep.policies.iter().any(LabelledPolicy::is_baseline);
        json!({
            "format": FORMAT,
            "version": env!("CARGO_PKG_VERSION"),
            "name": sweep.name,
            "clock": sweep.sockets().map(|(clock, _)| clock),
            "transport": sweep.sockets().map(|(_, transport)| transport),
            "seeds": sweep.seeds,
            "baselines_note": has_baselines.then_some(Baseline::CAVEAT),
            "summary": self.objects(self.cells(), Self::summary_row),
            "sources": self.objects(self.records.len() / sweep.seeds.len(), Self::source_rows),
        })
    }

    /// The rows of `results.csv`.
    pub fn runs_to_json(&self) -> Value {
        self.objects(self.records.len(), Self::run_row)
    }

    fn objects(&self, count: usize, rows: fn(&Self, usize) -> Rows) -> Value {
        (0..count)
            .flat_map(|index| self.placed(rows(self, index), typed))
            .map(row::object)
            .collect()
    }

    fn cells(&self) -> usize {
        self.plan.sweep.positions() * self.plan.sweep.policies.len()
    }

    /// What names the runs of a policy at a point.
    fn place(&self, point: usize, policy: usize) -> Row {
        let sweep = &self.plan.sweep;
        let mut row = vec![("point", (point + 1).into())];
        row.extend(
            sweep
                .network(point)
                .map(|number| ("network", number.into())),
        );
        row.push(("policy", sweep.policies[policy].label.as_str().into()));
        row
    }

    fn run_row(&self, index: usize) -> Rows {
        let sweep = &self.plan.sweep;
        let (run, record) = (self.plan.run(index), self.records[index]);
        let slot = self.plan.slot(run.point).as_secs_f64();
        let in_seconds = |slots: Option<f64>| slots.map(|slots| slots * slot).into();
        let mut row = self.place(run.point, run.policy);
        row.extend([
            ("seed", sweep.seeds[run.seed].into()),
            (AGE[0], record.age.into()),
            (AGE[1], record.age_ci95.into()),
            ("predicted_weighted_age_slots", record.predicted.into()),
            ("lower_bound", record.lower_bound.into()),
            ("tight_lower_bound", record.tight_lower_bound.into()),
            ("ratio_to_lower_bound", record.ratio().into()),
            ("ratio_to_tight_lower_bound", record.tight_ratio().into()),
            ("sources", record.sources.into()),
            ("measured_slots", record.slots.into()),
            ("warmup_slots", record.warmup.into()),
            ("fewest_updates", record.fewest_updates.into()),
            ("tuned_policy", record.tuned_policy.as_str().into()),
            ("schedule_digest", record.digest.as_str().into()),
            ("slot_seconds", slot.into()),
            (AGE_IN_SECONDS[0], in_seconds(record.age)),
            (AGE_IN_SECONDS[1], in_seconds(record.age_ci95)),
            ("settled", record.steadiness.settled.into()),
        ]);
        let met = record.breakdown.deadlines_met;
        let worst = |statistic, unit| record.breakdown.worst(statistic, unit);
        row.extend(self.common_end(run.policy, met, worst, |value| value(record)));
        row.extend([
            (AGE_IN_TIME[0], record.seconds().into()),
            (AGE_IN_TIME[1], record.seconds_ci95.into()),
            verdict_field(record.breakdown.verdict),
        ]);
        (run.point / sweep.points_per_position(), vec![row])
    }

    fn summary_row(&self, index: usize) -> Rows {
        let sweep = &self.plan.sweep;
        let (position, policy) = (index / sweep.policies.len(), index % sweep.policies.len());
        let cell: Cell = self.cell(position, policy);
        let mean = |value: fn(&Record) -> Option<f64>| cell.mean(value).into();
        let runs = sweep.points_per_position() * sweep.seeds.len();
        let mut row = vec![
            ("policy", sweep.policies[policy].label.as_str().into()),
            ("runs", runs.into()),
        ];
        row.extend(estimate_fields(AGE, cell.estimate(|run| run.age)));
        row.extend([
            ("predicted_weighted_age_slots", mean(|run| run.predicted)),
            ("lower_bound", mean(|run| run.lower_bound)),
            ("tight_lower_bound", mean(|run| run.tight_lower_bound)),
        ]);
        let ratio = ["ratio_to_lower_bound", "ratio_to_lower_bound_ci95"];
        row.extend(estimate_fields(ratio, cell.estimate(Record::ratio)));
        row.extend([
            ("ratio_to_tight_lower_bound", mean(Record::tight_ratio)),
            ("slot_seconds", cell.slot_seconds.into()),
        ]);
        row.extend(estimate_fields(
            AGE_IN_SECONDS,
            cell.estimate(|run| Some(run.age? * cell.slot_seconds)),
        ));
        row.push(("settled", cell.settled().into()));
        let worst =
            |statistic, unit| Some(cell.figure(&Criterion::Source(None, statistic), unit)?.mean);
        row.extend(
            self.common_end(policy, cell.deadlines_met(), worst, |value| {
                cell.mean(value)
            }),
        );
        row.extend(estimate_fields(AGE_IN_TIME, cell.estimate(Record::seconds)));
        row.push(verdict_field(cell.verdict()));
        (position, vec![row])
    }

    /// The last columns of a run's row and of a summary's. `over_runs` takes a figure of the one,
    /// or its mean for the other.
    fn common_end(
        &self,
        policy: usize,
        deadlines_met: Option<bool>,
        worst: impl Fn(Statistic, AgeUnit) -> Option<f64>,
        over_runs: impl Fn(&dyn Fn(&Record) -> Option<f64>) -> Option<f64>,
    ) -> Row {
        let sweep = &self.plan.sweep;
        let mut row = Row::new();
        row.extend([
            (
                "sharp_lower_bound",
                over_runs(&|run| run.sharp_lower_bound).into(),
            ),
            (
                "ratio_to_sharp_lower_bound",
                over_runs(&Record::sharp_ratio).into(),
            ),
        ]);
        for (_, statistic) in Statistic::NAMES {
            row.push((
                statistic.worst_field(),
                worst(statistic, AgeUnit::Slots).into(),
            ));
        }
        row.push(("deadlines_met", deadlines_met.into()));
        if sweep.engine != Engine::Memory {
            for (name, value) in TIMING {
                row.push((name, over_runs(&|run| value(run.timing.as_ref()?)).into()));
            }
        }
        if let Some((clock, transport)) = sweep.sockets() {
            let is_run_so = !sweep.policies[policy].is_baseline();
            row.push(("clock", is_run_so.then_some(clock.name()).into()));
            row.push(("transport", is_run_so.then_some(transport.name()).into()));
        }
        if sweep.policies.iter().any(LabelledPolicy::is_external) {
            let command = sweep.policies[policy].command_line();
            row.push(("policy_command", command.into()));
        }
        for (_, statistic) in Statistic::NAMES {
            if let Some((_, field)) = statistic.fields_in_seconds() {
                row.push((field, worst(statistic, AgeUnit::Seconds).into()));
            }
        }
        row
    }

    fn source_rows(&self, index: usize) -> Rows {
        let sweep = &self.plan.sweep;
        let (point, policy) = (index / sweep.policies.len(), index % sweep.policies.len());
        let slot = vec![("slot_seconds", self.plan.slot(point).as_secs_f64().into())];
        let sources = self.sources_at(point, policy);
        let rows = sources
            .iter()
            .map(|source| [self.place(point, policy), source.row(), slot.clone()].concat());
        (point / sweep.points_per_position(), rows.collect())
    }

    /// The rows, each after the varied values of their position.
    fn placed(
        &self,
        (position, rows): Rows,
        value: fn(String) -> Value,
    ) -> Vec<Vec<(&str, Value)>> {
        let varied: Vec<(&str, Value)> = self
            .plan
            .sweep
            .varied_at(position)
            .map(|(varied, index)| (varied.column.as_str(), value(varied.values.text(index))))
            .collect();
        let whole = |row: Row| varied.iter().cloned().chain(row).collect();
        rows.into_iter().map(whole).collect()
    }

    fn sheet(
        &self,
        path: &Path,
        workers: &Workers,
        count: usize,
        rows: impl Fn(usize) -> Rows + Sync,
    ) -> Result<()> {
        let first = (0..count).find(|&index| !rows(index).1.is_empty());
        workers.write_rows(path, count, |batch| {
            let with_header = first.is_some_and(|first| batch.contains(&first));
            let lines = batch.flat_map(|index| self.placed(rows(index), Value::String));
            row::csv(lines, with_header)
        })
    }
}

/// A varied value as a number or a flag, if it is one.
fn typed(text: String) -> Value {
    match serde_json::from_str(&text) {
        Ok(value @ (Value::Number(_) | Value::Bool(_))) => value,
        _ => text.into(),
    }
}
