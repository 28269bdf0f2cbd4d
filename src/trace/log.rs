//! A trace file while it is read: its lines, and the account of what became of them.

use std::fmt::{self, Display, Formatter};

use super::{
    measures::Measures,
    spec::{Order, TraceSpec},
};
use crate::{
    channel::{Reading, Skipped},
    limits,
    text::excerpt,
};

pub type Result<T> = std::result::Result<T, String>;

pub const NO_DELIVERY: &str = "the trace has no delivery at all";

pub struct Log<'a> {
    pub text: &'a str,
    pub spec: &'a TraceSpec,
    pub reading: Reading,
    pub measures: Measures,
}

#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub number: usize,
    pub text: &'a str,
}

impl Display for Line<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write!(out, "line {}: `{}`", self.number, excerpt(self.text))
    }
}

/// Why a line gives no entry.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Skip {
    Date,
    Prompt,
    Remark,
    Title,
    OtherPacket,
    CutShort,
    /// The only kind that may hide a packet, and so warns.
    NotUnderstood,
}

impl Skip {
    pub fn reason(self) -> &'static str {
        match self {
            Self::Date => "a date or a divider",
            Self::Prompt => "a prompt or a key press",
            Self::Remark => "a remark",
            Self::Title => "a title or units",
            Self::OtherPacket => "no sequence number",
            Self::CutShort => "cut short",
            Self::NotUnderstood => "not understood",
        }
    }
}

impl<'a> Log<'a> {
    pub fn new(spec: &'a TraceSpec) -> Self {
        let reading = Reading {
            file: spec.path.display().to_string(),
            order: Order::OldestFirst.name(),
            ..Reading::default()
        };
        Self {
            text: "",
            spec,
            reading,
            measures: Measures::default(),
        }
    }

    /// The lines that are neither blank nor comments, trimmed.
    pub fn lines(&self) -> impl Iterator<Item = Line<'a>> + use<'a> {
        (1..)
            .zip(self.text.lines().map(str::trim))
            .filter(|(_, text)| !text.is_empty() && !text.starts_with('#'))
            .map(|(number, text)| Line { number, text })
    }

    pub fn texts(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.lines().map(|line| line.text)
    }

    /// Every line that gives no entry, and is no part of the format, goes here.
    pub fn skip(&mut self, why: Skip, line: Line) {
        let (skipped, reason) = (&mut self.reading.skipped, why.reason());
        match skipped.iter_mut().find(|kind| kind.reason == reason) {
            Some(kind) => {
                kind.count += 1;
                kind.lines.push(line.number);
                kind.lines.truncate(10);
            }
            None => skipped.push(Skipped {
                reason,
                count: 1,
                lines: vec![line.number],
                first: excerpt(line.text),
            }),
        }
    }

    /// A long log may repeat one doubt, so only the first few and the last are kept.
    pub fn warn(&mut self, warning: String) {
        self.reading.warnings.truncate(10);
        self.reading.warnings.push(warning);
    }

    /// Adds to the words that say what counts as a loss.
    pub fn explain(&mut self, meaning: &str) {
        self.reading.meaning += meaning;
    }
}

pub fn within_limit(entries: u64) -> Result<usize> {
    if entries > limits::TRACE_ENTRIES {
        return Err(format!(
            "{entries} trace entries are over the limit of {}",
            limits::TRACE_ENTRIES
        ));
    }
    Ok(entries as usize)
}
