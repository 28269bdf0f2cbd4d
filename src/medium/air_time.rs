//! Where a channel's time goes.

use std::ops::{Add, AddAssign};

/// In ns. What none of these holds is idle, and so is a turnaround.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AirTime {
    /// The bits of samples, in the attempt that arrived.
    pub payload: u64,
    /// What goes with them: waits, back-off, preambles, headers and acknowledgements.
    pub overhead: u64,
    pub polls: u64,
    pub collisions: u64,
    /// Attempts that the link lost, of polls too.
    pub retries: u64,
}

impl AirTime {
    pub fn total(self) -> u64 {
        self.payload + self.overhead + self.polls + self.collisions + self.retries
    }
}

impl Add for AirTime {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self {
            payload: self.payload + other.payload,
            overhead: self.overhead + other.overhead,
            polls: self.polls + other.polls,
            collisions: self.collisions + other.collisions,
            retries: self.retries + other.retries,
        }
    }
}

impl AddAssign for AirTime {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}
