//! A terminal's table, in which not every row has every figure.

use crate::text::table;

/// A column that has no cell is left out, and any other gap shows as a dash.
pub fn table_of<R, C>(
    rows: &[R],
    columns: &[(&str, C)],
    cell: impl Fn(&C, &R) -> Option<String>,
) -> String {
    let used: Vec<_> = columns
        .iter()
        .filter(|(_, column)| rows.iter().any(|row| cell(column, row).is_some()))
        .collect();
    let header: Vec<&str> = used.iter().map(|(heading, _)| *heading).collect();
    let cells = |row| {
        used.iter()
            .map(|(_, column)| cell(column, row).unwrap_or_else(|| "-".into()))
            .collect()
    };
    table(&header, rows.iter().map(cells))
}
