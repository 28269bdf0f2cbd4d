use std::process::ExitCode;

use clap::CommandFactory;
use clap_complete::Shell;
use freshnet::internal::error::Result;

use crate::{Cli, terminal::print};

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  freshnet completions bash > ~/.local/share/bash-completion/completions/freshnet"
)]
pub struct Args {
    #[arg(ignore_case = true)]
    shell: Shell,
}

pub fn main(args: &Args) -> Result<ExitCode> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "freshnet", &mut script);
    print(String::from_utf8_lossy(&script)).map(|()| ExitCode::SUCCESS)
}
