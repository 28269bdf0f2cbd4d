//! Lines that give no entry. Each is accounted for, so that no packet vanishes unseen.

use super::{
    cell::{TraceCell, is_stamp},
    probes::addresses,
};
use crate::{
    channel::{Reading, Skipped},
    text::{counted, excerpt},
};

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
    fn reason(self) -> &'static str {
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

    /// What a script or a terminal puts among a tool's own lines.
    pub fn of_terminal(line: &str) -> Option<Self> {
        let is_command = |rest: &str| rest.split_whitespace().take(3).any(|w| w.contains("ping"));
        let is_prompt = line.ends_with(['$', '#', '>'])
            || line.ends_with("^C")
            || line
                .split_once(['$', '#', '>'])
                .is_some_and(|(_, rest)| is_command(rest) && !rest.contains(": "));
        if is_date(line) {
            Some(Self::Date)
        } else {
            is_prompt.then_some(Self::Prompt)
        }
    }
}

/// A date or a time in any language, with no message before or after it.
fn is_date(line: &str) -> bool {
    let letters = |text: &str| text.chars().filter(|c| c.is_alphabetic()).count();
    let is_digit = |c: char| c.is_ascii_digit();
    let before = line.split(is_digit).next().unwrap_or("");
    let after = line.rsplit(is_digit).next().unwrap_or("");
    let mut words = line.split_whitespace();
    let has_message = letters(after) > 4
        || letters(before) > 5 && before.contains('.')
        || line.contains('。')
        || line.contains(": ")
        || addresses(line).next().is_some()
        || words
            .clone()
            .any(|word| TraceCell::parse(word) == Some(TraceCell::Loss));
    letters(line) == 0
        || !has_message && words.any(|word| is_stamp(word.trim_matches(|c| !is_digit(c))))
}

impl Reading {
    /// A long log may repeat one doubt, so only the first few and the last are kept.
    pub(super) fn warn(&mut self, warning: String) {
        self.warnings.truncate(10);
        self.warnings.push(warning);
    }

    pub(super) fn skip(&mut self, why: Skip, line: usize, text: &str) {
        let reason = why.reason();
        match self.skipped.iter_mut().find(|kind| kind.reason == reason) {
            Some(kind) => {
                kind.count += 1;
                if kind.lines.len() < 10 {
                    kind.lines.push(line);
                }
            }
            None => self.skipped.push(Skipped {
                reason,
                count: 1,
                lines: vec![line],
                first: excerpt(text),
            }),
        }
    }
}

pub fn warning(reading: &Reading) -> Option<String> {
    let doubtful = |kind: &&Skipped| kind.reason == Skip::NotUnderstood.reason();
    let kind = reading.skipped.iter().find(doubtful)?;
    Some(format!(
        "it has {} that may stand for a packet but cannot be read, first line {}: `{}`; start a \
         line with # if it is no packet",
        counted(kind.count, "line"),
        kind.lines[0],
        kind.first
    ))
}
