use std::process::ExitCode;

use freshnet::internal::{error::Result, sim::simulate};

use crate::{
    options::{ContentArgs, ExperimentArgs},
    terminal,
};

/// Run the same experiment in memory
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  freshnet sim mixed --slots 1e6
  freshnet sim my.toml --policy srp --seed 7 --out srp-7")]
pub struct Args {
    #[command(flatten)]
    experiment: ExperimentArgs,
    #[command(flatten)]
    content: ContentArgs,
}

pub fn main(args: Args) -> Result<ExitCode> {
    let presentation = args.experiment.presentation();
    let mut experiment = args.experiment.experiment(None)?;
    experiment.contents = args.content.contents(&experiment.scenario)?;
    terminal::conduct(experiment, presentation, simulate)
}
