use std::{path::PathBuf, process::ExitCode};

use freshnet::internal::{
    batch::{Batch, Shard, Store},
    control::Control,
    error::Result,
    render::batch::describe,
    scenario::Scenario,
    sweep::{Criterion, Overrides, Plan, Sweep},
    text::{counted, show_seconds},
};

use crate::{
    hosts::HostArgs,
    many_runs::{EngineArgs, PolicyArgs, work},
    options::{ScenarioArg, SettingArgs},
    terminal::{self, print},
};

/// Run many policies on the same channel draws, and rank them
///
/// Without --policy, it runs every built-in policy that needs no parameters.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  freshnet compare mixed --slots 1e6
  freshnet compare wifi-robot --baselines --out decision
  freshnet compare mixed --policy index --external mine='python3 mine.py'
  freshnet compare my.toml --policy mwl1,max-weight:gamma=16 --seeds 20 --json
  freshnet compare mixed --policy srp,index --clock lockstep --transport quic
  freshnet compare my.toml --policy adaptive --baselines --hosts hosts.toml --copy-binary")]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArg,
    #[command(flatten)]
    policies: PolicyArgs,
    /// How many seeds, from --seed on [default: 5, or 3 over sockets]
    #[arg(long, value_name = "N")]
    seeds: Option<String>,
    /// objective, weighted (the age), cost, worst-cost or decision; or mean, peak, max, above or any percentile, of the worst source, or
    /// of one as in camera.p99.9
    #[arg(long, value_name = "FIGURE", default_value = "objective")]
    rank_by: Criterion,
    #[command(flatten)]
    settings: SettingArgs,
    /// Save the results and a page in this folder: new or empty, or its own to resume
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print JSON and nothing else
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    hosts: HostArgs,
}

fn announce_real_time(batch: &Batch, scenario: &Scenario) {
    let (plan, settings) = (batch.plan, &scenario.settings);
    if let Some(slot) = settings.slot.filter(|_| plan.sweep.is_realtime()) {
        let runs = batch.pending().len();
        let seconds = runs as f64 * slot.as_secs_f64() * settings.measured().end.0 as f64;
        let (runs, time) = (counted(runs, "run"), show_seconds(seconds));
        tracing::info!("{runs} in real time will take about {time}");
    }
}

pub fn main(args: &Args) -> Result<ExitCode> {
    let mut runner = args.engine.runner()?;
    let overrides = Overrides {
        seeds: args.seeds.clone(),
        rank_by: vec![args.rank_by.clone()],
        wants_sockets: args.hosts.are_given(),
        ..args.engine.overrides(&args.policies, &runner)?
    };
    let mut sweep = Sweep::comparison(args.scenario.draft(&args.settings.overrides())?, overrides)?;
    let scenario = sweep.scenario(0)?;
    args.settings.check_deadlines(&scenario)?;
    args.hosts.place(&scenario, &mut runner.sockets)?;
    sweep.placement = runner.placement();
    let plan = Plan::new(sweep, &runner.workers)?;
    let open = |folder| Store::open(&plan, folder, Shard::WHOLE);
    let mut batch = Batch::new(&plan, args.out.as_deref().map(open).transpose()?);
    announce_real_time(&batch, &scenario);

    let control = Control::default();
    terminal::catch_signals(&control)?;
    work(&mut batch, &runner, &control)?;
    let results = batch.results()?;
    // Saved first, so that a closed output loses nothing, and printed even if that fails.
    let saved = batch.save(&results, &runner);
    if args.json {
        print(format_args!("{:#}\n", results.to_json()))?;
        for warning in results.warnings() {
            tracing::warn!("{warning}");
        }
    } else {
        print(describe(&results))?;
    }
    saved?;
    if let Some(folder) = &args.out {
        tracing::info!("saved in {}", folder.display());
    }
    if let Some(error) = results.error {
        terminal::show_error(error);
    }
    let missed = args.settings.fail_on_miss && results.deadlines().0 == Some(false);
    Ok(terminal::exit_status(results.status(), missed, &control))
}
