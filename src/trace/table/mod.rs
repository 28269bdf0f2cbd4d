//! One column of a table, with an optional column of sequence numbers.

mod delimiter;
mod header;
mod layout;
mod meaning;
mod name;
mod order;
mod times;

use csv::{ReaderBuilder, Trim};
use header::{Row, field, is_blank, is_comment};
use layout::Layout;
use meaning::Column;
use name::{Key, Name};
use times::Times;

use super::{
    counter::{self, Numbered},
    foreign::FORMATS_READ,
    log::{Line, Log, Result, Skip},
    scan::{Cell, counter_of, is_empty, is_known},
    spec::{Meaning, Order, Role},
};
use crate::text::excerpt;

pub fn read(log: &mut Log) -> Result<Vec<bool>> {
    let spec = log.spec;
    let delimiter = delimiter::find(log);
    let spaced = delimiter == b' ';
    let tabbed = spaced.then(|| delimiter::with_tabs(log.text));
    let text = tabbed.as_deref().unwrap_or(log.text);
    let mut rows = ReaderBuilder::new()
        .delimiter(if spaced { b'\t' } else { delimiter })
        .has_headers(false)
        .flexible(true)
        .trim(Trim::All)
        .from_reader(text.as_bytes())
        .into_records()
        .map(|row| row.map_err(|error| error.to_string()));
    let start = rows.by_ref().take(100).collect::<Result<Vec<_>>>()?;
    let has_values = |row: &Row| row.iter().all(is_known) || !spaced && row.iter().any(is_known);
    let tabular = spec.format.is_some() || spec.names_columns() || start.iter().any(has_values);
    let explain = |cause| {
        if tabular {
            cause
        } else {
            format!("as a table, {cause}; {FORMATS_READ}")
        }
    };

    let (mut titles, header, mut data) = header::split(start, spec);
    let Some(first) = header.as_ref().or(data.first()) else {
        return Ok(Vec::new());
    };
    let width = match &header {
        Some(header) => layout::width_under(header, &data, delimiter, log)?,
        None => first.len(),
    };
    let body = &text[first
        .position()
        .map_or(0, |position| position.byte() as usize)..];
    let layout = Layout::new(header, width, spec).map_err(explain)?;
    let mut keys: Vec<usize> = layout.keys.iter().map(|key| key.column).collect();
    keys.extend(layout.sequence);
    if layout.header.is_some() && header::continues(&data, &keys, spec) {
        titles.push(data.remove(0));
    }
    let mut table = Table {
        text,
        spaced,
        counter: counter_of(data.iter().filter_map(|row| row.get(layout.sequence?))),
        column: Column::new(
            layout.name(layout.column),
            layout.sequence == Some(layout.column),
        ),
        times: Times::new(&layout, log),
        layout,
        packets: Vec::new(),
        senders: Vec::new(),
        unlabelled: false,
        // The CSV reader passes over empty lines without a word.
        blank_between: body.trim().contains("\n\n"),
    };
    for title in &titles {
        table.skip(Skip::Title, title, log);
    }
    table
        .collect(data.into_iter().map(Ok).chain(rows), log)
        .map_err(explain)?;
    if table.column.cells.is_empty() && spec.sender.is_none() {
        return Err(format!("the trace has no entries; {FORMATS_READ}"));
    }
    table.check_senders(log)?;
    let entries = table.entries(log)?;
    table.times.warn_of_unread_delays(&entries, log);
    Ok(entries)
}

/// The data rows, reduced to what is needed.
struct Table<'a> {
    text: &'a str,
    /// Whether spaces part the columns, so that an empty cell leaves no mark.
    spaced: bool,
    /// Reads a sequence number.
    counter: fn(&str) -> Option<u64>,
    layout: Layout,
    column: Column,
    times: Times,
    /// With a column of sequence numbers, one for each cell.
    packets: Vec<Numbered>,
    senders: Vec<String>,
    /// Whether some row has neither a label nor a time. A blank row may then be an entry.
    unlabelled: bool,
    blank_between: bool,
}

