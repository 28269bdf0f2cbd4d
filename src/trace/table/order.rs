//! Whether a log starts with its oldest row or its newest.

use std::cmp::Ordering;

use super::name::{Key, Name};
use crate::{
    text::excerpt,
    trace::{
        log::Result,
        scan::{integers, is_stamp, number, whole},
        spec::Order::{self, NewestFirst, OldestFirst},
    },
};

/// How a column that may tell the order moves from row to row.
pub struct Trend {
    pub column: usize,
    pub name: String,
    kind: Key,
    previous: String,
    rises: u64,
    falls: u64,
    /// A counter's steps by more than one, in either order of the rows.
    pub skips: u64,
}

impl Trend {
    /// `None` if the name says nothing of an order.
    pub fn new(column: usize, name: &str) -> Option<Self> {
        Some(Self {
            column,
            name: excerpt(name),
            kind: Name::new(name).kind()?,
            previous: String::new(),
            rises: 0,
            falls: 0,
            skips: 0,
        })
    }

    pub fn add(&mut self, cell: &str) {
        match compare(&self.previous, cell) {
            Ordering::Less => self.rises += 1,
            Ordering::Greater => self.falls += 1,
            Ordering::Equal => {}
        }
        if self.kind == Key::Counter
            && let (Some(one), Some(other)) = (whole(&self.previous), whole(cell))
        {
            let wraps = one.min(other) == 0 && (one.max(other) & 0xff) == 0xff;
            self.skips += u64::from(one.abs_diff(other) > 1 && !wraps);
        }
        // No duration is written as a date, or is as long as the time since 1970.
        if self.kind == Key::Time && (is_stamp(cell) || number(cell).is_some_and(|at| at > 1e9)) {
            self.kind = Key::Clock;
        }
        cell.clone_into(&mut self.previous);
    }

    fn order(&self) -> Option<Order> {
        // A clock or a count may wrap or restart, but a duration goes up and down all the time.
        let odds = if self.kind == Key::Time { 9 } else { 1 };
        if self.falls > odds * self.rises {
            Some(NewestFirst)
        } else {
            (self.rises > odds * self.falls).then_some(OldestFirst)
        }
    }
}

/// The order of rows that have no sequence numbers.
pub fn infer(trends: &[Trend]) -> Result<Order> {
    let first = |kinds: &[Key], order| {
        trends
            .iter()
            .find(|trend| kinds.contains(&trend.kind) && trend.order() == Some(order))
    };
    let ask = |trend: &Trend| {
        Err(format!(
            "column `{}` falls from row to row, but nothing else says that time runs backwards; \
             add order = \"newest-first\" if it does, or \"oldest-first\" if not",
            trend.name
        ))
    };
    // An index may have been added to rows that were already newest first.
    for kind in [Key::Clock, Key::Counter] {
        match (first(&[kind], OldestFirst), first(&[kind], NewestFirst)) {
            (Some(_), Some(falling)) => return ask(falling),
            (Some(_), None) => return Ok(OldestFirst),
            (None, Some(_)) => return Ok(NewestFirst),
            (None, None) => {}
        }
    }
    let rising = first(&[Key::Index, Key::Time], OldestFirst);
    match (
        first(&[Key::Index], NewestFirst),
        first(&[Key::Time], NewestFirst),
    ) {
        (Some(falling), _) if rising.is_some() => ask(falling),
        (Some(_), _) => Ok(NewestFirst),
        // A few durations may fall by chance.
        (None, Some(time)) => match (time.falls >= 8, rising) {
            (true, None) => Ok(NewestFirst),
            (false, None) if Name::new(&time.name).is(&["time", "t"]) => Ok(NewestFirst),
            (false, Some(_)) => Ok(OldestFirst),
            _ => ask(time),
        },
        (None, None) => Ok(OldestFirst),
    }
}

/// Orders numbers, dates and times of day. Anything else says nothing.
fn compare(one: &str, other: &str) -> Ordering {
    if let (Some(one), Some(other)) = (number(one), number(other)) {
        return one.total_cmp(&other);
    }
    if !is_stamp(one) || !is_stamp(other) {
        return Ordering::Equal;
    }
    let lead = one.bytes().take_while(u8::is_ascii_digit).count();
    if lead == 4 {
        return one.cmp(other);
    }
    // Whether the day or the month comes first is unknown, so only one of them may differ.
    let differing = integers(one)
        .zip(integers(other))
        .take(3)
        .filter(|(one, other)| one != other);
    if one[lead..].starts_with(':') || differing.count() <= 1 {
        integers(one).cmp(integers(other))
    } else {
        Ordering::Equal
    }
}
