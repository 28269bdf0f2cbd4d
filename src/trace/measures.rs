//! The times and delays that a log gives its packets, as its reader comes upon them.

use std::time::Duration;

use crate::limits;

/// What one line says of its packet, in ns.
#[derive(Clone, Copy)]
pub struct Measure {
    /// In irtt's JSON, the `seqno`.
    pub line: usize,
    pub time: Option<i64>,
    pub delay: Option<i64>,
}

/// A reader notes each line's measure, and places it once the line's entry is known.
#[derive(Default)]
pub struct Measures {
    /// In the order of the file.
    pub by_line: Vec<Measure>,
    pub by_entry: Vec<(usize, Measure)>,
    /// Whether the times have no date, and so start again at midnight.
    pub are_times_of_day: bool,
    /// The time that each entry stands for, where the format sets it.
    pub interval: Option<Duration>,
}

impl Measures {
    pub fn note(&mut self, measure: Measure) {
        let has_room = self.by_line.len() <= limits::TIMED_ENTRIES;
        if has_room && (measure.time.is_some() || measure.delay.is_some()) {
            self.by_line.push(measure);
        }
    }

    pub fn place(&mut self, line: usize, entry: usize) {
        if let Ok(at) = self.by_line.binary_search_by_key(&line, |one| one.line) {
            self.by_entry.push((entry, self.by_line[at]));
        }
    }

    /// Moves all but the first `kept` that were placed so many entries on.
    pub fn shift(&mut self, kept: usize, entries: usize) {
        for (entry, _) in &mut self.by_entry[kept..] {
            *entry += entries;
        }
    }

    /// For so many entries that were placed newest first.
    pub fn reverse(&mut self, entries: usize) {
        for (entry, _) in &mut self.by_entry {
            *entry = entries - 1 - *entry;
        }
    }

    /// Whether most of the times fall from line to line, if there are times.
    pub fn run_backwards(&self) -> Option<bool> {
        let times = || self.by_line.iter().filter_map(|measure| measure.time);
        let falls = times().zip(times().skip(1)).map(|(a, b)| a.cmp(&b) as i64);
        times().next().map(|_| falls.sum::<i64>() > 0)
    }
}
