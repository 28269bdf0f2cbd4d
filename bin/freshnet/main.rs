//! The `freshnet` command: arguments and terminal output, a file for each command.
//!
//! The Python package compiles this folder too, as a module. So what one file takes from another
//! through `crate::` is `pub` here.

mod analyze;
mod base;
mod capacity;
mod check;
mod compare;
mod completions;
mod example;
pub mod hosts;
mod keygen;
pub mod many_runs;
pub mod options;
mod report;
mod run;
mod sim;
mod source;
mod sweep;
pub mod terminal;

use std::{env, ffi::OsString, process::ExitCode};

use clap::{Parser, Subcommand};

/// A network emulator for Age of Information scheduling over real sockets.
#[derive(Parser)]
#[command(
    name = "freshnet",
    version,
    max_term_width = 80,
    // The flag that a warning advises can be added to the command as it was.
    args_override_self = true,
    after_help = "\
Examples:
  freshnet run mixed                  ten source processes, for ten seconds
  freshnet example mixed > my.toml    a scenario to edit
  freshnet sim my.toml --policy mwl1  the same experiment in memory

Exit status: 0 complete, 1 failed or degraded, 2 bad input, 3 a deadline
missed under --fail-on-miss, 128 + the signal if interrupted."
)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Args),
    Base(base::Args),
    Source(source::Args),
    Keygen(keygen::Args),
    Sim(sim::Args),
    Analyze(analyze::Args),
    Report(report::Args),
    Compare(compare::Args),
    Sweep(sweep::Args),
    Capacity(capacity::Args),
    Check(check::Args),
    Example(example::Args),
    Completions(completions::Args),
}

fn main() -> ExitCode {
    freshnet::serve_if_launched();
    execute(env::args_os())
}

/// Carries out a command line, whose first word is the program's name.
pub fn execute(arguments: impl Iterator<Item = OsString>) -> ExitCode {
    let cli = Cli::parse_from(arguments);
    terminal::start_logging();
    let outcome = match cli.command {
        Command::Run(args) => run::main(args),
        Command::Base(args) => base::main(args),
        Command::Source(args) => source::main(args),
        Command::Keygen(args) => keygen::main(&args),
        Command::Sim(args) => sim::main(args),
        Command::Analyze(args) => analyze::main(&args),
        Command::Report(args) => report::main(args),
        Command::Compare(args) => compare::main(&args),
        Command::Sweep(args) => sweep::main(&args),
        Command::Capacity(args) => capacity::main(args),
        Command::Check(args) => check::main(&args),
        Command::Example(args) => example::main(args),
        Command::Completions(args) => completions::main(&args),
    };
    outcome.unwrap_or_else(|error| {
        terminal::show_error(&error);
        ExitCode::from(freshnet::internal::error::exit_status(&error))
    })
}
