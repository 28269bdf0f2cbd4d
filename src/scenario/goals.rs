//! Costs, budgets, deadlines and the objective.

use std::{collections::HashMap, time::Duration};

use super::{Scenario, SourceSpec, value::under};
use crate::{
    limits,
    model::{Cost, Deadline, Expression, Goal, Goals},
    text::parse_share,
};

/// The costs of a scenario. Each is checked once, and shared by the sources that have it.
pub struct Costs {
    slot: Duration,
    by_text: HashMap<String, Cost>,
}

impl Costs {
    pub fn new(slot: Duration) -> Self {
        Self {
            slot,
            by_text: HashMap::new(),
        }
    }

    pub fn of(&mut self, expression: &Expression) -> Result<Cost, String> {
        if let Some(known) = self.by_text.get(expression.text()) {
            return Ok(known.clone());
        } else if self.by_text.len() == limits::COSTS {
            return Err(format!(
                "the limit is {} different costs; scale one by `weight`",
                limits::COSTS
            ));
        }
        let cost = Cost::new(expression.clone(), self.slot).map_err(under("cost"))?;
        self.by_text.insert(cost.text().into(), cost.clone());
        Ok(cost)
    }
}

pub fn parse_budget(text: &str) -> Result<f64, String> {
    let share = parse_share(text)?;
    if share < limits::LEAST_BUDGET {
        return Err(format!(
            "must be a share of the channel such as \"10%\", and at least {}",
            limits::LEAST_BUDGET
        ));
    }
    Ok(share)
}

impl SourceSpec {
    pub fn goal(&self) -> Goal {
        let deadline = self.age_threshold.zip(self.must_hold);
        Goal {
            cost: self.cost.clone(),
            budget: self.budget,
            deadline: deadline.map(|(threshold, must_hold)| Deadline {
                threshold,
                must_hold,
            }),
        }
    }
}

impl Scenario {
    pub fn goals(&self) -> Goals {
        Goals {
            objective: self.settings.objective,
            sources: self.sources.iter().map(SourceSpec::goal).collect(),
        }
    }

    /// Those that a built-in policy is tuned for: none, if they are only deadlines that 0.2 would
    /// not have looked at.
    pub fn heeded_goals(&self) -> Goals {
        let goals =
            Some(self.goals()).filter(|goals| goals.need_prices(self.settings.legacy_scheduling));
        goals.unwrap_or_default()
    }

    pub fn has_costs(&self) -> bool {
        self.sources.iter().any(|source| source.cost.is_some())
    }

    pub fn has_budgets(&self) -> bool {
        self.sources.iter().any(|source| source.budget.is_some())
    }
}
