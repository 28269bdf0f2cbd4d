//! One column of a CSV file, with an optional column of sequence numbers.

use csv::{ReaderBuilder, StringRecord, Trim};

use super::{
    TraceSpec,
    cell::{Cell, Values, compare, infer, whole},
    layout::Layout,
    numbered::Numbered,
};
use crate::text::{excerpt, fold};

/// The data rows, reduced to what is needed.
#[derive(Default)]
struct Rows {
    cells: Vec<Cell>,
    /// Each row's sequence number and line.
    numbers: Vec<(u64, u64)>,
    /// Steps down in the order column, less steps up.
    descents: i64,
    /// Whether every row has a label or a time. A blank row is then no entry.
    labelled: bool,
    blank_between: bool,
}

pub fn read(text: &str, spec: &TraceSpec) -> Result<Vec<bool>, String> {
    let mut reader = ReaderBuilder::new()
        .delimiter(delimiter(text))
        .has_headers(false)
        .flexible(true)
        .trim(Trim::All)
        .from_reader(text.as_bytes());
    let mut records = reader
        .records()
        .map(|record| record.map_err(|error| error.to_string()));
    let mut start = records.by_ref().take(100).collect::<Result<Vec<_>, _>>()?;
    start.retain(|record| !is_comment(record) || names_a_column(record, spec));

    let is_data = |record: &StringRecord| {
        record
            .iter()
            .any(|cell| Cell::parse(cell).is_some_and(|cell| cell != Cell::Empty))
    };
    let header = start
        .iter()
        .position(|record| names_a_column(record, spec))
        .or_else(|| {
            let data = start.iter().position(is_data).unwrap_or(start.len());
            start[..data].iter().rposition(|record| !is_blank(record))
        });
    let mut data = start.split_off(header.map_or(0, |header| header + 1));
    data.drain(
        ..data
            .iter()
            .take_while(|record| is_blank(record) && header.is_none())
            .count(),
    );
    // A second line of the header, such as a row of units.
    let is_words = |record: &StringRecord| {
        !is_data(record)
            && record.iter().any(|cell| {
                Cell::parse(cell).is_none() && !cell.starts_with(|c: char| c.is_ascii_digit())
            })
    };
    if header.is_some() && data.first().is_some_and(is_words) {
        data.remove(0);
    }
    let header = start.pop();
    let Some(first) = header.as_ref().or(data.first()) else {
        return Ok(Vec::new());
    };
    let (width, offset) = (
        first.len(),
        first
            .position()
            .map_or(0, |position| position.byte() as usize),
    );
    let layout = Layout::new(header, width, spec)?;

    let mut rows = collect(data.into_iter().map(Ok).chain(records), &layout, text)?;
    // The CSV reader passes over empty lines without a word.
    rows.blank_between |= text
        .get(offset..)
        .is_some_and(|rest| rest.trim().contains("\n\n"));
    let values = match spec.values {
        _ if layout.sequence == Some(layout.column) => Values::Readings,
        Some(values) => values,
        None => infer(&rows.cells, &layout.name())?,
    };
    if values == Values::Readings
        && rows.blank_between
        && !rows.labelled
        && layout.sequence.is_none()
    {
        return Err("a blank row here may be a loss or mere spacing; write NA for a loss and remove the rest, or add a `sequence` column".into());
    }
    if rows.descents > 0 {
        rows.cells.reverse();
        rows.numbers.reverse();
    }
    let delivered = rows.cells.iter().map(|&cell| values.delivered(cell));
    if layout.sequence.is_none() {
        return Ok(delivered.collect());
    }
    let mut packets = Numbered::default();
    for (&(number, line), delivered) in rows.numbers.iter().zip(delivered) {
        packets
            .push(number, delivered)
            .map_err(|cause| format!("line {line}: {cause}"))?;
    }
    packets
        .span()
        .map_or(Ok(Vec::new()), |span| packets.entries(span))
}

fn collect(
    records: impl Iterator<Item = Result<StringRecord, String>>,
    layout: &Layout,
    text: &str,
) -> Result<Rows, String> {
    let mut rows = Rows {
        labelled: true,
        ..Rows::default()
    };
    let (mut previous, mut after_blank) = (String::new(), false);
    for record in records {
        let record = record?;
        if is_blank(&record) || is_comment(&record) || layout.header.as_ref() == Some(&record) {
            after_blank |= is_blank(&record);
            continue;
        }
        rows.blank_between |= after_blank;
        // A record's position is where the reader began to look for it, before any empty lines.
        let line = record.position().map_or(0, |position| {
            position.line()
                + text.as_bytes()[position.byte() as usize..]
                    .iter()
                    .take_while(|&&byte| byte == b'\n')
                    .count() as u64
        });
        let field = |index| record.get(index).unwrap_or("");
        if record
            .iter()
            .skip(layout.width)
            .any(|extra| !extra.is_empty())
            || (record.len() <= layout.column && layout.sequence.is_none())
        {
            return Err(format!(
                "line {line} has {} fields, but the first has {}",
                record.len(),
                layout.width
            ));
        }
        let cell = field(layout.column);
        rows.cells.push(Cell::parse(cell).ok_or_else(|| {
            format!(
                "line {line}: `{}` in column `{}` is not a number, true, false or empty",
                excerpt(cell),
                layout.name()
            )
        })?);
        rows.labelled &= layout.column != 0 && !field(0).is_empty()
            || layout.order.is_some_and(|order| !field(order).is_empty());
        if let Some(sequence) = layout.sequence.map(field) {
            let unreadable = || {
                format!(
                    "line {line}: the sequence number `{}` is not plain digits",
                    excerpt(sequence)
                )
            };
            rows.numbers
                .push((whole(sequence).ok_or_else(unreadable)?, line));
        }
        if let Some(key) = layout.order.map(field) {
            rows.descents += compare(&previous, key) as i64;
            key.clone_into(&mut previous);
        }
    }
    Ok(rows)
}

/// A comma is the last resort, since it may be a decimal mark.
fn delimiter(text: &str) -> u8 {
    let sample: Vec<&str> = text
        .lines()
        .filter(|line| !line.trim().is_empty() && !line.starts_with('#'))
        .take(100)
        .collect();
    let in_most = |&mark: &u8| {
        2 * sample
            .iter()
            .filter(|line| line.as_bytes().contains(&mark))
            .count()
            > sample.len()
    };
    [b'\t', b';', b'|']
        .into_iter()
        .find(in_most)
        .unwrap_or(b',')
}

fn is_blank(record: &StringRecord) -> bool {
    record.iter().all(str::is_empty)
}

fn is_comment(record: &StringRecord) -> bool {
    // A spreadsheet's errors, such as #REF! and #N/A, start with the same mark.
    let is_error = |cell: &str| {
        !cell.contains(' ') && (cell.ends_with(['!', '?']) || Cell::parse(cell).is_some())
    };
    record
        .get(0)
        .is_some_and(|first| first.starts_with('#') && !is_error(first))
}

/// Whether the record is a header: it has every column that is asked for by name.
fn names_a_column(record: &StringRecord, spec: &TraceSpec) -> bool {
    let mut wanted = spec
        .column
        .iter()
        .chain(&spec.sequence)
        .filter(|name| name.parse::<usize>().is_err())
        .peekable();
    wanted.peek().is_some() && wanted.all(|name| record.iter().any(|cell| fold(cell) == fold(name)))
}
