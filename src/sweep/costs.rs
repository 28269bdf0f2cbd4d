//! What runs cost, and whether they kept their budgets.

use serde::{Deserialize, Serialize};

use super::{AgeUnit, Cell, Criterion, breakdown::Breakdown, row::Row};
use crate::{
    model::Objective,
    results::{Estimate, Report, SourceReport, all_met, keeps_budget, mean},
    scenario::Scenario,
};

const BOUND: &str = "cost_lower_bound";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CostFigure {
    /// (1/N) Σ α · mean cost
    Weighted,
    /// The highest α · mean cost.
    Worst,
    /// Whichever of those the run's scenario asks for.
    Objective,
    /// α · mean cost of the source at this place.
    OfSource(usize),
}

impl CostFigure {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Weighted => "cost",
            Self::Worst | Self::OfSource(_) => "worst-cost",
            Self::Objective => "objective",
        }
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::Weighted => "weighted cost",
            Self::Worst | Self::OfSource(_) => "weighted cost of the worst source",
            Self::Objective => "objective",
        }
    }

    /// For these runs of one network. Their worst source is the one whose mean over them is.
    pub(super) fn narrowed(self, runs: &[&Breakdown]) -> Self {
        let each = self.of_each_source(runs).into_iter().flatten().enumerate();
        let worst = each.max_by(|a, b| a.1.0.total_cmp(&b.1.0));
        worst.map_or(self, |(place, _)| Self::OfSource(place))
    }

    /// What no policy that keeps the budgets can beat, if this is the run's objective.
    fn bound(self, run: &Breakdown) -> Option<f64> {
        let costs = run.costs?;
        let other = match costs.objective {
            Objective::Mean => Self::Worst,
            Objective::Worst => Self::Weighted,
        };
        costs.bound.filter(|_| self != other)
    }

    /// Half the width of an interval that allows for which source was worst by luck. Where the
    /// sources' own figures are not kept, every run has such luck, and more runs do not lessen it.
    pub(super) fn luck(self, runs: &[&Breakdown]) -> Option<f64> {
        let each = self.of_each_source(runs)?;
        if each.is_empty() {
            return mean(runs.iter().map(|run| run.costs?.worst_ci95));
        }
        Estimate::of_highest(each.into_iter())?.ci95
    }

    /// If it is the worst source's: each one's mean over the runs, and its figure in each.
    fn of_each_source(self, runs: &[&Breakdown]) -> Option<Vec<(f64, Vec<f64>)>> {
        let first = runs.first()?;
        let objective = first.costs?.objective;
        if self != Self::Worst && (self, objective) != (Self::Objective, Objective::Worst) {
            return None;
        }
        let of_source = |place| {
            let costs = runs.iter().map(|run| Self::OfSource(place).of(run));
            Some((mean(costs.clone())?, costs.flatten().collect()))
        };
        (0..first.sources.len()).map(of_source).collect()
    }

    /// `None` if any of the run's costs overflowed.
    pub(super) fn of(self, run: &Breakdown) -> Option<f64> {
        let costs = run.costs.filter(|costs| costs.weighted.is_some())?;
        match (self, costs.objective) {
            (Self::Weighted, _) | (Self::Objective, Objective::Mean) => costs.weighted,
            (Self::Worst | Self::Objective, _) => costs.worst,
            (Self::OfSource(place), _) => {
                let source = run.sources.get(place)?.cost?;
                Some(source.weight * source.mean?)
            }
        }
    }
}

/// What a scenario asks to be low. `None` is the weighted age.
pub(super) fn objective_of(scenario: &Scenario) -> Option<CostFigure> {
    match scenario.settings.objective {
        Objective::Mean => scenario.has_costs().then_some(CostFigure::Weighted),
        Objective::Worst => Some(CostFigure::Worst),
    }
}

/// Puts the plainest name for the objectives of all `points` in the place of the usual criterion.
pub(super) fn name_objective(rank_by: &mut Vec<Criterion>, points: &[Option<CostFigure>]) {
    for mut by in std::mem::take(rank_by) {
        if by == Criterion::USUAL {
            by = common_objective(points);
        }
        if !rank_by.contains(&by) {
            rank_by.push(by);
        }
    }
}

fn common_objective(points: &[Option<CostFigure>]) -> Criterion {
    let worst = Some(CostFigure::Worst);
    if points.iter().all(Option::is_none) {
        Criterion::WeightedAge
    } else if !points.contains(&worst) {
        Criterion::Cost(CostFigure::Weighted)
    } else if points.iter().all(|&point| point == worst) {
        Criterion::Cost(CostFigure::Worst)
    } else {
        Criterion::Cost(CostFigure::Objective)
    }
}

