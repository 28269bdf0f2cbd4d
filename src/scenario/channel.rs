//! A source's `channel` table.

use std::{sync::Arc, time::Duration};

use toml::{Table, Value, toml};

use super::{
    Settings, SourceSpec,
    trace::{Library, TraceSpec},
    value::{Fields, loss_as_reliability, under},
};
use crate::{
    channel::{Bursts, Loss, Pace, Trace},
    limits,
    model::{Grid, Nanos, Slot},
    text::{exact_duration, parse_count, parse_duration, parse_share, split_unit},
    trace::Role,
};

const PLACEMENT: [&str; 2] = ["offset", "stagger"];
const CHAIN: [&str; 4] = ["good_to_bad", "bad_to_good", "good", "bad"];
const BURST: [&str; 2] = ["burst", "reliability"];

pub const MOST_BURST_SLOTS: f64 = 1e6;

/// What a loss model gives as times, and so depends on the slot.
#[derive(Clone, Debug, PartialEq)]
pub enum TimedLoss {
    Bursts { reliability: f64, burst: Duration },
    Steps(Arc<[(Start, f64)]>),
}

/// When a step begins, counted from the start of the warm-up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Start {
    Slot(Slot),
    Time(Duration),
}

impl TimedLoss {
    pub fn in_slots(&self, slot: Duration) -> Result<Loss, String> {
        match self {
            &Self::Bursts { reliability, burst } => timed_bursts(reliability, burst, slot),
            Self::Steps(steps) => steps_in_slots(steps, Grid::new(slot)).map_err(under("steps")),
        }
    }
}

