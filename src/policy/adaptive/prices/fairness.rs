//! The prices that even out the sources' weighted costs, for the objective `worst`.

use super::{Priced, Prices, turn_in_slots};
use crate::model::{Profile, Source, View};

/// The rounds in which the first prices of the worst source are fitted to the plan.
const FAIRNESS_ROUNDS: usize = 24;
/// They then follow the costs over this share of the run, within so many of the longest period.
const FAIRNESS_MEMORY: f64 = 0.125;
const FAIRNESS_PERIODS: (f64, f64) = (4.0, 200.0);
/// The logarithm of the least that a source's cost may count beside another's.
const LEAST_FAIRNESS: f64 = -20.0;

impl Prices {
    /// Finds the first prices, by the costs that the plan expects.
    pub(super) fn even_out_the_plan(&mut self, view: &View, profiles: &[Profile]) {
        for _ in 0..FAIRNESS_ROUNDS {
            let periods = self.plan_without_deadlines(view, profiles);
            let cost = |((priced, source), period): ((&Priced, Source), f64)| {
                source.weight() * priced.planned_cost(period, turn_in_slots(view))
            };
            let sources = self.sources.iter().zip(view.sources());
            self.even_out(&sources.zip(periods).map(cost).collect::<Vec<_>>(), 1.0);
        }
    }

    /// Moves them by the costs of the last so many slots.
    pub(super) fn follow_costs(&mut self, view: &View, slots: f64) {
        let cost = |(priced, source): (&mut Priced, Source)| {
            source.weight() * std::mem::take(&mut priced.account.cost) / slots
        };
        let costs: Vec<f64> = self
            .sources
            .iter_mut()
            .zip(view.sources())
            .map(cost)
            .collect();
        let longest = self
            .sources
            .iter()
            .map(|priced| priced.period)
            .fold(0.0, f64::max);
        let longest = longest * turn_in_slots(view);
        let memory = (self.reviewed * FAIRNESS_MEMORY)
            .clamp(FAIRNESS_PERIODS.0 * longest, FAIRNESS_PERIODS.1 * longest);
        self.even_out(&costs, (slots / memory).min(0.5));
    }

    /// Raises the prices of the sources whose weighted costs are above the others'.
    fn even_out(&mut self, costs: &[f64], rate: f64) {
        let (mut mean, mut size, mut total) = (0.0, 0.0, 0.0);
        for (priced, cost) in self.sources.iter().zip(costs) {
            let price = libm::exp(priced.fairness);
            mean += price * cost;
            size += price * cost.abs();
            total += price;
        }
        self.usual_cost += rate * (size / total - self.usual_cost);
        self.usual_cost = self.usual_cost.max(f64::MIN_POSITIVE);
        let mut highest = f64::NEG_INFINITY;
        for (priced, cost) in self.sources.iter_mut().zip(costs) {
            priced.fairness += (rate * (cost - mean / total) / self.usual_cost).clamp(-1.0, 1.0);
            highest = highest.max(priced.fairness);
        }
        for priced in &mut self.sources {
            priced.fairness = (priced.fairness - highest).max(LEAST_FAIRNESS);
        }
    }
}

impl Priced {
    /// The mean of G over a period.
    fn planned_cost(&self, period: f64, turn: f64) -> f64 {
        match &self.worth.of_cost {
            Some((_, shape)) => shape.at(period).cost - shape.at(period).worth / period,
            None => turn * (period / 2.0 + self.service.mean()) + 0.5,
        }
    }
}
