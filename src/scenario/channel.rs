//! A source's `channel` table.

use std::time::Duration;

use toml::{Table, Value, toml};

use super::{
    Settings, SourceSpec,
    trace::{Library, TraceSpec},
    value::{Fields, loss_as_reliability, under},
};
use crate::{
    channel::{Bursts, Loss},
    limits,
    model::Slot,
    text::{exact_duration, parse_count, parse_duration, parse_share, split_unit},
};

const PLACEMENT: [&str; 2] = ["offset", "stagger"];
const CHAIN: [&str; 4] = ["good_to_bad", "bad_to_good", "good", "bad"];
const BURST: [&str; 2] = ["burst", "reliability"];

/// A loss model whose trace, if it has one, is still to be read.
#[derive(Clone, Debug)]
pub enum LossSpec {
    Ready(Loss),
    /// Bursts whose length is a time, and so depends on the slot.
    TimedBursts {
        reliability: f64,
        burst: Duration,
    },
    /// Copy n of the source starts `offset` + n · `stagger` entries in.
    Trace {
        spec: Box<TraceSpec>,
        offset: u64,
        stagger: u64,
    },
}

impl LossSpec {
    pub fn independent(reliability: f64) -> Self {
        Self::Ready(Loss::Independent(reliability))
    }

    pub fn parse(value: &Value) -> Result<Self, String> {
        if let Some(table) = value
            .as_table()
            .filter(|table| !table.contains_key("trace"))
            && let Some(advice) = table
                .iter()
                .find_map(|(key, value)| loss_as_reliability(key, value))
        {
            return Err(advice);
        }
        let trace = [&TraceSpec::keys()[..], &PLACEMENT].concat();
        let fields = Fields::of(value, &[&trace[..], &CHAIN, &BURST, &["steps"]].concat())?;
        let has = |key| fields.raw(key).is_some();
        if has("trace") {
            fields.only(&trace)?;
            let entries = |key| {
                fields
                    .get(key, |text| parse_count(text, 0, limits::SLOTS))
                    .map(Option::unwrap_or_default)
            };
            Ok(Self::Trace {
                spec: Box::new(TraceSpec::parse(&fields)?),
                offset: entries("offset")?,
                stagger: entries("stagger")?,
            })
        } else if let Some(steps) = fields.raw("steps") {
            fields.only(&["steps"])?;
            parse_steps(steps).map(Self::Ready).map_err(under("steps"))
        } else if has("good_to_bad") || has("bad_to_good") {
            fields.only(&CHAIN)?;
            Ok(Self::Ready(Loss::Bursty(Bursts {
                good_to_bad: fields.need("good_to_bad", parse_share)?,
                bad_to_good: fields.need("bad_to_good", parse_recovery)?,
                good: fields.get("good", parse_share)?.unwrap_or(1.0),
                bad: fields.get("bad", parse_share)?.unwrap_or(0.0),
            })))
        } else if has("reliability") {
            fields.only(&["reliability", "burst"])?;
            let reliability = fields.need("reliability", parse_reliability)?;
            let bursts = fields.get("burst", |text| match split_unit(text)? {
                (slots, unit) if ["", "slot", "slots"].contains(&unit.as_str()) => {
                    bursts_of(reliability, slots).map(Self::Ready)
                }
                _ => parse_duration(text).map(|burst| Self::TimedBursts { reliability, burst }),
            })?;
            Ok(bursts.unwrap_or(Self::independent(reliability)))
        } else {
            Err("needs `trace`, `steps`, `reliability` with `burst`, or `good_to_bad` with `bad_to_good`".into())
        }
    }

    pub fn timed_burst(&self) -> Option<Duration> {
        match *self {
            Self::TimedBursts { burst, .. } => Some(burst),
            _ => None,
        }
    }

