//! One `[[source]]` or `[[radio]]` table.

mod doubts;

use std::time::Duration;

use toml::{Value, toml};

use super::{
    Phase, Settings, SourceSpec,
    channel::{LossSpec, channel_value, parse_reliability},
    delay,
    goals::parse_budget,
    key::{self, ScenarioKey},
    medium::{parse_radio_rate, rate_value},
    radio::{RadioSpec, Radios},
    trace::Library,
    value::{
        Fields, parse_must_hold, parse_name, parse_pace, parse_period, parse_threshold,
        period_text, scalar, threshold_value,
    },
};
use crate::{
    channel::{Link, Loss},
    limits,
    model::{Cost, Expression, Queue, RadioId, Sampling, Threshold},
    text::{
        choose, exact_duration, parse_bytes, parse_count, parse_duration, parse_number,
        parse_share, show_bytes,
    },
};

/// A radio gives these for the sources on it.
pub const LINK_KEYS: [&str; 5] = ["reliability", "channel", "poll_loss", "delay", "jitter"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TableKind {
    Source,
    Radio,
}

impl TableKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Source => "source",
            Self::Radio => "radio",
        }
    }

    pub fn keys(self) -> Vec<&'static str> {
        let mut keys = key::names(KEYS);
        keys.retain(|key| match self {
            Self::Source => *key != "rate",
            Self::Radio => ["name", "count", "rate"].contains(key) || LINK_KEYS.contains(key),
        });
        keys
    }
}

#[derive(Clone, Debug)]
pub struct Group {
    /// Where its name, or else the table, is in the file.
    pub offset: Option<usize>,
    pub name: Option<String>,
    pub count: Option<u64>,
    weight: f64,
    length: Length,
    loss: LossSpec,
    poll_loss: f64,
    delay: Duration,
    jitter: Duration,
    sampling: Sampling,
    queue: Queue,
    age_threshold: Option<Threshold>,
    must_hold: Option<f64>,
    pub cost: Option<Expression>,
    pub cost_offset: Option<usize>,
    budget: Option<f64>,
    phase: Option<Phase>,
    pub radio: Option<String>,
    /// One of [`LINK_KEYS`] that it gives.
    pub link_key: Option<&'static str>,
    pub rate: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
enum Length {
    Chunks(u64),
    Bytes(u64),
}

impl Default for Group {
    fn default() -> Self {
        Self {
            offset: None,
            name: None,
            count: None,
            weight: 1.0,
            length: Length::Chunks(1),
            loss: LossSpec::independent(1.0),
            poll_loss: 0.0,
            delay: Duration::ZERO,
            jitter: Duration::ZERO,
            sampling: Sampling::OnDemand,
            queue: Queue::Newest,
            age_threshold: None,
            must_hold: None,
            cost: None,
            cost_offset: None,
            budget: None,
            phase: None,
            radio: None,
            link_key: None,
            rate: None,
        }
    }
}

/// What the keys of a table are saved from.
pub struct SavedGroup {
    pub first: SourceSpec,
    /// Its sources, and the radios that they are spread over, or else 1.
    pub count: usize,
    pub radios: usize,
    pub radio: Option<RadioSpec>,
    pub chunk_bytes: u32,
    pub common_threshold: Option<Threshold>,
    /// For a traced link.
    pub trace_file: String,
    pub stagger: u64,
}

impl SavedGroup {
    fn fills_its_chunks(&self) -> bool {
        self.first.bytes.is_multiple_of(self.chunk_bytes)
    }

