//! Results as rows of CSV, and as JSON. `docs/tasks/experiments.md` explains each field.

use serde_json::{Value, json};

use super::{
    AgeUnit::{self, Seconds, Slots},
    CostFigure, Criterion, Engine, LabelledPolicy, Record, Results, SourceMeans, Standing,
    Statistic,
    row::Row,
};
use crate::{
    model::Distribution,
    results::{AirTimeShares, Estimate, Latency, Status, cost_bound},
    scenario::FORMAT,
};

#[derive(Clone, Copy)]
pub enum Sheet {
    /// A row for each run.
    Runs,
    /// A row for each position and policy.
    Summary,
    /// A row for each point, policy and source.
    Sources,
}

/// Takes a figure of one run, or its mean over several.
type OverRuns<'a> = &'a dyn Fn(&dyn Fn(&Record) -> Option<f64>) -> Option<f64>;

const AGE: &str = "weighted_age_slots";
const AGE_IN_TIME: &str = "weighted_age_seconds";
/// Slots times their length, for the scripts that read it. It is no age in time.
const SLOTS_IN_SECONDS: &str = "weighted_age_slots_in_seconds";
const PREDICTED: &str = "predicted_weighted_age_slots";
const BOUNDS: [&str; 3] = ["lower_bound", "tight_lower_bound", "sharp_lower_bound"];

