//! One column of a table, with an optional column of sequence numbers.

use std::borrow::Cow;

use csv::{ReaderBuilder, StringRecord, Trim};

use super::{
    TraceSpec,
    cell::{CellMeaning, TraceCell, counter_of, is_stamp, number, whole},
    counter::{Counter, Numbered},
    foreign::FORMATS_READ,
    header::{self, is_blank, is_comment},
    layout::Layout,
    lines,
    meaning::{self, Range},
    order::{self, Order, Trend},
    skipped::Skip,
    spec::Role,
};
use crate::{channel::Reading, text::excerpt};

/// The data rows, reduced to what is needed.
#[derive(Default)]
struct TraceRows {
    cells: Vec<TraceCell>,
    range: Range,
    /// With a column of sequence numbers, one for each cell.
    packets: Vec<Numbered>,
    trends: Vec<Trend>,
    /// The first few senders.
    senders: Vec<String>,
    /// The first few values that are losses only because `delivery_value` does not name them.
    unnamed: Vec<String>,
    /// Whether some row has neither a label nor a time. A blank row may then be an entry.
    unlabelled: bool,
    blank_between: bool,
}

pub fn read(text: &str, spec: &TraceSpec, reading: &mut Reading) -> Result<Vec<bool>, String> {
    let delimiter = delimiter(text);
    let spaced = delimiter == b' ';
    let text = if spaced {
        Cow::Owned(with_tabs(text))
    } else {
        Cow::Borrowed(text)
    };
    let mut reader = ReaderBuilder::new()
        .delimiter(if spaced { b'\t' } else { delimiter })
        .has_headers(false)
        .flexible(true)
        .trim(Trim::All)
        .from_reader(text.as_bytes());
    let mut records = reader
        .records()
        .map(|record| record.map_err(|error| error.to_string()));
    let start = records.by_ref().take(100).collect::<Result<Vec<_>, _>>()?;
    let tabular = spec.format.is_some()
        || spec.names_columns()
        || start
            .iter()
            .any(|row| row.iter().any(|cell| TraceCell::parse(cell).is_some()) && !spaced)
        || start
            .iter()
            .any(|row| row.iter().all(|cell| TraceCell::parse(cell).is_some()));
    let explain = |cause: String| {
        if tabular {
            cause
        } else {
            format!("as a table, {cause}; {FORMATS_READ}")
        }
    };

    let (header, mut data) = header::split(start.clone(), spec);
    let Some(first) = header.as_ref().or(data.first()) else {
        return Ok(Vec::new());
    };
    let width = match &header {
        Some(header) => width_under(header, &data, delimiter, spec, reading)?,
        None => first.len(),
    };
    let offset = first
        .position()
        .map_or(0, |position| position.byte() as usize);
    let layout = Layout::new(header, width, spec).map_err(explain)?;
    let units = (layout.header.is_some() && header::continues(&data, &layout, spec))
        .then(|| data.remove(0));
    let table = Table {
        text: &text,
        spaced,
        counter: counter_of(data.iter().filter_map(|row| row.get(layout.sequence?))),
        layout,
        spec,
    };
    let titles = start.iter().take_while(|row| {
        row.position()
            .is_some_and(|at| (at.byte() as usize) < offset)
    });
    for row in titles
        .chain(&units)
        .filter(|row| !is_blank(row) && !is_comment(row))
    {
        table.skip(Skip::Title, row, reading);
    }
    let mut rows = table
        .collect(data.into_iter().map(Ok).chain(records), reading)
        .map_err(explain)?;
    // The CSV reader passes over empty lines without a word.
    rows.blank_between |= text
        .get(offset..)
        .is_some_and(|rest| rest.trim().contains("\n\n"));
    if rows.cells.is_empty() && spec.sender.is_none() {
        return Err(format!("the trace has no entries; {FORMATS_READ}"));
    }
    table.check_senders(&rows, reading)?;
    table.entries(rows, reading)
}

/// The number of columns. A header may name only the first of them, if all rows agree on more.
fn width_under(
    header: &StringRecord,
    data: &[StringRecord],
    delimiter: u8,
    spec: &TraceSpec,
    reading: &mut Reading,
) -> Result<usize, String> {
    let named = header.len();
    let rows: Vec<_> = data
        .iter()
        .filter(|row| header::has_data(row, spec))
        .collect();
    let width = rows.first().map_or(0, |row| row.len());
    let has_more = |row: &&StringRecord| row.iter().skip(named).any(|cell| !cell.is_empty());
    let may_be_decimals = delimiter == b',' && named == 1;
    if may_be_decimals || !rows.iter().any(has_more) || rows.iter().any(|row| row.len() != width) {
        return Ok(named);
    }
    if spec.column.is_some() && !header::asks_by_name(spec) {
        return Ok(width);
    }
    // R writes no name above its row numbers, and a space parts a date from its time.
    let numbers_rows = width == named + 1
        && order::ColumnKind::of(&header[0]).is_none()
        && (1..).zip(&rows).all(|(at, row)| whole(&row[0]) == Some(at));
    let splits_date = delimiter == b' ' && rows[0].iter().filter(|cell| is_stamp(cell)).count() > 1;
    let cause = format!("the header has {named} names for {width} columns");
    let mend = "give `column` and any other column by position";
    if numbers_rows || splits_date {
        return Err(format!("{cause}; {mend}"));
    }
    reading.warn(format!(
        "{cause}, and is taken to name the first {named}; {mend} to be sure"
    ));
    Ok(width)
}

