//! Which of a table's first rows are its title, its header and its units, and which are data.

use csv::StringRecord;

use super::{
    TraceSpec,
    cell::{TraceCell, is_stamp},
    layout::Layout,
};
use crate::text::fold;

/// So many columns are searched for signs that a row of words is data.
const MOST_COLUMNS: usize = 64;

pub fn is_blank(record: &StringRecord) -> bool {
    record.iter().all(str::is_empty)
}

pub fn is_comment(record: &StringRecord) -> bool {
    // A spreadsheet's errors, such as #REF! and #N/A, start with the same mark.
    let is_error = |cell: &str| {
        !cell.contains(' ') && (cell.ends_with(['!', '?']) || TraceCell::parse(cell).is_some())
    };
    record
        .get(0)
        .is_some_and(|first| first.starts_with('#') && !is_error(first))
}

/// A header may be written as a comment.
pub fn column_name(cell: &str) -> &str {
    match cell.trim_start_matches('#').trim_start() {
        "" => cell,
        name => name,
    }
}

/// Whether the row has a number, a flag, a date, or a value that the options name.
pub fn has_data(record: &StringRecord, spec: &TraceSpec) -> bool {
    record.iter().any(|cell| {
        TraceCell::parse(cell).is_some_and(TraceCell::is_number)
            || is_stamp(cell)
            || spec.marker(cell).is_some()
    })
}

/// Splits a table's first rows into its header and the rows below that, without comments.
pub fn split(
    mut rows: Vec<StringRecord>,
    spec: &TraceSpec,
) -> (Option<StringRecord>, Vec<StringRecord>) {
    let is_row = |row: &&StringRecord| !is_comment(row) && !is_blank(row);
    let width = rows.iter().rfind(is_row).map_or(0, StringRecord::len);
    let names = |row: &StringRecord| names_the_columns(row, spec);
    let named = rows
        .iter()
        .position(|row| !is_comment(row) && names(row))
        .or_else(|| rows.iter().position(|row| names(row) && row.len() == width))
        .or_else(|| rows.iter().position(names));
    if named.is_none() {
        rows.retain(|row| !is_comment(row));
    }
    let header = named.or_else(|| find(&rows, spec));
    let start = match header {
        Some(header) => header + 1,
        None => rows.iter().take_while(|row| is_blank(row)).count(),
    };
    let mut below = rows.split_off(start);
    below.retain(|row| !is_comment(row));
    (header.and_then(|_| rows.pop()), below)
}

/// The columns that the options give by name, and not by position.
fn asked_names(spec: &TraceSpec) -> impl Iterator<Item = &String> {
    let asked = [
        spec.column.as_ref(),
        spec.sequence.column(),
        spec.sender_column.column(),
    ];
    asked
        .into_iter()
        .flatten()
        .filter(|name| name.parse::<usize>().is_err())
}

pub fn asks_by_name(spec: &TraceSpec) -> bool {
    asked_names(spec).next().is_some()
}

/// Whether the row has every column that is asked for by name.
fn names_the_columns(row: &StringRecord, spec: &TraceSpec) -> bool {
    let is_called =
        |cell: &str, name: &str| fold(cell) == fold(name) || fold(column_name(cell)) == fold(name);
    asks_by_name(spec) && asked_names(spec).all(|name| row.iter().any(|cell| is_called(cell, name)))
}

