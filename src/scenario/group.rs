//! One `[[source]]` table.

use std::time::Duration;

use toml::Value;

use super::{
    Settings, SourceSpec,
    channel::{LossSpec, parse_reliability},
    trace::Library,
    value::{Fields, parse_interval, parse_name, parse_threshold, scalar},
};
use crate::{
    channel::Link,
    limits,
    model::Sampling,
    node::Threshold,
    text::{
        choose, exact_duration, parse_bytes, parse_count, parse_duration, parse_number,
        parse_share, show_bytes,
    },
};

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
    age_threshold: Option<Threshold>,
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
            age_threshold: None,
        }
    }
}

impl Group {
    pub const KEYS: [&str; 12] = [
        "name",
        "count",
        "weight",
        "chunks",
        "size",
        "reliability",
        "channel",
        "poll_loss",
        "delay",
        "jitter",
        "sampling",
        "age_threshold",
    ];
    /// Keys that say the same thing in two ways.
    pub const RIVALS: [[&str; 2]; 2] = [["chunks", "size"], ["reliability", "channel"]];

    /// Sets one of [`KEYS`](Self::KEYS).
    pub fn set(&mut self, key: &str, value: &Value) -> Result<(), String> {
        let text = || scalar(value);
        match key {
            "name" => self.name = Some(parse_name(&text()?)?),
            "count" => self.count = Some(parse_count(&text()?, 1, limits::SOURCES)?),
            "weight" => self.weight = parse_weight(&text()?)?,
            "chunks" => self.length = Length::Chunks(parse_count(&text()?, 1, limits::CHUNKS)?),
            "size" => self.length = Length::Bytes(parse_bytes(&text()?, limits::UPDATE_BYTES)?),
            "reliability" => self.loss = LossSpec::independent(parse_reliability(&text()?)?),
            "channel" => self.loss = LossSpec::parse(value)?,
            "poll_loss" => self.poll_loss = parse_share(&text()?)?,
            "delay" => self.delay = parse_duration(&text()?)?,
            "jitter" => self.jitter = parse_duration(&text()?)?,
            "sampling" => self.sampling = parse_sampling(value)?,
            _ => self.age_threshold = Some(parse_threshold(&text()?)?),
        }
        Ok(())
    }

    /// Appends the table's sources. `group` is its position among the tables.
    pub fn expand(
        &self,
        group: usize,
        settings: &Settings,
        traces: &Library,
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
        let longest = settings.slot_or_default() * limits::DELAY_SLOTS as u32;
        if self.delay + self.jitter > longest {
            return Err(format!(
                "`delay` plus `jitter` is over the limit of {} slots, here {}",
                limits::DELAY_SLOTS,
                exact_duration(longest)
            ));
        }
        for copy in 0..self.count.unwrap_or(1) {
            let link = Link {
                loss: self.loss.load(copy, settings.slot, traces)?,
                poll_loss: self.poll_loss,
                delay: self.delay,
                jitter: self.jitter,
            };
            if copy == 0 && link.reliability(settings.window()) < limits::LOWEST_RELIABILITY {
                return Err(format!(
                    "this link delivers next to nothing; its mean reliability must be at least {}",
                    limits::LOWEST_RELIABILITY
                ));
            }
            let name = match (&self.name, self.count) {
                (Some(name), None) => name.clone(),
                (Some(name), Some(_)) => parse_name(&format!("{name}-{}", copy + 1))
                    .map_err(|cause| format!("with its number, the name {cause}"))?,
                (None, _) => format!("source-{}", sources.len() + 1),
            };
            let age_threshold = self.age_threshold.or(settings.age_threshold);
            sources.push(SourceSpec {
                name,
                group,
                weight: self.weight,
                chunks: chunks as u32,
                bytes: bytes as u32,
                link,
                sampling: self.sampling,
                age_threshold,
            });
        }
        Ok(())
    }
}

fn parse_weight(text: &str) -> Result<f64, String> {
    Some(parse_number(text)?)
        .filter(|weight| (limits::LIGHTEST_WEIGHT..=limits::HEAVIEST_WEIGHT).contains(weight))
        .ok_or_else(|| {
            format!(
                "must be above 0, from {:e} to {:e}",
                limits::LIGHTEST_WEIGHT,
                limits::HEAVIEST_WEIGHT
            )
        })
}

fn parse_sampling(value: &Value) -> Result<Sampling, String> {
    if value.is_table() {
        let fields = Fields::of(value, &["periodic", "random"])?;
        return match (
            fields.get("periodic", parse_interval)?,
            fields.get("random", parse_interval)?,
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
