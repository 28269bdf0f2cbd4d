//! A run's CSV logs, read a line at a time. No name holds a line end, so a line is a row.

use std::{
    borrow::Cow,
    fs::File,
    io::{BufRead, BufReader, Read},
    path::Path,
    str::FromStr,
};

use rustc_hash::FxHashMap;
use serde::{Deserialize, de::value::StrDeserializer};

use crate::{
    emulator::{Outcome, SlotRecord},
    error::{Context, Error, Result},
    limits,
    model::{Nanos, Slot, SourceId, Stamp, Update},
    scenario::Scenario,
    store::{SlotRow, UpdateRow, cell_text, writer::EXCERPT_SLOTS},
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
    let (names, mut numbers, mut latest) = (
        Names::of(scenario),
        vec![0; scenario.sources.len()],
        Slot::FIRST,
    );
    each_row(path, &UpdateRow::HEADER, ending, |line| {
        let update = parse_update(line, &names)?;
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

fn parse_update(line: &str, names: &Names) -> Result<Update, String> {
    // From the right, since only the name may hold a comma.
    let mut cells = line.rsplitn(UpdateRow::HEADER.len(), ',');
    let [
        Some(received),
        Some(generated),
        Some(received_slot),
        Some(generated_slot),
        Some(update),
        Some(source),
    ] = std::array::from_fn(|_| cells.next())
    else {
        return Err(too_few(&UpdateRow::HEADER));
    };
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
    let (names, mut due, mut turns) = (Names::of(scenario), scenario.window().first, Vec::new());
    each_row(path, &SlotRow::HEADER, ending, |line| {
        let cells = line
            .split_once(',')
            .and_then(|(slot, rest)| Some((slot, rest.rsplit_once(',')?)));
        let (slot, (source, outcome)) = cells.ok_or_else(|| too_few(&SlotRow::HEADER))?;
        if Slot(whole(slot)?) != due {
            return Err(format!("this is slot {slot}, where {} is due", due.0));
        }
        let source = (!source.is_empty())
            .then(|| names.find(source))
            .transpose()?;
        let outcome =
            Outcome::deserialize(StrDeserializer::<serde::de::value::Error>::new(outcome))
                .map_err(|_| format!("`{}` is not an outcome", excerpt(outcome)))?;
        if (turns.len() as u64) < EXCERPT_SLOTS {
            turns.push((due, SlotRecord { source, outcome }));
        }
        due = due.next();
        Ok(())
    })?;
    Ok(turns)
}

fn each_row(
    path: &Path,
    header: &[&str],
    ending: LogEnd,
    mut take: impl FnMut(&str) -> Result<(), String>,
) -> Result<()> {
    let place = path.display();
    let mut file = BufReader::with_capacity(1 << 16, File::open(path).or_reject(&place)?);
    let (header, mut bytes) = (header.join(","), Vec::new());
    for number in 1u64.. {
        let damaged = |cause: &str| Error::input(format!("{place}:{number}: {cause}"));
        bytes.clear();
        let length = file
            .by_ref()
            .take(LONGEST_LINE)
            .read_until(b'\n', &mut bytes)
            .or_reject(&place)?;
        let line = match bytes.strip_suffix(b"\n") {
            Some(line) => str::from_utf8(line)
                .map_err(|_| damaged("the line is not UTF-8"))?
                .trim_end_matches('\r'),
            None if length as u64 == LONGEST_LINE => {
                return Err(damaged("the line is too long to be a row"));
            }
            None if ending == LogEnd::MayBeTorn || (length == 0 && number > 1) => break,
            None => return Err(damaged("the file is cut short")),
        };
        if number > 1 {
            take(line)
                .map_err(|cause| damaged(&format!("{cause}\n  {number} | {}", excerpt(line))))?;
        } else if line.trim_start_matches('\u{feff}') != header {
            return Err(damaged(&format!("the header must be `{header}`")));
        }
    }
    Ok(())
}

fn too_few(header: &[&str]) -> String {
    format!("a row needs {} cells", header.len())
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
        let quoted = cell
            .strip_prefix('"')
            .and_then(|rest| rest.strip_suffix('"'));
        let cell = quoted.map_or(Cow::Borrowed(cell), |inner| {
            inner.replace("\"\"", "\"").into()
        });
        let name = cell_text(&cell);
        self.0
            .get(name)
            .copied()
            .ok_or_else(|| format!("the scenario has no source `{}`", excerpt(name)))
    }
}
