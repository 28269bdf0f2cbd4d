use std::{
    path::{Path, PathBuf},
    process::ExitCode,
};

use freshnet::internal::{
    batch::{Batch, Shard, Store},
    control::Control,
    error::{Context, Error, Result},
    render::batch::describe,
    scenario::{Document, PAPER_SWEEPS, built_in_files, locate},
    store::{Destination, Folder},
    sweep::{Criterion, Overrides, Plan, Sweep},
    text::{file_name, fold, parse_count},
};

use crate::{
    many_runs::{EngineArgs, PolicyArgs, work},
    terminal::{self, print},
};

/// Run a grid of scenarios, policies and seeds, and write CSV files, plots and a page
///
/// The same command resumes a sweep that was interrupted.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  freshnet sweep paper                          all of the paper's experiments
  freshnet example paper-weight > my.toml       a sweep to edit
  freshnet sweep my.toml --slots 1e5 --out quick
  freshnet sweep my.toml --external mine='python3 mine.py'
  freshnet sweep latency                        decision time against sources
  parallel freshnet sweep my.toml --jobs 1 --shard {}/4 ::: 1 2 3 4
  freshnet sweep my.toml --merge
  freshnet sweep my.toml --point 7 > point.toml")]
pub struct Args {
    /// A sweep file, the name of a built-in one, or `paper` for all of those
    file: PathBuf,
    /// The sweep's folder: new, empty or its own [default: runs/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Slots to measure in each run
    #[arg(long, value_name = "N")]
    slots: Option<String>,
    /// How many seeds, from the file's first on
    #[arg(long, value_name = "N")]
    seeds: Option<String>,
    #[command(flatten)]
    policies: PolicyArgs,
    /// A figure to tabulate and plot, as for compare; may be repeated, and the first ranks
    #[arg(long, visible_alias = "plot-by", value_name = "FIGURE")]
    rank_by: Vec<Criterion>,
    /// Print the summary and each source's figures as JSON, and nothing else
    #[arg(long, conflicts_with_all = ["shard", "point"])]
    json: bool,
    /// Do only the I-th of N shares of the runs, counting from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Run nothing: write the results from the shards in the sweep's folder, and in any given here
    #[arg(long, value_name = "DIR", num_args = 0.., conflicts_with = "shard")]
    merge: Option<Vec<PathBuf>>,
    /// Run nothing: print the scenario at this point, or save it with its traces in --out
    #[arg(long, value_name = "N", conflicts_with_all = ["shard", "merge"])]
    point: Option<String>,
    #[command(flatten)]
    engine: EngineArgs,
}

pub fn main(args: &Args) -> Result<ExitCode> {
    let runner = args.engine.runner()?;
    let overrides = Overrides {
        slots: args.slots.clone(),
        seeds: args.seeds.clone(),
        rank_by: args.rank_by.clone(),
        ..args.engine.overrides(&args.policies, &runner)?
    };
    let paper =
        args.file.to_str().is_some_and(|name| fold(name) == "paper") && !args.file.is_file();
    let documents = if paper {
        PAPER_SWEEPS
            .iter()
            .map(|(name, text)| Document::inline(name, text))
            .collect()
    } else {
        vec![locate(&args.file, &built_in_files())?]
    };
    let sweeps = documents
        .into_iter()
        .map(|document| Sweep::read(document, overrides.clone()))
        .collect::<Result<Vec<_>>>()?;
    if let Some(point) = &args.point {
        let [sweep] = &sweeps[..] else {
            return Err(Error::input(
                "--point needs one sweep, such as paper-weight",
            ));
        };
        return export(sweep, point, args.out.as_deref()).map(|()| ExitCode::SUCCESS);
    }
    let plans = sweeps
        .into_iter()
        .map(|sweep| Plan::new(sweep, &runner.workers))
        .collect::<Result<Vec<_>>>()?;

    // Every folder is opened first, so that a refusal comes before any work.
    let (mut batches, shard) = (Vec::new(), args.shard.unwrap_or(Shard::WHOLE));
    for plan in &plans {
        let mut name = file_name(&plan.sweep.name);
        if plan.sweep.sockets().is_some() {
            name += &format!("-{}", plan.sweep.engine_name());
        }
        let within = |folder: &Path| {
            if paper {
                folder.join(&name)
            } else {
                folder.to_owned()
            }
        };
        let folder = args
            .out
            .as_deref()
            .map_or_else(|| Path::new("runs").join(&name), within);
        let mut store = Store::open(plan, &folder, shard)?;
        args.merge
            .iter()
            .flatten()
            .try_for_each(|other| store.take_from(&within(other)))?;
        batches.push((Batch::new(plan, Some(store)), folder));
    }
    if args.merge.is_some() {
        let gaps = batches
            .iter()
            .filter_map(|(batch, _)| batch.check_complete().err());
        let gaps: Vec<String> = gaps.map(|gap| gap.to_string()).collect();
        if !gaps.is_empty() {
            return Err(Error::failure(gaps.join("\n")));
        }
    }
    let control = Control::default();
    terminal::catch_signals(&control)?;
    let mut objects = Vec::new();
    for (index, (batch, folder)) in batches.iter_mut().enumerate() {
        let folder = folder.display();
        if !work(batch, &runner, &control)? {
            return Ok(terminal::interrupted(&control).unwrap_or(ExitCode::FAILURE));
        } else if shard != Shard::WHOLE {
            tracing::info!("shard {shard} is saved in {folder}; when all are, use --merge");
            continue;
        }
        let results = batch.results()?;
        batch.save(&results, &runner)?;
        if args.json {
            objects.push(results.to_json());
        } else {
            let gap = if index > 0 { "\n" } else { "" };
            print(format_args!("{gap}{}", describe(&results)))?;
        }
        for warning in results.warnings() {
            tracing::warn!("{warning}");
        }
        tracing::info!("saved in {folder}");
    }
    match &objects[..] {
        [] => {}
        [only] => print(format_args!("{only:#}\n"))?,
        _ => print(format_args!("{:#}\n", serde_json::Value::Array(objects)))?,
    }
    Ok(ExitCode::SUCCESS)
}

fn export(sweep: &Sweep, point: &str, out: Option<&Path>) -> Result<()> {
    let point = parse_count(point, 1, sweep.points() as u64).or_reject("--point")?;
    let files = sweep.scenario(point as usize - 1)?.files();
    match (out, &files[..]) {
        (None, [(_, text)]) => print(text),
        (None, _) => Err(Error::input(
            "this point has traces, which need a folder; pass --out DIR",
        )),
        (Some(out), _) => {
            let folder = Folder::create(&Destination::At(out.to_owned()), &sweep.name, 0)?;
            files
                .iter()
                .try_for_each(|(name, text)| folder.write(name, text))
        }
    }
}