    /// The loss of the table's source number `copy`, from 0.
    pub fn load(&self, copy: u64, settings: &Settings, traces: &Library) -> Result<Loss, String> {
        match self {
            Self::Ready(loss) => Ok(loss.clone()),
            &Self::TimedBursts { reliability, burst } => {
                timed_bursts(reliability, burst, settings.slot_or_default())
            }
            Self::Trace {
                spec,
                offset,
                stagger,
            } => {
                let trace = traces.load(spec, settings.slot)?;
                Ok(Loss::Trace {
                    offset: (offset + copy * stagger) % trace.entries().len() as u64,
                    trace,
                })
            }
        }
    }
}

pub fn parse_reliability(text: &str) -> Result<f64, String> {
    let (share, least) = (parse_share(text)?, limits::LOWEST_RELIABILITY);
    if share < least {
        return Err(format!(
            "must be above 0 (at least {least}): it is the chance that a chunk arrives, so a \
             link without loss has 1"
        ));
    }
    Ok(share)
}

/// A rarer recovery would make the walk back to the last one too long.
fn parse_recovery(text: &str) -> Result<f64, String> {
    let share = parse_share(text)?;
    if share < 1e-6 {
        return Err("must be at least 1e-6".into());
    }
    Ok(share)
}

/// A source's `channel` as it is saved, unless its losses are independent.
pub fn channel_value(source: &SourceSpec, trace_file: &str, stagger: u64) -> Option<Value> {
    let table = match (&source.link.loss, source.timed_burst) {
        (Loss::Independent(_), _) => return None,
        (Loss::Bursty(bursts), Some(burst)) => toml! {
            reliability = (bursts.reliability())
            burst = (exact_duration(burst))
        },
        (Loss::Bursty(bursts), None) => toml! {
            good_to_bad = (bursts.good_to_bad)
            bad_to_good = (bursts.bad_to_good)
            good = (bursts.good)
            bad = (bursts.bad)
        },
        (Loss::Steps(steps), _) => {
            let step = |&(slot, reliability): &(Slot, f64)| toml! { slot = (slot.0 as i64) reliability = (reliability) };
            let steps: Vec<Table> = steps.iter().map(step).collect();
            toml! { steps = (steps) }
        }
        (Loss::Trace { offset, .. }, _) => toml! {
            trace = (trace_file)
            offset = (*offset as i64)
            stagger = (stagger as i64)
        },
    };
    Some(table.into())
}

/// The chain that loses everything in its bad state, and stays there `burst` slots on average.
fn bursts_of(reliability: f64, burst: f64) -> Result<Loss, String> {
    let odds = (1.0 - reliability) / reliability;
    if !(odds.max(1.0)..=1e6).contains(&burst) {
        return Err(format!(
            "at this reliability the mean burst must be from {:.2} to 1e6 slots",
            odds.max(1.0)
        ));
    }
    Ok(Loss::Bursty(Bursts {
        good_to_bad: odds / burst,
        bad_to_good: 1.0 / burst,
        good: 1.0,
        bad: 0.0,
    }))
}

pub fn timed_bursts(reliability: f64, burst: Duration, slot: Duration) -> Result<Loss, String> {
    let slots = burst.div_duration_f64(slot);
    bursts_of(reliability, slots).map_err(|cause| {
        format!(
            "`burst` is {slots:.2} slots of {}, but {cause}",
            exact_duration(slot)
        )
    })
}

fn parse_steps(value: &Value) -> Result<Loss, String> {
    let example = "[{ slot = 1, reliability = 0.9 }, { slot = 5000, reliability = 0.3 }]";
    let step = |value| {
        let fields = Fields::of(value, &["slot", "reliability"])?;
        Ok((
            Slot(fields.need("slot", |text| parse_count(text, 1, limits::SLOTS))?),
            fields.need("reliability", parse_share)?,
        ))
    };
    let steps = value
        .as_array()
        .into_iter()
        .flatten()
        .map(step)
        .collect::<Result<Vec<_>, String>>()?;
    if steps.first().is_none_or(|first| first.0 != Slot::FIRST)
        || !steps.is_sorted_by(|a, b| a.0 < b.0)
    {
        return Err(format!("must start at slot 1 and ascend, as in {example}"));
    }
    Ok(Loss::Steps(steps.into()))
}
