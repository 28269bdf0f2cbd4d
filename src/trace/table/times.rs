//! A table's columns of times and of delays.

use std::time::Duration;

use super::{
    header::{Row, field},
    layout::Layout,
    meaning::marked,
};
use crate::{
    text::excerpt,
    trace::{
        clock::{self, Shown},
        log::{Log, Result},
        measures::Measure,
        scan::{Cell, is_empty, is_number},
        spec::Role,
    },
};

pub struct Times {
    time: Option<Timed>,
    delay: Option<Timed>,
}

struct Timed {
    column: usize,
    name: String,
    /// Of a bare number.
    unit: Option<Duration>,
}

impl Times {
    pub fn new(layout: &Layout, log: &mut Log) -> Self {
        let timed = |column: Option<usize>, unit: Option<Duration>| {
            let (column, name) = (column?, layout.name(column?));
            let unit = unit.or(clock::unit_in(&name));
            Some(Timed { column, name, unit })
        };
        let time = timed(layout.time, log.spec.time_unit);
        let delay = timed(layout.delay, log.spec.delay_unit);
        log.reading.time = time.as_ref().map(|time| time.name.clone());
        log.reading.delay = delay.as_ref().map(|delay| delay.name.clone());
        Self { time, delay }
    }

    pub fn note(&mut self, row: &Row, line: usize, log: &mut Log) -> Result<()> {
        let time = (self.time.as_mut()).map_or(Ok(None), |time| time.time(row, line, log))?;
        let delay = match self.delay.as_ref().map(|delay| delay.delay(row, line, log)) {
            Some(delay) if log.spec.delay.is_asked() => delay?,
            delay => delay.and_then(|delay| delay.ok()?),
        };
        log.measures.note(Measure { line, time, delay });
        Ok(())
    }

    /// Delays in an unknown unit cannot be weighed, and may be all that is wrong with the link.
    pub fn warn_of_unread_delays(&self, entries: &[bool], log: &mut Log) {
        let mut placed = log.measures.by_entry.iter();
        if let Some(Timed { name, .. }) = &self.delay
            && log.spec.delay == Role::Unsaid
            && !entries.contains(&false)
            && placed.all(|placed| placed.1.delay.is_none())
        {
            log.warn(format!(
                "column `{name}` seems to hold delays, which are left out; in `channel`, add \
                 delay = \"{name}\" and `delay_unit` to replay them, or delay = false"
            ));
        }
    }
}

impl Timed {
    fn time(&mut self, row: &Row, line: usize, log: &mut Log) -> Result<Option<i64>> {
        let text = field(row, self.column);
        if is_empty(text) {
            return Ok(None);
        }
        if let Some(shown) = clock::shown(text) {
            log.measures.are_times_of_day = matches!(shown, Shown::SinceMidnight(_));
            let (Shown::Since1970(time) | Shown::SinceMidnight(time)) = shown;
            return Ok(Some(time));
        }
        self.unit = self.unit.or_else(|| clock::unit_since_1970(text));
        let example = "a number, 2025-05-29 14:30:00.25 or 14:30:00.25";
        self.nanos(text, line, "time", example)
    }

    fn delay(&self, row: &Row, line: usize, log: &Log) -> Result<Option<i64>> {
        let text = field(row, self.column);
        match marked(text, log.spec).or_else(|| Cell::parse(text)) {
            Some(Cell::Empty | Cell::Loss) => Ok(None),
            _ => self.nanos(text, line, "delay", "a number"),
        }
    }

    fn nanos(&self, text: &str, line: usize, key: &str, example: &str) -> Result<Option<i64>> {
        let name = &self.name;
        match clock::nanos(text, self.unit) {
            Some(nanos) => Ok(Some(nanos)),
            None if self.unit.is_none() && is_number(text) => Err(format!(
                "column `{name}` does not name its unit; add {key}_unit = \"s\", \"ms\", \"us\" \
                 or \"ns\""
            )),
            None => Err(format!(
                "line {line}: `{}` in column `{name}` cannot be read as a {key}; write {example}",
                excerpt(text)
            )),
        }
    }
}
