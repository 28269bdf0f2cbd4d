use std::process::ExitCode;

use freshnet::internal::{
    error::Result,
    results::{Analysis, to_json},
};

use crate::{options::ScenarioArg, terminal::print};

/// Show a scenario's lower bounds and closed forms
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  freshnet analyze mixed
  freshnet analyze small.toml --optimum --json")]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArg,
    /// Also find the least weighted age, or cost, of any policy; for two or three small sources
    #[arg(long)]
    optimum: bool,
    /// Print JSON and nothing else
    #[arg(long)]
    json: bool,
}

pub fn main(args: &Args) -> Result<ExitCode> {
    let scenario = args.scenario.draft(&[])?.resolve()?;
    let analysis = Analysis::new(&scenario, args.optimum)?;
    if args.json {
        print(to_json(&analysis))?;
    } else {
        print(analysis.describe(&scenario))?;
    }
    Ok(ExitCode::SUCCESS)
}
