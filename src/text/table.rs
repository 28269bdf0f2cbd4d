//! Tables for a terminal.

use comfy_table::{CellAlignment, Table, presets::NOTHING};

/// A longer list of sources is cut here.
pub const MOST_ROWS: usize = 24;

/// Columns without borders: the first on the left, the others on the right.
pub fn table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut table = Table::new();
    table.load_style(NOTHING).set_header(header).add_rows(rows);
    for (index, column) in table.column_iter_mut().enumerate() {
        column.set_padding((if index == 0 { 0 } else { 2 }, 0));
        column.set_cell_alignment(if index == 0 {
            CellAlignment::Left
        } else {
            CellAlignment::Right
        });
    }
    table.trim_fmt()
}