impl Results<'_> {
    /// In how many parts a sheet's rows come.
    pub fn parts(&self, sheet: Sheet) -> usize {
        match sheet {
            Sheet::Runs => self.plan.runs(),
            Sheet::Summary => self.sweep.positions(),
            Sheet::Sources => self.sweep.points() * self.sweep.policies.len(),
        }
    }

    /// One part's rows. Each starts with the varied values, as `varied` has them.
    pub fn rows(&self, sheet: Sheet, part: usize, varied: fn(String) -> Value) -> Vec<Row> {
        let sweep = self.sweep;
        let at_position = |position| {
            let mut row = Row::default();
            for (key, index) in sweep.varied_at(position) {
                row.add(&key.column, varied(key.values.text(index)));
            }
            row
        };
        let at_point = |point: usize, policy: usize| {
            let mut row = at_position(point / sweep.points_per_position());
            if !sweep.is_comparison {
                row.add("point", point + 1);
            }
            if let Some(network) = sweep.network(point) {
                row.add("network", network);
            }
            row.add("policy", sweep.policies[policy].label.as_str());
            row
        };
        match sheet {
            Sheet::Runs => {
                let run = self.plan.run(part);
                Vec::from_iter(self.run_row(at_point(run.point, run.policy), part))
            }
            Sheet::Summary if sweep.is_comparison => {
                let row = |standing: &Standing| {
                    let (mut row, decisions) = (standing_row(standing), standing.decisions());
                    row.add("decision_p50_ns", decisions.map(|times| times.p50));
                    row.add("decision_p99_ns", decisions.map(|times| times.p99));
                    row.add("missed_slots", standing.missed_slots());
                    row.add("runs", standing.cell.runs().count());
                    add_verdict(&mut row, standing);
                    self.add_air_time(&mut row, standing.air_time());
                    if self.plan.shows_costs {
                        standing.cell.add_costs_to(&mut row);
                    }
                    row
                };
                self.standings(part).iter().map(row).collect()
            }
            Sheet::Summary => {
                let row = |standing| self.summary_row(at_position(part), standing);
                self.standings(part).iter().map(row).collect()
            }
            Sheet::Sources => {
                let (point, policy) = (part / sweep.policies.len(), part % sweep.policies.len());
                let row = |(index, source): (usize, &SourceMeans)| {
                    let mut row = at_point(point, policy);
                    source.add_to(&mut row);
                    row.add("slot_seconds", self.plan.slot_seconds(point));
                    self.add_tail(&mut row, source, || self.tail_at(point, policy, index));
                    if self.plan.shows_costs {
                        source.add_costs_to(&mut row);
                    }
                    row
                };
                let sources = self.sources_at(point, policy);
                sources.iter().enumerate().map(row).collect()
            }
        }
    }

    pub fn sheet_to_json(&self, sheet: Sheet) -> Value {
        let parts = 0..self.parts(sheet);
        parts
            .flat_map(|part| self.rows(sheet, part, typed))
            .collect()
    }

    /// What `--json` prints.
    pub fn to_json(&self) -> Value {
        let (sweep, settings) = (self.sweep, &self.scenario.settings);
        let mut top = Row::default();
        top.add("format", FORMAT);
        top.add("version", env!("CARGO_PKG_VERSION"));
        top.add("name", sweep.name.as_str());
        top.add("clock", sweep.sockets().map(|(clock, _)| clock.name()));
        top.add(
            "transport",
            sweep.sockets().map(|(_, transport)| transport.name()),
        );
        top.add("seeds", sweep.seeds.clone());
        top.add("baselines_note", self.baselines_note());
        if !sweep.is_comparison {
            top.add("summary", self.sheet_to_json(Sheet::Summary));
            top.add("sources", self.sheet_to_json(Sheet::Sources));
            return top.into();
        }
        top.add("status", self.status().name());
        top.add("error", self.error);
        top.add("warnings", self.warnings());
        top.add("slot_seconds", self.plan.slot_seconds(0));
        top.add("slots", settings.slots);
        top.add("warmup", settings.warmup());
        for (kind, bound) in BOUNDS.into_iter().zip(self.bounds()) {
            top.add(kind, bound);
        }
        top.add("cost_lower_bound", cost_bound(&self.scenario));
        top.add("no_bounds_because", self.scenario.outside_theory());
        top.add("objective", settings.objective.name());
        top.add("rank_by", sweep.ranked_by().to_string());
        let (met, verdict) = self.deadlines();
        top.add("deadlines_met", met);
        top.add_verdict(verdict);
        top.add("timer_cost_ns", self.timer_cost_ns());
        let policies = self.standings(0).into_iter();
        top.add(
            "policies",
            Value::from_iter(policies.map(|row| self.policy_object(&row))),
        );
        top.into()
    }

    fn policy_object(&self, standing: &Standing) -> Row {
        let source = |(index, source): (usize, &SourceMeans)| {
            let mut row = Row::default();
            source.add_to(&mut row);
            let tail = || self.tail_at(0, standing.cell.place, index);
            self.add_tail(&mut row, source, tail);
            source.add_costs_to(&mut row);
            row
        };
        let run = |(seed, run): (&u64, &Option<Record>)| {
            let run = run.as_ref()?;
            Some(json!({
                "seed": seed,
                "status": if run.is_degraded { Status::Degraded } else { Status::Complete },
                AGE: run.age,
                AGE_IN_TIME: run.seconds,
                "settled": run.steadiness.settled,
                "schedule_digest": run.digest,
                "missed_slots": run.timing.missed_slots,
                "late_chunks": run.timing.late_chunks,
                "decision_ns": run.timing.decision_ns,
                "verdict": run.breakdown.verdict,
                "weighted_cost": CostFigure::Weighted.of(&run.breakdown),
                "worst_weighted_cost": CostFigure::Worst.of(&run.breakdown),
                "budgets_kept": run.breakdown.budgets_kept(),
            }))
        };
        let runs = self
            .sweep
            .seeds
            .iter()
            .zip(self.seeds_at(0, standing.cell.place));
        let mut row = standing_row(standing);
        row.add("decision_ns", json!(standing.decisions()));
        row.add("missed_slots", standing.missed_slots());
        add_verdict(&mut row, standing);
        standing.cell.add_costs_to(&mut row);
        row.add("air_time", json!(standing.air_time()));
        row.add(
            "sources",
            Value::from_iter(standing.sources.iter().enumerate().map(source)),
        );
        row.add("runs", Value::from_iter(runs.filter_map(run)));
        row
    }

    fn run_row(&self, mut row: Row, number: usize) -> Option<Row> {
        let (run, record) = (self.plan.run(number), self.records[number].as_ref()?);
        let slot = self.plan.slot_seconds(run.point);
        let estimate = |mean: Option<f64>, ci95| Some(Estimate { mean: mean?, ci95 });
        let scaled = |slots: Option<f64>| Some(slots? * slot);
        row.add("seed", self.sweep.seeds[run.seed]);
        row.add_estimate(AGE, estimate(record.age, record.age_ci95));
        row.add(PREDICTED, record.predicted);
        row.add("lower_bound", record.lower_bound);
        row.add("tight_lower_bound", record.tight_lower_bound);
        row.add("ratio_to_lower_bound", record.ratio());
        row.add("ratio_to_tight_lower_bound", record.tight_ratio());
        row.add("sources", record.sources);
        row.add("measured_slots", record.slots);
        row.add("warmup_slots", record.warmup);
        row.add("fewest_updates", record.fewest_updates);
        row.add("tuned_policy", record.tuned_policy.as_str());
        row.add("schedule_digest", record.digest.as_str());
        row.add("slot_seconds", slot);
        row.add_estimate(
            SLOTS_IN_SECONDS,
            estimate(scaled(record.age), scaled(record.age_ci95)),
        );
        row.add("settled", record.steadiness.settled);
        let worst = |statistic, unit| record.breakdown.worst(statistic, unit);
        let met = record.breakdown.deadlines_met;
        self.add_common_end(&mut row, run.policy, met, worst, &|value| value(record));
        row.add_estimate(AGE_IN_TIME, estimate(record.seconds, record.seconds_ci95));
        row.add_verdict(record.breakdown.verdict);
        self.add_air_time(&mut row, record.air_time);
        if self.plan.shows_costs {
            record.breakdown.add_costs_to(&mut row);
        }
        Some(row)
    }

    fn summary_row(&self, mut row: Row, standing: &Standing) -> Row {
        let cell = standing.cell;
        let slot = self.plan.slot_seconds(cell.points().start);
        row.add("policy", standing.label());
        row.add("runs", cell.runs().count());
        row.add_estimate(AGE, cell.estimate(|run| run.age));
        row.add(PREDICTED, cell.mean(|run| run.predicted));
        row.add("lower_bound", cell.mean(|run| run.lower_bound));
        row.add("tight_lower_bound", cell.mean(|run| run.tight_lower_bound));
        row.add_estimate("ratio_to_lower_bound", cell.estimate(Record::ratio));
        row.add("ratio_to_tight_lower_bound", cell.mean(Record::tight_ratio));
        row.add("slot_seconds", slot);
        row.add_estimate(SLOTS_IN_SECONDS, cell.estimate(|run| Some(run.age? * slot)));
        row.add("settled", cell.settled());
        let worst = |of, unit| Some(cell.figure(&Criterion::Source(None, of), unit)?.mean);
        let met = standing.deadlines_met;
        self.add_common_end(&mut row, cell.place, met, worst, &|value| cell.mean(value));
        row.add_estimate(AGE_IN_TIME, cell.estimate(|run| run.seconds));
        row.add_verdict(standing.verdict);
        add_rank(&mut row, standing);
        add_behind_best(&mut row, standing);
        self.add_air_time(&mut row, standing.air_time());
        if self.plan.shows_costs {
            cell.add_costs_to(&mut row);
        }
        row
    }

    /// A source's highest ages: over all seeds together, and the percentiles that were asked for.
    fn add_tail(
        &self,
        row: &mut Row,
        source: &SourceMeans,
        tail: impl Fn() -> Option<Distribution>,
    ) {
        row.add("highest_age_slots", source.highest(Slots));
        row.add("highest_age_seconds", source.highest(Seconds));
        let held = |share| Some(tail()?.quantile(share));
        row.add("age_held", source.must_hold.and_then(held));
        for (statistic, unit) in self.percentiles() {
            row.add_estimate(&statistic.field(unit), source.estimate(statistic, unit));
        }
    }

    /// Those that have columns only because policies are ranked by them.
    fn percentiles(&self) -> impl Iterator<Item = (Statistic, AgeUnit)> {
        let asked = self.plan.kept.percentiles.iter().copied();
        asked.flat_map(|asked| [Slots, Seconds].map(|unit| (Statistic::Percentile(asked), unit)))
    }

    fn add_air_time(&self, row: &mut Row, shares: Option<AirTimeShares>) {
        if self.scenario.settings.medium.is_some() {
            for (part, name) in AirTimeShares::NAMES.into_iter().enumerate() {
                let share = shares.map(|shares| shares.values()[part]);
                row.add(&format!("air_time_{name}"), share);
            }
        }
    }

    /// The columns that a run's row and a summary's go on with.
    fn add_common_end(
        &self,
        row: &mut Row,
        policy: usize,
        deadlines_met: Option<bool>,
        worst: impl Fn(Statistic, AgeUnit) -> Option<f64>,
        over_runs: OverRuns,
    ) {
        let (sweep, policy) = (self.sweep, &self.sweep.policies[policy]);
        let add_worst = |row: &mut Row, unit| {
            for statistic in Statistic::all_in(unit) {
                row.add(
                    &format!("worst_{}", statistic.field(unit)),
                    worst(statistic, unit),
                );
            }
        };
        row.add("sharp_lower_bound", over_runs(&|run| run.sharp_lower_bound));
        row.add(
            "ratio_to_sharp_lower_bound",
            over_runs(&Record::sharp_ratio),
        );
        add_worst(row, Slots);
        row.add("deadlines_met", deadlines_met);
        if sweep.engine != Engine::Memory {
            let mut add = |name, value: fn(&Record, Latency) -> Option<f64>| {
                row.add(name, over_runs(&|run| value(run, run.timing.decision_ns?)));
            };
            add("decision_p50_ns", |_, times| Some(times.p50 as f64));
            add("decision_p99_ns", |_, times| Some(times.p99 as f64));
            add("decision_p999_ns", |_, times| Some(times.p999 as f64));
            add("decision_max_ns", |_, times| Some(times.max as f64));
            add("decision_mean_ns", |_, times| Some(times.mean));
            add("timer_cost_ns", |run, _| {
                Some(run.timing.timer_cost_ns? as f64)
            });
            add("missed_slots", |run, _| {
                Some(run.timing.missed_slots as f64)
            });
            add("late_chunks", |run, _| Some(run.timing.late_chunks as f64));
        }
        if let Some((clock, transport)) = sweep.sockets() {
            let is_run_so = sweep.engine_of(policy) == Engine::Sockets;
            row.add("clock", is_run_so.then_some(clock.name()));
            row.add("transport", is_run_so.then_some(transport.name()));
        }
        if sweep.policies.iter().any(LabelledPolicy::is_external) {
            row.add("policy_command", policy.command_line());
        }
        add_worst(row, Seconds);
        for (statistic, unit) in self.percentiles() {
            let name = format!("worst_{}", statistic.field(unit));
            row.add(&name, worst(statistic, unit));
        }
    }
}

