//! The `[medium]` table.

use std::time::Duration;

use toml::Value;

use super::{
    Scenario,
    key::{self, ScenarioKey},
    value::{Fields, scalar, under},
};
use crate::{
    limits,
    medium::{LARGEST_DATAGRAM, Medium, Overheads, Phy, Standard, Wanted},
    text::{choose, exact_duration, parse_count, parse_duration, parse_rate, split_unit},
    transport::UDP_ENVELOPE,
    wire::{CHUNK_HEADER, POLL_BYTES},
};

/// As it was written.
#[derive(Clone, Debug, PartialEq)]
pub struct MediumSpec {
    pub standard: Option<Standard>,
    pub(super) rate: Option<f64>,
    width: Option<u32>,
    streams: Option<u32>,
    chunk_overhead: Option<Duration>,
    poll_time: Option<Duration>,
    turnaround: Duration,
    header_bytes: u32,
    poll_bytes: Option<u32>,
}

impl Default for MediumSpec {
    fn default() -> Self {
        Self {
            standard: None,
            rate: None,
            width: None,
            streams: None,
            chunk_overhead: None,
            poll_time: None,
            turnaround: Duration::ZERO,
            header_bytes: (UDP_ENVELOPE + CHUNK_HEADER) as u32,
            poll_bytes: None,
        }
    }
}

pub const KEYS: &[ScenarioKey<MediumSpec, MediumSpec>] = &[
    ScenarioKey {
        name: "standard",
        read: |medium, value| {
            medium.standard = Some(parse_standard(&scalar(value)?)?);
            Ok(())
        },
        save: |medium| medium.standard.map(|standard| standard.name().into()),
    },
    ScenarioKey {
        name: "rate",
        read: |medium, value| {
            medium.rate = Some(parse_radio_rate(&scalar(value)?)?);
            Ok(())
        },
        save: |medium| medium.rate.map(rate_value),
    },
    ScenarioKey {
        name: "width",
        read: |medium, value| {
            medium.width = Some(parse_width(&scalar(value)?)?);
            Ok(())
        },
        save: |medium| medium.width.map(|width| format!("{width} MHz").into()),
    },
    ScenarioKey {
        name: "streams",
        read: |medium, value| {
            medium.streams = Some(parse_count(&scalar(value)?, 1, 4)? as u32);
            Ok(())
        },
        save: |medium| medium.streams.map(Value::from),
    },
    ScenarioKey {
        name: "chunk_overhead",
        read: |medium, value| {
            medium.chunk_overhead = Some(parse_overhead(value)?);
            Ok(())
        },
        save: |medium| Some(exact_duration(medium.chunk_overhead?).into()),
    },
    ScenarioKey {
        name: "poll_time",
        read: |medium, value| {
            medium.poll_time = Some(parse_overhead(value)?);
            Ok(())
        },
        save: |medium| Some(exact_duration(medium.poll_time?).into()),
    },
    ScenarioKey {
        name: "turnaround",
        read: |medium, value| {
            medium.turnaround = parse_overhead(value)?;
            Ok(())
        },
        save: |medium| Some(exact_duration(medium.turnaround).into()),
    },
    ScenarioKey {
        name: "header_bytes",
        read: |medium, value| {
            medium.header_bytes = parse_header(value)?;
            Ok(())
        },
        save: |medium| Some(medium.header_bytes.into()),
    },
    ScenarioKey {
        name: "poll_bytes",
        read: |medium, value| {
            medium.poll_bytes = Some(parse_header(value)?);
            Ok(())
        },
        save: |medium| medium.poll_bytes.map(Value::from),
    },
];

impl MediumSpec {
    /// From an inline table.
    pub(super) fn parse(value: &Value) -> Result<Self, String> {
        let fields = Fields::of(value, &key::names(KEYS))?;
        let mut medium = Self::default();
        for key in KEYS {
            if let Some(value) = fields.raw(key.name) {
                (key.read)(&mut medium, value).map_err(under(key.name))?;
            }
        }
        Ok(medium)
    }