    fn if_delayed(&self, time: Duration) -> Option<Value> {
        self.first
            .link
            .is_delayed()
            .then(|| exact_duration(time).into())
    }
}

pub const KEYS: &[ScenarioKey<Group, SavedGroup>] = &[
    ScenarioKey {
        name: "name",
        read: |group, value| {
            group.name = Some(parse_name(&scalar(value)?)?);
            Ok(())
        },
        save: |saved| match saved.count {
            1 => Some(saved.first.name.as_str().into()),
            // The sources of an unnamed table are numbered by their place in the scenario.
            _ => saved.first.name.strip_suffix("-1").map(Value::from),
        },
    },
    ScenarioKey {
        name: "count",
        read: |group, value| {
            group.count = Some(parse_count(&scalar(value)?, 1, limits::SOURCES)?);
            Ok(())
        },
        save: |saved| {
            let on_each = saved.count / saved.radios;
            (on_each > 1).then_some((on_each as i64).into())
        },
    },
    ScenarioKey {
        name: "radio",
        read: |group, value| {
            group.radio = Some(parse_name(&scalar(value)?)?);
            Ok(())
        },
        save: |saved| Some(saved.radio.as_ref()?.name.as_str().into()),
    },
    ScenarioKey {
        name: "rate",
        read: |group, value| {
            group.rate = Some(parse_radio_rate(&scalar(value)?)?);
            Ok(())
        },
        save: |saved| Some(rate_value(saved.radio.as_ref()?.own_rate?.0)),
    },
    ScenarioKey {
        name: "weight",
        read: |group, value| {
            group.weight = parse_weight(&scalar(value)?)?;
            Ok(())
        },
        save: |saved| Some(saved.first.weight.into()),
    },
    ScenarioKey {
        name: "chunks",
        read: |group, value| {
            group.length = Length::Chunks(parse_count(&scalar(value)?, 1, limits::CHUNKS)?);
            Ok(())
        },
        save: |saved| {
            saved
                .fills_its_chunks()
                .then_some(saved.first.chunks.into())
        },
    },
    ScenarioKey {
        name: "size",
        read: |group, value| {
            group.length = Length::Bytes(parse_bytes(&scalar(value)?, limits::UPDATE_BYTES)?);
            Ok(())
        },
        save: |saved| (!saved.fills_its_chunks()).then_some(saved.first.bytes.into()),
    },
    ScenarioKey {
        name: "reliability",
        read: |group, value| {
            group.loss = LossSpec::independent(parse_reliability(&scalar(value)?)?);
            Ok(())
        },
        save: |saved| match saved.first.link.loss {
            Loss::Independent(reliability) => Some(reliability.into()),
            _ => None,
        },
    },
    ScenarioKey {
        name: "channel",
        read: |group, value| {
            group.loss = LossSpec::parse(value)?;
            Ok(())
        },
        save: |saved| channel_value(&saved.first, &saved.trace_file, saved.stagger),
    },
    ScenarioKey {
        name: "poll_loss",
        read: |group, value| {
            group.poll_loss = parse_share(&scalar(value)?)?;
            Ok(())
        },
        save: |saved| {
            let poll_loss = saved.first.link.poll_loss;
            (poll_loss > 0.0).then_some(poll_loss.into())
        },
    },
    ScenarioKey {
        name: "delay",
        read: |group, value| {
            group.delay = parse_duration(&scalar(value)?)?;
            Ok(())
        },
        save: |saved| saved.if_delayed(saved.first.link.delay),
    },
    ScenarioKey {
        name: "jitter",
        read: |group, value| {
            group.jitter = parse_duration(&scalar(value)?)?;
            Ok(())
        },
        save: |saved| saved.if_delayed(saved.first.link.jitter),
    },
    ScenarioKey {
        name: "sampling",
        read: |group, value| {
            group.sampling = parse_sampling(value)?;
            Ok(())
        },
        save: |saved| sampling_value(saved.first.sampling),
    },
    ScenarioKey {
        name: "phase",
        read: |group, value| {
            group.phase = Some(parse_phase(&scalar(value)?)?);
            Ok(())
        },
        save: |saved| match saved.first.phase {
            Phase::Random => Some("random".into()),
            Phase::At(phase) => (!phase.is_zero()).then(|| exact_duration(phase).into()),
        },
    },
    ScenarioKey {
        name: "queue",
        read: |group, value| {
            group.queue = parse_queue(value)?;
            Ok(())
        },
        save: |saved| match saved.first.queue {
            Queue::Newest => None,
            Queue::None => Some("none".into()),
            Queue::Fifo(length) => Some(length.into()),
            Queue::KeepLast(length) => Some(toml! { keep_last = (length) }.into()),
        },
    },
    ScenarioKey {
        name: "age_threshold",
        read: |group, value| {
            group.age_threshold = Some(parse_threshold(&scalar(value)?)?);
            Ok(())
        },
        save: |saved| {
            let own = saved.first.age_threshold?;
            (Some(own) != saved.common_threshold).then(|| threshold_value(own))
        },
    },
    ScenarioKey {
        name: "must_hold",
        read: |group, value| {
            group.must_hold = Some(parse_must_hold(&scalar(value)?)?);
            Ok(())
        },
        save: |saved| saved.first.must_hold.map(Value::from),
    },
    ScenarioKey {
        name: "cost",
        read: |group, value| {
            group.cost = Some(Expression::parse(&scalar(value)?)?);
            Ok(())
        },
        save: |saved| Some(saved.first.cost.as_ref()?.text().into()),
    },
    ScenarioKey {
        name: "budget",
        read: |group, value| {
            group.budget = Some(parse_budget(&scalar(value)?)?);
            Ok(())
        },
        save: |saved| saved.first.budget.map(Value::from),
    },
];

impl Group {
    /// Its sources, over all its radios.
    pub fn sources(&self, radios: &Radios) -> u64 {
        let table = self.radio.as_ref().and_then(|name| radios.find(name).ok());
        self.count.unwrap_or(1) * table.map_or(1, |(_, radios)| radios.len() as u64)
    }

