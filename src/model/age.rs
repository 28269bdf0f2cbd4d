//! Exact sums of a source's age, a tooth of the sawtooth at a time.

use std::ops::RangeInclusive;

use super::{Nanos, Slot};

/// The sum of the age h over slots, where h(t) = t − (slot of the newest sample) + 1.
#[derive(Clone, Debug)]
pub struct SlotAge {
    /// Below 1 for data that is older than the run.
    pub sampled: i64,
    /// The first slot that is not yet in the sum.
    from: Slot,
    sum: u128,
}

impl SlotAge {
    /// Starts the sum at `first`.
    pub fn new(first: Slot) -> Self {
        Self {
            sampled: 1,
            from: first,
            sum: 0,
        }
    }

    /// The age in `slot`, if no update comes until then.
    #[inline]
    pub fn at(&self, slot: Slot) -> u64 {
        (slot.0 as i64 + 1 - self.sampled) as u64
    }

    /// The sum over the slots before `end`, if no update comes until then.
    #[inline]
    pub fn sum_before(&self, end: Slot) -> u128 {
        let Some(ages) = self.tooth(end) else {
            return self.sum;
        };
        let (low, high) = ages.into_inner();
        self.sum + u128::from(low + high) * u128::from(high - low + 1) / 2
    }

    /// The ages of the slots since the last update, up to but not including `end`.
    #[inline]
    pub fn tooth(&self, end: Slot) -> Option<RangeInclusive<u64>> {
        (end > self.from).then(|| self.at(self.from)..=self.at(end) - 1)
    }

    /// Takes an update that was completed in slot `received`.
    #[inline]
    pub fn update(&mut self, sampled: i64, received: Slot) {
        self.sum = self.sum_before(received.next());
        self.from = self.from.max(received.next());
        self.sampled = sampled;
    }
}

/// The integral over time of the age: now, minus the timestamp of the newest sample.
#[derive(Clone, Debug)]
pub struct Sawtooth {
    pub sampled: Nanos,
    from: Nanos,
    /// In ns². Doubled, so that it stays whole.
    twice_area: u128,
    threshold: i64,
    above: u64,
}

impl Sawtooth {
    /// Starts the integral at `first`, and also times how long the age is above `threshold` ns.
    pub fn new(first: Nanos, threshold: i64) -> Self {
        Self {
            sampled: Nanos(0),
            from: first,
            twice_area: 0,
            threshold,
            above: 0,
        }
    }

    /// Takes an update that was completed at `received`.
    pub fn update(&mut self, sampled: Nanos, received: Nanos) {
        *self = self.until(received);
        self.sampled = sampled.min(received);
    }

    /// The integral carried on to `end`, if no update comes until then.
    pub fn until(&self, end: Nanos) -> Self {
        let mut next = self.clone();
        if end > self.from {
            let low = (self.from - self.sampled).max(0);
            let high = (end - self.sampled).max(0);
            next.twice_area += (low as u128 + high as u128) * (high - low) as u128;
            next.above += (high - low.max(self.threshold)).max(0) as u64;
            next.from = end;
        }
        next
    }

    /// The area under the sawtooth, in s².
    pub fn area(&self) -> f64 {
        self.twice_area as f64 / 2e18
    }

    /// The time spent above the threshold, in s.
    pub fn seconds_above(&self) -> f64 {
        self.above as f64 / 1e9
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slot_ages_add_up_as_by_hand() {
        // h over slots 1 to 8 is 1 2 3 4 | 3 4 | 2 3, and slots 3 to 8 are measured.
        let mut age = SlotAge::new(Slot(3));
        age.update(3, Slot(4));
        age.update(6, Slot(6));
        assert_eq!(age.sum_before(Slot(9)), 3 + 4 + 3 + 4 + 2 + 3);
    }

    #[test]
    fn the_sawtooth_is_two_trapezoids() {
        const S: i64 = 1_000_000_000;
        // The age runs from 1 to 4 s, falls to 1 s, and runs to 3 s.
        let mut age = Sawtooth::new(Nanos(S), 2 * S);
        age.update(Nanos(3 * S), Nanos(4 * S));
        let age = age.until(Nanos(6 * S));
        assert_eq!((age.area(), age.seconds_above()), (7.5 + 4.0, 2.0 + 1.0));
    }
}