struct Table<'a> {
    text: &'a str,
    /// Whether spaces part the columns, so that an empty cell leaves no mark.
    spaced: bool,
    /// Reads a sequence number.
    counter: fn(&str) -> Option<u64>,
    layout: Layout,
    spec: &'a TraceSpec,
}

impl Table<'_> {
    fn collect(
        &self,
        records: impl Iterator<Item = Result<StringRecord, String>>,
        reading: &mut Reading,
    ) -> Result<TraceRows, String> {
        let Self { layout, spec, .. } = self;
        let trend = |&(column, kind)| Trend::new(column, layout.name(column), kind);
        let mut rows = TraceRows {
            trends: layout.keys.iter().map(trend).collect(),
            ..TraceRows::default()
        };
        let mut after_blank = false;
        // A label that the first row has too is no summary's.
        let mut summaries_are_data = None;
        for record in records {
            let record = record?;
            if is_blank(&record) || is_comment(&record) || layout.header.as_ref() == Some(&record) {
                after_blank |= is_blank(&record);
                continue;
            }
            rows.blank_between |= after_blank;
            let line = self.line_of(&record);
            let summary = record.iter().find(|cell| is_summary(cell));
            if !*summaries_are_data.get_or_insert(summary.is_some())
                && let Some(label) = summary
            {
                return Err(format!(
                    "line {line}: `{label}` marks a summary, which is no packet; remove the row, \
                     or start it with #"
                ));
            }
            self.check_width(&record, line)?;
            let is_empty = |column| {
                TraceCell::parse(record.get(column).unwrap_or("")) == Some(TraceCell::Empty)
            };
            if layout.sequence.is_some_and(is_empty) {
                // A capture has other packets too. One with a reading may be ours, though.
                let cell = record.get(layout.column).and_then(TraceCell::parse);
                let why = match cell {
                    None | Some(TraceCell::Empty | TraceCell::Loss) => Skip::OtherPacket,
                    _ => Skip::NotUnderstood,
                };
                self.skip(why, &record, reading);
                continue;
            }
            if let Some(column) = layout.sender {
                let sender = record.get(column).unwrap_or("");
                if rows.senders.len() < 20 && !rows.senders.iter().any(|known| known == sender) {
                    rows.senders.push(sender.to_owned());
                }
                if spec
                    .sender
                    .as_ref()
                    .is_some_and(|only| !only.eq_ignore_ascii_case(sender))
                {
                    continue;
                }
            }
            self.add(&record, line, &mut rows)?;
        }
        Ok(rows)
    }

    fn skip(&self, why: Skip, record: &StringRecord, reading: &mut Reading) {
        let cells: Vec<&str> = record.iter().collect();
        reading.skip(why, self.line_of(record), cells.join(" ").trim());
    }

    /// A record's position is where the reader began to look for it, before any empty lines.
    fn line_of(&self, record: &StringRecord) -> usize {
        record.position().map_or(0, |position| {
            let rest = &self.text.as_bytes()[position.byte() as usize..];
            position.line() as usize + rest.iter().take_while(|&&byte| byte == b'\n').count()
        })
    }

    fn check_width(&self, record: &StringRecord, line: usize) -> Result<(), String> {
        let Layout {
            width,
            column,
            sequence,
            ..
        } = self.layout;
        let short = if self.spaced {
            record.len() < width && (width, sequence) != (2, Some(0))
        } else {
            record.len() <= column && sequence.is_none()
        };
        if short || record.iter().skip(width).any(|extra| !extra.is_empty()) {
            let mend = if short && self.spaced {
                "; write NA in an empty cell"
            } else {
                ""
            };
            return Err(format!(
                "line {line} has {} fields, but the first has {width}{mend}",
                record.len()
            ));
        }
        Ok(())
    }

    fn add(&self, record: &StringRecord, line: usize, rows: &mut TraceRows) -> Result<(), String> {
        let Self { layout, spec, .. } = self;
        let field = |index| record.get(index).unwrap_or("");
        let text = field(layout.column);
        let cell = self.cell(text, &mut rows.unnamed).ok_or_else(|| {
            let with = |markers: &[String]| {
                let all = markers
                    .iter()
                    .map(|marker| excerpt(marker))
                    .chain([excerpt(text)]);
                match all.collect::<Vec<_>>() {
                    all if all.len() == 1 => toml::Value::from(all.concat()),
                    all => all.into(),
                }
            };
            format!(
                "line {line}: `{}` in column `{}` is not a number, true, false or empty; add \
                 delivery_value = {} if it marks a delivery, or loss_value = {} if a loss",
                excerpt(text),
                layout.name(layout.column),
                with(&spec.delivery_values),
                with(&spec.loss_values)
            )
        })?;
        rows.cells.push(cell);
        if cell.is_number()
            && let Some(number) = number(text)
        {
            rows.range.add(number);
        }
        let labelled = layout.column != 0 && !field(0).is_empty()
            || layout.keys.iter().any(|key| !field(key.0).is_empty());
        rows.unlabelled |= !labelled;
        match layout.sequence.map(field) {
            Some(sequence) => {
                let number = (self.counter)(sequence).ok_or_else(|| {
                    format!(
                        "line {line}: the sequence number `{}` is not plain digits",
                        excerpt(sequence)
                    )
                })?;
                rows.packets.push(Numbered::new(number, line, true)?);
            }
            None => {
                for trend in &mut rows.trends {
                    trend.add(field(trend.column));
                }
            }
        }
        Ok(())
    }

    fn cell(&self, text: &str, unnamed: &mut Vec<String>) -> Option<TraceCell> {
        let Self { layout, spec, .. } = self;
        if let Some(cell) = spec.marker(text) {
            return Some(cell);
        } else if layout.sequence == Some(layout.column) {
            return Some(TraceCell::Other);
        }
        // Beside a delivery's code, other numbers are codes too, and no readings.
        let is_code = |marker: &String| TraceCell::parse(marker).is_some_and(TraceCell::is_number);
        let cell = TraceCell::parse(text)
            .filter(|cell| !cell.is_number() || !spec.delivery_values.iter().any(is_code));
        if cell.is_some() || spec.delivery_values.is_empty() || !spec.loss_values.is_empty() {
            return cell;
        }
        if unnamed.len() < 10 && !unnamed.iter().any(|known| known == text) {
            unnamed.push(text.to_owned());
        }
        Some(TraceCell::Loss)
    }

    fn check_senders(&self, rows: &TraceRows, reading: &mut Reading) -> Result<(), String> {
        let Some(column) = self.layout.sender else {
            return Ok(());
        };
        let name = self.layout.name(column);
        let senders: Vec<String> = rows.senders.iter().map(|sender| excerpt(sender)).collect();
        reading.sender = self.spec.sender.as_deref().map(excerpt);
        match &reading.sender {
            Some(sender) if rows.cells.is_empty() => Err(format!(
                "no row has the sender `{sender}`; column `{name}` has {}",
                senders.join(", ")
            )),
            None if senders.iter().filter(|sender| !sender.is_empty()).count() > 1 => Err(format!(
                "column `{name}` names several senders ({}); pick one with `sender`, or add \
                 sender_column = false if all rows are of one link",
                senders.join(", ")
            )),
            _ => Ok(()),
        }
    }

    fn entries(&self, mut rows: TraceRows, reading: &mut Reading) -> Result<Vec<bool>, String> {
        let Self { layout, spec, .. } = self;
        let name = layout.name(layout.column);
        reading.sequence = layout.sequence.map(|column| layout.name(column));
        let arrivals_only = layout.sequence == Some(layout.column);
        let marked = !spec.loss_values.is_empty();
        let values = match spec.values {
            _ if arrivals_only => CellMeaning::Readings,
            Some(values) => values,
            None => meaning::infer(&rows.cells, &rows.range, &name, marked, reading)?,
        };
        reading.column = Some(name);
        reading.meaning = if arrivals_only {
            "each row is a delivery"
        } else {
            values.meaning()
        }
        .into();
        if marked {
            reading.meaning +=
                &format!("; {} marks a loss", excerpt(&spec.loss_values.join(" or ")));
        } else if !rows.unnamed.is_empty() {
            let unnamed = excerpt(&rows.unnamed.join(" or "));
            reading.meaning += &format!("; {unnamed} marks a loss");
            if rows.unnamed.len() > 1 {
                reading.warn(format!(
                    "{unnamed} is read as a loss; list each in `loss_value` or `delivery_value`"
                ));
            }
        } else if rows.cells.contains(&TraceCell::Loss) {
            reading.meaning += "; a word such as `timeout` marks a loss";
        }
        if !spec.delivery_values.is_empty() {
            let named = excerpt(&spec.delivery_values.join(" or "));
            reading.meaning += &format!("; {named} marks a delivery");
        }
        if layout.sequence.is_none() {
            return self.unnumbered(&rows, values, reading);
        }
        reading.meaning += "; a missing sequence number is a loss";
        for (packet, &cell) in rows.packets.iter_mut().zip(&rows.cells) {
            packet.delivered = values.delivered(cell);
        }
        order::arrange(&mut rows.packets, spec.order, reading);
        Ok(Counter::new(&rows.packets, spec).unroll(reading)?.entries)
    }

    /// An entry for each row.
    fn unnumbered(
        &self,
        rows: &TraceRows,
        values: CellMeaning,
        reading: &mut Reading,
    ) -> Result<Vec<bool>, String> {
        let spec = self.spec;
        if spec.counter_bits.is_some()
            || spec.restarts.is_some()
            || spec.order == Some(Order::Sequence)
        {
            return Err(
                "`counter_bits`, `restarts` and order = \"sequence\" need `sequence`, the \
                        column of sequence numbers"
                    .into(),
            );
        }
        if values == CellMeaning::Readings && rows.blank_between && rows.unlabelled {
            return Err(
                "a blank row here may be a loss or mere spacing; write NA for a loss and \
                        remove the rest, or add a `sequence` column"
                    .into(),
            );
        }
        let mut entries: Vec<bool> = rows
            .cells
            .iter()
            .map(|&cell| values.delivered(cell))
            .collect();
        if spec.sequence == Role::Unsaid {
            let mend = |name: &str| {
                format!(
                    "add sequence = \"{name}\" if a missing number is a loss, or \
                     sequence = false if not"
                )
            };
            let name = self.layout.name(self.layout.column);
            let lossless = !entries.contains(&false);
            let numbers_itself = order::ColumnKind::of(&name) == Some(order::ColumnKind::Counter);
            if lossless && numbers_itself && values == CellMeaning::Readings {
                return Err(format!(
                    "column `{name}` seems to number packets; {}",
                    mend(&name)
                ));
            }
            if let Some(trend) = rows.trends.iter().find(|trend| trend.skips > 0) {
                let cause = format!(
                    "column `{}` skips numbers; {}",
                    trend.name,
                    mend(&trend.name)
                );
                if lossless {
                    return Err(cause);
                }
                reading.warn(cause);
            }
        }
        let order = match spec.order {
            Some(order) => order,
            None => order::infer(&rows.trends)?,
        };
        if order == Order::NewestFirst {
            entries.reverse();
        }
        reading.order = order.name();
        Ok(entries)
    }
}

