use std::process::ExitCode;

use freshnet::internal::{
    control::Control,
    error::{Context, Result},
    scenario::Clock,
    sweep::{Engine, LabelledPolicy, compare},
    testbed::{Cpu, RunOptions},
    text::{counted, parse_count, show_seconds},
};

use crate::{
    options::{JobsArg, ScenarioArg, SettingArgs},
    terminal::{self, print},
};

/// Run many policies on the same channel draws, and rank them
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("sockets").multiple(true), after_help = "\
Examples:
  freshnet compare mixed --slots 1e6
  freshnet compare my.toml --policy mwl1,max-weight:gamma=16,index --seeds 20 --json
  freshnet compare mixed --policy srp,index --clock lockstep --transport quic")]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArg,
    /// The policies, with commas between or the flag repeated [default: all but cyclic and external]
    #[arg(long, alias = "policies", value_name = "POLICIES")]
    policy: Vec<String>,
    /// How many seeds, from --seed on [default: 5, or 3 over sockets]
    #[arg(long, value_name = "N")]
    seeds: Option<String>,
    #[command(flatten)]
    settings: SettingArgs,
    #[command(flatten)]
    jobs: JobsArg,
    /// Print JSON and nothing else
    #[arg(long)]
    json: bool,
    /// Use real sockets, with this clock: realtime or lockstep
    #[arg(
        long,
        group = "sockets",
        conflicts_with = "jobs",
        help_heading = "Over sockets"
    )]
    clock: Option<String>,
    /// Use real sockets, with this transport: udp or quic
    #[arg(
        long,
        group = "sockets",
        conflicts_with = "jobs",
        help_heading = "Over sockets"
    )]
    transport: Option<String>,
    /// The CPU that all processes share: a number, auto for a free one, or any to leave it to the kernel
    #[arg(long, requires = "sockets", help_heading = "Over sockets")]
    cpu: Option<Cpu>,
}

pub fn main(args: &Args) -> Result<ExitCode> {
    let sockets = [
        ("clock", args.clock.as_deref()),
        ("transport", args.transport.as_deref()),
    ];
    let scenario = args
        .scenario
        .draft(&[&args.settings.overrides()[..], &sockets].concat())?
        .resolve()?;
    let named = args
        .policy
        .iter()
        .map(|list| LabelledPolicy::parse_list(list))
        .collect::<Result<Vec<_>, _>>();
    let policies = if args.policy.is_empty() {
        LabelledPolicy::all()
    } else {
        named.or_reject("--policy")?.concat()
    };
    let (engine, seeds) = if sockets.iter().any(|flag| flag.1.is_some()) {
        (
            Engine::Sockets(RunOptions {
                cpu: args.cpu.unwrap_or(Cpu::Auto),
                ..RunOptions::default()
            }),
            3,
        )
    } else {
        (Engine::Memory(args.jobs.workers()?), 5)
    };
    let seeds = args
        .seeds
        .as_ref()
        .map_or(Ok(seeds), |text| parse_count(text, 1, u64::MAX))
        .or_reject("--seeds")?;
    let runs = seeds.saturating_mul(policies.len() as u64);
    if let (Engine::Sockets(_), Clock::Realtime, Some(slot)) =
        (&engine, scenario.settings.clock, scenario.settings.slot)
    {
        let seconds = runs as f64 * slot.as_secs_f64() * scenario.window().end.0 as f64;
        tracing::info!(
            "{} in real time will take about {}",
            counted(runs as usize, "run"),
            show_seconds(seconds)
        );
    }

    let control = Control::default();
    terminal::catch_signals(&control)?;
    let work = || compare(scenario, &policies, seeds, &engine, &control);
    let comparison = terminal::with_progress(&control, runs, "runs", work)?;
    if args.json {
        print(
            serde_json::to_string_pretty(&comparison).or_fail("cannot write the comparison")?
                + "\n",
        )?;
        comparison
            .warnings
            .iter()
            .for_each(|warning| tracing::warn!("{warning}"));
    } else {
        print(&comparison)?;
    }
    comparison.error.iter().for_each(terminal::show_error);
    Ok(terminal::exit_status(comparison.status, &control))
}