impl Table<'_> {
    fn collect(&mut self, rows: impl Iterator<Item = Result<Row>>, log: &mut Log) -> Result<()> {
        let mut after_blank = false;
        // A label that the first row has too is no summary's.
        let mut summaries_are_data = None;
        for row in rows {
            let row = row?;
            if is_blank(&row) || is_comment(&row) || self.layout.header.as_ref() == Some(&row) {
                after_blank |= is_blank(&row);
                continue;
            }
            self.blank_between |= after_blank;
            let line = self.line_of(&row);
            let summary = row.iter().find(|cell| is_summary(cell));
            if !*summaries_are_data.get_or_insert(summary.is_some())
                && let Some(label) = summary
            {
                return Err(format!(
                    "line {line}: `{label}` marks a summary, which is no packet; remove the row, \
                     or start it with #"
                ));
            }
            self.check_width(&row, line)?;
            self.add(&row, line, log)?;
        }
        Ok(())
    }

    fn add(&mut self, row: &Row, line: usize, log: &mut Log) -> Result<()> {
        let layout = &mut self.layout;
        let field = |column| field(row, column);
        let text = field(layout.column);
        let sequence = layout.sequence.map(field);
        if sequence.is_some_and(is_empty) {
            // A capture has other packets too. One with a reading may be ours, though.
            let why = match Cell::parse(text) {
                None | Some(Cell::Empty | Cell::Loss) => Skip::OtherPacket,
                _ => Skip::NotUnderstood,
            };
            self.skip(why, row, log);
            return Ok(());
        }
        if let Some(sender) = layout.sender.map(field) {
            meaning::note(&mut self.senders, sender, 20);
            let only = log.spec.sender.as_ref();
            if only.is_some_and(|only| !only.eq_ignore_ascii_case(sender)) {
                return Ok(());
            }
        }
        self.column.add(Line { number: line, text }, log.spec)?;
        self.times.note(row, line, log)?;
        let labelled = layout.column != 0 && !field(0).is_empty()
            || layout.keys.iter().any(|key| !field(key.column).is_empty());
        self.unlabelled |= !labelled;
        if let Some(sequence) = sequence {
            let number = (self.counter)(sequence).ok_or_else(|| {
                format!(
                    "line {line}: the sequence number `{}` is not plain digits",
                    excerpt(sequence)
                )
            })?;
            self.packets.push(Numbered::new(number, line, true)?);
        } else {
            log.measures.place(line, self.column.cells.len() - 1);
            for key in &mut layout.keys {
                key.add(field(key.column));
            }
        }
        Ok(())
    }

    fn skip(&self, why: Skip, row: &Row, log: &mut Log) {
        let cells = row.iter().collect::<Vec<_>>().join(" ");
        log.skip(
            why,
            Line {
                number: self.line_of(row),
                text: cells.trim(),
            },
        );
    }

    /// A row's position is where the reader began to look for it, before any empty lines.
    fn line_of(&self, row: &Row) -> usize {
        row.position().map_or(0, |position| {
            let rest = &self.text.as_bytes()[position.byte() as usize..];
            position.line() as usize + rest.iter().take_while(|&&byte| byte == b'\n').count()
        })
    }

    fn check_width(&self, row: &Row, line: usize) -> Result<()> {
        let Layout {
            width,
            column,
            sequence,
            ..
        } = self.layout;
        let short = if self.spaced {
            row.len() < width && (width, sequence) != (2, Some(0))
        } else {
            row.len() <= column && sequence.is_none()
        };
        if short || row.iter().skip(width).any(|extra| !extra.is_empty()) {
            let mend = if short && self.spaced {
                "; write NA in an empty cell"
            } else {
                ""
            };
            return Err(format!(
                "line {line} has {} fields, but the first has {width}{mend}",
                row.len()
            ));
        }
        Ok(())
    }

    fn check_senders(&self, log: &mut Log) -> Result<()> {
        let Some(column) = self.layout.sender else {
            return Ok(());
        };
        let name = self.layout.name(column);
        let senders: Vec<String> = self.senders.iter().map(|sender| excerpt(sender)).collect();
        log.reading.sender = log.spec.sender.as_deref().map(excerpt);
        match &log.reading.sender {
            Some(sender) if self.column.cells.is_empty() => Err(format!(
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

    fn entries(&mut self, log: &mut Log) -> Result<Vec<bool>> {
        log.reading.sequence = self.layout.sequence.map(|column| self.layout.name(column));
        log.reading.column = Some(self.column.name.clone());
        let (meaning, entries) = self.column.read(log)?;
        if self.layout.sequence.is_none() {
            return self.unnumbered(entries, meaning == Meaning::Readings, log);
        }
        log.explain("; a missing sequence number is a loss");
        for (packet, delivered) in self.packets.iter_mut().zip(entries) {
            packet.delivered = delivered;
        }
        counter::entries(std::mem::take(&mut self.packets), log)
    }

    /// An entry for each row.
    fn unnumbered(
        &self,
        mut entries: Vec<bool>,
        are_readings: bool,
        log: &mut Log,
    ) -> Result<Vec<bool>> {
        let (spec, keys) = (log.spec, &self.layout.keys);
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
        if are_readings && self.blank_between && self.unlabelled {
            return Err(
                "a blank row here may be a loss or mere spacing; write NA for a loss and \
                        remove the rest, or add a `sequence` column"
                    .into(),
            );
        }
        if spec.sequence == Role::Unsaid {
            let mend = |name: &str| {
                format!(
                    "add sequence = \"{name}\" if a missing number is a loss, or \
                     sequence = false if not"
                )
            };
            let name = &self.column.name;
            let lossless = !entries.contains(&false);
            let numbers_itself = Name::new(name).kind() == Some(Key::Counter);
            if lossless && numbers_itself && are_readings {
                return Err(format!(
                    "column `{name}` seems to number packets; {}",
                    mend(name)
                ));
            }
            if let Some(trend) = keys.iter().find(|trend| trend.skips > 0) {
                let cause = format!(
                    "column `{}` skips numbers; {}",
                    trend.name,
                    mend(&trend.name)
                );
                if lossless {
                    return Err(cause);
                }
                log.warn(cause);
            }
        }
        let order = match (spec.order, log.measures.run_backwards()) {
            (Some(order), _) => order,
            (None, Some(true)) => Order::NewestFirst,
            (None, Some(false)) => Order::OldestFirst,
            (None, None) => order::infer(keys)?,
        };
        if order == Order::NewestFirst {
            entries.reverse();
            log.measures.reverse(entries.len());
        }
        log.reading.order = order.name();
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