/// What a comparison says of a policy in both JSON and CSV.
fn standing_row(standing: &Standing) -> Row {
    let (mut row, cell) = (Row::default(), standing.cell);
    row.add("policy", standing.label());
    row.add("tuned_policy", standing.tuned_policy());
    row.add("policy_command", cell.policy().command_line());
    row.add("baseline", standing.is_baseline());
    add_rank(&mut row, standing);
    row.add("deadlines_met", standing.deadlines_met);
    row.add_estimate(AGE, cell.estimate(|run| run.age));
    row.add_estimate(AGE_IN_TIME, cell.estimate(|run| run.seconds));
    row.add("settled", cell.settled());
    row.add(PREDICTED, cell.mean(|run| run.predicted));
    for (kind, bound) in BOUNDS.into_iter().zip(cell.results.bounds()) {
        let ratio = cell.mean(|run| run.age).zip(bound);
        row.add(
            &format!("ratio_to_{kind}"),
            ratio.map(|(age, bound)| age / bound),
        );
    }
    add_behind_best(&mut row, standing);
    row
}

fn add_rank(row: &mut Row, standing: &Standing) {
    let (cell, by) = (standing.cell, standing.cell.results.sweep.ranked_by());
    row.add("rank", standing.rank);
    row.add_estimate("score", cell.figure(by, Slots));
    row.add_estimate("score_behind_first", cell.behind(standing.first, by, Slots));
}

fn add_verdict(row: &mut Row, standing: &Standing) {
    row.add_verdict(standing.verdict);
    row.add("slots_to_decide", standing.slots_to_decide());
}

fn add_behind_best(row: &mut Row, standing: &Standing) {
    let behind = standing
        .cell
        .behind(standing.freshest, &Criterion::WeightedAge, Slots);
    row.add_estimate("behind_best_slots", behind);
}

/// A varied value as a number or a flag, if it is one.
fn typed(text: String) -> Value {
    match serde_json::from_str(&text) {
        Ok(value @ (Value::Number(_) | Value::Bool(_))) => value,
        _ => text.into(),
    }
}
