//! What is kept of a run's report.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{
    AgeUnit, Criterion,
    breakdown::{Breakdown, Kept},
};
use crate::results::{AirTimeShares, Latency, Report, Status, Steadiness};

/// Older journals lack a new field, so it needs a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub sources: usize,
    pub slots: u64,
    pub warmup: u64,
    pub age: Option<f64>,
    pub age_ci95: Option<f64>,
    /// The weighted age in s. Releases 0.1 and 0.2 kept no figure in time.
    pub seconds: Option<f64>,
    pub seconds_ci95: Option<f64>,
    #[serde(flatten)]
    pub steadiness: Steadiness,
    pub predicted: Option<f64>,
    pub lower_bound: Option<f64>,
    pub tight_lower_bound: Option<f64>,
    pub sharp_lower_bound: Option<f64>,
    pub fewest_updates: u64,
    pub tuned_policy: String,
    pub digest: String,
    #[serde(default)]
    pub breakdown: Breakdown,
    #[serde(default, skip_serializing_if = "Timing::is_empty")]
    pub timing: Timing,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub air_time: Option<AirTimeShares>,
    /// The slot's length, if the scenario left it to be chosen.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chosen_slot: Option<Duration>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// Settling is judged over all seeds, so this is not among the warnings.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unsettled_because: Option<String>,
    /// A source was away. Such a run is not saved.
    #[serde(skip)]
    pub is_degraded: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Timing {
    pub decision_ns: Option<Latency>,
    pub timer_cost_ns: Option<u64>,
    pub missed_slots: u64,
    pub late_chunks: u64,
}

impl Timing {
    fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl Record {
    pub fn new(mut report: Report, kept: &Kept) -> Self {
        // Deadlines too are judged over all seeds.
        report.drop_warning_of_verdict();
        // A single overflow takes the mean over the seeds with it, so it stays a warning.
        let doubt = report.weighted_cost.and(report.unsettled_because.as_ref());
        report.warnings.retain(|warning| Some(warning) != doubt);
        let updates = report.sources.iter().map(|source| source.updates);
        Self {
            breakdown: Breakdown::new(&report, kept),
            timing: Timing {
                decision_ns: report.decision_ns,
                timer_cost_ns: report.timer_cost_ns,
                missed_slots: report.missed_slots,
                late_chunks: report.late_chunks,
            },
            sources: report.sources.len(),
            slots: report.slots,
            warmup: report.warmup,
            age: report.weighted_age_slots,
            age_ci95: report.weighted_age_slots_ci95,
            seconds: report.weighted_age_seconds,
            seconds_ci95: report.weighted_age_seconds_ci95,
            steadiness: Steadiness::of(&report),
            predicted: report.predicted_weighted_age_slots,
            lower_bound: report.lower_bound,
            tight_lower_bound: report.tight_lower_bound,
            sharp_lower_bound: report.sharp_lower_bound,
            fewest_updates: updates.min().unwrap_or(0),
            tuned_policy: report.policy,
            digest: report.schedule_digest,
            air_time: report.air_time,
            chosen_slot: None,
            warnings: report.warnings,
            unsettled_because: report.unsettled_because,
            is_degraded: report.status == Status::Degraded,
        }
    }

    pub fn value(&self, criterion: &Criterion, unit: AgeUnit) -> Option<f64> {
        let decisions = self.timing.decision_ns;
        match criterion {
            Criterion::WeightedAge if unit == AgeUnit::Slots => self.age,
            Criterion::WeightedAge => self.seconds,
            Criterion::Cost(figure) => figure.of(&self.breakdown),
            Criterion::Decision => Some(decisions?.p50 as f64 / 1e9),
            Criterion::DecisionP99 => Some(decisions?.p99 as f64 / 1e9),
            Criterion::Source(None, statistic) => self.breakdown.worst(*statistic, unit),
            Criterion::Source(_, statistic) => {
                let chosen = |source: &str| criterion.is_about(source);
                self.breakdown.worst_among(*statistic, unit, chosen)
            }
        }
    }

    pub fn ratio(&self) -> Option<f64> {
        Some(self.age? / self.lower_bound?)
    }

    pub fn sharp_ratio(&self) -> Option<f64> {
        Some(self.age? / self.sharp_lower_bound?)
    }

    pub fn tight_ratio(&self) -> Option<f64> {
        Some(self.age? / self.tight_lower_bound?)
    }
}
