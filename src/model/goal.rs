//! What the user wants of a schedule.

use serde::{Deserialize, Serialize};

use super::{Cost, SourceId, Threshold};

/// What a schedule should make as low as it can.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Objective {
    /// The mean, over the sources, of the weight times the mean cost.
    #[default]
    Mean,
    /// The highest of them.
    Worst,
}

impl Objective {
    pub(crate) const NAMES: [(&str, Self); 2] = [("mean", Self::Mean), ("worst", Self::Worst)];

    /// As a scenario spells it.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }
}

/// An age that a source must stay within.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Deadline {
    /// The age.
    pub threshold: Threshold,
    /// The share of the time for which it must.
    pub must_hold: f64,
}

/// How hard a policy has had to try for a deadline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strain {
    /// It took air time from the others while some deadline was at its limit.
    Pressing,
    /// Its price could rise no further.
    AtLimit,
    /// Its source could not meet it with the channel to itself.
    Unreachable,
}

/// What is wanted of one source.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Goal {
    /// `None` is the age itself.
    pub cost: Option<Cost>,
    /// The most of one channel's time that its grants may take.
    pub budget: Option<f64>,
    pub deadline: Option<Deadline>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Goals {
    pub objective: Objective,
    /// Sources past its end have [`Goal::NONE`].
    pub sources: Vec<Goal>,
}

impl Goal {
    pub const NONE: Self = Self {
        cost: None,
        budget: None,
        deadline: None,
    };

    /// At an age in slots.
    #[inline]
    pub fn cost_at(&self, age: f64) -> f64 {
        self.cost.as_ref().map_or(age, |cost| cost.at(age))
    }

    /// The same for a result, in which an overflow is infinite.
    pub fn exact_cost_at(&self, age: u64) -> f64 {
        let cost = (self.cost.as_ref()).map_or(age as f64, |cost| cost.exactly_at(age));
        if cost.is_nan() { f64::INFINITY } else { cost }
    }
}

impl Goals {
    #[inline]
    pub fn of(&self, source: SourceId) -> &Goal {
        self.sources.get(source.index()).unwrap_or(&Goal::NONE)
    }

    /// Whether `adaptive` has more to heed than the weighted age. In release 0.2 it looked at no
    /// deadline.
    pub fn need_prices(&self, is_legacy: bool) -> bool {
        let is_priced = |goal: &Goal| {
            goal.cost.is_some() || goal.budget.is_some() || (goal.deadline.is_some() && !is_legacy)
        };
        self.objective != Objective::Mean || self.sources.iter().any(is_priced)
    }

    /// Whether the weighted cost is all that matters.
    pub fn are_only_costs(&self) -> bool {
        let is_free = |goal: &Goal| goal.budget.is_none() && goal.deadline.is_none();
        self.objective == Objective::Mean && self.sources.iter().all(is_free)
    }

    /// Whether only the weighted age matters.
    pub fn is_plain(&self) -> bool {
        self.objective == Objective::Mean && self.sources.iter().all(|goal| *goal == Goal::NONE)
    }
}