/// A loss model whose trace, if it has one, is still to be read.
#[derive(Clone, Debug)]
pub enum LossSpec {
    Ready(Loss),
    Timed(TimedLoss),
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
        } else if has("delay") {
            Err("here `delay` is for a `trace`; a fixed `delay` belongs beside `channel`".into())
        } else if let Some(steps) = fields.raw("steps") {
            fields.only(&["steps"])?;
            parse_steps(steps).map_err(under("steps"))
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
                _ => parse_duration(text)
                    .map(|burst| Self::Timed(TimedLoss::Bursts { reliability, burst })),
            })?;
            Ok(bursts.unwrap_or(Self::independent(reliability)))
        } else {
            Err("needs `trace`, `steps`, `reliability` with `burst`, or `good_to_bad` with `bad_to_good`".into())
        }
    }

    pub fn timed(&self) -> Option<&TimedLoss> {
        match self {
            Self::Timed(timed) => Some(timed),
            _ => None,
        }
    }

    /// The loss of the table's source number `copy`, from 0.
    pub fn load(&self, copy: u64, settings: &Settings, traces: &Library) -> Result<Loss, String> {
        match self {
            Self::Ready(loss) => Ok(loss.clone()),
            Self::Timed(timed) => timed.in_slots(settings.slot_or_default()),
            Self::Trace {
                spec,
                offset,
                stagger,
            } => {
                let mut spec = spec.clone();
                if settings.traces_by_slot && spec.time == Role::Unsaid && spec.interval.is_none() {
                    spec.time = Role::Absent;
                }
                let trace = traces.load(&spec, settings.slot)?;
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
    let table = match (&source.link.loss, &source.timed_loss) {
        (_, &Some(TimedLoss::Bursts { reliability, burst })) => toml! {
            reliability = (reliability)
            burst = (exact_duration(burst))
        },
        (_, Some(TimedLoss::Steps(steps))) => steps_table(steps.iter().copied()),
        (Loss::Independent(_), None) => return None,
        (Loss::Bursty(bursts), None) => toml! {
            good_to_bad = (bursts.good_to_bad)
            bad_to_good = (bursts.bad_to_good)
            good = (bursts.good)
            bad = (bursts.bad)
        },
        (Loss::Steps(steps), None) => {
            steps_table(steps.iter().map(|step| (Start::Slot(step.0), step.1)))
        }
        (Loss::Trace { trace, offset }, None) => {
            let mut table = toml! {
                trace = (trace_file)
                offset = (*offset as i64)
                stagger = (stagger as i64)
            };
            table.extend(saved_options(trace));
            table
        }
    };
    Some(table.into())
}

fn steps_table(steps: impl Iterator<Item = (Start, f64)>) -> Table {
    let step = |(start, reliability)| match start {
        Start::Slot(slot) => toml! { slot = (slot.0 as i64) reliability = (reliability) },
        Start::Time(time) => toml! { time = (exact_duration(time)) reliability = (reliability) },
    };
    let steps: Vec<Table> = steps.map(step).collect();
    toml! { steps = (steps) }
}

/// The options that read a trace's [saved text](saved_trace).
fn saved_options(trace: &Trace) -> Table {
    let mut options = match trace.pace() {
        Pace::BySlot => Table::new(),
        Pace::Every(interval) => toml! { interval = (exact_duration(*interval)) },
        Pace::At(_) => toml! { time = "time_ns" },
    };
    if trace.delays().is_some() {
        options.extend(toml! { delay = "delay_ns" });
    }
    options
}

/// A 0 or 1 on each line, or a table if the trace has times or delays of its own.
pub fn saved_trace(trace: &Trace) -> String {
    let starts = match trace.pace() {
        Pace::At(starts) => Some(&starts[..]),
        _ => None,
    };
    let columns = [("time_ns", starts), ("delay_ns", trace.delays())];
    let columns: Vec<_> = (columns.iter())
        .filter_map(|&(name, cells)| Some((name, cells?)))
        .collect();
    let mut text: String = columns.iter().map(|(name, _)| format!("{name},")).collect();
    if !columns.is_empty() {
        text += "delivered\n";
    }
    for (at, &delivered) in trace.entries().iter().enumerate() {
        text.extend(columns.iter().map(|(_, cells)| format!("{},", cells[at])));
        text += if delivered { "1\n" } else { "0\n" };
    }
    text
}

/// The chain that loses everything in its bad state, and stays there `burst` slots on average.
pub fn bursts_of(reliability: f64, burst: f64) -> Result<Loss, String> {
    let odds = (1.0 - reliability) / reliability;
    if !(odds.max(1.0)..=MOST_BURST_SLOTS).contains(&burst) {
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

fn timed_bursts(reliability: f64, burst: Duration, slot: Duration) -> Result<Loss, String> {
    let slots = burst.div_duration_f64(slot);
    bursts_of(reliability, slots).map_err(|cause| {
        format!(
            "`burst` is {slots:.2} slots of {}, but {cause}",
            exact_duration(slot)
        )
    })
}

fn parse_steps(value: &Value) -> Result<LossSpec, String> {
    let step = |value| {
        let fields = Fields::of(value, &["slot", "time", "reliability"])?;
        let slot = fields.get("slot", |text| parse_count(text, 1, limits::SLOTS))?;
        let start = match (slot, fields.get("time", parse_duration)?) {
            (Some(slot), None) => Start::Slot(Slot(slot)),
            (None, Some(time)) => Start::Time(time),
            _ => return Err("give each step one of `slot` and `time`".into()),
        };
        Ok((start, fields.need("reliability", parse_share)?))
    };
    let steps = value
        .as_array()
        .into_iter()
        .flatten()
        .map(step)
        .collect::<Result<Vec<_>, String>>()?;
    if steps.iter().any(|step| matches!(step.0, Start::Time(_))) {
        return Ok(LossSpec::Timed(TimedLoss::Steps(steps.into())));
    }
    steps_in_slots(&steps, Grid::CONTINUOUS).map(LossSpec::Ready)
}

/// A step at a time begins with the first slot from then on.
fn steps_in_slots(steps: &[(Start, f64)], grid: Grid) -> Result<Loss, String> {
    let instant = |step: &(Start, f64)| match step.0 {
        Start::Slot(slot) => grid.start(slot),
        Start::Time(time) => Nanos(0) + time,
    };
    if steps.first().map(instant) != Some(Nanos(0))
        || !steps.is_sorted_by(|a, b| instant(a) < instant(b))
    {
        return Err(
            "must start at slot 1 or at time 0 and ascend, as in [{ slot = 1, reliability = 0.9 }, \
             { time = \"5s\", reliability = 0.3 }]"
                .into(),
        );
    }
    let slot = |step: &(Start, f64)| match step.0 {
        Start::Slot(slot) => slot,
        Start::Time(Duration::ZERO) => Slot::FIRST,
        Start::Time(_) => grid.first_slot_from(instant(step)),
    };
    if let Some(pair) = steps
        .windows(2)
        .find(|pair| slot(&pair[0]) == slot(&pair[1]))
    {
        return Err(format!(
            "two begin in slot {}, so one would never hold; use a `slot` shorter than {}",
            slot(&pair[0]).0,
            exact_duration(grid.slot())
        ));
    }
    Ok(Loss::Steps(
        steps.iter().map(|step| (slot(step), step.1)).collect(),
    ))
}
