//! Which lower bound is "the bound" on a page and in a plot, and what it proves of a run.

use crate::{
    model::Objective,
    results::{Report, Status},
    scenario::Scenario,
    text::{show_figure, show_percent},
};

/// What a legend calls it.
pub const NAME: &str = "sharp lower bound";

/// A run that attains the bound can end this share below it, by where its last period is cut.
const EDGE: f64 = 1e-3;
/// A bound that is found by search is this share short, at most.
const ROUNDING: f64 = 1e-8;
/// A cost of more than so many times its bound is not worth a percentage.
const FAR: f64 = 10.0;

/// What a legend calls `cost_lower_bound`.
pub fn name(has_budgets: bool) -> &'static str {
    if has_budgets {
        "bound within the budgets"
    } else {
        "lower bound"
    }
}

/// What `cost_lower_bound` is a bound on.
#[derive(Clone, Copy)]
pub struct Aim {
    objective: Objective,
    has_costs: bool,
    has_budgets: bool,
}

impl Aim {
    pub fn of_scenario(scenario: &Scenario) -> Self {
        Self {
            objective: scenario.settings.objective,
            has_costs: scenario.has_costs(),
            has_budgets: scenario.has_budgets(),
        }
    }

    fn of_report(report: &Report) -> Self {
        Self {
            objective: report.objective,
            has_costs: report.has_costs(),
            has_budgets: report.sources.iter().any(|source| source.budget.is_some()),
        }
    }

    /// Whether the sharp lower bound is the bound.
    pub fn is_age(self) -> bool {
        !self.is_cost() && !self.has_budgets
    }

    /// Whether the objective is other than the weighted age.
    pub fn is_cost(self) -> bool {
        self.objective == Objective::Worst || self.has_costs
    }

    /// As in `worst weighted cost`.
    fn figure(self) -> &'static str {
        match (self.objective, self.has_costs) {
            (Objective::Mean, false) => "weighted age",
            (Objective::Mean, true) => "weighted cost",
            (Objective::Worst, _) => "worst weighted cost",
        }
    }

    /// As in `weighted cost within the budgets`.
    pub fn heading(self) -> String {
        format!("{}{}", self.figure(), self.proviso())
    }

    fn proviso(self) -> &'static str {
        if self.has_budgets {
            " within the budgets"
        } else {
            ""
        }
    }

    /// The bound itself, as a sentence without its full stop.
    pub fn floor(self, bound: f64) -> String {
        let (figure, bound, proviso) = (self.figure(), show_figure(bound), self.proviso());
        let unit = if self.is_cost() { "" } else { " slots" };
        format!("No policy{proviso} has a long-run {figure} under {bound}{unit}")
    }

    /// What the bound proves of a figure from a policy that kept the budgets, as a sentence without
    /// its full stop. `whose` follows the figure's name. `None` if it is clearly under the bound.
    pub fn claim(self, whose: &str, value: f64, ci95: Option<f64>, bound: f64) -> Option<String> {
        // A cost may be nothing, or less, and then a share of the bound means nothing.
        if bound <= 0.0 || (self.has_costs && value > FAR * bound) {
            return Some(self.floor(bound));
        }
        let (figure, above) = (self.figure(), above_the_best(value, ci95, bound)?);
        Some(format!(
            "The {figure}{whose} is at most {above} above the best possible{}",
            self.proviso()
        ))
    }
}

/// The bound on a run's objective and what it is on, unless that is the sharp lower bound.
pub fn on_objective(report: &Report) -> Option<(String, String)> {
    let (aim, bound) = (Aim::of_report(report), report.cost_lower_bound?);
    (!aim.is_age()).then(|| (show_figure(bound), format!("on the {}", aim.heading())))
}

/// How far a run can be from the best policy, as a sentence. `None` where no bound is proved.
pub fn closeness(report: &Report) -> Option<String> {
    let is_whole = matches!(report.status, Status::Complete | Status::Degraded);
    // A policy that breaks a budget is not among those that the bound is about.
    if !is_whole || report.budgets_kept == Some(false) {
        return None;
    }
    let aim = Aim::of_report(report);
    let claim = if aim.is_age() {
        let (age, ci95) = (report.weighted_age_slots?, report.weighted_age_slots_ci95);
        let above = above_the_best(age, ci95, report.sharp_lower_bound?);
        above.map(|above| format!("At most {above} above the best possible"))
    } else {
        let cost = report.objective_cost()?;
        aim.claim("", cost.mean, cost.ci95, report.cost_lower_bound?)
    };
    let figure = if aim.has_costs { "cost" } else { "age" };
    Some(match claim {
        Some(claim) if report.settled == Some(false) => {
            format!("{claim}, but the run has not settled.")
        }
        Some(claim) => format!("{claim}."),
        None if aim.has_budgets => format!(
            "Under the bound on the long-run {figure}: the run is too short to judge, or just \
             over a budget."
        ),
        None => format!("Under the bound on the long-run {figure}: the run is too short to judge."),
    })
}

/// The share by which an age exceeds the bound, as in `4.0% ± 0.2%`. `None` if it is clearly
/// lower, as only a short run's can be.
fn above_the_best(age: f64, ci95: Option<f64>, bound: f64) -> Option<String> {
    let excess = age / bound - 1.0;
    let error = ci95.unwrap_or(0.0) / bound;
    if excess + error < -EDGE {
        return None;
    }
    let excess = show_percent(if excess < ROUNDING { 0.0 } else { excess });
    Some(if error < 0.0005 {
        excess
    } else {
        format!("{excess} ± {}", show_percent(error))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_age_is_placed_above_the_bound_or_not_at_all() {
        let above = |age, ci95| above_the_best(age, ci95, 200.0);
        assert_eq!(above(208.0, Some(1.0)).unwrap(), "4.0% ± 0.5%");
        assert_eq!(above(200.0, Some(0.0)).unwrap(), "0.0%");
        assert_eq!(above(199.0, Some(2.0)).unwrap(), "0.0% ± 1.0%");
        assert_eq!(above(190.0, Some(2.0)), None);
    }
}
