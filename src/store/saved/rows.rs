//! A run's CSV logs, read a row at a time. No name holds a line end, so a line is a row.

use std::{
    fs::File,
    io::{self, Read},
    os::unix::fs::FileExt,
    path::Path,
    str::FromStr,
};

use rustc_hash::FxHashMap;
use serde::{Deserialize, de::value::StrDeserializer};

use crate::{
    emulator::{Arrival, Outcome, SlotRecord},
    error::{Context, Error, Result},
    limits,
    model::{Nanos, Slot, SlotRange, SourceId, Stamp, Update},
    scenario::Scenario,
    store::{
        logs::{ARRIVAL_COLUMNS, SLOT_COLUMNS, UPDATE_COLUMNS, cell_text},
        writer::EXCERPT_SLOTS,
    },
    text::excerpt,
};

/// Far above any row, and above the block of zeros that a power cut may leave at a file's end.
const LONGEST_LINE: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogEnd {
    Whole,
    /// A last line with no line end is left out, since even one that parses may have lost digits.
    MayBeTorn,
}

/// Hands `take` each update of `updates.csv`. They must be in order, and before slot `end`.
pub fn updates(
    path: &Path,
    scenario: &Scenario,
    end: Slot,
    ending: LogEnd,
    mut take: impl FnMut(&Update),
) -> Result<()> {
    let names = Names::of(scenario);
    let mut numbers = vec![0; scenario.sources.len()];
    let mut latest = Slot::FIRST;
    each_row(path, UPDATE_COLUMNS, ending, |cells| {
        let update = parse_update(cells, &names)?;
        let Update {
            source,
            number,
            sampled,
            received_slot,
            received,
        } = update;
        let expected = &mut numbers[source.index()];
        *expected += 1;
        if number != *expected {
            return Err(format!(
                "this is update {number} of its source, where {expected} is due"
            ));
        } else if !(latest..end).contains(&received_slot) {
            return Err(format!(
                "`received_slot` must be from {} to {} here",
                latest.0,
                end.0 - 1
            ));
        } else if !(Slot::FIRST..=received_slot).contains(&sampled.slot) {
            return Err("`generated_slot` must be from 1 to `received_slot`".into());
        } else if !(Nanos(0)..=Nanos(0) + limits::RUN_TIME).contains(&received) {
            return Err("`received_ns` is outside any run".into());
        }
        latest = received_slot;
        take(&update);
        Ok(())
    })
}

fn parse_update(cells: [&str; 6], names: &Names) -> Result<Update, String> {
    let [
        source,
        update,
        generated_slot,
        received_slot,
        generated,
        received,
    ] = cells;
    Ok(Update {
        source: names.find(source)?,
        number: whole(update)?,
        sampled: Stamp {
            slot: Slot(whole(generated_slot)?),
            time: Nanos(whole(generated)?),
        },
        received_slot: Slot(whole(received_slot)?),
        received: Nanos(whole(received)?),
    })
}

/// The slots of `excerpt.csv`, which follow one another from the first measured one.
pub fn turns(path: &Path, scenario: &Scenario, ending: LogEnd) -> Result<Vec<(Slot, SlotRecord)>> {
    let names = Names::of(scenario);
    let mut due = scenario.measured().first;
    let mut turns = Vec::new();
    each_row(path, SLOT_COLUMNS, ending, |[slot, source, outcome]| {
        let slot = Slot(whole(slot)?);
        // Where time goes from event to event, a slot may have several polls or none.
        if slot != due && !(scenario.has_events() && slot.next() >= due) {
            return Err(format!("this is slot {}, where {} is due", slot.0, due.0));
        }
        let source = (!source.is_empty())
            .then(|| names.find(source))
            .transpose()?;
        let outcome = parse_outcome(outcome)?;
        if (turns.len() as u64) < EXCERPT_SLOTS * u64::from(scenario.settings.channels) {
            turns.push((slot, SlotRecord { source, outcome }));
        }
        due = slot.next();
        Ok(())
    })?;
    Ok(turns)
}

