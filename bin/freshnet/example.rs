use std::process::ExitCode;

use freshnet::internal::{
    error::{Error, Result},
    scenario::built_in_files,
    text::choose,
};

use crate::terminal::print;

/// Print a built-in scenario or sweep, or list them
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  freshnet example\n  freshnet example reference > my.toml")]
pub struct Args {
    name: Option<String>,
}

pub fn main(args: Args) -> Result<ExitCode> {
    match args.name {
        Some(name) => print(choose("example", &name, &built_in_files()).map_err(Error::input)?)?,
        None => {
            for (name, text) in built_in_files() {
                print(format_args!(
                    "{name:<20}{}\n",
                    text.lines().next().unwrap_or("").trim_start_matches("# ")
                ))?;
            }
        }
    }
    Ok(ExitCode::SUCCESS)
}
