use std::{path::PathBuf, process::ExitCode, time::Duration};

use freshnet::internal::{
    error::{Error, Result},
    experiment::{ContentPath, Framing, refuse_shared_pipes},
    testbed::{Cpu, Placement, SourceOptions, serve_source},
    text::choose,
    transport::{Key, Protocol},
};

use crate::options::positive_duration;

/// Run one source, which learns its parameters from the base station
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  freshnet source --connect 127.0.0.1:7000 --name small
  freshnet source --connect lab:7000 --name camera --key-file testbed.key --send latest.jpg")]
pub struct Args {
    /// The base station, as HOST:PORT
    #[arg(long, value_name = "ADDR")]
    connect: String,
    /// Its name in the base station's scenario; repeat it to serve several from one process
    #[arg(long, required = true)]
    name: Vec<String>,
    /// The testbed's key
    #[arg(long, value_name = "FILE")]
    key_file: Option<PathBuf>,
    /// udp or quic, as the base station has it
    #[arg(long, default_value = "udp", value_parser = |text: &str| choose("transport", text, &Protocol::NAMES))]
    transport: Protocol,
    /// Send a file that another program keeps replacing, a folder of frames, a pipe, or - for
    /// standard input
    #[arg(long, value_name = "PATH")]
    send: Option<PathBuf>,
    /// How a pipe's samples are told apart: lines, or length for four big-endian bytes before each
    #[arg(long, default_value = "lines", requires = "send")]
    framing: Framing,
    /// How long to look for the base station
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = positive_duration)]
    wait: Duration,
    /// The CPU to run on: a number, auto for a free one, or any
    #[arg(long, default_value = "any")]
    cpu: Cpu,
}

pub fn main(args: Args) -> Result<ExitCode> {
    let _placement = Placement::choose(args.cpu)?;
    let framing = args.framing;
    let content = args.send.map(|path| ContentPath { path, framing });
    if let Some(content) = &content {
        refuse_shared_pipes(args.name.iter().map(|_| content))?;
        if content.is_awaited() {
            let place = content.path.display();
            tracing::warn!("{place} is not there yet; nothing is sent until it is");
        }
    }
    let options = SourceOptions {
        connect: args.connect,
        transport: args.transport,
        key: args.key_file.as_deref().map(Key::read).transpose()?,
        sources: args
            .name
            .into_iter()
            .map(|name| (name, content.clone()))
            .collect(),
        wait: args.wait,
        tethered: false,
        cpu: None,
    };
    if serve_source(&options)? {
        Ok(ExitCode::SUCCESS)
    } else {
        Err(Error::failure(
            "the base station's run failed; its own output says why",
        ))
    }
}