    /// Checks the keys against each other and fills in the defaults. An error names its key.
    pub(super) fn complete(&mut self, chunk_bytes: u32) -> Result<(), (&'static str, String)> {
        let of_plain = [
            ("chunk_overhead", self.chunk_overhead.is_some()),
            ("poll_time", self.poll_time.is_some()),
        ];
        let of_wifi = [
            ("width", self.width.is_some()),
            ("streams", self.streams.is_some()),
            ("poll_bytes", self.poll_bytes.is_some()),
        ];
        if self.standard.is_some() {
            if let Some((key, _)) = of_plain.into_iter().find(|key| key.1) {
                let cause =
                    format!("`{key}` is for a plain radio; give it or `standard`, not both");
                return Err((key, cause));
            }
            if chunk_bytes + self.header_bytes > LARGEST_DATAGRAM {
                let cause = format!(
                    "an 802.11 frame holds {LARGEST_DATAGRAM} bytes, and `chunk_bytes` plus \
                     `header_bytes` are {}",
                    chunk_bytes + self.header_bytes
                );
                return Err(("header_bytes", cause));
            }
            (self.poll_bytes).get_or_insert((UDP_ENVELOPE + POLL_BYTES) as u32);
        } else if of_plain.iter().any(|key| !key.1) {
            let cause = "[medium] needs a `standard`, such as \"802.11n\", or else both \
                         `chunk_overhead` and `poll_time` for a plain radio";
            return Err(("standard", cause.into()));
        } else if let Some((key, _)) = of_wifi.into_iter().find(|key| key.1) {
            return Err((key, format!("`{key}` needs a `standard`")));
        }
        self.phy(None).map(drop).map_err(|cause| ("rate", cause))
    }

    /// How a radio sends, at its own rate or else at the medium's.
    pub fn phy(&self, own_rate: Option<f64>) -> Result<Phy, String> {
        let rate =
            (own_rate.or(self.rate)).ok_or("[medium] needs a `rate`, such as \"54 Mbit/s\"")?;
        let Some(standard) = self.standard else {
            return Ok(Phy::Plain {
                rate,
                chunk_overhead: self.chunk_overhead.unwrap_or_default(),
                poll_time: self.poll_time.unwrap_or_default(),
            });
        };
        let wanted = Wanted {
            rate,
            width: self.width,
            streams: self.streams,
        };
        standard.mode(wanted).map(Phy::Wifi).map_err(under("rate"))
    }
}

impl Scenario {
    /// `None` on the paper's medium.
    pub fn medium(&self) -> Option<Medium> {
        let spec = self.settings.medium.as_ref()?;
        let common = spec.phy(None).ok()?;
        let overheads = Overheads {
            turnaround: spec.turnaround,
            header_bytes: spec.header_bytes,
            poll_bytes: spec.poll_bytes.unwrap_or_default(),
        };
        let phys = self.sources.iter().map(|source| {
            let own = source.radio.and_then(|id| self.radios[id.index()].own_rate);
            own.map_or(common, |(_, phy)| phy)
        });
        let sources = self.first_on_radios().into_iter().zip(phys);
        Some(Medium::new(
            overheads,
            self.grid(),
            self.settings.seed,
            sources,
        ))
    }
}

pub fn parse_radio_rate(text: &str) -> Result<f64, String> {
    let rate = parse_rate(text)?;
    if !(limits::SLOWEST_RADIO..=limits::FASTEST_RADIO).contains(&rate) {
        return Err("must be from 100 bit/s to 100 Gbit/s".into());
    }
    Ok(rate)
}

pub fn rate_value(rate: f64) -> Value {
    format!("{rate} bit/s").into()
}

fn parse_standard(text: &str) -> Result<Standard, String> {
    // The names are so alike that the nearest would be a poor guess.
    choose("standard", text, &Standard::NAMES)
        .map_err(|_| "must be \"802.11a\", \"802.11n\" or \"802.11ac\"".into())
}

fn parse_width(text: &str) -> Result<u32, String> {
    match split_unit(text)? {
        (width @ (20.0 | 40.0 | 80.0 | 160.0), unit) if ["", "mhz"].contains(&unit.as_str()) => {
            Ok(width as u32)
        }
        _ => Err("must be 20, 40, 80 or 160 MHz".into()),
    }
}

fn parse_overhead(value: &Value) -> Result<Duration, String> {
    let time = parse_duration(&scalar(value)?)?;
    if time > limits::LONGEST_OVERHEAD {
        let most = exact_duration(limits::LONGEST_OVERHEAD);
        return Err(format!("is over the limit of {most}"));
    }
    Ok(time)
}

fn parse_header(value: &Value) -> Result<u32, String> {
    Ok(parse_count(&scalar(value)?, 0, limits::HEADER_BYTES)? as u32)
}
