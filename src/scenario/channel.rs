//! A source's `channel` table.

use std::time::Duration;

use toml::Value;

use super::{
    trace::{Library, TraceSpec},
    value::{Fields, under},
};
use crate::{
    channel::{Bursts, Loss},
    limits,
    model::Slot,
    text::{parse_count, parse_number, parse_share},
};

const PLACEMENT: [&str; 2] = ["offset", "stagger"];
const CHAIN: [&str; 4] = ["good_to_bad", "bad_to_good", "good", "bad"];
const BURST: [&str; 2] = ["burst", "reliability"];

/// A loss model whose trace, if it has one, is still to be read.
#[derive(Clone, Debug)]
pub enum LossSpec {
    Ready(Loss),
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
        let trace = [&TraceSpec::KEYS[..], &PLACEMENT].concat();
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
            fields
                .get("burst", |text| bursts_of(reliability, parse_number(text)?))
                .map(|bursts| Self::Ready(bursts.unwrap_or(Loss::Independent(reliability))))
        } else {
            Err("needs `trace`, `steps`, `reliability` with `burst`, or `good_to_bad` with `bad_to_good`".into())
        }
    }

    /// The loss of the table's source number `copy`, from 0.
    pub fn load(
        &self,
        copy: u64,
        slot: Option<Duration>,
        traces: &Library,
    ) -> Result<Loss, String> {
        match self {
            Self::Ready(loss) => Ok(loss.clone()),
            Self::Trace {
                spec,
                offset,
                stagger,
            } => {
                let trace = traces.load(spec, slot)?;
                Ok(Loss::Trace {
                    offset: (offset + copy * stagger) % trace.entries().len() as u64,
                    trace,
                })
            }
        }
    }
}

pub fn parse_reliability(text: &str) -> Result<f64, String> {
    Some(parse_share(text)?).filter(|&share| share >= limits::LOWEST_RELIABILITY).ok_or_else(|| {
        format!(
            "must be above 0 (at least {}): it is the chance that a chunk arrives, so a link without loss has 1",
            limits::LOWEST_RELIABILITY
        )
    })
}

/// A rarer recovery would make the walk back to the last one too long.
fn parse_recovery(text: &str) -> Result<f64, String> {
    Some(parse_share(text)?)
        .filter(|&share| share >= 1e-6)
        .ok_or_else(|| "must be at least 1e-6".into())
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
