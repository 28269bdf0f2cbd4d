//! The keys at the top of a scenario.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use toml::Value;

use super::{
    key::ScenarioKey,
    medium::MediumSpec,
    value::{
        parse_flag, parse_interval, parse_must_hold, parse_name, parse_period, parse_threshold,
        period_text, scalar, threshold_value,
    },
};
use crate::{
    limits,
    model::{Expression, Objective, Period, SlotRange, Threshold},
    policy::PolicySpec,
    text::{choose, exact_duration, parse_bytes, parse_count, parse_rate, show_seconds},
    transport::Protocol,
};

/// The version of the scenario format, and of a run's folder.
pub const FORMAT: u64 = 3;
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
    /// In place of `slots`, until the slot's length is known.
    duration: Option<Duration>,
    /// Whether the run goes on until it is stopped. No file can say so.
    pub is_open_ended: bool,
    /// `None` is a tenth of `slots`.
    pub warmup: Option<u64>,
    pub seed: u64,
    /// `None` is `auto`.
    pub slot: Option<Duration>,
    /// What `slot` is rounded from, if it is.
    pub(super) exact_slot: Option<Period>,
    /// Whether periods are whole ns, as before format 3.
    pub(super) rounds_periods: bool,
    /// Whether a trace plays one entry a slot unless told otherwise, as before format 3.
    pub(super) traces_by_slot: bool,
    /// In bits a second, if `slot` is the air time of a chunk.
    rate: Option<f64>,
    /// `None` is `auto`.
    pub poll_window: Option<u32>,
    /// The most chunks for one poll. `None` is `auto`.
    pub grant: Option<u32>,
    pub channels: u32,
    pub clock: Clock,
    pub transport: Protocol,
    pub chunk_bytes: u32,
    pub hide_reliability: bool,
    /// Whether sources are polled as in releases 0.1 and 0.2, so that their runs repeat.
    pub legacy_scheduling: bool,
    /// Whether realtime holds polls back while the real path is full.
    pub congestion_control: bool,
    pub age_threshold: Option<Threshold>,
    pub must_hold: Option<f64>,
    /// Until it has passed to the sources.
    pub(super) cost: Option<Expression>,
    pub objective: Objective,
    /// `None` is the paper's.
    pub medium: Option<MediumSpec>,
}

