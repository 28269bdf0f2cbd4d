//! Bounds and closed forms, for on-demand sampling and independent losses.
//!
//! Throughout, α is a source's weight, p its reliability, L its chunks, N the number of
//! sources, and K that of the channels.

mod alone;
mod bounds;
mod channels;
mod optimum;
mod randomized;
mod ratios;
mod relaxation;

pub use alone::{Alone, Costs, infinite_cost};
pub use bounds::{
    chunk_rates, load, loads, lower_bound, periods, sharp_lower_bound, sharp_terms,
    tight_lower_bound,
};
pub use channels::{channels, radio_totals};
pub use optimum::{OPTIMUM_PRECISION, cost_optimum, optimum};
pub use randomized::{best_nsrp, best_srp, nsrp_age, srp_age, srp_fits};
pub use ratios::{max_weight_ratio, srp_ratio};
pub use relaxation::cost_lower_bound;

use crate::model::{Goals, Profile};

pub fn has_costs(goals: &Goals) -> bool {
    goals.sources.iter().any(|goal| goal.cost.is_some())
}

fn has_budgets(goals: &Goals) -> bool {
    goals.sources.iter().any(|goal| goal.budget.is_some())
}

/// J = (1/N) Σ α · age.
pub fn weighted_age(sources: &[Profile], ages: impl Iterator<Item = f64>) -> f64 {
    sources
        .iter()
        .zip(ages)
        .map(|(source, age)| source.weight * age)
        .sum::<f64>()
        / sources.len() as f64
}

#[cfg(test)]
mod cost_tests;
#[cfg(test)]
mod tests;
