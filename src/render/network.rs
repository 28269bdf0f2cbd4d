//! The link and the sensors of a scenario, for a reader who has not seen its file.

use std::time::Duration;

use maud::{Markup, html};

use super::{
    Table, deadline,
    format::{self, clip, count, round_percent, round_seconds},
    page::parts::Section,
};
use crate::{
    channel::{Link, Loss},
    model::{AgeUnit, Queue, Sampling},
    scenario::{Scenario, SourceSpec},
    text::{MOST_ROWS, counted, exact_percent, listed},
};

/// The summary names so many tables.
const MOST_NAMED: usize = 5;

/// Who shares what, in one sentence.
pub fn summary(scenario: &Scenario) -> String {
    let named = |table: &[SourceSpec]| match table.len() {
        1 => clip(&table[0].name, 24),
        many => format!(
            "{} × {}",
            count(many as u64),
            clip(format::stem(&table[0].name, many), 24)
        ),
    };
    let who = match scenario.tables().count() {
        ..=MOST_NAMED => listed(scenario.tables().map(named)),
        _ => counted(scenario.sources.len(), "source"),
    };
    format!("{who} on {}", channel(scenario))
}

fn channel(scenario: &Scenario) -> String {
    let settings = &scenario.settings;
    let channels = match settings.channels {
        1 => "one channel".into(),
        several => format!("{several} channels"),
    };
    let standard = settings.medium.as_ref().and_then(|medium| medium.standard);
    match (standard, settings.rate()) {
        (Some(standard), Some(rate)) => {
            format!("{channels} of {} at {}", standard.name(), bit_rate(rate))
        }
        (_, Some(rate)) => format!("{channels} of {}", bit_rate(rate)),
        _ => format!(
            "{channels}, with a chunk in each slot of {}",
            time(scenario.grid().slot())
        ),
    }
}

/// For the section: what the summary leaves out, and a row for each table of sources.
pub fn details(scenario: &Scenario) -> Markup {
    let tables: Vec<_> = scenario.tables().take(MOST_ROWS).collect();
    let (all, bytes) = (scenario.tables().count(), scenario.settings.chunk_bytes);
    html! {
        p.about {
            "The sources share " (channel(scenario)) ". A chunk has up to " (size(bytes)) "."
            @if scenario.settings.hide_reliability { " The policy is not told the links' losses." }
        }
        (table(scenario, &tables))
        @if all > tables.len() {
            p.about { "This leaves out " (all - tables.len()) " more tables of sources." }
        }
    }
}

pub fn section(body: Markup) -> Section {
    Section {
        id: "network",
        short_title: "Network",
        title: "The link and the sensors",
        about: "Each source sends its samples to one base station. Loss and delay are those that \
            were set for its link."
            .into(),
        body,
    }
}

fn table(scenario: &Scenario, tables: &[&[SourceSpec]]) -> Table {
    let sources = &scenario.sources;
    let is_weighted = sources.iter().any(|source| source.weight != 1.0);
    Table::new(
        "source",
        tables,
        |table| format::alike(&clip(&table[0].name, 40), table.len()),
        &[
            ("sample", &|table| {
                Some(match scenario.age_unit() {
                    AgeUnit::Slots => counted(table[0].chunks as usize, "chunk"),
                    AgeUnit::Seconds => size(table[0].bytes),
                })
            }),
            ("taken", &|table| Some(sampling(table[0].sampling))),
            ("queue", &|table| queue(table[0].queue)),
            ("weight", &|table| {
                is_weighted.then(|| figure(table[0].weight))
            }),
            ("radio", &|table| radio(scenario, table)),
            ("loss", &|table| Some(loss(scenario, &table[0].link))),
            ("delay", &|table| delay(&table[0].link)),
            ("age limit", &|table| limit(&table[0])),
            ("cost", &|table| {
                Some(clip(table[0].cost.as_ref()?.text(), 30))
            }),
            ("budget", &|table| table[0].budget.map(exact_percent)),
        ],
    )
}

