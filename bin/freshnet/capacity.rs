use std::{path::PathBuf, process::ExitCode};

use freshnet::internal::{
    batch::{find_capacity, save_capacity},
    control::Control,
    error::{Error, Result},
    limits,
    render::capacity::describe,
    results::to_json,
    store::{Destination, Folder},
    sweep::capacity::{Find, Question, Request},
    testbed::RunOptions,
    text::parse_count,
};

use crate::{
    many_runs::{PolicyArgs, WorkerArgs},
    options::{ScenarioArg, SettingArgs},
    terminal::{self, print},
};

/// Find how far a key can go while the deadlines still hold
///
/// Without --policy, it searches for every built-in policy that needs no parameters, and for the
/// baselines. Each value is run in memory until its verdict is decided.
#[derive(clap::Args)]
#[command(
    mut_arg("fail_on_miss", |flag| flag.hide(true)),
    after_help = "\
Examples:
  freshnet capacity fleet --vary robot.count
  freshnet capacity fleet --vary medium.rate --policy adaptive --baselines
  freshnet capacity my.toml --vary camera.size --to 1MiB --step 8KiB --json"
)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArg,
    /// A numeric key, named as in a sweep; several, with commas between, all take one value
    #[arg(long, value_name = "KEY", required = true, value_delimiter = ',')]
    vary: Vec<String>,
    /// The least value to try [default: far below the scenario's]
    #[arg(long, value_name = "VALUE")]
    from: Option<String>,
    /// The largest value to try [default: far above the scenario's]
    #[arg(long, value_name = "VALUE")]
    to: Option<String>,
    /// The distance between values [default: 1 for a count, or else about 2%]
    #[arg(long, value_name = "VALUE")]
    step: Option<String>,
    /// Which value that works to find: largest or least [default: by the key]
    #[arg(long, value_name = "END")]
    find: Option<Find>,
    #[command(flatten)]
    policies: PolicyArgs,
    /// The longest run for one value [default: the time of 1e7 chunks, and up to ten times
    /// that where it should decide a wide step]
    #[arg(
        long,
        value_name = "SLOTS",
        num_args = 0..=1,
        default_missing_value = "1e8",
        value_parser = |text: &str| parse_count(text, 1, limits::SLOTS)
    )]
    until_decided: Option<u64>,
    #[command(flatten)]
    settings: SettingArgs,
    #[command(flatten)]
    workers: WorkerArgs,
    /// The folder for the page and the results, new or empty [default: a new one under runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print JSON and nothing else
    #[arg(long)]
    json: bool,
}

pub fn main(args: Args) -> Result<ExitCode> {
    if args.settings.fail_on_miss {
        return Err(Error::input(
            "--fail-on-miss is for one value, as in `sim --until-decided --fail-on-miss`",
        ));
    }
    let request = Request {
        vary: args.vary,
        from: args.from,
        to: args.to,
        step: args.step,
        find: args.find,
        most_slots: args.until_decided,
    };
    let draft = args.scenario.draft(&args.settings.overrides())?;
    let question = Question::new(draft, args.policies.overrides()?, &request)?;
    args.settings.check_deadlines(&question.scenario)?;
    args.out.as_deref().map_or(Ok(()), Folder::check_unused)?;
    let destination = (args.out).map_or(Destination::Under("runs".into()), Destination::At);
    let runner = args.workers.runner(RunOptions::default())?;

    let control = Control::default();
    terminal::catch_signals(&control)?;
    let policies = question.policies().len() as u64;
    let capacity = terminal::with_progress(&control, policies, "policies", || {
        find_capacity(&question, &runner, &control)
    })?;
    // Saved first, so that a closed output loses nothing, and printed even if that fails.
    let saved = save_capacity(&capacity, &destination);
    if args.json {
        print(to_json(&capacity))?;
        for warning in &capacity.warnings {
            tracing::warn!("{warning}");
        }
    } else {
        print(describe(&capacity))?;
    }
    tracing::info!("saved in {}", saved?.display());
    if let Some(error) = &capacity.error {
        terminal::show_error(error);
    }
    Ok(terminal::exit_status(capacity.status, false, &control))
}
