//! Exact sums of a source's age in slots, a tooth of the sawtooth at a time.

use std::ops::RangeInclusive;

use super::Slot;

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
}
