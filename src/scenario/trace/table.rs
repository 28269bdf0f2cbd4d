//! One column of a CSV file, with an optional column of sequence numbers.

use std::cmp::Ordering;

use csv::{ReaderBuilder, StringRecord, Trim};

use super::{TraceSpec, numbered::Numbered};
use crate::text::{choose, excerpt, fold};

/// What a column's cells mean. An empty cell is a loss in each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Values {
    /// Zero or false is a loss.
    Received,
    /// Zero or false is a delivery.
    Lost,
    /// Any number, such as a signal strength, is a delivery.
    Readings,
}

impl Values {
    pub const NAMES: [(&str, Self); 3] =
        [("received", Self::Received), ("lost", Self::Lost), ("readings", Self::Readings)];

    fn delivered(self, cell: Cell) -> bool {
        match self {
            Self::Received => matches!(cell, Cell::One | Cell::Other),
            Self::Lost => cell == Cell::Zero,
            Self::Readings => cell != Cell::Empty,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Cell {
    Empty,
    Zero,
    One,
    Other,
}

impl Cell {
    fn parse(text: &str) -> Option<Self> {
        let among = |words: &[&str]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
        match number(text) {
            Some(0.0) => Some(Self::Zero),
            Some(1.0) => Some(Self::One),
            Some(_) => Some(Self::Other),
            None if among(&["", "-", "na", "n/a", "#n/a", "nan", "null", "none"]) => Some(Self::Empty),
            None if among(&["false", "no"]) => Some(Self::Zero),
            None => among(&["true", "yes"]).then_some(Self::One),
        }
    }
}

/// A number with either decimal mark. Only whether it is 0 or 1, and its order, ever matter.
fn number(text: &str) -> Option<f64> {
    text.parse()
        .or_else(|_| text.replace(',', ".").replace('−', "-").parse())
        .ok()
        .filter(|number: &f64| number.is_finite())
}

/// Which fields to read.
struct Layout {
    header: Option<StringRecord>,
    width: usize,
    column: usize,
    sequence: Option<usize>,
    /// A column of times or counts, which tells whether the newest row comes first.
    order: Option<usize>,
}

impl Layout {
    fn new(header: Option<StringRecord>, width: usize, spec: &TraceSpec) -> Result<Self, String> {
        let names: Vec<(&str, usize)> = header.iter().flatten().zip(0..).filter(|(name, _)| !name.is_empty()).collect();
        let find = |wanted: &String| match wanted.parse::<usize>() {
            _ if names.iter().filter(|(name, _)| fold(name) == fold(wanted)).count() > 1 => {
                Err(format!("two columns are called `{}`; give the position instead", excerpt(wanted)))
            }
            Ok(position) if (1..=width).contains(&position) && names.iter().all(|(name, _)| name != wanted) => {
                Ok(position - 1)
            }
            _ => choose("column", wanted, &names),
        };
        let sequence = spec.sequence.as_ref().map(find).transpose()?;
        let named = |index: &usize| header.is_none() || names.iter().any(|name| name.1 == *index);
        let others: Vec<usize> = (0..width).filter(named).filter(|&index| Some(index) != sequence).take(2).collect();
        let column = match (&spec.column, others.as_slice(), sequence) {
            (Some(wanted), ..) => find(wanted)?,
            (None, &[only], _) | (None, &[], Some(only)) => only,
            _ => {
                let listed: Vec<_> = names.iter().take(20).map(|(name, _)| excerpt(name)).collect();
                return Err(format!(
                    "say which column holds the link, by name or position, with `column`: {}",
                    listed.join(", ")
                ));
            }
        };
        let orders =
            |name: &str| ["time", "date", "seq", "cnt", "slot", "index"].iter().any(|word| fold(name).contains(word));
        let order = sequence
            .or_else(|| names.iter().find(|&&(name, index)| index != column && orders(name)).map(|name| name.1));
        Ok(Self { header, width, column, sequence, order })
    }

    fn name(&self) -> String {
        self.header
            .as_ref()
            .and_then(|header| header.get(self.column))
            .map_or_else(|| (self.column + 1).to_string(), excerpt)
    }
}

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
    let mut records = reader.records().map(|record| record.map_err(|error| error.to_string()));
    let mut start = records.by_ref().take(100).collect::<Result<Vec<_>, _>>()?;
    start.retain(|record| !is_comment(record) || names_a_column(record, spec));

    let is_data =
        |record: &StringRecord| record.iter().any(|cell| Cell::parse(cell).is_some_and(|cell| cell != Cell::Empty));
    let header = start.iter().position(|record| names_a_column(record, spec)).or_else(|| {
        let data = start.iter().position(is_data).unwrap_or(start.len());
        start[..data].iter().rposition(|record| !is_blank(record))
    });
    let mut data = start.split_off(header.map_or(0, |header| header + 1));
    data.drain(..data.iter().take_while(|record| is_blank(record) && header.is_none()).count());
    let header = start.pop();
    let Some(first) = header.as_ref().or(data.first()) else { return Ok(Vec::new()) };
    let (width, offset) = (first.len(), first.position().map_or(0, |position| position.byte() as usize));
    let layout = Layout::new(header, width, spec)?;

    let mut rows = collect(data.into_iter().map(Ok).chain(records), &layout, text)?;
    // The CSV reader passes over empty lines without a word.
    rows.blank_between |= text.get(offset..).is_some_and(|rest| rest.trim().contains("\n\n"));
    let values = match spec.values {
        _ if layout.sequence == Some(layout.column) => Values::Readings,
        Some(values) => values,
        None => infer(&rows.cells, &layout.name())?,
    };
    if values == Values::Readings && rows.blank_between && !rows.labelled && layout.sequence.is_none() {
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
        packets.push(number, delivered).map_err(|cause| format!("line {line}: {cause}"))?;
    }
    packets.span().map_or(Ok(Vec::new()), |span| packets.entries(span))
}

fn collect(
    records: impl Iterator<Item = Result<StringRecord, String>>,
    layout: &Layout,
    text: &str,
) -> Result<Rows, String> {
    let mut rows = Rows { labelled: true, ..Rows::default() };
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
                + text.as_bytes()[position.byte() as usize..].iter().take_while(|&&byte| byte == b'\n').count() as u64
        });
        let field = |index| record.get(index).unwrap_or("");
        if record.iter().skip(layout.width).any(|extra| !extra.is_empty())
            || (record.len() <= layout.column && layout.sequence.is_none())
        {
            return Err(format!("line {line} has {} fields, but the first has {}", record.len(), layout.width));
        }
        let cell = field(layout.column);
        rows.cells.push(Cell::parse(cell).ok_or_else(|| {
            format!(
                "line {line}: `{}` in column `{}` is not a number, true, false or empty",
                excerpt(cell),
                layout.name()
            )
        })?);
        rows.labelled &=
            layout.column != 0 && !field(0).is_empty() || layout.order.is_some_and(|order| !field(order).is_empty());
        if let Some(sequence) = layout.sequence.map(field) {
            let whole = sequence.strip_suffix(".0").unwrap_or(sequence).parse();
            rows.numbers.push((
                whole.map_err(|_| {
                    format!("line {line}: the sequence number `{}` is not plain digits", excerpt(sequence))
                })?,
                line,
            ));
        }
        if let Some(key) = layout.order.map(field) {
            rows.descents += compare(&previous, key) as i64;
            key.clone_into(&mut previous);
        }
    }
    Ok(rows)
}

