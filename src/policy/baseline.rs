//! What a user would deploy in place of a schedule: sources that just send.

use crate::model::Queue;

/// The samples that a plain socket is taken to hold.
const USUAL_QUEUE: u32 = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Baseline {
    /// With a first-in, first-out queue, of this many samples, or else of the source's own length.
    Fifo(Option<u32>),
    Newest,
    BestEffort,
}

impl Baseline {
    pub const NAMES: [(&str, Self); 3] = [
        ("fair-fifo", Self::Fifo(None)),
        ("fair-newest", Self::Newest),
        ("best-effort", Self::BestEffort),
    ];
    pub(super) const LONGEST_QUEUE: u64 = 100_000;
    /// In all queues together.
    pub(super) const MOST_SAMPLES: usize = 10_000_000;

    /// What a source keeps, in place of the queue that the scenario gives it.
    pub fn queue(self, own: Queue) -> Queue {
        match (self, own) {
            (Self::Newest | Self::BestEffort, _) => Queue::Newest,
            (Self::Fifo(Some(length)), _) => Queue::Fifo(length),
            (Self::Fifo(None), Queue::Fifo(_) | Queue::KeepLast(_)) => own,
            (Self::Fifo(None), _) => Queue::Fifo(USUAL_QUEUE),
        }
    }

    /// Whether a lost chunk is sent again.
    pub fn repairs(self) -> bool {
        self != Self::BestEffort
    }
}