    /// The samples that the queue of one of its sources can hold.
    pub fn queue_room(&self) -> u64 {
        match self.queue {
            Queue::Fifo(length) | Queue::KeepLast(length) => length.into(),
            _ => 0,
        }
    }

    /// The link of the table's source or radio number `copy`, from 0.
    pub fn link(&self, copy: u64, settings: &Settings, traces: &Library) -> Result<Link, String> {
        let link = Link {
            loss: self.loss.load(copy, settings, traces)?,
            poll_loss: self.poll_loss,
            delay: self.delay,
            jitter: self.jitter,
        };
        delay::check_limit(&link, settings, self.rate)?;
        if copy == 0 && link.reliability(settings.measured()) < limits::LOWEST_RELIABILITY {
            return Err(format!(
                "this link delivers next to nothing; its mean reliability must be at least {}",
                limits::LOWEST_RELIABILITY
            ));
        }
        Ok(link)
    }

    /// Appends the table's sources. `group` is its position among the tables.
    pub fn expand(
        &self,
        group: usize,
        settings: &Settings,
        traces: &Library,
        radios: &Radios,
        cost: Option<Cost>,
        sources: &mut Vec<SourceSpec>,
    ) -> Result<(), String> {
        let chunk_bytes = u64::from(settings.chunk_bytes);
        let (chunks, bytes) = match self.length {
            Length::Chunks(chunks) => (chunks, chunks * chunk_bytes),
            Length::Bytes(bytes) => (bytes.div_ceil(chunk_bytes), bytes),
        };
        if chunks > limits::CHUNKS || bytes > limits::UPDATE_BYTES {
            let most = show_bytes(limits::UPDATE_BYTES);
            return Err(format!(
                "an update of {chunks} chunks and {} is over the limit of {} chunks and {most}",
                show_bytes(bytes),
                limits::CHUNKS
            ));
        }
        let age_threshold = self.age_threshold.or(settings.age_threshold);
        if self.must_hold.is_some() && age_threshold.is_none() {
            return Err("`must_hold` needs an `age_threshold`, such as \"200ms\"".into());
        }
        if self.queue != Queue::Newest && !self.sampling.is_unprompted() {
            return Err(
                "`queue` needs `sampling` that is periodic or random, such as \
                        { periodic = \"30 Hz\" }"
                    .into(),
            );
        }
        match (self.phase, self.sampling) {
            (Some(Phase::At(phase)), Sampling::Periodic(period)) if phase >= period.rounded() => {
                let period = exact_duration(period.rounded());
                return Err(format!("`phase` must be shorter than the period, {period}"));
            }
            (None, _) | (_, Sampling::Periodic(_)) => {}
            _ => return Err("`phase` needs `sampling` such as { periodic = \"30 Hz\" }".into()),
        }
        let on_radios = (self.radio.as_ref().map(|name| radios.find(name))).transpose()?;
        if let (Some(key), Some(radio)) = (self.link_key, &self.radio) {
            return Err(format!(
                "this source has the link of its radio, so `{key}` belongs in the [[radio]] \
                 table of `{radio}`"
            ));
        }
        let link_table = on_radios.as_ref().map_or(self, |(table, _)| table);
        for copy in 0..self.sources(radios) {
            let radio = on_radios.as_ref().map(|(_, radios)| {
                RadioId::new(radios.start + (copy / self.count.unwrap_or(1)) as usize)
            });
            let link = match radio {
                Some(radio) => radios.link(radio),
                None => self.link(copy, settings, traces)?,
            };
            let name = match (&self.name, self.count.or(link_table.count)) {
                (Some(name), None) => name.clone(),
                (Some(name), Some(_)) => parse_name(&format!("{name}-{}", copy + 1))
                    .map_err(|cause| format!("with its number, the name {cause}"))?,
                (None, _) => format!("source-{}", sources.len() + 1),
            };
            sources.push(SourceSpec {
                name,
                group,
                weight: self.weight,
                chunks: chunks as u32,
                bytes: bytes as u32,
                link,
                radio,
                phase: self.phase.unwrap_or(Phase::At(Duration::ZERO)),
                timed_loss: (link_table.loss.timed())
                    .filter(|_| settings.slot.is_none())
                    .cloned(),
                sampling: if settings.rounds_periods {
                    self.sampling.rounded()
                } else {
                    self.sampling
                },
                queue: self.queue,
                age_threshold,
                must_hold: age_threshold.and(self.must_hold.or(settings.must_hold)),
                cost: cost.clone(),
                budget: self.budget,
            });
        }
        Ok(())
    }
}

fn parse_weight(text: &str) -> Result<f64, String> {
    let (least, most) = (limits::LIGHTEST_WEIGHT, limits::HEAVIEST_WEIGHT);
    let weight = parse_number(text)?;
    if !(least..=most).contains(&weight) {
        return Err(format!("must be above 0, from {least:e} to {most:e}"));
    }
    Ok(weight)
}

fn parse_phase(text: &str) -> Result<Phase, String> {
    if text.starts_with(char::is_alphabetic) {
        return choose("phase", text, &[("random", Phase::Random)])
            .map_err(|unknown| format!("{unknown} (or a duration, such as \"5ms\")"));
    }
    parse_duration(text).map(Phase::At)
}

fn parse_queue(value: &Value) -> Result<Queue, String> {
    let length = |text: &str| Ok(parse_count(text, 1, limits::QUEUE)? as u32);
    if value.is_table() {
        let fields = Fields::of(value, &["keep_last"])?;
        return fields.need("keep_last", length).map(Queue::KeepLast);
    }
    let text = &scalar(value)?;
    if text.trim().starts_with(char::is_alphabetic) {
        let names = [("newest", Queue::Newest), ("none", Queue::None)];
        return choose("queue", text, &names).map_err(|unknown| {
            format!("{unknown} (or the length of a first-in, first-out queue)")
        });
    }
    length(text).map(Queue::Fifo)
}

fn sampling_value(sampling: Sampling) -> Option<Value> {
    Some(match sampling {
        Sampling::OnDemand => return None,
        Sampling::OnDelivery => "on-delivery".into(),
        Sampling::Periodic(period) => toml! { periodic = (period_text(period)) }.into(),
        Sampling::Random(mean) => toml! { random = (exact_duration(mean)) }.into(),
    })
}

fn parse_sampling(value: &Value) -> Result<Sampling, String> {
    if value.is_table() {
        let fields = Fields::of(value, &["periodic", "random"])?;
        return match (
            fields.get("periodic", parse_period)?,
            fields.get("random", parse_pace)?,
        ) {
            (Some(period), None) => Ok(Sampling::Periodic(period)),
            (None, Some(mean)) => Ok(Sampling::Random(mean)),
            _ => Err("give one of `periodic` and `random`".into()),
        };
    }
    choose(
        "rule",
        &scalar(value)?,
        &[
            ("on-demand", Sampling::OnDemand),
            ("on-delivery", Sampling::OnDelivery),
        ],
    )
    .map_err(|unknown| {
        format!("{unknown} (or {{ periodic = \"30 Hz\" }}, or {{ random = \"50ms\" }})")
    })
}
