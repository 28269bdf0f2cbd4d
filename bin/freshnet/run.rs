use std::{num::NonZero, process::ExitCode};

use freshnet::internal::{
    error::Result,
    testbed::{self, Cpu, RunOptions},
};

use crate::{
    hosts::HostArgs,
    options::{ContentArgs, ExperimentArgs, SocketArgs},
    terminal,
};

/// Start a base station and its source processes, run, report and clean up
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  freshnet run mixed
  freshnet run my.toml --transport quic --slot 200us --policy greedy
  freshnet run my.toml --clock lockstep --json
  freshnet run my.toml --hosts hosts.toml --copy-binary --slot auto")]
#[command(group = clap::ArgGroup::new("sockets").multiple(true))]
pub struct Args {
    #[command(flatten)]
    experiment: ExperimentArgs,
    #[command(flatten)]
    sockets: SocketArgs,
    #[command(flatten)]
    content: ContentArgs,
    /// The CPU that all processes share: a number, auto for a free one, or any to leave it to the
    /// kernel
    #[arg(long, default_value = "auto")]
    cpu: Cpu,
    /// Sources in each process
    #[arg(long, value_name = "N", default_value = "1")]
    pack: NonZero<usize>,
    #[command(flatten)]
    hosts: HostArgs,
}

pub fn main(args: Args) -> Result<ExitCode> {
    let presentation = args.experiment.presentation();
    let mut experiment = args.experiment.experiment(Some(&args.sockets))?;
    experiment.contents = args.content.contents(&experiment.scenario)?;
    let mut options = RunOptions {
        pack: args.pack.get(),
        wait: args.sockets.wait,
        cpu: args.cpu,
        ..RunOptions::default()
    };
    args.hosts.place(&experiment.scenario, &mut options)?;
    terminal::conduct(experiment, presentation, |experiment| {
        testbed::run(experiment, &options)
    })
}
