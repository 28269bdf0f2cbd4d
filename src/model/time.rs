//! Slots, instants, and the grid that joins them.

use std::{
    ops::{Add, Sub},
    time::Duration,
};

use serde::{Deserialize, Serialize};

/// The number of a slot. A run starts with slot 1, warm-up included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Slot(pub u64);

impl Slot {
    pub(crate) const FIRST: Slot = Slot(1);
    pub(crate) const NEVER: Slot = Slot(u64::MAX);

    pub(crate) fn next(self) -> Slot {
        Slot(self.0 + 1)
    }
}

/// An instant on some monotonic clock. Arithmetic saturates, since peers supply these.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Nanos(pub i64);

impl Nanos {
    pub const NEVER: Nanos = Nanos(i64::MAX);

    /// The time since `earlier`, or zero if that is later.
    pub fn since(self, earlier: Nanos) -> Duration {
        Duration::from_nanos((self - earlier).max(0) as u64)
    }

    pub fn shifted(self, nanos: i64) -> Nanos {
        Nanos(self.0.saturating_add(nanos))
    }
}

impl Add<Duration> for Nanos {
    type Output = Nanos;

    fn add(self, duration: Duration) -> Nanos {
        self.shifted(i64::try_from(duration.as_nanos()).unwrap_or(i64::MAX))
    }
}

impl Sub for Nanos {
    type Output = i64;

    fn sub(self, other: Nanos) -> i64 {
        self.0.saturating_sub(other.0)
    }
}

/// When a sample was taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stamp {
    pub slot: Slot,
    pub time: Nanos,
}

/// Slots of one length, laid from instant 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    nanos: i64,
}

impl Grid {
    /// Each ns is a slot. Under a medium, sources sample by it.
    pub const CONTINUOUS: Self = Self { nanos: 1 };

    /// Under a medium, the base station and its polls count in these, whatever the scenario's slot.
    pub const TICKS: Self = Self { nanos: 100 };

    pub fn is_continuous(self) -> bool {
        self.nanos <= Self::TICKS.nanos
    }

    pub fn new(slot: Duration) -> Self {
        Self {
            nanos: (Nanos(0) + slot).0.max(1),
        }
    }

    pub fn slot(self) -> Duration {
        Duration::from_nanos(self.nanos as u64)
    }

    pub fn start(self, slot: Slot) -> Nanos {
        let before = i64::try_from(slot.0.saturating_sub(1)).unwrap_or(i64::MAX);
        Nanos(before.saturating_mul(self.nanos))
    }

    /// The first slot that starts at or after `instant`.
    pub fn first_slot_from(self, instant: Nanos) -> Slot {
        self.slot_at(instant.shifted(-1)).next()
    }

    pub fn slot_at(self, instant: Nanos) -> Slot {
        Slot((instant.0.max(0) / self.nanos) as u64 + 1)
    }
}

/// The slots from `first` up to, but not including, `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SlotRange {
    pub first: Slot,
    pub end: Slot,
}

impl SlotRange {
    pub fn new(warmup: u64, slots: u64) -> Self {
        Self {
            first: Slot(warmup + 1),
            end: Slot(warmup + slots + 1),
        }
    }

    pub fn contains(self, slot: Slot) -> bool {
        self.first <= slot && slot < self.end
    }

    pub fn slots(self) -> u64 {
        self.end.0 - self.first.0
    }
}

/// The most that two clocks are taken to drift apart: 500 ppm, the limit of NTP's own correction.
pub fn drift_allowance(elapsed: i64) -> i64 {
    elapsed.max(0) / 2000 + 1
}