/// Of one run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Costs {
    objective: Objective,
    weighted: Option<f64>,
    weighted_ci95: Option<f64>,
    worst: Option<f64>,
    worst_ci95: Option<f64>,
    budgets_kept: Option<bool>,
    bound: Option<f64>,
    /// Whether the objective is the weighted age.
    #[serde(default)]
    is_of_age: bool,
}

/// Of one source in one run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SourceCost {
    weight: f64,
    pub mean: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub budget: Option<f64>,
}

impl SourceCost {
    pub(super) fn of(source: &SourceReport) -> Self {
        Self {
            weight: source.weight,
            mean: source.mean_cost,
            budget: source.budget,
        }
    }
}

impl Costs {
    pub(super) fn of(report: &Report) -> Self {
        Self {
            objective: report.objective,
            weighted: report.weighted_cost,
            weighted_ci95: report.weighted_cost_ci95,
            worst: report.worst_weighted_cost,
            worst_ci95: report.worst_weighted_cost_ci95,
            budgets_kept: report.budgets_kept,
            bound: report.cost_lower_bound,
            is_of_age: !report.is_about_cost(),
        }
    }
}

impl Breakdown {
    pub fn has_overflowed(&self) -> bool {
        self.costs.is_some_and(|costs| costs.weighted.is_none())
    }

    pub fn budgets_kept(&self) -> Option<bool> {
        self.costs?.budgets_kept
    }

    pub(super) fn add_costs_to(&self, row: &mut Row) {
        let estimate = |pick: fn(Costs) -> (Option<f64>, Option<f64>)| {
            let (mean, ci95) = pick(self.costs?);
            Some(Estimate { mean: mean?, ci95 })
        };
        add_costs(
            row,
            estimate(|costs| (costs.weighted, costs.weighted_ci95)),
            estimate(|costs| (costs.worst, costs.worst_ci95)),
            self.budgets_kept(),
        );
        row.add(BOUND, CostFigure::Objective.bound(self));
    }
}

fn add_costs(row: &mut Row, mean: Option<Estimate>, worst: Option<Estimate>, kept: Option<bool>) {
    row.add_estimate("weighted_cost", mean);
    row.add_estimate("worst_weighted_cost", worst);
    row.add("budgets_kept", kept);
}

/// Whether a network's runs, taken together, keep every budget. Where the sources' own figures are
/// not kept, each run must.
fn budgets_kept(runs: &[&Breakdown]) -> Option<bool> {
    let in_each_run = all_met(runs.iter().filter_map(|run| run.budgets_kept()))?;
    let of_source = |place: usize| {
        let shares = runs.iter().map(|run| run.sources.get(place)?.channel_share);
        let budget = runs[0].sources[place].cost?.budget?;
        Some(keeps_budget(mean(shares)?, budget))
    };
    all_met((0..runs[0].sources.len()).filter_map(of_source)).or(Some(in_each_run))
}

impl Cell<'_> {
    /// In every network. `None` if there are no budgets.
    pub fn budgets_kept(self) -> Option<bool> {
        let of_network = |point| budgets_kept(&self.results.breakdowns_at(point, self.place));
        all_met(self.points().filter_map(of_network))
    }

    pub fn has_overflowed(self) -> bool {
        self.runs().any(|run| run.breakdown.has_overflowed())
    }

    pub fn cost(self, figure: CostFigure) -> Option<Estimate> {
        self.figure(&Criterion::Cost(figure), AgeUnit::Slots)
    }

    /// What no policy that keeps the budgets can beat by this criterion, if that is known.
    pub fn bound(self, by: &Criterion, unit: AgeUnit) -> Option<Estimate> {
        match by {
            Criterion::Cost(figure) => self.estimate(|run| figure.bound(&run.breakdown)),
            Criterion::WeightedAge => self.theory_in(unit, |run| {
                let of_age = run.breakdown.costs.filter(|costs| costs.is_of_age);
                of_age
                    .and_then(|costs| costs.bound)
                    .or(run.sharp_lower_bound)
            }),
            _ => None,
        }
    }

    /// On the objective, within the budgets.
    pub fn cost_bound(self) -> Option<f64> {
        self.mean(|run| CostFigure::Objective.bound(&run.breakdown))
    }

    pub(super) fn add_costs_to(self, row: &mut Row) {
        let [mean, worst] = [CostFigure::Weighted, CostFigure::Worst].map(|of| self.cost(of));
        add_costs(row, mean, worst, self.budgets_kept());
        row.add(BOUND, self.cost_bound());
    }
}
