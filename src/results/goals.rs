//! What a run cost, and whether it kept its budgets.

use super::{Estimate, Report, SourceReport, all_met, half_width_95};
use crate::{
    emulator::Summary,
    model::{Cost, Objective},
    scenario::{Scenario, SourceSpec},
    text::{excerpt, some_sources},
};

/// A schedule that aims at a budget is now over it and now under, so this share of it is allowed.
const BUDGET_TOLERANCE: f64 = 0.01;

pub fn keeps_budget(channel_share: f64, budget: f64) -> bool {
    channel_share <= budget * (1.0 + BUDGET_TOLERANCE)
}

/// (1/N) Σ α · cost
fn weighted(scenario: &Scenario, costs: impl Iterator<Item = f64>) -> f64 {
    let terms = scenario.sources.iter().zip(costs);
    let sum: f64 = terms.map(|(source, cost)| source.weight * cost).sum();
    sum / scenario.sources.len() as f64
}

/// The weighted cost in each batch.
pub(super) fn cost_batches(scenario: &Scenario, summary: &Summary) -> Vec<f64> {
    let batch = |costs: &Vec<f64>| weighted(scenario, costs.iter().copied());
    summary.cost_batches.iter().map(batch).collect()
}

impl SourceReport {
    /// α times the mean cost.
    pub fn weighted_cost(&self) -> Option<f64> {
        Some(self.weight * self.mean_cost?)
    }
}

impl Report {
    /// Whether the scenario asks for more than a low weighted age, apart from any limits.
    pub fn is_about_cost(&self) -> bool {
        self.objective == Objective::Worst || self.has_costs()
    }

    pub fn has_costs(&self) -> bool {
        self.sources.iter().any(|source| source.cost.is_some())
    }

    /// The figure that its objective asks to be low.
    pub fn objective_cost(&self) -> Option<Estimate> {
        let (mean, ci95) = match self.objective {
            Objective::Mean => (self.weighted_cost?, self.weighted_cost_ci95),
            Objective::Worst => (self.worst_weighted_cost?, self.worst_weighted_cost_ci95),
        };
        Some(Estimate { mean, ci95 })
    }

    pub fn has_goals_of(&self, scenario: &Scenario) -> bool {
        let agrees = |(source, spec): (&SourceReport, &SourceSpec)| {
            source.cost.as_deref() == spec.cost.as_ref().map(Cost::text)
                && source.budget == spec.budget
        };
        self.objective == scenario.settings.objective
            && self.sources.iter().zip(&scenario.sources).all(agrees)
    }

    /// Fills in what follows from each source's `mean_cost`.
    pub fn add_costs(&mut self, scenario: &Scenario) {
        self.objective = scenario.settings.objective;
        for (source, spec) in self.sources.iter_mut().zip(&scenario.sources) {
            source.cost = spec.cost.as_ref().map(|cost| cost.text().into());
            source.budget = spec.budget;
        }
        let costs = self.sources.iter().map(|source| source.mean_cost);
        let Some(costs): Option<Vec<f64>> = costs.collect() else {
            return;
        };
        self.weighted_cost = Some(weighted(scenario, costs.into_iter()));
        let each = (self.sources.iter().rev())
            .filter_map(|source| Some((source.weighted_cost()?, &source.name)));
        let worst = each.max_by(|a, b| a.0.total_cmp(&b.0));
        self.worst_weighted_cost = worst.map(|worst| worst.0);
        self.worst_source = worst.map(|worst| worst.1.clone());
    }

    pub(super) fn add_cost_intervals(&mut self, scenario: &Scenario, summary: &Summary) {
        let batches = |index: usize| summary.cost_batches.iter().map(move |costs| costs[index]);
        for (index, source) in self.sources.iter_mut().enumerate() {
            let half_width = half_width_95(&Vec::from_iter(batches(index)));
            source.mean_cost_ci95 = source.mean_cost.and(half_width);
        }
        if self.weighted_cost.is_none() {
            return;
        }
        let each = self.sources.iter().enumerate().map(|(index, source)| {
            let weighted = batches(index).map(|cost| source.weight * cost);
            (
                source.weighted_cost().unwrap_or_default(),
                weighted.collect(),
            )
        });
        self.worst_weighted_cost_ci95 = Estimate::of_highest(each).and_then(|worst| worst.ci95);
        self.weighted_cost_ci95 = if scenario.has_costs() {
            half_width_95(&cost_batches(scenario, summary))
        } else {
            self.weighted_age_slots_ci95
        };
    }

    /// Why a run that measured some slots has no cost.
    pub fn overflow(&self, scenario: &Scenario) -> Option<String> {
        let has_overflowed = |(source, _): &(&SourceReport, &SourceSpec)| {
            source.mean_age_slots.is_some() && source.mean_cost.is_none()
        };
        let mut found = (self.sources.iter().zip(&scenario.sources)).filter(has_overflowed);
        let (source, spec) = found.next()?;
        let cost = spec.cost.as_ref()?;
        let from = match cost.overflows_at() {
            u64::MAX => String::new(),
            age => format!(" from age {age} on"),
        };
        Some(format!(
            "the cost of {} overflowed, so no weighted cost is given: `{}` is not under {:e}{from}; \
             make it less steep, or cap it with `min`",
            some_sources(&source.name, 1 + found.count()),
            excerpt(cost.text()),
            Cost::CEILING
        ))
    }

    /// Sets each `budget_kept` by its `channel_share`.
    pub(super) fn judge_budgets(&mut self) {
        for source in &mut self.sources {
            let both = source.channel_share.zip(source.budget);
            source.budget_kept = both.map(|(share, budget)| keeps_budget(share, budget));
        }
        let kept = self.sources.iter().filter_map(|source| source.budget_kept);
        self.budgets_kept = all_met(kept);
    }
}
