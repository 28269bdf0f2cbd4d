//! The rows of a run's CSV files.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::{
    emulator::Outcome,
    model::{Nanos, Slot},
};

/// A row of `updates.csv`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UpdateRow<'a> {
    pub source: &'a str,
    pub update: u64,
    pub generated_slot: Slot,
    pub received_slot: Slot,
    pub generated_ns: Nanos,
    pub received_ns: Nanos,
}

impl UpdateRow<'_> {
    pub const HEADER: [&'static str; 6] = [
        "source",
        "update",
        "generated_slot",
        "received_slot",
        "generated_ns",
        "received_ns",
    ];
}

/// A row of `slots.csv` and `excerpt.csv`. The source is empty where nobody was polled.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SlotRow<'a> {
    pub slot: Slot,
    pub source: &'a str,
    pub outcome: Outcome,
}

impl SlotRow<'_> {
    pub const HEADER: [&'static str; 3] = ["slot", "source", "outcome"];
}

/// A row of `arrivals.csv`.
#[derive(Clone, Debug, Serialize)]
pub struct ArrivalRow<'a> {
    pub slot: Slot,
    pub source: &'a str,
    pub outcome: Outcome,
    pub poll_slot: Slot,
}

impl ArrivalRow<'_> {
    pub const HEADER: [&'static str; 4] = ["slot", "source", "outcome", "poll_slot"];
}

/// A user's text as a cell. A leading apostrophe keeps a spreadsheet from taking it for a formula.
pub fn csv_cell(text: &str) -> Cow<'_, str> {
    if text.starts_with(['=', '+', '-', '@', '\'', '\t', '\r']) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

/// Undoes [`csv_cell`].
pub fn cell_text(cell: &str) -> &str {
    cell.strip_prefix('\'').unwrap_or(cell)
}
