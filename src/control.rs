//! How a running experiment is watched and stopped from outside.

use std::sync::{
    Arc,
    atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed},
};

/// Clones share their state.
#[derive(Clone, Debug, Default)]
pub struct Control {
    signal: Arc<AtomicUsize>,
    done: Arc<AtomicU64>,
}

impl Control {
    /// A signal handler stores the signal's number here.
    pub fn signal_cell(&self) -> Arc<AtomicUsize> {
        self.signal.clone()
    }

    /// For one run among many: it stops with the others, and its progress is its own.
    pub fn part(&self) -> Self {
        Self {
            signal: self.signal.clone(),
            done: Arc::default(),
        }
    }

    /// The signal that asked for a stop, if one has.
    #[inline]
    pub fn signal(&self) -> Option<u8> {
        Some(self.signal.load(Relaxed) as u8).filter(|&signal| signal != 0)
    }

    /// How much of the work is done: slots, for a single run.
    pub fn progress(&self) -> u64 {
        self.done.load(Relaxed)
    }

    #[inline]
    pub fn set_progress(&self, done: u64) {
        self.done.store(done, Relaxed);
    }

    /// Counts one more part as done.
    pub fn advance(&self) {
        self.done.fetch_add(1, Relaxed);
    }
}