pub(super) const KEYS: &[ScenarioKey<Settings, Settings>] = &[
    ScenarioKey {
        name: "format",
        read: |settings, value| {
            settings.set_format(parse_count(&scalar(value)?, 1, u64::MAX)?)?;
            Ok(())
        },
        save: |_| Some((FORMAT as i64).into()),
    },
    ScenarioKey {
        name: "name",
        read: |settings, value| {
            settings.name = parse_name(&scalar(value)?)?;
            Ok(())
        },
        save: |settings| Some(settings.name.as_str().into()),
    },
    ScenarioKey {
        name: "policy",
        read: |settings, value| {
            settings.policy = scalar(value)?.parse()?;
            Ok(())
        },
        save: |settings| Some(settings.policy.to_string().into()),
    },
    ScenarioKey {
        name: "slots",
        read: |settings, value| {
            settings.slots = parse_count(&scalar(value)?, 1, limits::SLOTS)?;
            settings.duration = None;
            Ok(())
        },
        save: |settings| settings.duration.is_none().then(|| whole(settings.slots)),
    },
    ScenarioKey {
        name: "duration",
        read: |settings, value| {
            settings.duration = Some(parse_interval(&scalar(value)?)?);
            Ok(())
        },
        save: |settings| settings.duration.map(|time| exact_duration(time).into()),
    },
    ScenarioKey {
        name: "warmup",
        read: |settings, value| {
            settings.warmup = Some(parse_count(&scalar(value)?, 0, limits::SLOTS)?);
            Ok(())
        },
        save: |settings| Some(whole(settings.warmup())),
    },
    ScenarioKey {
        name: "seed",
        read: |settings, value| {
            settings.seed = parse_count(&scalar(value)?, 0, u64::MAX)?;
            Ok(())
        },
        save: |settings| Some(whole(settings.seed)),
    },
    ScenarioKey {
        name: "slot",
        read: |settings, value| {
            let slot = unless_auto(&scalar(value)?, parse_period)?;
            settings.slot = slot.map(Period::rounded);
            settings.exact_slot = slot.filter(|slot| !slot.is_whole());
            settings.rate = None;
            Ok(())
        },
        save: |settings| {
            let slot = settings.exact_slot.or(settings.slot.map(Period::from));
            let slot = slot.map_or("auto".into(), period_text);
            settings.rate.is_none().then(|| slot.into())
        },
    },
    ScenarioKey {
        name: "rate",
        read: |settings, value| {
            settings.rate = Some(parse_rate(&scalar(value)?)?);
            Ok(())
        },
        save: |settings| settings.rate.map(|rate| format!("{rate} bit/s").into()),
    },
    ScenarioKey {
        name: "window",
        read: |settings, value| {
            let parse = |text: &str| parse_count(text, 1, limits::POLL_WINDOW.into());
            settings.poll_window = unless_auto(&scalar(value)?, parse)?.map(|polls| polls as u32);
            Ok(())
        },
        save: |settings| Some(settings.poll_window.map_or("auto".into(), Value::from)),
    },
    ScenarioKey {
        name: "grant",
        read: |settings, value| {
            let parse = |text: &str| parse_count(text, 1, limits::GRANT.into());
            settings.grant = unless_auto(&scalar(value)?, parse)?.map(|chunks| chunks as u32);
            Ok(())
        },
        save: |settings| settings.grant.map(Value::from),
    },
    ScenarioKey {
        name: "channels",
        read: |settings, value| {
            settings.channels = parse_count(&scalar(value)?, 1, limits::CHANNELS)? as u32;
            Ok(())
        },
        save: |settings| (settings.channels > 1).then_some(settings.channels.into()),
    },
    ScenarioKey {
        name: "clock",
        read: |settings, value| {
            settings.clock = choose("clock", &scalar(value)?, &Clock::NAMES)?;
            Ok(())
        },
        save: |settings| Some(settings.clock.name().into()),
    },
    ScenarioKey {
        name: "transport",
        read: |settings, value| {
            settings.transport = choose("transport", &scalar(value)?, &Protocol::NAMES)?;
            Ok(())
        },
        save: |settings| Some(settings.transport.name().into()),
    },
    ScenarioKey {
        name: "chunk_bytes",
        read: |settings, value| {
            settings.chunk_bytes = parse_bytes(&scalar(value)?, limits::CHUNK_BYTES)? as u32;
            Ok(())
        },
        save: |settings| Some(settings.chunk_bytes.into()),
    },
    ScenarioKey {
        name: "hide_reliability",
        read: |settings, value| {
            settings.hide_reliability = parse_flag(&scalar(value)?)?;
            Ok(())
        },
        save: |settings| Some(settings.hide_reliability.into()),
    },
    ScenarioKey {
        name: "legacy_scheduling",
        read: |settings, value| {
            settings.legacy_scheduling = parse_flag(&scalar(value)?)?;
            Ok(())
        },
        save: |settings| settings.legacy_scheduling.then_some(true.into()),
    },
    ScenarioKey {
        name: "congestion_control",
        read: |settings, value| {
            settings.congestion_control = parse_flag(&scalar(value)?)?;
            Ok(())
        },
        save: |settings| (!settings.congestion_control).then_some(false.into()),
    },
    ScenarioKey {
        name: "age_threshold",
        read: |settings, value| {
            settings.age_threshold = Some(parse_threshold(&scalar(value)?)?);
            Ok(())
        },
        save: |settings| settings.age_threshold.map(threshold_value),
    },
    ScenarioKey {
        name: "must_hold",
        read: |settings, value| {
            settings.must_hold = Some(parse_must_hold(&scalar(value)?)?);
            Ok(())
        },
        // Each source that has a threshold saves its own.
        save: |_| None,
    },
    ScenarioKey {
        name: "cost",
        read: |settings, value| {
            settings.cost = Some(Expression::parse(&scalar(value)?)?);
            Ok(())
        },
        // Each source saves its own.
        save: |_| None,
    },
    ScenarioKey {
        name: "objective",
        read: |settings, value| {
            settings.objective = choose("objective", &scalar(value)?, &Objective::NAMES)?;
            Ok(())
        },
        save: |settings| {
            (settings.objective != Objective::Mean).then(|| settings.objective.name().into())
        },
    },
    ScenarioKey {
        name: "medium",
        read: |settings, value| {
            settings.medium = Some(MediumSpec::parse(value)?);
            Ok(())
        },
        // It has a table of its own.
        save: |_| None,
    },
];

impl Settings {
    pub(super) fn new(name: String) -> Self {
        Self {
            name,
            policy: PolicySpec::default(),
            slots: 10_000,
            duration: None,
            is_open_ended: false,
            warmup: None,
            seed: 1,
            slot: Some(DEFAULT_SLOT),
            exact_slot: None,
            rounds_periods: false,
            traces_by_slot: false,
            rate: None,
            poll_window: None,
            grant: None,
            channels: 1,
            clock: Clock::Realtime,
            transport: Protocol::Udp,
            chunk_bytes: 1024,
            hide_reliability: false,
            legacy_scheduling: false,
            congestion_control: true,
            age_threshold: None,
            must_hold: None,
            cost: None,
            objective: Objective::Mean,
            medium: None,
        }
    }

