use std::{path::PathBuf, process::ExitCode};

use freshnet::internal::{error::Result, transport::Key};

/// Write a key for a testbed on a LAN
#[derive(clap::Args)]
#[command(after_help = "Example:\n  freshnet keygen testbed.key")]
pub struct Args {
    /// A new file, which only you will be able to read
    file: PathBuf,
}

pub fn main(args: &Args) -> Result<ExitCode> {
    Key::generate()?.write(&args.file)?;
    tracing::info!(
        "wrote {}; copy it to each machine, and pass it as --key-file",
        args.file.display()
    );
    Ok(ExitCode::SUCCESS)
}
