use std::process::ExitCode;

use freshnet::internal::{
    error::{Error, Result},
    limits,
    sim::{simulate, simulate_until_decided},
    text::parse_count,
};

use crate::{
    options::{ContentArgs, ExperimentArgs},
    terminal,
};

/// Run the same experiment in memory
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  freshnet sim mixed --slots 1e6
  freshnet sim my.toml --policy srp --seed 7 --out srp-7
  freshnet sim wifi-robot --until-decided --fail-on-miss")]
pub struct Args {
    #[command(flatten)]
    experiment: ExperimentArgs,
    #[command(flatten)]
    content: ContentArgs,
    /// Run longer until the deadlines are met or missed beyond doubt, up to so many slots
    /// [default: 1e8]
    #[arg(
        long,
        value_name = "SLOTS",
        num_args = 0..=1,
        require_equals = true,
        default_missing_value = "1e8",
        value_parser = |text: &str| parse_count(text, 1, limits::SLOTS)
    )]
    until_decided: Option<u64>,
}

pub fn main(args: Args) -> Result<ExitCode> {
    let mut presentation = args.experiment.presentation();
    let mut experiment = args.experiment.experiment(None)?;
    experiment.contents = args.content.contents(&experiment.scenario)?;
    let Some(most_slots) = args.until_decided else {
        return terminal::present(experiment, presentation, None, simulate);
    };
    if !experiment.scenario.has_deadlines() {
        return Err(Error::input(
            "--until-decided needs a deadline, as in --age-threshold 200ms --must-hold 99%",
        ));
    }
    if experiment.scenario.settings.is_open_ended {
        return Err(Error::input(
            "--until-decided and --duration forever both say when the run ends; give one",
        ));
    }
    presentation.knows_length = false;
    terminal::present(experiment, presentation, None, |experiment| {
        simulate_until_decided(experiment, most_slots)
    })
}
