use std::process::ExitCode;

use freshnet::internal::{
    channel::Loss,
    error::Result,
    model::{Sampling, Window},
    scenario::{Draft, SourceSpec},
    sweep::{Overrides, Plan, Sweep, Workers},
    text::{counted, excerpt, show_seconds, table},
};

use crate::{options::ScenarioArg, terminal::print};

/// Validate a scenario and show its links, or validate every point of a sweep
#[derive(clap::Args)]
#[command(after_help = "Example:\n  freshnet check my.toml")]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArg,
}

pub fn main(args: &Args) -> Result<ExitCode> {
    let document = args.scenario.document()?;
    if Sweep::is_in(&document)? {
        let plan = Plan::new(
            Sweep::read(document, Overrides::default())?,
            &Workers::new(Some(1))?,
        )?;
        print(format_args!(
            "{} is a valid sweep: {plan}\n",
            plan.sweep.name
        ))?;
        return Ok(ExitCode::SUCCESS);
    }
    let scenario = Draft::read(document)?.resolve()?;
    let settings = &scenario.settings;
    let header = [
        "source",
        "weight",
        "chunks",
        "sampling",
        "link",
        "loss",
        "P(L|L)",
        "longest burst",
    ];
    let rows = scenario
        .sources
        .chunk_by(|a, b| a.group == b.group)
        .map(|group| row(group, scenario.window()));
    print(format_args!(
        "{} is valid: {} under {}, {} + {} slots of {}, {} over {}\n\n{}\n\nP(L|L) is the chance of a loss right after a loss.\n",
        settings.name,
        counted(scenario.sources.len(), "source"),
        excerpt(&settings.policy.to_string()),
        settings.warmup(),
        settings.slots,
        settings.slot.map_or_else(
            || "automatic length".into(),
            |slot| show_seconds(slot.as_secs_f64())
        ),
        settings.clock.name(),
        settings.transport.name(),
        table(&header, rows)
    ))?;
    if let Err(error) = scenario.check_reassembly() {
        tracing::warn!("over sockets, {error}");
    }
    let ethernet = settings.transport.largest_ethernet_chunk();
    if settings.chunk_bytes > ethernet {
        tracing::warn!(
            "loopback carries chunks of {} bytes, but Ethernet may carry only {ethernet}",
            settings.chunk_bytes
        );
    }
    Ok(ExitCode::SUCCESS)
}

/// The first and the last of one table's sources.
pub fn names(group: &[SourceSpec]) -> String {
    let name = &group[0].name;
    group[1..]
        .last()
        .map_or_else(|| name.clone(), |last| format!("{name} to {}", last.name))
}

fn row(group: &[SourceSpec], window: Window) -> Vec<String> {
    let SourceSpec {
        weight,
        chunks,
        link,
        sampling,
        ..
    } = &group[0];
    let (kind, longest) = match &link.loss {
        Loss::Independent(_) => ("independent".into(), None),
        Loss::Bursty(_) => ("bursty".into(), None),
        Loss::Steps(steps) => (format!("{} steps", steps.len()), None),
        Loss::Trace { trace, .. } => (
            format!("trace of {}", trace.entries().len()),
            Some(trace.longest_burst()),
        ),
    };
    vec![
        names(group),
        weight.to_string(),
        chunks.to_string(),
        match sampling {
            Sampling::OnDemand => "on-demand".into(),
            Sampling::OnDelivery => "on-delivery".into(),
            Sampling::Periodic(period) => format!("every {}", show_seconds(period.as_secs_f64())),
            Sampling::Random(mean) => format!("random, {}", show_seconds(mean.as_secs_f64())),
        },
        if link.is_delayed() {
            format!("{kind}, delayed")
        } else {
            kind
        },
        format!("{:.3}", 1.0 - link.reliability(window)),
        link.loss
            .loss_after_loss()
            .map_or_else(|| "-".into(), |share| format!("{share:.3}")),
        longest.map_or_else(|| "-".into(), |longest| longest.to_string()),
    ]
}