/// Orders numbers, and dates that start with the year. Anything else says nothing.
fn compare(one: &str, other: &str) -> Ordering {
    let year_first = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count() == 4;
    match number(one).zip(number(other)) {
        Some((one, other)) => one.total_cmp(&other),
        None if year_first(one) && year_first(other) => one.cmp(other),
        None => Ordering::Equal,
    }
}

fn infer(cells: &[Cell], name: &str) -> Result<Values, String> {
    let has = |cell| cells.contains(&cell);
    let of_losses = ["los", "drop", "miss", "fail", "err"].iter().any(|word| fold(name).contains(word));
    match (has(Cell::Zero), has(Cell::Other)) {
        (true, true) => Err(format!(
            "column `{name}` has zeros among other numbers; add values = \"received\" if 0 is a loss, or \"readings\" if not"
        )),
        (_, false) if of_losses => Err(format!(
            "column `{name}` seems to mark losses; add values = \"lost\" if 1 is a loss, or \"received\" if not"
        )),
        (_, false) => Ok(Values::Received),
        (false, true) => Ok(Values::Readings),
    }
}

/// A comma is the last resort, since it may be a decimal mark.
fn delimiter(text: &str) -> u8 {
    let sample: Vec<&str> =
        text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#')).take(100).collect();
    let in_most = |&mark: &u8| 2 * sample.iter().filter(|line| line.as_bytes().contains(&mark)).count() > sample.len();
    [b'\t', b';', b'|'].into_iter().find(in_most).unwrap_or(b',')
}

fn is_blank(record: &StringRecord) -> bool {
    record.iter().all(str::is_empty)
}

fn is_comment(record: &StringRecord) -> bool {
    record.get(0).is_some_and(|first| first.starts_with('#') && Cell::parse(first).is_none())
}

/// Whether the record is a header: it has every column that is asked for by name.
fn names_a_column(record: &StringRecord, spec: &TraceSpec) -> bool {
    let mut wanted = spec.column.iter().chain(&spec.sequence).filter(|name| name.parse::<usize>().is_err()).peekable();
    wanted.peek().is_some() && wanted.all(|name| record.iter().any(|cell| fold(cell) == fold(name)))
}
