//! What the base station tells of its work, for whoever keeps records.

use serde::{Deserialize, Serialize};

use crate::{
    model::{Nanos, Slot, SourceId},
    wire::Stamp,
};

/// How a slot ended. The numbers go into the schedule's digest, so they never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    Idle = 0,
    /// It passed before the base station could act.
    Missed = 1,
    Delivered = 2,
    /// The loss layer discarded the answer.
    Lost = 3,
    /// The loss layer discarded the poll.
    PollLost = 4,
    /// The source had nothing to send.
    Empty = 5,
    /// The loss layer holds the answer for a later slot.
    Delayed = 6,
    /// No answer came within the slot.
    Silent = 7,
    /// The chunk was not the one needed.
    Stale = 8,
}

/// A slot's poll, if it had one, and its outcome.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SlotRecord {
    pub source: Option<SourceId>,
    pub outcome: Outcome,
}

/// A completed update. Times are on the base station's clock, from the start of slot 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Update {
    pub source: SourceId,
    /// Counts the source's completed updates, from 1.
    pub number: u64,
    pub sampled: Stamp,
    pub received_slot: Slot,
    pub received: Nanos,
}

pub trait Observer {
    fn slot(&mut self, _slot: Slot, _turn: SlotRecord) {}
    fn update(&mut self, _update: Update) {}
    /// The verified bytes of the update just completed.
    fn content(&mut self, _source: SourceId, _bytes: &[u8]) {}
}

/// Keeps nothing.
impl Observer for () {}
