//! Tables for a terminal.

use comfy_table::{CellAlignment, Table, presets::NOTHING};
use unicode_width::UnicodeWidthStr;

use super::COLUMNS;

/// A longer list of sources is cut here.
pub const MOST_ROWS: usize = 24;
/// In a table that is too wide, a longer cell loses its middle.
const WIDEST_CELL: usize = 36;
const GAP: usize = 2;

/// Columns without borders: the first on the left, the others on the right. A heading may have
/// several lines. Columns that do not fit the terminal go into a further table, beside the first
/// column again.
pub fn table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let height = |heading: &str| heading.matches('\n').count();
    let tallest = header
        .iter()
        .map(|heading| height(heading))
        .max()
        .unwrap_or(0);
    let lowered = |heading: &&str| "\n".repeat(tallest - height(heading)) + heading;
    let header = header.iter().map(lowered).collect();
    let mut rows: Vec<Vec<String>> = [header].into_iter().chain(rows).collect();
    if widths(&rows).iter().map(|width| GAP + width).sum::<usize>() > GAP + COLUMNS {
        for cell in rows.iter_mut().flatten() {
            shorten(cell);
        }
    }
    let widths = widths(&rows);
    let fewest = split(&widths, COLUMNS).len();
    // As narrow as so few tables can be, so that no column is left by itself.
    let even = (0..=COLUMNS)
        .map(|limit| split(&widths, limit))
        .find(|parts| parts.len() == fewest);
    let parts: Vec<String> = even
        .iter()
        .flatten()
        .map(|part| draw(&rows, part))
        .collect();
    parts.join("\n\n")
}

fn widths(rows: &[Vec<String>]) -> Vec<usize> {
    let width = |column: usize| {
        let cells = rows.iter().filter_map(|row| row.get(column));
        let lines = cells.flat_map(|cell| cell.lines());
        lines.map(|line| line.width()).max().unwrap_or(0)
    };
    (0..rows[0].len()).map(width).collect()
}

/// The columns of each table, if none may be wider than `limit`.
fn split(widths: &[usize], limit: usize) -> Vec<Vec<usize>> {
    let mut parts = Vec::new();
    let mut part = vec![0];
    let mut used = widths[0];
    for (column, width) in widths.iter().enumerate().skip(1) {
        if used + GAP + width > limit && part.len() > 1 {
            parts.push(std::mem::replace(&mut part, vec![0]));
            used = widths[0];
        }
        part.push(column);
        used += GAP + width;
    }
    parts.push(part);
    parts
}

/// The middle goes, since names often differ only at their end.
fn shorten(cell: &mut String) {
    if cell.width() <= WIDEST_CELL || cell.contains('\n') {
        return;
    }
    let breaks = || cell.char_indices().map(|(position, _)| position);
    let head = breaks().rfind(|&end| cell[..end].width() < WIDEST_CELL / 2);
    let tail = breaks().find(|&start| cell[start..].width() <= WIDEST_CELL / 2);
    cell.replace_range(head.unwrap_or(0)..tail.unwrap_or(cell.len()), "…");
}

fn draw(rows: &[Vec<String>], columns: &[usize]) -> String {
    let mut table = Table::new();
    table.load_style(NOTHING);
    for row in rows {
        table.add_row(columns.iter().filter_map(|&column| row.get(column)));
    }
    for (index, column) in table.column_iter_mut().enumerate() {
        column.set_padding((if index == 0 { 0 } else { GAP as u16 }, 0));
        column.set_cell_alignment(if index == 0 {
            CellAlignment::Left
        } else {
            CellAlignment::Right
        });
    }
    // The tallest heading may be in another part.
    table.trim_fmt().trim_start_matches('\n').to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wide_table_is_split_evenly_and_loses_no_figure() {
        let figure = "9".repeat(20);
        let mut row = vec![figure.clone(); 5];
        row[0] = "x".into();
        let text = table(&["name", "a", "b\n(s)", "c", "d"], [row]);
        let rows: Vec<&str> = text.lines().filter(|line| line.starts_with('x')).collect();
        assert_eq!(rows, [format!("x     {figure}  {figure}").as_str(); 2]);
        assert!(text.contains("9\n\nname "), "{text}");
    }
}
