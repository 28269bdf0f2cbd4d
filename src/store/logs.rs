//! The columns of a run's CSV files.

use std::borrow::Cow;

/// Of `updates.csv`.
pub const UPDATE_COLUMNS: [&str; 6] = [
    "source",
    "update",
    "generated_slot",
    "received_slot",
    "generated_ns",
    "received_ns",
];
/// Of `slots.csv` and `excerpt.csv`. The source is empty where nobody was polled.
pub const SLOT_COLUMNS: [&str; 3] = ["slot", "source", "outcome"];
/// Of `arrivals.csv`.
pub const ARRIVAL_COLUMNS: [&str; 4] = ["slot", "source", "outcome", "poll_slot"];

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
