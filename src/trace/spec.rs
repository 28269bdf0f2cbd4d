//! The options that say how to read a trace file.

use std::{path::PathBuf, time::Duration};

use Format::*;

/// Each option, and the formats that it is for.
pub const OPTIONS: [(&str, &[Format]); 17] = [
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
    ("time", &[Table, Ping, Fping, Irtt, Mahimahi]),
    ("time_unit", &[Table]),
    (
        "interval",
        &[
            Bits,
            Sequence,
            Table,
            Ping,
            WindowsPing,
            Fping,
            Capture,
            Irtt,
        ],
    ),
    ("delay", &[Table, Ping, WindowsPing, Fping, Irtt]),
    ("delay_unit", &[Table]),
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
    pub time: Role,
    pub time_unit: Option<Duration>,
    pub interval: Option<Duration>,
    pub delay: Role,
    pub delay_unit: Option<Duration>,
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
        for (key, role, unit) in [
            ("time", &self.time, self.time_unit),
            ("delay", &self.delay, self.delay_unit),
        ] {
            let name = format.name();
            match role {
                Role::Own if format == Table => {
                    return Err(format!(
                        "in a table, `{key}` names a column, by name or position"
                    ));
                }
                Role::Column(_) if format != Table => {
                    let fixed = match key {
                        "time" => "give a fixed time between entries as `interval`",
                        _ => "a fixed `delay` belongs beside `channel`",
                    };
                    return Err(format!(
                        "this file is read as {name}, which has no columns, so `{key}` is true or \
                         false; {fixed}"
                    ));
                }
                Role::Unsaid | Role::Absent if unit.is_some() => {
                    return Err(format!(
                        "`{key}_unit` needs `{key}`, the column that it is for"
                    ));
                }
                _ => {}
            }
        }
        if self.interval.is_some() && self.time != Role::Unsaid {
            return Err("give `time` or `interval`, not both".into());
        }
        // Any format can do without what it does not have.
        let is_off =
            |key| [("time", &self.time), ("delay", &self.delay)].contains(&(key, &Role::Absent));
        for (key, formats) in self.options() {
            if !formats.contains(&format) && !is_off(key) {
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
    /// Written `true`: the format itself says where it is.
    Own,
    Column(String),
}

impl Role {
    pub fn is_asked(&self) -> bool {
        matches!(self, Self::Own | Self::Column(_))
    }

    pub fn column(&self) -> Option<&String> {
        match self {
            Self::Column(name) => Some(name),
            _ => None,
        }
    }
}
