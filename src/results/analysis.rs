//! A scenario's lower bounds and closed forms: the fields of `analyze`.

use std::cell::RefCell;

use serde::Serialize;

use crate::{
    error::{Error, Result},
    model::{Goals, Profile},
    scenario::{FORMAT, Scenario},
    theory,
};

/// Every figure is null if the scenario breaks the theory's assumptions.
#[derive(Default, Serialize)]
pub struct Analysis {
    pub format: u64,
    pub name: String,
    pub lower_bound: Option<f64>,
    pub tight_lower_bound: Option<f64>,
    pub sharp_lower_bound: Option<f64>,
    /// On the scenario's objective, within its budgets.
    pub cost_lower_bound: Option<f64>,
    pub srp: Option<BestRandomized>,
    pub nsrp: Option<BestRandomized>,
    pub srp_optimality_ratio: Option<f64>,
    pub max_weight_optimality_ratio: Option<f64>,
    /// The least weighted cost, which with no `cost` is the least weighted age.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub optimum: Option<f64>,
    pub no_bounds_because: Option<&'static str>,
    /// Why `cost_lower_bound` is null, although the bounds on the age hold.
    pub no_cost_bound_because: Option<&'static str>,
    /// Why `nsrp` and Max-Weight's ratio are null, although the bounds hold.
    pub no_closed_forms_because: Option<&'static str>,
}

#[derive(Serialize)]
pub struct BestRandomized {
    pub weighted_age_slots: f64,
    pub probabilities: Vec<f64>,
}

/// All that a bound depends on.
type Network = (Vec<Profile>, Goals);

thread_local! {
    /// Seeds and episodes repeat one network, and a short one takes less time than its bound.
    static LAST_BOUND: RefCell<Option<(Network, f64)>> = const { RefCell::new(None) };
}

/// A lower bound on the objective within the budgets, where theory holds and it is finite.
pub fn cost_bound(scenario: &Scenario) -> Option<f64> {
    let (sources, goals) = (scenario.profiles(), scenario.goals());
    let holds =
        scenario.outside_theory().is_none() && theory::infinite_cost(&sources, &goals).is_none();
    if !holds {
        return None;
    }
    LAST_BOUND.with_borrow_mut(|last| {
        let network = (sources, goals);
        last.take_if(|(solved, _)| *solved != network);
        let solve = || {
            let bound = theory::cost_lower_bound(&network.0, &network.1);
            (network, bound)
        };
        Some(last.get_or_insert_with(solve).1)
    })
}

impl Analysis {
    pub fn new(scenario: &Scenario, optimum: bool) -> Result<Self> {
        let no_bounds_because = scenario.outside_theory();
        let blank = Self {
            format: FORMAT,
            name: scenario.settings.name.clone(),
            no_bounds_because,
            ..Self::default()
        };
        match no_bounds_because {
            Some(reason) if optimum => {
                return Err(Error::input(format!(
                    "there is no exact optimum here, since {reason}"
                )));
            }
            Some(_) => return Ok(blank),
            None => {}
        }
        let (sources, goals) = (&scenario.profiles(), &scenario.goals());
        let has_one_channel = scenario.settings.channels == 1;
        let randomized =
            |probabilities: Vec<f64>, age: fn(&[Profile], &[f64]) -> f64| BestRandomized {
                weighted_age_slots: age(sources, &probabilities),
                probabilities,
            };
        Ok(Self {
            lower_bound: Some(theory::lower_bound(sources)),
            tight_lower_bound: Some(theory::tight_lower_bound(sources)),
            sharp_lower_bound: Some(theory::sharp_lower_bound(sources)),
            cost_lower_bound: cost_bound(scenario),
            no_cost_bound_because: theory::infinite_cost(sources, goals),
            srp: Some(randomized(theory::best_srp(sources), theory::srp_age)),
            nsrp: has_one_channel.then(|| randomized(theory::best_nsrp(sources), theory::nsrp_age)),
            srp_optimality_ratio: Some(theory::srp_ratio(sources)),
            max_weight_optimality_ratio: has_one_channel.then(|| theory::max_weight_ratio(sources)),
            no_closed_forms_because: (!has_one_channel).then_some("there are several channels"),
            optimum: optimum
                .then(|| theory::cost_optimum(sources, goals, theory::OPTIMUM_PRECISION))
                .transpose()?,
            ..blank
        })
    }
}
