use std::{process::ExitCode, time::Duration};

use freshnet::internal::{
    error::Result,
    results::{Checked, SweepSize, to_json},
    scenario::Draft,
    sweep::{Overrides, Plan, Sweep, Workers},
};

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
        let plan = Plan::new(sweep, &Workers::new(Some(1))?)?;
        let slot = Duration::from_secs_f64(plan.slot_seconds(0));
        let size = SweepSize {
            points: plan.sweep.points(),
            policies: plan.sweep.policies.len(),
            seeds: plan.sweep.seeds.len(),
            runs: plan.runs(),
            product: plan.to_string(),
        };
        Checked::of_sweep(&plan.sweep.name, size, &plan.traces, slot)
    } else {
        Checked::of_scenario(&Draft::read(document)?.resolve()?)
    };
    if args.json {
        print(to_json(&findings))?;
    } else {
        print(findings.describe())?;
    }
    for warning in &findings.warnings {
        tracing::warn!("{warning}");
    }
    Ok(ExitCode::SUCCESS)
}