/// Those of `arrivals.csv` that came, or were polled for, in a slot of `excerpt.csv`.
pub fn arrivals(path: &Path, scenario: &Scenario, ending: LogEnd) -> Result<Vec<Arrival>> {
    let names = Names::of(scenario);
    let shown = SlotRange::new(scenario.settings.warmup(), EXCERPT_SLOTS);
    let mut arrivals = Vec::new();
    each_row(path, ARRIVAL_COLUMNS, ending, |cells| {
        let [slot, source, outcome, poll_slot] = cells;
        let arrival = Arrival {
            slot: Slot(whole(slot)?),
            source: names.find(source)?,
            outcome: parse_outcome(outcome)?,
            poll_slot: Slot(whole(poll_slot)?),
        };
        if shown.contains(arrival.slot) || shown.contains(arrival.poll_slot) {
            arrivals.push(arrival);
        }
        Ok(())
    })?;
    Ok(arrivals)
}

fn each_row<const CELLS: usize>(
    path: &Path,
    header: [&str; CELLS],
    ending: LogEnd,
    mut take: impl FnMut([&str; CELLS]) -> Result<(), String>,
) -> Result<()> {
    let place = path.display();
    let damaged = |number: u64, cause: &str| Error::input(format!("{place}:{number}: {cause}"));
    let file = File::open(path).or_reject(&place)?;
    let length = file.metadata().or_reject(&place)?.len();
    let whole_lines = last_line_end(&file, length).or_reject(&place)?;
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .buffer_capacity(1 << 16)
        .from_reader(file.take(whole_lines).take(LONGEST_LINE));
    let mut row = csv::StringRecord::new();
    for number in 1u64.. {
        // The reader would hold a row of any length in memory.
        reader.get_mut().set_limit(LONGEST_LINE);
        let is_row = match reader.read_record(&mut row) {
            Err(error) if error.is_io_error() => return Err(error).or_reject(&place),
            Err(_) => return Err(damaged(number, "the line is not UTF-8")),
            Ok(is_row) => is_row,
        };
        if reader.get_ref().limit() == 0 {
            return Err(damaged(number, "the line is too long to be a row"));
        } else if !is_row && ending == LogEnd::Whole && (whole_lines < length || number == 1) {
            return Err(damaged(number, "the file is cut short"));
        } else if !is_row {
            break;
        }
        let taken = match number {
            1 if row == header[..] => Ok(()),
            1 => Err(format!("the header must be `{}`", header.join(","))),
            _ if row.len() == CELLS => take(std::array::from_fn(|cell| &row[cell])),
            _ => Err(format!("a row needs {CELLS} cells")),
        };
        if let Err(cause) = taken {
            let line = excerpt(&Vec::from_iter(&row).join(","));
            return Err(damaged(number, &format!("{cause}\n  {number} | {line}")));
        }
    }
    Ok(())
}

/// The length of a file up to its last line end, since a CSV reader takes a torn line for a row.
/// What is too long to be a torn row is left in, and refused with its line's number.
fn last_line_end(file: &File, length: u64) -> io::Result<u64> {
    let start = length.saturating_sub(2 * LONGEST_LINE);
    let mut tail = vec![0; (length - start) as usize];
    file.read_exact_at(&mut tail, start)?;
    Ok(match tail.iter().rposition(|&byte| byte == b'\n') {
        Some(last) => start + last as u64 + 1,
        None if start == 0 => 0,
        None => length,
    })
}

fn parse_outcome(cell: &str) -> Result<Outcome, String> {
    Outcome::deserialize(StrDeserializer::<serde::de::value::Error>::new(cell))
        .map_err(|_| format!("`{}` is not an outcome", excerpt(cell)))
}

fn whole<T: FromStr>(cell: &str) -> Result<T, String> {
    cell.parse()
        .map_err(|_| format!("`{}` is not a whole number in range", excerpt(cell)))
}

struct Names<'a>(FxHashMap<&'a str, SourceId>);

impl<'a> Names<'a> {
    fn of(scenario: &'a Scenario) -> Self {
        Self(
            scenario
                .names()
                .into_iter()
                .zip((0..).map(SourceId::new))
                .collect(),
        )
    }

    fn find(&self, cell: &str) -> Result<SourceId, String> {
        let name = cell_text(cell);
        self.0
            .get(name)
            .copied()
            .ok_or_else(|| format!("the scenario has no source `{}`", excerpt(name)))
    }
}