fn is_summary(cell: &str) -> bool {
    const LABELS: [&str; 10] = [
        "total",
        "totals",
        "grand total",
        "subtotal",
        "sum",
        "mean",
        "average",
        "avg",
        "median",
        "summary",
    ];
    let cell = cell.trim_end_matches(':');
    LABELS.iter().any(|label| cell.eq_ignore_ascii_case(label))
}

/// A comma is the last resort, since it may be a decimal mark.
fn delimiter(text: &str) -> u8 {
    let sample: Vec<&str> = text
        .lines()
        .filter(|line| !line.trim().is_empty() && !line.starts_with('#'))
        .take(100)
        .collect();
    let in_most = |test: &dyn Fn(&str) -> bool| {
        2 * sample.iter().filter(|line| test(line)).count() > sample.len()
    };
    let is_spaced = |line: &str| {
        let is_cell = |word: &str| {
            let decimal = number(word).is_some() && !word.starts_with(',') && !word.ends_with(',');
            decimal || !word.contains(',')
        };
        let is_value = |word: &str| TraceCell::parse(word).is_some() || is_stamp(word);
        let words = || line.split_whitespace();
        words().count() > 1 && words().all(is_cell) && words().any(is_value)
    };
    let has_commas = lines(text)
        .next()
        .is_some_and(|(_, first)| first.contains(','))
        && in_most(&|line| line.contains(','))
        && !sample.first().is_some_and(|first| is_spaced(first));
    match [b'\t', b';', b'|']
        .into_iter()
        .find(|mark| in_most(&|line| line.as_bytes().contains(mark)))
    {
        Some(mark) => mark,
        None if !has_commas && in_most(&is_spaced) => b' ',
        None => b',',
    }
}

/// Puts one tab for each run of spaces. A comment's mark joins its first word.
fn with_tabs(text: &str) -> String {
    let mut tabbed = String::with_capacity(text.len());
    for line in text.lines() {
        let mut gap = "";
        for word in line.split_whitespace() {
            tabbed += gap;
            tabbed += word;
            gap = if word == "#" && gap.is_empty() {
                " "
            } else {
                "\t"
            };
        }
        tabbed.push('\n');
    }
    tabbed
}
