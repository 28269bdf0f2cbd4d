use std::{
    fmt::{self, Display, Formatter},
    process::ExitCode,
};

use freshnet::internal::{
    channel::{Loss, Reading, Trace},
    error::{Context, Result},
    model::{Sampling, SlotRange},
    scenario::{Draft, FORMAT, Load, Scenario, SourceSpec, trace_warnings},
    sweep::{Overrides, Plan, Sweep, Workers},
    text::{counted, excerpt, hanging, show_rate, show_seconds, table, wrap},
};
use serde::Serialize;

use crate::{options::ScenarioArg, terminal::print};

/// Validate a scenario or every point of a sweep, and show its links and how its traces are read
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  freshnet check my.toml\n  freshnet check my.toml --json")]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArg,
    /// Print JSON and nothing else
    #[arg(long)]
    json: bool,
}

pub fn main(args: &Args) -> Result<ExitCode> {
    let document = args.scenario.document()?;
    let findings = if Sweep::is_in(&document)? {
        let sweep = Sweep::read(document, Overrides::default())?;
        Checked::of_sweep(&Plan::new(sweep, &Workers::new(Some(1))?)?)
    } else {
        Checked::of_scenario(&Draft::read(document)?.resolve()?)
    };
    if args.json {
        print(serde_json::to_string_pretty(&findings).or_fail("cannot write JSON")? + "\n")?;
    } else {
        print(&findings)?;
    }
    for warning in &findings.warnings {
        tracing::warn!("{warning}");
    }
    Ok(ExitCode::SUCCESS)
}

/// All that `check` prints.
#[derive(Serialize)]
struct Checked {
    format: u64,
    name: String,
    #[serde(flatten)]
    subject: Subject,
    traces: Vec<TraceRow>,
    warnings: Vec<String>,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Subject {
    Scenario {
        policy: String,
        warmup: u64,
        slots: u64,
        /// `None` if it is automatic.
        slot_seconds: Option<f64>,
        clock: &'static str,
        transport: &'static str,
        window: u32,
        #[serde(flatten)]
        load: Load,
        source_count: usize,
        sources: Vec<SourceRow>,
    },
    Sweep {
        points: usize,
        policies: usize,
        seeds: usize,
        runs: usize,
        #[serde(skip)]
        product: String,
    },
}

/// One `[[source]]` table.
#[derive(Serialize)]
struct SourceRow {
    name: String,
    count: usize,
    weight: f64,
    chunks: u32,
    sampling: String,
    link: &'static str,
    steps: Option<usize>,
    delayed: bool,
    loss: f64,
    loss_after_loss: Option<f64>,
    longest_burst: Option<usize>,
    trace: Option<TraceRow>,
}

#[derive(Serialize)]
struct TraceRow {
    #[serde(flatten)]
    reading: Reading,
    entries: usize,
    loss: f64,
    loss_after_loss: Option<f64>,
    longest_burst: usize,
}

impl Checked {
    fn of_sweep(plan: &Plan) -> Self {
        Self {
            format: FORMAT,
            name: plan.sweep.name.clone(),
            subject: Subject::Sweep {
                points: plan.sweep.points(),
                policies: plan.sweep.policies.len(),
                seeds: plan.sweep.seeds.len(),
                runs: plan.runs(),
                product: plan.to_string(),
            },
            traces: plan
                .traces
                .iter()
                .map(|trace| TraceRow::new(trace))
                .collect(),
            warnings: trace_warnings(&plan.traces),
        }
    }

    fn of_scenario(scenario: &Scenario) -> Self {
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
            warnings.push(format!(
                "the channel is overloaded: the samples need {:.0}% of its slots, so some are \
                 never sent",
                100.0 * load.load
            ));
        }
        let groups = scenario.sources.chunk_by(|a, b| a.group == b.group);
        Self {
            format: FORMAT,
            name: settings.name.clone(),
            subject: Subject::Scenario {
                policy: settings.policy.to_string(),
                warmup: settings.warmup(),
                slots: settings.slots,
                slot_seconds: settings.slot.map(|slot| slot.as_secs_f64()),
                clock: settings.clock.name(),
                transport: settings.transport.name(),
                window: settings.most_in_flight(),
                load,
                source_count: scenario.sources.len(),
                sources: groups
                    .map(|group| SourceRow::new(group, scenario.measured()))
                    .collect(),
            },
            traces: scenario
                .traces()
                .iter()
                .map(|trace| TraceRow::new(trace))
                .collect(),
            warnings,
        }
    }
}

impl Display for Checked {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let name = &self.name;
        match &self.subject {
            Subject::Sweep { product, .. } => writeln!(
                out,
                "{}",
                wrap(&format!("{name} is a valid sweep: {product}"))
            )?,
            Subject::Scenario {
                policy,
                warmup,
                slots,
                slot_seconds,
                clock,
                transport,
                load,
                source_count,
                sources,
                ..
            } => {
                let policy = policy.split(':').next().unwrap_or_default();
                let heading = format!(
                    "{name} is valid: {} under {policy}, {clock} over {transport}\n\
                     {warmup} + {slots} slots of {}",
                    counted(*source_count, "source"),
                    slot_seconds.map_or_else(|| "automatic length".into(), show_seconds),
                );
                writeln!(out, "{}\n", wrap(&heading))?;
                let rows = sources.iter().map(SourceRow::cells);
                writeln!(out, "{}\n", table(&SourceRow::HEADER, rows))?;
                writeln!(out, "P(L|L) is the chance of a loss right after a loss.")?;
                let capacity = show_rate(load.capacity_bits_per_second);
                writeln!(out, "The channel carries {capacity}.")?;
                if load.load > 0.0 {
                    writeln!(
                        out,
                        "The sources offer {}, which with losses takes {:.0}% of the slots.",
                        show_rate(load.offered_bits_per_second),
                        100.0 * load.load
                    )?;
                }
            }
        }
        self.traces
            .iter()
            .try_for_each(|trace| write!(out, "\n{trace}"))
    }
}

