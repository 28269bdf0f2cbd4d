//! The options that say how to read a trace file.

use std::{path::PathBuf, time::Duration};

use Format::*;

/// Each option, and the formats that it is for.
pub const OPTIONS: [(&str, &[Format]); 12] = [
    ("column", &[Table]),
    ("sequence", &[Table]),
    ("values", &[Table]),
    ("loss_value", &[Table]),
    ("delivery_value", &[Table]),
    ("order", &[Table, Sequence]),
    ("sender", &[Table, Ping, Fping, Capture]),
    ("sender_column", &[Table]),
    ("counter_bits", &[Table, Sequence, Ping, Fping, Capture]),
    (
        "restarts",
        &[Table, Sequence, Ping, WindowsPing, Fping, Capture],
    ),
    ("bin", &[Mahimahi]),
    ("period", &[Mahimahi]),
];

/// A file, and how to read it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct TraceSpec {
    pub path: PathBuf,
    /// The keys that the scenario sets.
    pub given: Vec<&'static str>,
    pub format: Option<Format>,
    pub column: Option<String>,
    pub sequence: Role,
    pub values: Option<Meaning>,
    pub loss_values: Vec<String>,
    pub delivery_values: Vec<String>,
    pub order: Option<Order>,
    pub sender: Option<String>,
    pub sender_column: Role,
    pub counter_bits: Option<u32>,
    pub restarts: Option<bool>,
    pub bin: Option<Duration>,
    pub period: Option<Duration>,
}

impl TraceSpec {
    fn options(&self) -> impl Iterator<Item = (&str, &[Format])> {
        OPTIONS
            .into_iter()
            .filter(|(key, _)| self.given.contains(key))
    }

    /// Whether an option is given that only a table has.
    pub(super) fn names_columns(&self) -> bool {
        self.options().any(|(_, formats)| formats == [Table])
    }

    pub(super) fn has_restarts(&self) -> bool {
        self.restarts == Some(true)
    }

    /// Refuses an option that would do nothing.
    pub(super) fn check_options(&self, format: Format) -> Result<(), String> {
        for (key, formats) in self.options() {
            if !formats.contains(&format) {
                let names: Vec<&str> = formats.iter().map(|format| format.name()).collect();
                return Err(format!(
                    "this file is read as {}, and `{key}` is for {}",
                    format.name(),
                    names.join(", ")
                ));
            }
        }
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Format {
    Bits,
    Sequence,
    Table,
    Ping,
    WindowsPing,
    Fping,
    Capture,
    Irtt,
    Mahimahi,
}

impl Format {
    pub const NAMES: [(&str, Self); 9] = [
        ("bits", Bits),
        ("sequence", Sequence),
        ("csv", Table),
        ("ping", Ping),
        ("windows-ping", WindowsPing),
        ("fping", Fping),
        ("capture", Capture),
        ("irtt", Irtt),
        ("mahimahi", Mahimahi),
    ];

    pub fn name(self) -> &'static str {
        name_in(&Self::NAMES, self)
    }
}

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
        name_in(&Self::NAMES, self)
    }
}

fn name_in<T: PartialEq>(names: &[(&'static str, T)], value: T) -> &'static str {
    names
        .iter()
        .find(|named| named.1 == value)
        .map_or("", |named| named.0)
}

/// What a column's cells mean. An empty cell is a loss in each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Meaning {
    /// Zero or false is a loss.
    Received,
    /// Zero or false is a delivery.
    Lost,
    /// Any number, such as a signal strength, is a delivery.
    Readings,
}

impl Meaning {
    pub const NAMES: [(&str, Self); 3] = [
        ("received", Self::Received),
        ("lost", Self::Lost),
        ("readings", Self::Readings),
    ];
}

/// A column that a table may have, such as its sequence numbers.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Role {
    #[default]
    Unsaid,
    /// Written `false`: no column has this role, whatever its name suggests.
    Absent,
    Column(String),
}

impl Role {
    pub fn column(&self) -> Option<&String> {
        match self {
            Self::Column(name) => Some(name),
            _ => None,
        }
    }
}
