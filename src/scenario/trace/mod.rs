//! Trace files: which format a file has, and each file read once.
//!
//! A reader guesses only where the evidence leaves one meaning. Otherwise it refuses, and names the
//! option that settles it. Where one meaning is far likelier than the other, it reads and warns.

mod capture;
mod cell;
mod counter;
mod foreign;
mod fping;
mod header;
mod irtt;
mod layout;
mod mahimahi;
mod meaning;
mod order;
mod ping;
mod plain;
mod probes;
mod skipped;
mod spec;
mod table;
mod warnings;
mod windows;

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use skipped::Skip;
use spec::Format;
pub use spec::TraceSpec;
pub use warnings::trace_warnings;

use crate::{
    channel::{Reading, Trace},
    limits,
    text::{decode_log, read_bytes, unpack_gzip},
};

const NO_DELIVERY: &str = "the trace has no delivery at all";

impl TraceSpec {
    /// Reads a file's bytes. `slot` is the width of a Mahimahi trace's bins unless `bin` is given.
    pub fn read(&self, mut bytes: Vec<u8>, slot: Option<Duration>) -> Result<Trace, String> {
        let mut reading = Reading {
            file: self.path.display().to_string(),
            gzip: bytes.starts_with(&[0x1f, 0x8b]),
            order: order::Order::OldestFirst.name(),
            ..Reading::default()
        };
        if reading.gzip {
            bytes = unpack_gzip(&bytes, limits::TRACE_BYTES)?;
        }
        let text = text_of(bytes, &mut reading)?;
        let encoding = reading.encoding;
        self.parse_text(&text, slot, reading)
            .map_err(|cause| match encoding {
                Some(guess) if !cause.is_ascii() => {
                    format!(
                        "{cause} (the file was taken for {guess}; if it is not, save it as UTF-8)"
                    )
                }
                _ => cause,
            })
    }

    fn parse_text(
        &self,
        text: &str,
        slot: Option<Duration>,
        mut reading: Reading,
    ) -> Result<Trace, String> {
        let format = match self.format {
            Some(format) => format,
            None => self.recognise(text)?,
        };
        self.check_options(format)?;
        reading.format = format.name();
        let entries = match format {
            Format::Bits => plain::bits(text, self, &mut reading),
            Format::Sequence => plain::sequence(text, self, &mut reading),
            Format::Mahimahi => mahimahi::read(text, self, slot, &mut reading),
            Format::Ping => ping::read(text, self, &mut reading),
            Format::WindowsPing => windows::read(text, self, &mut reading),
            Format::Fping => fping::read(text, self, &mut reading),
            Format::Capture => capture::read(text, self, &mut reading),
            Format::Irtt => irtt::read(text, &mut reading),
            Format::Table => table::read(text, self, &mut reading)
                .map_err(|cause| foreign::text(text).unwrap_or(cause)),
        }?;
        if within_limit(entries.len() as u64)? == 0 {
            return Err("the trace has no entries".into());
        }
        let trace = Trace::new(entries).ok_or(NO_DELIVERY)?;
        reading.warnings.extend(skipped::warning(&reading));
        reading.warnings.extend(warnings::of_entries(&trace));
        Ok(trace.with_reading(reading))
    }

    fn recognise(&self, text: &str) -> Result<Format, String> {
        if irtt::is_json(text) {
            return irtt::check_origin(text).map(|()| Format::Irtt);
        }
        if self.names_columns() {
            return Ok(Format::Table);
        }
        Ok(match plain::recognise(text, self)? {
            Some(format) => format,
            None if capture::recognise(text) => Format::Capture,
            None if fping::recognise(text) => Format::Fping,
            None if windows::recognise(text) => Format::WindowsPing,
            None if ping::recognise(text) => Format::Ping,
            None => Format::Table,
        })
    }
}

fn text_of(bytes: Vec<u8>, reading: &mut Reading) -> Result<String, String> {
    if let Some(refusal) = foreign::binary(&bytes) {
        return Err(refusal);
    }
    let (text, encoding) = decode_log(bytes)?;
    reading.encoding = encoding;
    without_zeros(text, reading).map(without_colours)
}

/// Drops the blocks of zero bytes that a power cut leaves, and the lines that they cut short.
fn without_zeros(text: String, reading: &mut Reading) -> Result<String, String> {
    if !text.contains('\0') {
        return Ok(text);
    }
    let mut whole = String::new();
    for (number, line) in (1..).zip(text.split_inclusive('\n')) {
        let Some((cut, rest)) = line.split_once('\0') else {
            whole += line;
            continue;
        };
        let after = rest.trim_start_matches('\0');
        if after.contains('\0') || !after.is_empty() && rest.len() - after.len() < 7 {
            return Err(format!(
                "this is not a text file: line {number} holds zero bytes"
            ));
        }
        if !cut.is_empty() {
            reading.skip(Skip::CutShort, number, cut);
        }
        if number > 1 && !after.is_empty() {
            reading.warn(format!(
                "line {number} has zero bytes in place of what was logged, so packets that \
                 arrived may count as lost"
            ));
        }
        whole += after;
    }
    Ok(whole)
}

/// Drops the colour codes of a log that was copied from a terminal.
fn without_colours(text: String) -> String {
    let Some((start, rest)) = text.split_once("\x1b[") else {
        return text;
    };
    let mut plain = start.to_owned();
    for part in rest.split("\x1b[") {
        let code_end = part.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
        plain += code_end.strip_prefix(['m', 'K']).unwrap_or(part);
    }
    plain
}

type Shelf = HashMap<(TraceSpec, Option<Duration>), Arc<Trace>>;

/// The traces of a scenario.
#[derive(Debug)]
pub struct Library {
    folder: PathBuf,
    shelf: Mutex<Shelf>,
}

impl Library {
    pub fn new(folder: &Path) -> Self {
        Self {
            folder: folder.to_owned(),
            shelf: Mutex::default(),
        }
    }

    pub fn load(&self, spec: &TraceSpec, slot: Option<Duration>) -> Result<Arc<Trace>, String> {
        let mut shelf = self.shelf.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (spec.clone(), slot);
        if let Some(trace) = shelf.get(&key) {
            return Ok(trace.clone());
        }
        let path = self.folder.join(&spec.path);
        let bytes = read_bytes(&path, limits::TRACE_BYTES).map_err(|error| error.to_string())?;
        let trace = Arc::new(
            spec.read(bytes, slot)
                .map_err(|cause| format!("{}: {cause}", path.display()))?,
        );
        let others = shelf
            .iter()
            .filter(|(key, _)| key.1 == slot)
            .map(|(_, other)| other);
        within_limit(
            others
                .chain([&trace])
                .map(|trace| trace.entries().len() as u64)
                .sum(),
        )?;
        shelf.insert(key, trace.clone());
        Ok(trace)
    }
}

fn within_limit(entries: u64) -> Result<usize, String> {
    if entries > limits::TRACE_ENTRIES {
        return Err(format!(
            "{entries} trace entries are over the limit of {}",
            limits::TRACE_ENTRIES
        ));
    }
    Ok(entries as usize)
}

/// The lines that are neither blank nor comments, trimmed, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..)
        .zip(text.lines().map(str::trim))
        .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
}

/// Each run of digits in `text`.
fn integers(text: &str) -> impl DoubleEndedIterator<Item = u64> + Clone {
    text.split(|c: char| !c.is_ascii_digit())
        .filter_map(|digits| digits.parse().ok())
}

fn deliveries(entries: &[bool]) -> u64 {
    entries.iter().filter(|&&delivered| delivered).count() as u64
}

#[cfg(test)]
mod tests;