fn sampling(sampling: Sampling) -> String {
    match sampling {
        Sampling::OnDemand => "when polled".into(),
        Sampling::OnDelivery => "after a delivery".into(),
        Sampling::Periodic(period) => format!("at {} Hz", figure(period.hertz())),
        Sampling::Random(mean) => format!("at random, {} Hz", figure(1.0 / mean.as_secs_f64())),
    }
}

fn queue(queue: Queue) -> Option<String> {
    match queue {
        Queue::Newest => None,
        Queue::None => Some("none".into()),
        Queue::Fifo(depth) => Some(format!("FIFO of {depth}")),
        Queue::KeepLast(depth) => Some(format!("last {depth}")),
    }
}

fn radio(scenario: &Scenario, table: &[SourceSpec]) -> Option<String> {
    let radio = &scenario.radios[table[0].radio?.index()];
    let mut text = clip(&radio.name, 20);
    if let several @ 2.. = table.chunk_by(|a, b| a.radio == b.radio).count() {
        text += &format!(" ×{several}");
    }
    if let Some((rate, _)) = radio.own_rate {
        text += &format!(", {}", bit_rate(rate));
    }
    Some(text)
}

fn loss(scenario: &Scenario, link: &Link) -> String {
    let lost = 1.0 - link.reliability(scenario.measured());
    let share = round_percent(format::to_figures(if lost < 1e-12 { 0.0 } else { lost }, 3));
    match &link.loss {
        Loss::Independent(_) => share,
        Loss::Bursty(bursts) => {
            let slots = 1.0 / bursts.bad_to_good;
            let seconds = slots * scenario.grid().slot().as_secs_f64();
            let length = match scenario.age_unit() {
                AgeUnit::Slots => format!("{} slots", figure(slots)),
                AgeUnit::Seconds => round_seconds(format::to_figures(seconds, 3)),
            };
            format!("{share}, bursts of {length}")
        }
        Loss::Steps(steps) => format!("{share}, in {}", counted(steps.len(), "step")),
        Loss::Trace { .. } => format!("{share}, from a trace"),
    }
}

fn delay(link: &Link) -> Option<String> {
    let mean = round_seconds(format::to_figures(link.mean_delay().as_secs_f64(), 3));
    link.is_delayed().then(|| match link.traced_delays() {
        Some(_) => format!("{mean}, from a trace"),
        None if link.jitter.is_zero() => mean,
        None => format!("{mean} ± {}", time(link.jitter)),
    })
}

fn limit(source: &SourceSpec) -> Option<String> {
    let threshold = deadline::threshold(source.age_threshold?);
    Some(match source.must_hold {
        Some(share) => format!("{threshold} for {}", exact_percent(share)),
        None => threshold,
    })
}

fn figure(value: f64) -> String {
    format::round(format::to_figures(value, 4))
}

fn time(time: Duration) -> String {
    round_seconds(format::to_figures(time.as_secs_f64(), 4))
}

fn bit_rate(bits_per_second: f64) -> String {
    let mut scales = [(1e9, "G"), (1e6, "M"), (1e3, "k")].into_iter();
    let (scale, prefix) = (scales.find(|scale| bits_per_second >= scale.0)).unwrap_or((1.0, ""));
    format!("{} {prefix}bit/s", figure(bits_per_second / scale))
}

/// In the largest unit that leaves a whole number, as a user would have written it.
fn size(bytes: u32) -> String {
    let units = [
        (1 << 20, "MiB"),
        (1_000_000, "MB"),
        (1024, "KiB"),
        (1000, "kB"),
    ];
    let whole = units.into_iter().find(|unit| bytes.is_multiple_of(unit.0));
    let (scale, unit) = whole.unwrap_or((1, "B"));
    format!("{} {unit}", count((bytes / scale).into()))
}
