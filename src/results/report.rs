//! The fields of `report.json`. `docs/reference/results.md` explains each.
//!
//! Saved runs must open in every later release, so a new field needs `#[serde(default)]`.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{AirTimeShares, Deadline, PathPeriod, Tail, Verdict};
use crate::{
    model::{AgeUnit, AgesInTime, Distribution, Objective, Slot},
    scenario::Clock,
    transport::Protocol,
};

/// How a run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// Every slot was run, with every source there.
    Complete,
    /// Every slot was run, but a source was away for some of them.
    Degraded,
    /// A signal ended it early.
    Interrupted,
    /// An error ended it early.
    #[default]
    Failed,
}

impl Status {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Complete => "complete",
            Self::Degraded => "degraded",
            Self::Interrupted => "interrupted",
            Self::Failed => "failed",
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub format: u64,
    pub status: Status,
    pub error: Option<String>,
    pub warnings: Vec<String>,
    pub version: String,
    pub name: String,
    pub policy: String,
    pub policy_parameters: Map<String, Value>,
    /// For the reader only. Nothing ever runs it.
    #[serde(default)]
    pub policy_command: Option<String>,
    /// Under a baseline: how the sources sent, and what that leaves out.
    #[serde(default)]
    pub baseline_note: Option<String>,
    pub seed: u64,
    /// Both are `None` for `sim`.
    pub clock: Option<Clock>,
    pub transport: Option<Protocol>,
    pub slot_seconds: f64,
    /// What the scenario speaks in, and so what a reader is shown first.
    #[serde(default)]
    pub age_unit: AgeUnit,
    #[serde(default = "one_poll")]
    pub window: u32,
    pub slots: u64,
    pub planned_slots: u64,
    pub warmup: u64,
    pub elapsed_seconds: f64,

    pub weighted_age_slots: Option<f64>,
    pub weighted_age_slots_ci95: Option<f64>,
    pub weighted_age_seconds: Option<f64>,
    pub weighted_age_seconds_ci95: Option<f64>,
    #[serde(default)]
    pub objective: Objective,
    /// These five are `None` if a cost overflowed, and in a run that was saved before format 3.
    #[serde(default)]
    pub weighted_cost: Option<f64>,
    #[serde(default)]
    pub weighted_cost_ci95: Option<f64>,
    #[serde(default)]
    pub worst_weighted_cost: Option<f64>,
    #[serde(default)]
    pub worst_weighted_cost_ci95: Option<f64>,
    #[serde(default)]
    pub worst_source: Option<String>,
    /// `None` if no source has a budget.
    #[serde(default)]
    pub budgets_kept: Option<bool>,
    /// Of the age and the cost. `None` in a run that was saved before format 2.
    #[serde(default)]
    pub settled: Option<bool>,
    #[serde(default)]
    pub unsettled_because: Option<String>,
    #[serde(default)]
    pub warmup_bias_slots: Option<f64>,
    #[serde(default)]
    pub memory_slots: Option<f64>,
    pub predicted_weighted_age_slots: Option<f64>,
    pub lower_bound: Option<f64>,
    pub tight_lower_bound: Option<f64>,
    #[serde(default)]
    pub sharp_lower_bound: Option<f64>,
    /// On the objective, for a policy that keeps the budgets.
    #[serde(default)]
    pub cost_lower_bound: Option<f64>,
    pub ratio_to_lower_bound: Option<f64>,
    pub ratio_to_tight_lower_bound: Option<f64>,
    #[serde(default)]
    pub ratio_to_sharp_lower_bound: Option<f64>,
    pub no_bounds_because: Option<String>,
    pub schedule_digest: String,
    /// `None` if no source has a deadline.
    #[serde(default)]
    pub deadlines_met: Option<bool>,
    /// `None` also in a run that was saved before format 3.
    #[serde(default)]
    pub verdict: Option<Verdict>,
    #[serde(default)]
    pub slots_to_decide: Option<u64>,

    /// `None` on the paper's medium.
    #[serde(default)]
    pub air_time: Option<AirTimeShares>,
    pub idle_slots: u64,
    pub missed_slots: u64,
    pub missed_slots_by_percent: Vec<u64>,
    #[serde(default)]
    pub held_slots: u64,
    #[serde(default)]
    pub path_chunks_per_second: Option<f64>,
    #[serde(default)]
    pub queueing_delay_seconds: Option<f64>,
    #[serde(default)]
    pub path_over_time: Vec<PathPeriod>,
    pub late_chunks: u64,
    pub injected_losses: u64,
    pub real_losses: u64,
    pub repeated_polls: u64,
    pub stray_packets: u64,
    #[serde(default)]
    pub unread_updates: Option<u64>,
    pub outages: Vec<OutageReport>,

