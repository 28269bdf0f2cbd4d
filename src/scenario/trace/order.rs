//! Whether a log starts with its oldest row or its newest.

use std::cmp::Ordering;

use super::{
    cell::{is_stamp, number, whole, words},
    counter::Numbered,
    integers,
};
use crate::channel::Reading;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Order {
    OldestFirst,
    NewestFirst,
    /// In no order of time, so the rows are sorted by their sequence numbers.
    Sequence,
}

impl Order {
    pub const NAMES: [(&str, Self); 3] = [
        ("oldest-first", Self::OldestFirst),
        ("newest-first", Self::NewestFirst),
        ("sequence", Self::Sequence),
    ];

    pub fn name(self) -> &'static str {
        let named = Self::NAMES.iter().find(|named| named.1 == self);
        named.map_or("", |named| named.0)
    }
}

/// Puts numbered packets oldest first. Unless it is `given`, most of their steps tell the order.
pub fn arrange(packets: &mut [Numbered], given: Option<Order>, reading: &mut Reading) {
    let falls = packets
        .windows(2)
        .map(|pair| pair[0].number.cmp(&pair[1].number) as i64);
    let order = match given {
        Some(order) => order,
        None if falls.sum::<i64>() > 0 => Order::NewestFirst,
        None => Order::OldestFirst,
    };
    match order {
        Order::OldestFirst => {}
        Order::NewestFirst => packets.reverse(),
        Order::Sequence => packets.sort_by_key(|packet| packet.number),
    }
    reading.order = order.name();
}

/// What a column's name says that it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnKind {
    /// Numbers that the sender gave its packets.
    Counter,
    /// Numbers of rows or slots.
    Index,
    Clock,
    /// A time that may as well be a duration, such as `time_ms`.
    Time,
}

impl ColumnKind {
    pub fn of(name: &str) -> Option<Self> {
        let words = words(name);
        let joined = words.concat();
        let has = |stems: &[&str]| stems.iter().any(|stem| joined.contains(stem));
        let is = |names: &[&str]| names.contains(&joined.as_str());
        if has(&["seq", "fcnt"]) || is(&["cnt", "counter", "packet", "packetid", "pktid"]) {
            Some(Self::Counter)
        } else if has(&["stamp", "date", "epoch", "utc"]) || is(&["ts"]) {
            Some(Self::Clock)
        } else if has(&["slot", "index"]) || is(&["n", "i", "id", "no", "nr", "row"]) {
            Some(Self::Index)
        } else if has(&["rtt", "trip", "timeout", "airtime", "response", "ping"]) {
            None
        } else {
            (has(&["time", "cnt"]) || is(&["t"])).then_some(Self::Time)
        }
    }
}

/// How a column that may tell the order moves from row to row.
pub struct Trend {
    pub column: usize,
    pub name: String,
    pub kind: ColumnKind,
    previous: String,
    rises: u64,
    falls: u64,
    /// A counter's steps by more than one, in either order of the rows.
    pub skips: u64,
}

impl Trend {
    pub fn new(column: usize, name: String, kind: ColumnKind) -> Self {
        Self {
            column,
            name,
            kind,
            previous: String::new(),
            rises: 0,
            falls: 0,
            skips: 0,
        }
    }

    pub fn add(&mut self, cell: &str) {
        match compare(&self.previous, cell) {
            Ordering::Less => self.rises += 1,
            Ordering::Greater => self.falls += 1,
            Ordering::Equal => {}
        }
        if self.kind == ColumnKind::Counter
            && let (Some(one), Some(other)) = (whole(&self.previous), whole(cell))
        {
            let wraps = one.min(other) == 0 && (one.max(other) & 0xff) == 0xff;
            self.skips += u64::from(one.abs_diff(other) > 1 && !wraps);
        }
        // No duration is written as a date, or is as long as the time since 1970.
        if self.kind == ColumnKind::Time
            && (is_stamp(cell) || number(cell).is_some_and(|at| at > 1e9))
        {
            self.kind = ColumnKind::Clock;
        }
        cell.clone_into(&mut self.previous);
    }

    fn order(&self) -> Option<Order> {
        // A clock or a count may wrap or restart, but a duration goes up and down all the time.
        let odds = if self.kind == ColumnKind::Time { 9 } else { 1 };
        if self.falls > odds * self.rises {
            Some(Order::NewestFirst)
        } else {
            (self.rises > odds * self.falls).then_some(Order::OldestFirst)
        }
    }
}

/// The order of rows that have no sequence numbers.
pub fn infer(trends: &[Trend]) -> Result<Order, String> {
    let first = |kinds: &[ColumnKind], order| {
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
    for kinds in [&[ColumnKind::Clock][..], &[ColumnKind::Counter]] {
        match (
            first(kinds, Order::OldestFirst),
            first(kinds, Order::NewestFirst),
        ) {
            (Some(_), Some(falling)) => return ask(falling),
            (Some(_), None) => return Ok(Order::OldestFirst),
            (None, Some(_)) => return Ok(Order::NewestFirst),
            (None, None) => {}
        }
    }
    let rising = first(&[ColumnKind::Index, ColumnKind::Time], Order::OldestFirst);
    match (
        first(&[ColumnKind::Index], Order::NewestFirst),
        first(&[ColumnKind::Time], Order::NewestFirst),
    ) {
        (Some(falling), _) if rising.is_some() => ask(falling),
        (Some(_), _) => Ok(Order::NewestFirst),
        // A few durations may fall by chance.
        (None, Some(time)) => match (time.falls >= 8, rising) {
            (true, None) => Ok(Order::NewestFirst),
            (false, None) if matches!(&words(&time.name).concat()[..], "time" | "t") => {
                Ok(Order::NewestFirst)
            }
            (false, Some(_)) => Ok(Order::OldestFirst),
            _ => ask(time),
        },
        (None, None) => Ok(Order::OldestFirst),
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
