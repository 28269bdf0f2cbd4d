use std::{num::NonZero, path::PathBuf, process::ExitCode};

use freshnet::internal::{
    error::Result,
    testbed::{self, Cpu, RunOptions, Ssh, read_hosts},
};

use crate::{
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
    /// Place sources on the machines that this file lists, through ssh
    #[arg(long, value_name = "FILE", help_heading = "Other machines")]
    hosts: Option<PathBuf>,
    /// Copy this program to each host, and run the copy
    #[arg(long, requires = "hosts", help_heading = "Other machines")]
    copy_binary: bool,
    /// An ssh configuration to use in place of your own
    #[arg(
        long,
        value_name = "FILE",
        requires = "hosts",
        help_heading = "Other machines"
    )]
    ssh_config: Option<PathBuf>,
    /// Where the base station listens [default: a free port]
    #[arg(long, value_name = "ADDR", help_heading = "Other machines")]
    listen: Option<String>,
}

pub fn main(args: Args) -> Result<ExitCode> {
    let presentation = args.experiment.presentation();
    let mut experiment = args.experiment.experiment(Some(&args.sockets))?;
    experiment.contents = args.content.contents(&experiment.scenario)?;
    let options = RunOptions {
        listen: args.listen,
        hosts: args.hosts.map_or(Ok(Vec::new()), |path| {
            read_hosts(&path, &experiment.scenario)
        })?,
        ssh: Ssh {
            config: args.ssh_config,
            copy: args.copy_binary,
        },
        pack: args.pack.get(),
        wait: args.sockets.wait,
        cpu: args.cpu,
    };
    terminal::conduct(experiment, presentation, |experiment| {
        testbed::run(experiment, &options)
    })
}
