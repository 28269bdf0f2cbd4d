//! The keys at the top of a scenario.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::value::{parse_flag, parse_interval, parse_name, parse_threshold};
use crate::{
    limits,
    model::Window,
    node::Threshold,
    policy::PolicySpec,
    text::{choose, parse_bytes, parse_count},
    transport::Protocol,
};

/// The version of the scenario format, and of a run's folder.
pub const FORMAT: u64 = 1;
const DEFAULT_SLOT: Duration = Duration::from_millis(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Clock {
    Realtime,
    Lockstep,
}

impl Clock {
    const NAMES: [(&str, Self); 2] = [("realtime", Self::Realtime), ("lockstep", Self::Lockstep)];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub name: String,
    pub policy: PolicySpec,
    pub slots: u64,
    /// `None` is a tenth of `slots`.
    pub warmup: Option<u64>,
    pub seed: u64,
    /// `None` is `auto`.
    pub slot: Option<Duration>,
    pub clock: Clock,
    pub transport: Protocol,
    pub chunk_bytes: u32,
    pub hide_reliability: bool,
    pub age_threshold: Option<Threshold>,
}

impl Settings {
    pub(super) const KEYS: [&str; 12] = [
        "format",
        "name",
        "policy",
        "slots",
        "warmup",
        "seed",
        "slot",
        "clock",
        "transport",
        "chunk_bytes",
        "hide_reliability",
        "age_threshold",
    ];

    pub(super) fn new(name: String) -> Self {
        Self {
            name,
            policy: PolicySpec::default(),
            slots: 10_000,
            warmup: None,
            seed: 1,
            slot: Some(DEFAULT_SLOT),
            clock: Clock::Realtime,
            transport: Protocol::Udp,
            chunk_bytes: 1024,
            hide_reliability: false,
            age_threshold: None,
        }
    }

    pub fn warmup(&self) -> u64 {
        self.warmup.unwrap_or(self.slots / 10)
    }

    pub fn window(&self) -> Window {
        Window::new(self.warmup(), self.slots)
    }

    /// Virtual time has no round trips to measure, so there `auto` is the default.
    pub fn slot_or_default(&self) -> Duration {
        self.slot.unwrap_or(DEFAULT_SLOT)
    }

    /// Sets one of [`KEYS`](Self::KEYS).
    pub(super) fn set(&mut self, key: &str, text: &str) -> Result<(), String> {
        match key {
            "format" if parse_count(text, 1, u64::MAX)? > FORMAT => {
                return Err(format!(
                    "this freshnet reads format {FORMAT}; format {text} needs a newer one"
                ));
            }
            "format" => {}
            "name" => self.name = parse_name(text)?,
            "policy" => self.policy = text.parse()?,
            "slots" => self.slots = parse_count(text, 1, limits::SLOTS)?,
            "warmup" => self.warmup = Some(parse_count(text, 0, limits::SLOTS)?),
            "seed" => self.seed = parse_count(text, 0, u64::MAX)?,
            "slot" if text.eq_ignore_ascii_case("auto") => self.slot = None,
            "slot" => self.slot = Some(parse_interval(text)?),
            "clock" => self.clock = choose("clock", text, &Clock::NAMES)?,
            "transport" => self.transport = choose("transport", text, &Protocol::NAMES)?,
            "chunk_bytes" => self.chunk_bytes = parse_bytes(text, limits::CHUNK_BYTES)? as u32,
            "hide_reliability" => self.hide_reliability = parse_flag(text)?,
            _ => self.age_threshold = Some(parse_threshold(text)?),
        }
        Ok(())
    }
}
