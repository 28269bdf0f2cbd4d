//! From the teeth of each source's age to its cost.

use std::{collections::HashMap, ops::RangeInclusive};

use super::{Cost, sums::CostSums};
use crate::model::{Slot, SourceId};

/// Adds up f(h) over the slots, a tooth at a time. A sum that has overflowed is NaN.
#[derive(Clone, Debug)]
pub struct CostMeter {
    /// One for each different cost.
    sums: Vec<CostSums>,
    /// For each source, the place of its cost among them, unless that is the age itself.
    sources: Vec<(Option<usize>, Teeth)>,
}

/// Sums over a source's teeth, each of which has a cost c and lasts t slots.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Teeth {
    /// Σ c
    pub cost: f64,
    /// Σ c², Σ c t and Σ t²
    squares: [f64; 3],
    /// The c and t of the one that reached the highest age, and that age.
    highest: (f64, f64),
    peak: u64,
}

impl CostMeter {
    /// `None` if no source has a cost.
    pub fn new<'a>(costs: impl Iterator<Item = Option<&'a Cost>>) -> Option<Self> {
        let (mut different, mut places) = (Vec::new(), HashMap::new());
        let mut place = |cost: &'a Cost| {
            *places.entry(cost.text()).or_insert_with(|| {
                different.push(cost);
                different.len() - 1
            })
        };
        let sources = costs.map(|cost| (cost.map(&mut place), Teeth::default()));
        let sources = sources.collect();
        let sums = |&cost: &&Cost| CostSums::new(cost.clone(), different.len());
        (!different.is_empty()).then(|| Self {
            sums: different.iter().map(sums).collect(),
            sources,
        })
    }

    /// Books a tooth whose slots are those before `end`.
    #[inline]
    pub fn add(&mut self, id: SourceId, ages: RangeInclusive<u64>, end: Slot) {
        let (peak, slots) = (*ages.end(), (ages.end() - ages.start() + 1) as f64);
        let cost = self.cost_of(id, ages, end);
        let teeth = &mut self.sources[id.index()].1;
        teeth.cost += cost;
        teeth.squares[0] += cost * cost;
        teeth.squares[1] += cost * slots;
        teeth.squares[2] += slots * slots;
        // Of equal ones the later, since the warm-up cuts the first short.
        if peak >= teeth.peak {
            (teeth.highest, teeth.peak) = ((cost, slots), peak);
        }
    }

    /// The same tooth's cost, without booking it.
    #[inline]
    pub fn cost_of(&mut self, id: SourceId, ages: RangeInclusive<u64>, end: Slot) -> f64 {
        let (low, high) = (*ages.start(), *ages.end());
        match self.sources[id.index()].0 {
            None => (low + high) as f64 * (high - low + 1) as f64 / 2.0,
            // Data may be years older than the run, and totals up to its age would take as long.
            Some(place) if high > end.0 => self.sums[place].one_by_one(ages),
            Some(place) => self.sums[place].over(ages),
        }
    }

    pub fn teeth(&self, id: SourceId) -> Teeth {
        self.sources[id.index()].1
    }
}

impl Teeth {
    /// Σ (c − `mean` t)², which is what the teeth add to the variance of the total.
    pub fn scatter(self, mean: f64) -> f64 {
        let [of_costs, of_both, of_slots] = self.squares;
        (of_costs - 2.0 * mean * of_both + mean * mean * of_slots).max(0.0)
    }

    /// The c − `mean` t of the highest.
    pub fn highest_excess(self, mean: f64) -> f64 {
        self.highest.0 - mean * self.highest.1
    }
}
