use std::process::ExitCode;

use freshnet::internal::{
    error::{Error, Result},
    scenario::BUILT_IN,
    text::choose,
};

use crate::terminal::print;

/// Print a built-in scenario, or list them
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  freshnet example\n  freshnet example reference > my.toml")]
pub struct Args {
    name: Option<String>,
}

pub fn main(args: Args) -> Result<ExitCode> {
    match args.name {
        Some(name) => print(choose("example", &name, BUILT_IN).map_err(Error::input)?)?,
        None => {
            for (name, text) in BUILT_IN {
                print(format_args!("{name:<20}{}\n", text.lines().next().unwrap_or("").trim_start_matches("# ")))?;
            }
        }
    }
    Ok(ExitCode::SUCCESS)
}
