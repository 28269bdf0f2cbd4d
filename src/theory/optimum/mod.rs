//! The least weighted cost of any policy, idling allowed, for networks that are small enough.

mod chain;
mod choices;
mod iteration;

use chain::Chain;
use iteration::Iteration;

use super::{has_budgets, has_costs, infinite_cost, periods, relaxation::thresholds};
use crate::{
    error::{Error, Result},
    model::{Goals, Objective, Profile, SourceId},
};

/// The relative error of an optimum that is shown as exact.
pub const OPTIMUM_PRECISION: f64 = 1e-5;

/// Each state takes 16 bytes.
const MOST_STATES: f64 = 16e6;
/// States times sweeps: some tens of seconds.
const MOST_WORK: f64 = 1e10;
/// What a sweep takes however few the states are.
const WORK_PER_SWEEP: f64 = 1e3;
/// Low enough that a network which would just fit is still tried.
const SWEEPS_PER_SLOT_OF_CAP: f64 = 8.0;
/// An optimum may be 0, so its error is relative to at least this share of the costs' rise.
const NEARLY_FREE: f64 = 1e-6;
/// A penalty at the caps may move a settled optimum by so many times the precision.
const PENALTY_SLACK: f64 = 100.0;

/// The least weighted age.
///
/// # Errors
/// If the network is too large, which its parameters nearly always show at once.
pub fn optimum(sources: &[Profile], precision: f64) -> Result<f64> {
    cost_optimum(sources, &Goals::default(), precision)
}

/// The least weighted cost, whatever becomes of the deadlines.
///
/// Solves with ever higher caps on the ages, until raising them changes the answer by less than
/// the share `precision`. The answer approaches the optimum from below.
///
/// # Errors
/// If the network is too large, or has a budget or the objective `worst`.
pub fn cost_optimum(sources: &[Profile], goals: &Goals, precision: f64) -> Result<f64> {
    let mut chains = first_chains(sources, goals)?;
    let rise: f64 = chains.iter().map(|chain| chain.rise()).sum();
    let mut solver = Solver {
        precision,
        least_scale: NEARLY_FREE * rise,
        work: 0.0,
    };
    let (mut iteration, mut last) = (Iteration::new(&chains), f64::NEG_INFINITY);
    loop {
        let total = solver.solve(&mut iteration, &chains)?;
        let tolerance = solver.tolerance(total);
        let mut is_settled = (total - last).abs() <= tolerance;
        if is_settled && has_costs(goals) {
            // Where a cost is flat for a while, a source may be left at its cap for nothing.
            let penalised = |chain: &Chain<'_>| chain.rise().max(total.abs());
            let dearer = Vec::from_iter(chains.iter().map(|one| one.penalised(penalised(one))));
            iteration = iteration.widen_to(&dearer);
            let moved = solver.solve(&mut iteration, &dearer)? - total;
            is_settled = moved <= PENALTY_SLACK * tolerance;
        }
        if is_settled {
            let is_zero = total.abs() <= tolerance;
            return Ok(if is_zero { 0.0 } else { total } / sources.len() as f64);
        }
        last = total;
        chains = widened(&chains);
        if size(&chains) > MOST_STATES {
            return Err(too_large());
        }
        iteration = iteration.widen_to(&chains);
    }
}

/// With the lowest caps that are worth trying.
fn first_chains<'a>(sources: &[Profile], goals: &'a Goals) -> Result<Vec<Chain<'a>>> {
    let goal = |index| goals.of(SourceId::new(index));
    let none = |reason| Error::input(format!("there is no exact optimum here, since {reason}"));
    if has_budgets(goals) {
        return Err(none("a source has a budget; the lower bound allows for it"));
    } else if goals.objective == Objective::Worst {
        return Err(none(
            "the objective is \"worst\"; the lower bound allows for it",
        ));
    } else if let Some(reason) = infinite_cost(sources, goals) {
        return Err(none(reason));
    }
    let waits = if has_costs(goals) {
        Vec::from_iter(thresholds(sources, goals).iter().map(|&age| age as f64))
    } else {
        periods(sources)
    };
    let first = |(index, &source): (usize, &Profile)| {
        let cap = 1.2 * (waits[index] + source.polls()) + 2.0;
        Chain::new(source, goal(index), cap)
    };
    let mut chains: Vec<Chain> = sources.iter().enumerate().map(first).collect();
    // The last chain is the inner loop, so it should be the longest.
    chains.sort_by(|a, b| a.size().total_cmp(&b.size()));

    // Hardly any network settles before the third caps.
    let third = widened(&widened(&chains));
    let longest = chains.iter().map(|chain| chain.cap()).max().unwrap_or(0);
    if size(&third) > MOST_STATES
        || size(&third) * SWEEPS_PER_SLOT_OF_CAP * longest as f64 > MOST_WORK
    {
        return Err(too_large());
    }
    Ok(chains)
}

struct Solver {
    precision: f64,
    least_scale: f64,
    work: f64,
}

impl Solver {
    fn tolerance(&self, total: f64) -> f64 {
        self.precision * total.abs().max(self.least_scale)
    }

    /// The least Σ α · cost a slot, under the chains' caps.
    fn solve(&mut self, iteration: &mut Iteration, chains: &[Chain]) -> Result<f64> {
        let sweep = size(chains) * iteration.effort() + WORK_PER_SWEEP;
        let rounding = f64::EPSILON * chains.iter().map(|chain| chain.rise()).sum::<f64>();
        loop {
            self.work += sweep;
            if self.work > MOST_WORK {
                return Err(too_large());
            }
            let (low, high) = iteration.sweep();
            if high - low <= self.tolerance(low) / 10.0 {
                return Ok(low.midpoint(high));
            } else if rounding > self.tolerance(low.abs().max(high.abs())) / 10.0 {
                return Err(Error::input(
                    "a cost rises too steeply for the exact optimum, and its least mean may be \
                     infinite; the lower bound still holds",
                ));
            }
        }
    }
}

fn widened<'a>(chains: &[Chain<'a>]) -> Vec<Chain<'a>> {
    chains.iter().map(|chain| chain.widened()).collect()
}

fn size(chains: &[Chain]) -> f64 {
    chains.iter().map(|chain| chain.size()).product()
}

fn too_large() -> Error {
    Error::input(
        "the network is too large for the exact optimum, which suits two or three sources of a \
         few chunks each; the lower bound holds at any size",
    )
}
