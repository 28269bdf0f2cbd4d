//! The cost of a run of consecutive ages, in about constant time.

use std::ops::RangeInclusive;

use super::Cost;

/// Running totals of one cost, kept as far as the ages have come. Low ages have one each. Higher
/// ones share one among ever more, so that the memory grows with the logarithm of the age.
#[derive(Clone, Debug)]
pub struct CostSums {
    cost: Cost,
    /// Each doubling of the age has 2^`bits` totals.
    bits: u32,
    totals: Vec<f64>,
    /// The age that the last of them goes up to.
    reached: u64,
}

impl CostSums {
    /// Totals are further apart if there are many different `costs`, to bound the memory.
    pub fn new(cost: Cost, costs: usize) -> Self {
        Self {
            cost,
            bits: if costs <= 16 { 15 } else { 10 },
            totals: vec![0.0],
            reached: 0,
        }
    }

    /// NaN if one of the ages overflows. The result does not depend on what was asked before.
    #[inline]
    pub fn over(&mut self, ages: RangeInclusive<u64>) -> f64 {
        let (low, high) = (*ages.start(), *ages.end());
        if high - low + 1 < 1 << self.shift(high) {
            return self.one_by_one(ages);
        }
        self.up_to(high) - self.up_to(low - 1)
    }

    /// The same in linear time, and with no totals of the ages before them.
    pub fn one_by_one(&self, ages: RangeInclusive<u64>) -> f64 {
        ages.fold(0.0, |sum, age| sum + self.cost.exactly_at(age))
    }

    #[inline]
    fn up_to(&mut self, age: u64) -> f64 {
        let shift = self.shift(age);
        let index = ((u64::from(shift) << self.bits) + (age >> shift)) as usize;
        while index >= self.totals.len() {
            self.extend();
        }
        self.totals[index] + self.one_by_one((age >> shift << shift) + 1..=age)
    }

    #[cold]
    fn extend(&mut self) {
        let next = self.reached + (1 << self.shift(self.reached));
        let more = self.one_by_one(self.reached + 1..=next);
        self.totals.push(self.totals[self.totals.len() - 1] + more);
        self.reached = next;
    }

    /// Around `age`, totals are 2^shift apart.
    #[inline]
    fn shift(&self, age: u64) -> u32 {
        (age | 1 << self.bits).ilog2() - self.bits
    }
}
