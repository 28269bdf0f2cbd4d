//! The fields of `check`: a scenario or a sweep as it was understood.

use std::{sync::Arc, time::Duration};

use serde::Serialize;

use crate::{
    channel::{Loss, Reading, Trace},
    model::{Objective, Sampling},
    scenario::{FORMAT, Fit, Load, Scenario, SourceSpec, trace_warnings},
    text::show_seconds,
};

#[derive(Serialize)]
pub struct Checked {
    format: u64,
    pub name: String,
    #[serde(flatten)]
    pub subject: Subject,
    pub traces: Vec<TraceRow>,
    pub warnings: Vec<String>,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Subject {
    Scenario(Network),
    Sweep(SweepSize),
}

#[derive(Serialize)]
pub struct Network {
    pub policy: String,
    pub warmup: u64,
    pub slots: u64,
    /// `None` if it is automatic.
    pub slot_seconds: Option<f64>,
    pub clock: &'static str,
    pub transport: &'static str,
    window: u32,
    pub channels: u32,
    pub objective: Objective,
    #[serde(flatten)]
    pub load: Load,
    pub source_count: usize,
    pub sources: Vec<SourceRow>,
}

#[derive(Serialize)]
pub struct SweepSize {
    pub points: usize,
    pub policies: usize,
    pub seeds: usize,
    pub runs: usize,
    /// The same in words.
    #[serde(skip)]
    pub product: String,
}

/// One `[[source]]` table.
#[derive(Serialize)]
pub struct SourceRow {
    pub name: String,
    pub count: usize,
    pub weight: f64,
    /// Its expression. `None` is the age itself.
    pub cost: Option<String>,
    pub budget: Option<f64>,
    pub chunks: u32,
    pub sampling: String,
    /// The name of its `[[radio]]` table.
    pub radio: Option<String>,
    pub link: &'static str,
    pub steps: Option<usize>,
    pub delayed: bool,
    pub loss: f64,
    pub loss_after_loss: Option<f64>,
    pub longest_burst: Option<usize>,
    pub trace: Option<TraceRow>,
}

#[derive(Serialize)]
pub struct TraceRow {
    #[serde(flatten)]
    pub reading: Reading,
    pub entries: usize,
    pub loss: f64,
    pub loss_after_loss: Option<f64>,
    pub longest_burst: usize,
    /// The time of one loop. `None` if each entry is a slot.
    pub length_seconds: Option<f64>,
    pub replays_delays: bool,
    /// Of the log, whether or not they are replayed.
    pub mean_delay_seconds: Option<f64>,
    pub longest_delay_seconds: Option<f64>,
    pub fit: Fit,
}

impl Checked {
    pub fn of_sweep(name: &str, size: SweepSize, traces: &[Arc<Trace>], slot: Duration) -> Self {
        Self {
            format: FORMAT,
            name: name.into(),
            subject: Subject::Sweep(size),
            traces: traces
                .iter()
                .map(|trace| TraceRow::new(trace, slot))
                .collect(),
            warnings: trace_warnings(traces),
        }
    }

    pub fn of_scenario(scenario: &Scenario) -> Self {
        let settings = &scenario.settings;
        let mut warnings = scenario.warnings();
        if let Err(error) = scenario.check_reassembly() {
            warnings.push(format!("over sockets, {error}"));
        }
        let ethernet = settings.transport.largest_ethernet_chunk();
        if settings.chunk_bytes > ethernet {
            warnings.push(format!(
                "loopback carries chunks of {} bytes, but Ethernet may carry only {ethernet}",
                settings.chunk_bytes
            ));
        }
        let load = scenario.load();
        if load.load > 1.0 {
            let what = if settings.channels == 1 {
                "the channel"
            } else {
                "a channel"
            };
            warnings.push(format!(
                "{what} is overloaded: the samples need {:.0}% of its time, so some are \
                 never sent",
                100.0 * load.load
            ));
        }
        let groups = scenario.tables();
        Self {
            format: FORMAT,
            name: settings.name.clone(),
            subject: Subject::Scenario(Network {
                policy: settings.policy.to_string(),
                warmup: settings.warmup(),
                slots: settings.slots,
                slot_seconds: settings.slot.map(|slot| slot.as_secs_f64()),
                clock: settings.clock.name(),
                transport: settings.transport.name(),
                window: settings.most_in_flight(),
                channels: settings.channels,
                objective: settings.objective,
                load,
                source_count: scenario.sources.len(),
                sources: groups
                    .map(|group| SourceRow::new(group, scenario))
                    .collect(),
            }),
            traces: (scenario.traces().iter())
                .map(|trace| TraceRow::new(trace, scenario.grid().slot()))
                .collect(),
            warnings,
        }
    }
}

/// The first and the last of one table's sources.
pub fn table_names(group: &[SourceSpec]) -> String {
    let name = &group[0].name;
    group[1..]
        .last()
        .map_or_else(|| name.clone(), |last| format!("{name} to {}", last.name))
}

impl SourceRow {
    fn new(group: &[SourceSpec], scenario: &Scenario) -> Self {
        let (source, window) = (&group[0], scenario.measured());
        let link = &source.link;
        let (kind, steps, trace) = match &link.loss {
            Loss::Independent(_) => ("independent", None, None),
            Loss::Bursty(_) => ("bursty", None, None),
            Loss::Steps(steps) => ("steps", Some(steps.len()), None),
            Loss::Trace { trace, .. } => (
                "trace",
                None,
                Some(TraceRow::new(trace, scenario.grid().slot())),
            ),
        };
        Self {
            name: table_names(group),
            count: group.len(),
            weight: source.weight,
            cost: source.cost.as_ref().map(|cost| cost.text().into()),
            budget: source.budget,
            chunks: source.chunks,
            sampling: match source.sampling {
                Sampling::OnDemand => "on-demand".into(),
                Sampling::OnDelivery => "on-delivery".into(),
                Sampling::Periodic(gap) => format!("every {}", show_seconds(1.0 / gap.hertz())),
                Sampling::Random(mean) => format!("random, {}", show_seconds(mean.as_secs_f64())),
            },
            radio: source
                .radio
                .map(|id| scenario.radios[id.index()].name.clone()),
            link: kind,
            steps,
            delayed: link.is_delayed(),
            loss: 1.0 - link.reliability(window),
            loss_after_loss: link.loss_after_loss(window),
            longest_burst: trace.as_ref().map(|trace| trace.longest_burst),
            trace,
        }
    }
}

impl TraceRow {
    fn new(trace: &Trace, slot: Duration) -> Self {
        let figures = &trace.reading().figures;
        Self {
            length_seconds: trace.length().map(|length| length.as_secs_f64()),
            replays_delays: trace.delays().is_some(),
            mean_delay_seconds: figures.delays.map(|delays| delays.mean.as_secs_f64()),
            longest_delay_seconds: figures.delays.map(|delays| delays.longest.as_secs_f64()),
            fit: Fit::new(figures, slot),
            reading: trace.reading().clone(),
            entries: trace.entries().len(),
            loss: 1.0 - trace.reliability(),
            loss_after_loss: trace.loss_after_loss(),
            longest_burst: trace.longest_burst(),
        }
    }
}