/// The last row of words above the data that is neither units nor an early loss.
fn find(rows: &[StringRecord], spec: &TraceSpec) -> Option<usize> {
    let data = rows
        .iter()
        .position(|row| has_data(row, spec))
        .unwrap_or(rows.len());
    let has_words = |at: &usize| {
        rows[*at]
            .iter()
            .any(|cell| TraceCell::parse(cell) != Some(TraceCell::Empty))
    };
    let mut candidates: Vec<usize> = (0..data).filter(has_words).collect();
    while let Some(at) = candidates.pop() {
        let (row, below) = (&rows[at], &rows[at + 1..]);
        let above = candidates.last().map(|&above| &rows[above]);
        let is_word = |column: usize| TraceCell::parse(&row[column]).is_none();
        let is_below_header = match above {
            Some(above) if above.len() == row.len() && filled(above) >= filled(row) => {
                // A title has several words, or stands apart.
                let line = |row: &StringRecord| row.position().map_or(0, csv::Position::line);
                let next_line = below.first().map_or(0, line);
                let lone_word = row.len() == 1
                    && is_word(0)
                    && !above[0].contains(' ')
                    && line(above) + 2 >= next_line;
                lone_word || is_units(row) || is_entry(row, below)
            }
            _ => {
                let is_name = |column| is_word(column) && !recurs(row, column, below);
                is_entry(row, below) && !(0..row.len().min(MOST_COLUMNS)).any(is_name)
            }
        };
        if !is_below_header {
            return Some(at);
        }
    }
    None
}

fn filled(row: &StringRecord) -> usize {
    row.iter().filter(|cell| !cell.is_empty()).count()
}

/// Whether the cell comes again below, in a row that is not this one over again.
fn recurs(row: &StringRecord, column: usize, below: &[StringRecord]) -> bool {
    below
        .iter()
        .any(|other| other != row && other.get(column) == row.get(column))
}

/// Whether a row without numbers still tells a packet's fate, as `mast,timeout` does.
fn is_entry(row: &StringRecord, below: &[StringRecord]) -> bool {
    row.iter()
        .enumerate()
        .take(MOST_COLUMNS)
        .any(|(column, text)| {
            let under = || {
                below
                    .iter()
                    .filter_map(|row| TraceCell::parse(row.get(column)?))
            };
            // `lost` and `ok` may be outcomes, or the names of columns of numbers.
            match TraceCell::parse(text) {
                Some(TraceCell::Loss) => {
                    !under().any(|cell| matches!(cell, TraceCell::Zero | TraceCell::One))
                }
                Some(TraceCell::Delivery) => !under().any(TraceCell::is_number),
                Some(_) => false,
                None => recurs(row, column, below),
            }
        })
}

fn is_unit(cell: &str) -> bool {
    const UNITS: [&str; 24] = [
        "s", "ms", "us", "µs", "μs", "ns", "sec", "seconds", "min", "db", "dbm", "%", "#", "hz",
        "mhz", "m", "b", "bytes", "count", "bool", "flag", "int", "float", "utc",
    ];
    let bracketed = cell.starts_with(['(', '[']) && cell.ends_with([')', ']']);
    bracketed || UNITS.iter().any(|unit| cell.eq_ignore_ascii_case(unit))
}

fn is_units(row: &StringRecord) -> bool {
    let is_empty = |cell| TraceCell::parse(cell) == Some(TraceCell::Empty);
    row.iter().any(is_unit) && row.iter().all(|cell| is_unit(cell) || is_empty(cell))
}

/// Whether the first of the rows below a header is its second line, such as a row of units.
pub fn continues(rows: &[StringRecord], layout: &Layout, spec: &TraceSpec) -> bool {
    let Some((row, below)) = rows.split_first() else {
        return false;
    };
    if has_data(row, spec) || is_blank(row) {
        return false;
    }
    let cell = |column: usize| row.get(column).unwrap_or("");
    let words = row
        .iter()
        .filter(|cell| TraceCell::parse(cell).is_none())
        .count();
    // A lost packet would still have its number or its time.
    let mut keys = layout
        .sequence
        .into_iter()
        .chain(layout.keys.iter().map(|key| key.0));
    let unkeyed = keys.any(|key| {
        let next = below.first().and_then(|next| next.get(key)).unwrap_or("");
        TraceCell::parse(cell(key)) == Some(TraceCell::Empty)
            && TraceCell::parse(next) != Some(TraceCell::Empty)
    });
    is_units(row) || !is_entry(row, below) && (unkeyed || words >= 2)
}
