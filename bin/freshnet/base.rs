use std::{path::PathBuf, process::ExitCode};

use freshnet::internal::{
    error::Result,
    testbed::{BaseOptions, Cpu, serve_base},
    transport::Key,
};

use crate::{
    options::{ExperimentArgs, SocketArgs},
    terminal,
};

/// Run the base station alone, and wait for its sources
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  freshnet base two-sources --listen 127.0.0.1:7000
  freshnet base my.toml --listen '[::]:7000' --key-file testbed.key --slot auto")]
pub struct Args {
    /// Where to listen, as HOST:PORT; [::] is every address
    #[arg(long, value_name = "ADDR")]
    listen: String,
    /// Admit only sources that hold this key
    #[arg(long, value_name = "FILE")]
    key_file: Option<PathBuf>,
    /// Listen beyond loopback with no key, so that anyone may join
    #[arg(long, conflicts_with = "key_file")]
    insecure: bool,
    #[command(flatten)]
    experiment: ExperimentArgs,
    #[command(flatten)]
    sockets: SocketArgs,
    /// The CPU to run on: a number, auto for a free one, or any
    #[arg(long, default_value = "any")]
    cpu: Cpu,
}

pub fn main(args: Args) -> Result<ExitCode> {
    let presentation = args.experiment.presentation();
    let experiment = args.experiment.experiment(Some(&args.sockets))?;
    let key = args.key_file.as_deref().map(Key::read).transpose()?;
    let options = BaseOptions {
        listen: args.listen,
        key,
        insecure: args.insecure,
        wait: args.sockets.wait,
        cpu: args.cpu,
    };
    terminal::conduct(experiment, presentation, |experiment| {
        serve_base(experiment, options)
    })
}
