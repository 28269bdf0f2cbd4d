//! Which of a table's first rows are its title, its header and its units, and which are data.

use super::meaning::marked;
use crate::{
    text::fold,
    trace::{
        scan::{Cell, is_empty, is_known, is_number, is_stamp},
        spec::TraceSpec,
    },
};

pub type Row = csv::StringRecord;

/// So many columns are searched for signs that a row of words is data.
const MOST_COLUMNS: usize = 64;

pub fn field(row: &Row, column: usize) -> &str {
    row.get(column).unwrap_or("")
}

pub fn is_blank(row: &Row) -> bool {
    row.iter().all(str::is_empty)
}

pub fn is_comment(row: &Row) -> bool {
    // A spreadsheet's errors, such as #REF! and #N/A, start with the same mark.
    let is_error =
        |cell: &str| !cell.contains(' ') && (cell.ends_with(['!', '?']) || is_known(cell));
    field(row, 0).starts_with('#') && !is_error(&row[0])
}

/// A header may be written as a comment.
pub fn column_name(cell: &str) -> &str {
    match cell.trim_start_matches('#').trim_start() {
        "" => cell,
        name => name,
    }
}

/// Whether the row has a number, a flag, a date, or a value that the options name.
pub fn has_data(row: &Row, spec: &TraceSpec) -> bool {
    row.iter()
        .any(|cell| is_number(cell) || is_stamp(cell) || marked(cell, spec).is_some())
}

/// Splits a table's first rows into its titles, its header and the rows below, without comments.
pub fn split(mut rows: Vec<Row>, spec: &TraceSpec) -> (Vec<Row>, Option<Row>, Vec<Row>) {
    let is_row = |row: &Row| !is_comment(row) && !is_blank(row);
    let width = rows.iter().rfind(|row| is_row(row)).map_or(0, Row::len);
    let names = |row: &Row| names_the_columns(row, spec);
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
    let header = header.and_then(|_| rows.pop());
    rows.retain(is_row);
    (rows, header, below)
}

/// The columns that the options give by name, and not by position.
fn asked_names(spec: &TraceSpec) -> impl Iterator<Item = &String> {
    let asked = [
        spec.column.as_ref(),
        spec.sequence.column(),
        spec.sender_column.column(),
        spec.time.column(),
        spec.delay.column(),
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
fn names_the_columns(row: &Row, spec: &TraceSpec) -> bool {
    let is_called =
        |cell: &str, name: &str| fold(cell) == fold(name) || fold(column_name(cell)) == fold(name);
    asks_by_name(spec) && asked_names(spec).all(|name| row.iter().any(|cell| is_called(cell, name)))
}

/// The last row of words above the data that is neither units nor an early loss.
fn find(rows: &[Row], spec: &TraceSpec) -> Option<usize> {
    let data = rows
        .iter()
        .position(|row| has_data(row, spec))
        .unwrap_or(rows.len());
    let has_words = |at: &usize| !rows[*at].iter().all(is_empty);
    let mut candidates: Vec<usize> = (0..data).filter(has_words).collect();
    while let Some(at) = candidates.pop() {
        let (row, below) = (&rows[at], &rows[at + 1..]);
        let above = candidates.last().map(|&above| &rows[above]);
        let is_word = |column: usize| !is_known(&row[column]);
        let is_below_header = match above {
            Some(above) if above.len() == row.len() && filled(above) >= filled(row) => {
                // A title has several words, or stands apart.
                let line = |row: &Row| row.position().map_or(0, csv::Position::line);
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

fn filled(row: &Row) -> usize {
    row.iter().filter(|cell| !cell.is_empty()).count()
}

/// Whether the cell comes again below, in a row that is not this one over again.
fn recurs(row: &Row, column: usize, below: &[Row]) -> bool {
    below
        .iter()
        .any(|other| other != row && other.get(column) == row.get(column))
}

/// Whether a row without numbers still tells a packet's fate, as `mast,timeout` does.
fn is_entry(row: &Row, below: &[Row]) -> bool {
    row.iter()
        .enumerate()
        .take(MOST_COLUMNS)
        .any(|(column, text)| {
            let under = || below.iter().filter_map(|row| Cell::parse(row.get(column)?));
            // `lost` and `ok` may be outcomes, or the names of columns of numbers.
            match Cell::parse(text) {
                Some(Cell::Loss) => !under().any(|cell| matches!(cell, Cell::Zero | Cell::One)),
                Some(Cell::Delivery) => !under().any(Cell::is_number),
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

fn is_units(row: &Row) -> bool {
    row.iter().any(is_unit) && row.iter().all(|cell| is_unit(cell) || is_empty(cell))
}

/// Whether the first of the rows below a header is its second line, such as a row of units.
/// `keys` are the columns that number or date the rows.
pub fn continues(rows: &[Row], keys: &[usize], spec: &TraceSpec) -> bool {
    let Some((row, below)) = rows.split_first() else {
        return false;
    };
    if has_data(row, spec) || is_blank(row) {
        return false;
    }
    let words = row.iter().filter(|cell| !is_known(cell)).count();
    // A lost packet would still have its number or its time.
    let unkeyed = keys.iter().any(|&key| {
        is_empty(field(row, key))
            && below
                .first()
                .is_some_and(|next| !is_empty(field(next, key)))
    });
    is_units(row) || !is_entry(row, below) && (unkeyed || words >= 2)
}
