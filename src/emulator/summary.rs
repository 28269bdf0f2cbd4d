//! What a base station has measured.

use super::PathLog;
use crate::{
    medium::AirTime,
    model::{Slot, SlotRange, SourceAges},
    wire::Features,
};

/// Events of the measured slots. A poll and its answer count under the poll's slot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub polls: u64,
    /// The attempts at chunks, where a poll can have more than one.
    pub attempts: u64,
    /// Chunks that were used.
    pub chunks: u64,
    pub bytes: u64,
    pub injected_losses: u64,
    /// Polls put on the network less answers taken off it, both with repeats.
    pub unanswered: i64,
    pub repeated_polls: u64,
    pub late_chunks: u64,
    pub stale_chunks: u64,
    pub corrupt_chunks: u64,
    pub empty_polls: u64,
    pub last_empty_poll: Option<Slot>,
    /// The gaps in the numbers of the updates that were completed.
    pub skipped_samples: u64,
    /// Chunks of updates whose length is not the scenario's.
    pub resized_chunks: u64,
}

/// One source in one batch of slots.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SourceBatch {
    /// The mean, in slots.
    pub age: f64,
    /// The share of the time above the threshold.
    pub above: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SourceSummary {
    pub counts: Counts,
    /// What it used of a medium.
    pub air: AirTime,
    pub ages: SourceAges,
    /// Empty if it has no threshold.
    pub batches: Vec<SourceBatch>,
    /// What its process has said of itself.
    pub features: Features,
    /// The reliability as the policy last knew it.
    pub believed_reliability: f64,
    /// The slot in which its first update was completed, perhaps in the warm-up.
    pub first_update: Option<Slot>,
    /// How it stood when the run ended.
    pub last_age: u64,
    pub is_ready: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    /// The slots that were measured: fewer than planned if the run ended early.
    pub measured: SlotRange,
    pub digest: u64,
    pub idle_slots: u64,
    /// Missed slots in each hundredth of the planned window.
    pub missed_by_part: Vec<u64>,
    pub paths: PathLog,
    /// The weighted age in each whole batch of slots: in slots, and in seconds.
    pub batches: Vec<(f64, f64)>,
    /// The same in slots, for each quarter of a batch.
    pub pieces: Vec<f64>,
    /// For each whole batch, every source's mean cost. NaN if it has overflowed.
    pub cost_batches: Vec<Vec<f64>>,
    pub sources: Vec<SourceSummary>,
}