    pub decision_ns: Option<Latency>,
    pub round_trip_ns: Option<Latency>,
    pub slot_lateness_ns: Option<Latency>,
    pub timer_cost_ns: Option<u64>,
    pub suggested_slot_seconds: Option<f64>,
    pub cpu: Option<usize>,

    pub sources: Vec<SourceReport>,
    /// Of the worst source of each of the first tables.
    #[serde(default)]
    pub tails: Vec<Tail>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Latency {
    pub p50: u64,
    pub p99: u64,
    pub p999: u64,
    pub max: u64,
    pub mean: f64,
    pub count: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OutageReport {
    pub source: String,
    pub from_slot: Slot,
    pub until_slot: Option<Slot>,
    pub restarted: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SourceReport {
    pub name: String,
    /// Its `[[source]]` table, from 1.
    #[serde(default)]
    pub table: Option<usize>,
    pub weight: f64,
    pub mean_age_slots: Option<f64>,
    pub mean_age_seconds: Option<f64>,
    pub mean_peak_age_slots: Option<f64>,
    #[serde(default)]
    pub mean_peak_age_seconds: Option<f64>,
    pub age_slots: Option<AgePercentiles>,
    #[serde(default)]
    pub age_seconds: Option<AgePercentiles<f64>>,
    pub share_above_threshold: Option<f64>,
    #[serde(default)]
    pub deadline: Option<Deadline>,
    /// Its expression. `None` is the age itself.
    #[serde(default)]
    pub cost: Option<String>,
    #[serde(default)]
    pub mean_cost: Option<f64>,
    #[serde(default)]
    pub mean_cost_ci95: Option<f64>,
    /// In slots, and in s. A report that was read from a file has only its `tails`.
    #[serde(skip)]
    pub distributions: Option<[Distribution; 2]>,

    pub polls: u64,
    pub chunks: u64,
    pub updates: u64,
    /// `None` in a run that was saved before format 3.
    #[serde(default)]
    pub channel_share: Option<f64>,
    #[serde(default)]
    pub budget: Option<f64>,
    #[serde(default)]
    pub budget_kept: Option<bool>,
    pub chunks_per_slot: Option<f64>,
    pub bytes_per_second: Option<f64>,
    pub injected_losses: u64,
    pub real_losses: u64,
    pub late_chunks: u64,
    pub stale_chunks: u64,
    pub corrupt_chunks: u64,
    pub empty_polls: u64,
    #[serde(default)]
    pub dropped_samples: Option<u64>,
    pub configured_loss: f64,
    pub realized_loss: Option<f64>,
    pub estimated_reliability: Option<f64>,
    #[serde(default)]
    pub path_chunks_per_second: Option<f64>,
    #[serde(default)]
    pub queueing_delay_seconds: Option<f64>,

    pub clock_offset_ns: Option<i64>,
    pub clock_error_bound_ns: Option<i64>,
    pub clock_drift_ppm: Option<f64>,
    pub clock_drift_error_ppm: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AgePercentiles<T = u64> {
    pub p50: T,
    pub p95: T,
    pub p99: T,
    pub max: T,
}

impl SourceReport {
    /// Fills in the figures of its sawtooth.
    pub(crate) fn set_times(&mut self, ages: AgesInTime) {
        let [p50, p95, p99] = ages.percentiles;
        self.mean_age_seconds = Some(ages.mean);
        self.mean_peak_age_seconds = ages.mean_peak;
        self.age_seconds = Some(AgePercentiles {
            p50,
            p95,
            p99,
            max: ages.max,
        });
    }
}

/// Before format 2, nothing was pipelined.
fn one_poll() -> u32 {
    1
}

impl Report {
    pub fn to_json(&self) -> String {
        to_json(self)
    }

    /// Marks the run as failed, keeping the first cause.
    pub fn fail(&mut self, cause: impl ToString) {
        self.status = Status::Failed;
        self.error.get_or_insert_with(|| cause.to_string());
    }
}

/// Any result as `--json` prints it.
pub fn to_json(result: &impl Serialize) -> String {
    serde_json::to_string_pretty(result).expect("a result has only string keys") + "\n"
}