    /// Has the run go on until it is stopped, after the warm-up that it would have had.
    pub fn leave_end_open(&mut self) {
        self.warmup = Some(self.warmup());
        self.duration = None;
        self.is_open_ended = true;
        // An automatic slot may come out far longer than the default.
        let slot = self.slot.unwrap_or(10 * DEFAULT_SLOT);
        self.slots = ((limits::RUN_TIME / 10).div_duration_f64(slot) as u64).min(limits::SLOTS);
    }

    pub fn warmup(&self) -> u64 {
        self.warmup.unwrap_or(self.slots / 10)
    }

    pub fn measured(&self) -> SlotRange {
        SlotRange::new(self.warmup(), self.slots)
    }

    /// Virtual time has no round trips to measure, so there `auto` is the default.
    pub fn slot_or_default(&self) -> Duration {
        self.slot.unwrap_or(DEFAULT_SLOT)
    }

    /// A channel's, in bits a second, if the scenario gives it.
    pub fn rate(&self) -> Option<f64> {
        self.medium.as_ref().map_or(self.rate, |medium| medium.rate)
    }

    /// Whether a chunk arrives only at the end of its slot.
    pub fn has_air_time(&self) -> bool {
        self.rate.is_some()
    }

    /// The most polls in flight for one source.
    pub fn most_in_flight(&self) -> u32 {
        self.poll_window.unwrap_or(limits::POLL_WINDOW)
    }

    /// An earlier format keeps the defaults that it had.
    fn set_format(&mut self, format: u64) -> Result<(), String> {
        if format > FORMAT {
            return Err(format!(
                "this freshnet reads format {FORMAT}; format {format} needs a newer one"
            ));
        }
        self.rounds_periods = format < 3;
        self.traces_by_slot = format < 3;
        self.legacy_scheduling = format <= 2;
        self.congestion_control = format > 2;
        if format == 1 {
            self.policy = PolicySpec::Index { constants: None };
            self.poll_window = Some(1);
        }
        Ok(())
    }

    /// Turns `rate` into a slot. An error is about that key.
    pub(super) fn apply_rate(&mut self) -> Result<(), String> {
        self.exact_slot.take_if(|_| self.rounds_periods);
        if self.medium.is_some() {
            if self.rate.is_some() {
                return Err("with a [medium] table, the rate belongs in that table".into());
            }
            // The slot is only a unit, so there is nothing to choose.
            self.slot.get_or_insert(DEFAULT_SLOT);
            self.exact_slot = None;
        }
        let Some(rate) = self.rate else {
            return Ok(());
        };
        let bits = 8 * u64::from(self.chunk_bytes);
        let seconds = bits as f64 / rate;
        let slot = Duration::from_nanos((seconds * 1e9).round() as u64);
        if !(limits::SHORTEST_SLOT..=limits::LONGEST_DURATION).contains(&slot) {
            return Err(format!(
                "at this rate a chunk of {} bytes takes {}, and a slot must be from 1us to 24h",
                self.chunk_bytes,
                show_seconds(seconds)
            ));
        }
        self.slot = Some(slot);
        self.exact_slot = Period::of_rate(bits, rate).filter(|slot| !slot.is_whole());
        if self.exact_slot.take_if(|_| self.rounds_periods).is_some() {
            // The rate of the rounded slot, so that a saved run repeats in today's format.
            self.rate = Some(bits as f64 / slot.as_secs_f64());
        }
        Ok(())
    }

    /// Turns `duration` into slots. It is kept while the slot's length is still to be chosen.
    pub(super) fn apply_duration(&mut self) {
        if let Some(duration) = self.duration {
            self.slots = (duration.div_duration_f64(self.slot_or_default()).round() as u64).max(1);
        }
        if self.slot.is_some() {
            self.duration = None;
        }
    }
}

fn unless_auto<T>(
    text: &str,
    parse: impl Fn(&str) -> Result<T, String>,
) -> Result<Option<T>, String> {
    if text.eq_ignore_ascii_case("auto") {
        return Ok(None);
    }
    let is_word = text.chars().all(char::is_alphabetic);
    let hint = if is_word { " or \"auto\"" } else { "" };
    parse(text).map(Some).map_err(|cause| cause + hint)
}

/// TOML's integers end at 2^63.
fn whole(number: u64) -> Value {
    i64::try_from(number).map_or_else(|_| number.to_string().into(), Value::Integer)
}
