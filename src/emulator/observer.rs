//! What the base station tells of its work, for whoever keeps records.

use serde::{Deserialize, Serialize};

use crate::model::{Slot, SourceId, Update};

/// How a slot ended. It tells what the link did, which a policy may not know.
// The numbers go into the schedule's digest, so they never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Outcome {
    /// Nobody was polled.
    Idle = 0,
    /// It passed before the base station could act.
    Missed = 1,
    /// A chunk came, and was used.
    Delivered = 2,
    /// The link stage discarded the answer.
    Lost = 3,
    /// The link stage discarded the poll.
    PollLost = 4,
    /// The source had nothing to send.
    Empty = 5,
    /// The link stage holds the answer for a later slot.
    Delayed = 6,
    /// No answer came within the slot.
    Silent = 7,
    /// The chunk was not the one needed.
    Stale = 8,
    /// Nobody was polled, since the real path was full.
    Held = 9,
}

/// A slot's poll, if it had one, and its outcome.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SlotRecord {
    pub source: Option<SourceId>,
    pub outcome: Outcome,
}

/// An answer that came in a later slot than its poll, whose [`SlotRecord`] thus cannot tell of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Arrival {
    pub slot: Slot,
    pub source: SourceId,
    pub outcome: Outcome,
    pub poll_slot: Slot,
}

/// Hears of a run as it goes.
pub trait Observer {
    /// Whether it wants the record of this slot, or of a later one.
    fn logs_slots_from(&self, _slot: Slot) -> bool {
        false
    }

    fn slot(&mut self, _slot: Slot, _record: SlotRecord) {}
    fn arrival(&mut self, _arrival: Arrival) {}
    fn update(&mut self, _update: Update) {}
    /// The verified bytes of the update just completed.
    fn content(&mut self, _update: Update, _bytes: &[u8]) {}
}

/// Keeps nothing.
impl Observer for () {}
