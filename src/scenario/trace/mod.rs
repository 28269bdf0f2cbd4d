//! Trace files: which format a file has, and each file read once.

mod cell;
mod layout;
mod numbered;
mod ping;
mod plain;
mod table;

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use super::value::{Fields, parse_interval};
use crate::{
    channel::Trace,
    limits,
    text::{choose, read_text},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Format {
    Bits,
    Table,
    Ping,
    Mahimahi,
}

/// A file, and how to read it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct TraceSpec {
    path: PathBuf,
    format: Option<Format>,
    pub column: Option<String>,
    pub sequence: Option<String>,
    values: Option<cell::Values>,
    bin: Option<Duration>,
}

impl TraceSpec {
    pub(super) fn parse(fields: &Fields) -> Result<Self, String> {
        let formats = [
            ("bits", Format::Bits),
            ("csv", Format::Table),
            ("ping", Format::Ping),
            ("mahimahi", Format::Mahimahi),
        ];
        let text = |text: &str| Ok(text.to_owned());
        Ok(Self {
            path: fields.need("trace", text)?.into(),
            format: fields.get("format", |name| choose("format", name, &formats))?,
            column: fields.get("column", text)?,
            sequence: fields.get("sequence", text)?,
            values: fields.get("values", |name| choose("kind", name, &cell::Values::NAMES))?,
            bin: fields.get("bin", parse_interval)?,
        })
    }

    /// Reads a file's text. `slot` is the width of a Mahimahi trace's bins unless `bin` is given.
    pub fn read(&self, text: &str, slot: Option<Duration>) -> Result<Trace, String> {
        let for_table = self.column.is_some() || self.sequence.is_some() || self.values.is_some();
        let format = self.format.unwrap_or_else(|| match plain::recognise(text) {
            _ if for_table => Format::Table,
            Some(format) => format,
            None if ping::recognise(text) => Format::Ping,
            None => Format::Table,
        });
        if (for_table && format != Format::Table)
            || (self.bin.is_some() && format != Format::Mahimahi)
        {
            return Err("`column`, `sequence` and `values` are for CSV files, and `bin` is for Mahimahi traces".into());
        }
        let entries = match format {
            Format::Bits => plain::bits(text),
            Format::Mahimahi => plain::mahimahi(
                text,
                self.bin
                    .or(slot)
                    .ok_or("with `slot = \"auto\"`, a Mahimahi trace needs `bin`")?,
            ),
            Format::Ping => ping::read(text),
            Format::Table => table::read(text, self),
        }?;
        let cause = if entries.is_empty() {
            "the trace has no entries"
        } else {
            "the trace has no delivery at all"
        };
        Trace::new(entries).ok_or_else(|| cause.into())
    }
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
        let text = read_text(&path, limits::TRACE_BYTES).map_err(|error| error.to_string())?;
        let trace = Arc::new(
            spec.read(&text, slot)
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

#[cfg(test)]
mod tests;