/// The first and the last of one table's sources.
pub fn names(group: &[SourceSpec]) -> String {
    let name = &group[0].name;
    group[1..]
        .last()
        .map_or_else(|| name.clone(), |last| format!("{name} to {}", last.name))
}

impl SourceRow {
    const HEADER: [&str; 8] = [
        "source",
        "weight",
        "chunks",
        "sampling",
        "link",
        "loss",
        "P(L|L)",
        "longest\nburst",
    ];

    fn new(group: &[SourceSpec], window: SlotRange) -> Self {
        let source = &group[0];
        let link = &source.link;
        let (kind, steps, trace) = match &link.loss {
            Loss::Independent(_) => ("independent", None, None),
            Loss::Bursty(_) => ("bursty", None, None),
            Loss::Steps(steps) => ("steps", Some(steps.len()), None),
            Loss::Trace { trace, .. } => ("trace", None, Some(TraceRow::new(trace))),
        };
        Self {
            name: names(group),
            count: group.len(),
            weight: source.weight,
            chunks: source.chunks,
            sampling: match source.sampling {
                Sampling::OnDemand => "on-demand".into(),
                Sampling::OnDelivery => "on-delivery".into(),
                Sampling::Periodic(gap) => format!("every {}", show_seconds(1.0 / gap.hertz())),
                Sampling::Random(mean) => format!("random, {}", show_seconds(mean.as_secs_f64())),
            },
            link: kind,
            steps,
            delayed: link.is_delayed(),
            loss: 1.0 - link.reliability(window),
            loss_after_loss: link.loss_after_loss(window),
            longest_burst: trace.as_ref().map(|trace| trace.longest_burst),
            trace,
        }
    }

    fn cells(&self) -> Vec<String> {
        let mut link = match (self.steps, &self.trace) {
            (Some(steps), _) => counted(steps, "step"),
            (_, Some(trace)) => format!("trace of {}", trace.entries),
            _ => self.link.to_owned(),
        };
        if self.delayed {
            link += ", delayed";
        }
        vec![
            self.name.clone(),
            show_weight(self.weight),
            self.chunks.to_string(),
            self.sampling.clone(),
            link,
            show_share(self.loss),
            self.loss_after_loss.map_or_else(|| "-".into(), show_share),
            self.longest_burst
                .map_or_else(|| "-".into(), |longest| longest.to_string()),
        ]
    }
}

impl TraceRow {
    fn new(trace: &Trace) -> Self {
        Self {
            reading: trace.reading().clone(),
            entries: trace.entries().len(),
            loss: 1.0 - trace.reliability(),
            loss_after_loss: trace.loss_after_loss(),
            longest_burst: trace.longest_burst(),
        }
    }
}

impl Display for TraceRow {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let reading = &self.reading;
        writeln!(out, "{}", excerpt(&reading.file))?;
        let mut line = |label: &str, value: &str| {
            writeln!(out, "{}", hanging(&format!("  {label:<9} "), value))
        };
        let packing = if reading.gzip { ", in gzip" } else { "" };
        line("format", &format!("{}{packing}", reading.format))?;
        if let Some(encoding) = reading.encoding {
            line("encoding", &format!("taken for {encoding}"))?;
        }
        for (label, name) in [
            ("column", &reading.column),
            ("sequence", &reading.sequence),
            ("sender", &reading.sender),
        ] {
            if let Some(name) = name {
                line(label, name)?;
            }
        }
        line("meaning", &reading.meaning)?;
        line("order", reading.order)?;
        match reading.counter_bits {
            Some(bits) => line("wraps", &format!("{}, at {bits} bits", reading.wraps))?,
            None => line("wraps", "none")?,
        }
        for (label, count) in [
            ("restarts", reading.restarts),
            ("late", reading.late),
            ("repeated", reading.duplicates),
        ] {
            if count > 0 {
                line(label, &count.to_string())?;
            }
        }
        for kind in &reading.skipped {
            let numbers: Vec<String> = kind.lines.iter().map(usize::to_string).collect();
            let more = if kind.count > numbers.len() {
                ", …"
            } else {
                ""
            };
            let (count, numbers) = (counted(kind.count, "line"), numbers.join(", "));
            line(
                "skipped",
                &format!(
                    "{count} ({numbers}{more}), {}: `{}`",
                    kind.reason, kind.first
                ),
            )?;
        }
        line(
            "entries",
            &format!("{}, with a loss of {}", self.entries, show_share(self.loss)),
        )
    }
}

/// In full, with an exponent in place of many zeros.
fn show_weight(weight: f64) -> String {
    if weight < 1e-4 {
        format!("{weight:e}")
    } else {
        weight.to_string()
    }
}

/// To three decimals, or to as many as show two figures of a share close to 0 or to 1.
fn show_share(share: f64) -> String {
    let margin = share.min(1.0 - share);
    if !(1e-14..0.00995).contains(&margin) || (0.5..0.9995).contains(&share) {
        format!("{:.3}", share.abs())
    } else if share < 1e-4 * 0.995 {
        format!("{share:.1e}")
    } else {
        let decimals = 1 + (-(margin * 1.005).log10()).ceil() as usize;
        format!("{share:.decimals$}")
    }
}
