//! How far a run has come.

use super::InMemory;
use crate::model::Slot;

pub trait Progress {
    fn slot(&self) -> Slot;

    fn is_over(&self) -> bool;

    /// The weighted age over the measured slots so far.
    fn mean_age(&self) -> Option<f64>;
}

impl Progress for InMemory {
    fn slot(&self) -> Slot {
        self.emulator().slot()
    }

    #[inline]
    fn is_over(&self) -> bool {
        self.emulator().is_over()
    }

    fn mean_age(&self) -> Option<f64> {
        self.emulator().mean_age()
    }
}
