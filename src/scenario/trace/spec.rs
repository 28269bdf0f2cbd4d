//! The options that say how to read a trace file.

use std::{path::PathBuf, time::Duration};

use toml::Value;

use super::{
    cell::{CellMeaning, TraceCell, same},
    order::Order,
};
use crate::{
    scenario::value::{Fields, parse_flag, parse_interval, scalar, under},
    text::{choose, parse_count},
};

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
    const NAMES: [(&str, Self); 9] = [
        ("bits", Self::Bits),
        ("sequence", Self::Sequence),
        ("csv", Self::Table),
        ("ping", Self::Ping),
        ("windows-ping", Self::WindowsPing),
        ("fping", Self::Fping),
        ("capture", Self::Capture),
        ("irtt", Self::Irtt),
        ("mahimahi", Self::Mahimahi),
    ];

    pub fn name(self) -> &'static str {
        let named = Self::NAMES.iter().find(|named| named.1 == self);
        named.map_or("", |named| named.0)
    }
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
    fn parse(fields: &Fields, key: &str) -> Result<Self, String> {
        Ok(match fields.raw(key) {
            None => Self::Unsaid,
            Some(Value::Boolean(false)) => Self::Absent,
            Some(value) => Self::Column(scalar(value).map_err(under(key))?),
        })
    }

    pub fn column(&self) -> Option<&String> {
        match self {
            Self::Column(name) => Some(name),
            _ => None,
        }
    }
}

/// A file, and how to read it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct TraceSpec {
    pub(super) path: PathBuf,
    pub(super) format: Option<Format>,
    pub(super) column: Option<String>,
    pub(super) sequence: Role,
    pub(super) values: Option<CellMeaning>,
    pub(super) loss_values: Vec<String>,
    pub(super) delivery_values: Vec<String>,
    pub(super) order: Option<Order>,
    pub(super) sender: Option<String>,
    pub(super) sender_column: Role,
    pub(super) counter_bits: Option<u32>,
    pub(super) restarts: Option<bool>,
    pub(super) bin: Option<Duration>,
    pub(super) period: Option<Duration>,
}

impl TraceSpec {
    pub const KEYS: [&str; 14] = [
        "trace",
        "format",
        "column",
        "sequence",
        "values",
        "loss_value",
        "delivery_value",
        "order",
        "sender",
        "sender_column",
        "counter_bits",
        "restarts",
        "bin",
        "period",
    ];

    pub fn parse(fields: &Fields) -> Result<Self, String> {
        let text = |text: &str| Ok(text.to_owned());
        let list = |key| {
            match fields.raw(key) {
                None => Ok(Vec::new()),
                Some(Value::Array(values)) => values.iter().map(scalar).collect(),
                Some(value) => scalar(value).map(|value| vec![value]),
            }
            .map_err(under(key))
        };
        Ok(Self {
            path: fields.need("trace", text)?.into(),
            format: fields.get("format", |name| choose("format", name, &Format::NAMES))?,
            column: fields.get("column", text)?,
            sequence: Role::parse(fields, "sequence")?,
            values: fields.get("values", |name| choose("kind", name, &CellMeaning::NAMES))?,
            loss_values: list("loss_value")?,
            delivery_values: list("delivery_value")?,
            order: fields.get("order", |name| choose("order", name, &Order::NAMES))?,
            sender: fields.get("sender", text)?,
            sender_column: Role::parse(fields, "sender_column")?,
            counter_bits: fields
                .get("counter_bits", |text| Ok(parse_count(text, 2, 48)? as u32))?,
            restarts: fields.get("restarts", parse_flag)?,
            bin: fields.get("bin", parse_interval)?,
            period: fields.get("period", parse_interval)?,
        })
    }

    /// The options of a `channel` table alone, as in `column = 2, sequence = 1`.
    pub fn from_options(options: &str) -> Result<Self, String> {
        let table: Value = format!("{{ trace = 'trace', {options} }}")
            .parse()
            .map_err(|error: toml::de::Error| error.to_string())?;
        Self::parse(&Fields::of(&table, &Self::KEYS)?)
    }

    /// What a cell says, if it is a `loss_value` or a `delivery_value`.
    pub(super) fn marker(&self, cell: &str) -> Option<TraceCell> {
        let among = |markers: &[String]| markers.iter().any(|marker| same(marker, cell));
        if among(&self.loss_values) {
            Some(TraceCell::Loss)
        } else {
            among(&self.delivery_values).then_some(TraceCell::Delivery)
        }
    }

    /// Whether an option is given that only a table has.
    pub(super) fn names_columns(&self) -> bool {
        self.column.is_some()
            || self.sequence != Role::Unsaid
            || self.sender_column != Role::Unsaid
            || self.values.is_some()
            || !self.loss_values.is_empty()
            || !self.delivery_values.is_empty()
    }

    /// Refuses an option that would do nothing.
    pub(super) fn check_options(&self, format: Format) -> Result<(), String> {
        use Format::*;
        let options: [(&str, bool, &[Format]); 12] = [
            ("column", self.column.is_some(), &[Table]),
            ("sequence", self.sequence != Role::Unsaid, &[Table]),
            ("values", self.values.is_some(), &[Table]),
            ("loss_value", !self.loss_values.is_empty(), &[Table]),
            ("delivery_value", !self.delivery_values.is_empty(), &[Table]),
            (
                "sender_column",
                self.sender_column != Role::Unsaid,
                &[Table],
            ),
            ("order", self.order.is_some(), &[Table, Sequence]),
            (
                "sender",
                self.sender.is_some(),
                &[Table, Ping, Fping, Capture],
            ),
            (
                "counter_bits",
                self.counter_bits.is_some(),
                &[Table, Sequence, Ping, Fping, Capture],
            ),
            (
                "restarts",
                self.restarts.is_some(),
                &[Table, Sequence, Ping, WindowsPing, Fping, Capture],
            ),
            ("bin", self.bin.is_some(), &[Mahimahi]),
            ("period", self.period.is_some(), &[Mahimahi]),
        ];
        for (key, given, formats) in options {
            if given && !formats.contains(&format) {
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
