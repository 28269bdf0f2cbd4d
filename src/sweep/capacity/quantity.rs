//! What each numeric key measures, and which way it makes deadlines harder to meet.

use serde::Serialize;

use crate::text::{
    choose, excerpt, fold, parse_bytes, parse_count, parse_duration, parse_number, parse_rate,
    parse_share, split_unit,
};

/// Which of the values that meet the deadlines is the limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Find {
    Largest,
    Least,
}

impl std::str::FromStr for Find {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let names = [("largest", Self::Largest), ("least", Self::Least)];
        choose("limit", text, &names)
    }
}

impl Find {
    pub fn opposite(self) -> Self {
        match self {
            Self::Largest => Self::Least,
            Self::Least => Self::Largest,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Count,
    Number,
    Share,
    Bytes,
    BitRate,
    Time,
    Hertz,
    Slots,
    Megahertz,
}

impl Kind {
    /// In bytes, bits a second, seconds and so on.
    fn parse(self, text: &str) -> Result<f64, String> {
        let in_units = |units: &[&str]| match split_unit(text)? {
            (number, unit) if units.contains(&unit.as_str()) => Ok(number),
            _ => Err(format!("`{}` is not in {}", excerpt(text), units[0])),
        };
        match self {
            Self::Count => parse_count(text, 0, 1 << 50).map(|count| count as f64),
            Self::Number => parse_number(text).and_then(|_| in_units(&[""])),
            Self::Share => parse_share(text),
            Self::Bytes => parse_bytes(text, 1 << 50).map(|bytes| bytes as f64),
            Self::BitRate => parse_rate(text),
            Self::Time => parse_duration(text).map(|time| time.as_secs_f64()),
            Self::Hertz => in_units(&["hz"]),
            Self::Slots => in_units(&["slots", "slot", ""]),
            Self::Megahertz => in_units(&["mhz", ""]),
        }
    }
}

/// A value as somebody wrote it.
#[derive(Clone, Debug)]
pub struct Quantity {
    pub kind: Kind,
    /// As `Kind::parse` gives it.
    pub amount: f64,
    /// As it was spelled.
    pub unit: String,
}

/// What is known of a key.
#[derive(Clone, Copy, Debug)]
pub struct Nature {
    pub kinds: &'static [Kind],
    /// Where a search starts if the scenario gives no value.
    pub usual: &'static str,
    /// For a value of the first kind.
    pub find: Find,
    /// Whether the deadlines only get harder that way. If not, values that work may lie between
    /// values that do not.
    pub is_one_way: bool,
}

impl Nature {
    /// `has_threshold` is whether the sources that the key belongs to have one.
    pub fn of(key: &str, field: Option<&str>, has_threshold: bool) -> Result<Self, String> {
        use {Find::*, Kind::*};
        let own_share = if has_threshold { Least } else { Largest };
        let (kinds, usual, find, is_one_way): (&[Kind], _, _, _) = match field.unwrap_or(key) {
            "count" | "chunks" => (&[Count], "1", Largest, true),
            "header_bytes" | "poll_bytes" => (&[Count], "32", Largest, true),
            "channels" | "streams" => (&[Count], "1", Least, true),
            "window" | "grant" => (&[Count], "16", Least, false),
            "queue" | "keep_last" | "offset" | "stagger" => (&[Count], "1", Largest, false),
            "weight" => (&[Number], "1", own_share, false),
            "budget" => (&[Share], "10%", own_share, false),
            "reliability" | "good" | "bad" | "bad_to_good" => (&[Share], "0.9", Least, true),
            "poll_loss" | "good_to_bad" => (&[Share], "0.01", Largest, true),
            "must_hold" => (&[Share], "99%", Largest, true),
            "size" => (&[Bytes], "1 KiB", Largest, true),
            "chunk_bytes" => (&[Bytes], "1024 B", Least, false),
            "rate" => (&[BitRate], "10 Mbit/s", Least, true),
            "width" => (&[Megahertz], "20 MHz", Least, false),
            "delay" | "jitter" if field.is_none() => (&[Time], "1 ms", Largest, true),
            "turnaround" | "chunk_overhead" | "poll_time" => (&[Time], "0.1 ms", Largest, true),
            "phase" => (&[Time], "1 ms", Largest, false),
            "slot" => (&[Time, Hertz], "1 ms", Largest, true),
            "interval" | "bin" | "period" => (&[Time, Hertz], "10 ms", Largest, false),
            "periodic" | "random" => (&[Time, Hertz], "10 Hz", Least, false),
            "burst" => (&[Time, Slots], "10 slots", Largest, true),
            "age_threshold" => (&[Time, Slots], "100 ms", Least, true),
            "slots" | "duration" | "warmup" => {
                return Err("the search chooses the length of its runs".into());
            }
            "channel" => return Err("name a field, as in `channel.burst`".into()),
            "sampling" => return Err("name a field, as in `sampling.periodic`".into()),
            "medium" => return Err("name a field, as in `medium.rate`".into()),
            other => return Err(format!("there is no number called `{}`", excerpt(other))),
        };
        Ok(Self {
            kinds,
            usual,
            find,
            is_one_way,
        })
    }

    pub fn find_for(self, kind: Kind) -> Find {
        match kind {
            Kind::Hertz => self.find.opposite(),
            _ => self.find,
        }
    }

    pub fn read(self, text: &str) -> Result<Quantity, String> {
        let text = text.trim();
        let number = text.trim_end_matches(|c: char| c.is_alphabetic() || "%/".contains(c));
        let mut readings = self.kinds.iter().map(|&kind| {
            Ok(Quantity {
                kind,
                amount: kind.parse(text)?,
                unit: text[number.len()..].to_owned(),
            })
        });
        let first = readings.next().expect("a key has a kind");
        first.or_else(|cause: String| readings.find_map(Result::ok).ok_or(cause))
    }
}

/// What the values of a search are written in.
#[derive(Clone, Debug)]
pub struct Unit {
    pub kind: Kind,
    pub name: String,
    /// The amount of one.
    pub size: f64,
}

impl Unit {
    /// The unit that a value was written in.
    pub fn of(Quantity { kind, unit, amount }: &Quantity) -> Self {
        let name = match (kind, fold(unit).as_str()) {
            (Kind::Slots, _) => "slots",
            (Kind::Bytes, "") => "B",
            (Kind::Megahertz, _) => "MHz",
            (Kind::Time, "") => "ms",
            // A saved scenario has its rates so.
            (Kind::BitRate, "bit/s") if *amount >= 1e6 => "Mbit/s",
            (Kind::BitRate, "bit/s") => "kbit/s",
            _ => unit,
        };
        Self {
            kind: *kind,
            size: kind.parse(&format!("1{name}")).unwrap_or(1.0),
            name: name.into(),
        }
    }

    /// Whether so many of these exist.
    pub fn can_give(&self, number: f64) -> bool {
        match self.kind {
            Kind::Count | Kind::Slots => number.fract() == 0.0,
            Kind::Bytes => self.size > 1.0 || number.fract() == 0.0,
            Kind::Share => number * self.size <= 1.0,
            _ => true,
        }
    }

    /// A number of these as a scenario takes it.
    pub fn text(&self, number: f64) -> String {
        match self.name.as_str() {
            name @ ("" | "%") => format!("{number}{name}"),
            name => format!("{number} {name}"),
        }
    }
}
