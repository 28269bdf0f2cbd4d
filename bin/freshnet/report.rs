use std::{
    collections::HashSet,
    fs::{self, File},
    io::Read,
    path::{Path, PathBuf},
    process::ExitCode,
    time::Duration,
};

use freshnet::internal::{
    error::{Error, Result},
    render::{MOST_RUNS, PARTIAL, page, side_by_side},
    store::{Folder, SavedRun, replace},
    text::show_span,
};

use crate::terminal::print;

/// Summarize a saved run, or several side by side, and write an HTML page
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  freshnet report runs/mixed-20260101-120000
  freshnet report greedy mwl1 max-weight --out policies.html
  freshnet report my-run --json")]
pub struct Args {
    /// The folders of the runs
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// The page to write [default: DIR/report.html, or comparison.html for several runs]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Print the run's report.json in place of its summary
    #[arg(long)]
    json: bool,
}

pub fn main(args: Args) -> Result<ExitCode> {
    let Args { folders, out, json } = args;
    let several = folders.len() > 1;
    if json && several {
        return Err(Error::input(
            "--json prints the report of one run; give one folder",
        ));
    } else if folders.len() > MOST_RUNS {
        return Err(Error::input(format!(
            "{} runs are over the limit of {MOST_RUNS} on a page",
            folders.len()
        )));
    }
    out.as_deref().map(check_replaceable).transpose()?;
    let out = out.unwrap_or_else(|| {
        if several {
            "comparison.html".into()
        } else {
            folders[0].join(Folder::PAGE)
        }
    });
    let runs = folders
        .iter()
        .map(|folder| SavedRun::open(folder))
        .collect::<Result<Vec<_>>>()?;
    if json {
        print(runs[0].json(&folders[0])?)?;
    } else if several {
        print(side_by_side(&labels(&folders, &runs), &runs))?;
    } else {
        print(runs[0].describe())?;
    }
    for (folder, run) in folders.iter().zip(&runs) {
        if run.is_partial {
            tracing::warn!("{} is partial: {PARTIAL}", folder.display());
            if let Some(quiet) = time_since_update(folder).filter(|quiet| quiet.as_secs() >= 2) {
                tracing::warn!(
                    "its last update was logged {} ago; if the run is still going, every age has \
                     grown since, and no figure here counts that",
                    show_span(quiet.as_secs_f64())
                );
            }
        } else if let Some(error) = &run.figures.error {
            tracing::warn!("{} failed: {error}", folder.display());
        }
    }
    replace(&out, page(&runs).as_bytes())?;
    tracing::info!("wrote {}", out.display());
    Ok(ExitCode::SUCCESS)
}

fn time_since_update(folder: &Path) -> Option<Duration> {
    let log = fs::metadata(folder.join(Folder::UPDATES)).ok()?;
    log.modified().ok()?.elapsed().ok()
}

/// The folders' own names, unless two are alike.
fn labels(folders: &[PathBuf], runs: &[SavedRun]) -> Vec<String> {
    let names: HashSet<&String> = runs.iter().map(|run| &run.label).collect();
    if names.len() == runs.len() {
        return runs.iter().map(|run| run.label.clone()).collect();
    }
    folders
        .iter()
        .map(|folder| folder.display().to_string())
        .collect()
}

/// A slip of the hand must not put a page in place of a run's data.
fn check_replaceable(path: &Path) -> Result<()> {
    const START: &[u8] = b"<!doctype html";
    let Ok(metadata) = fs::symlink_metadata(path) else {
        return Ok(());
    };
    let mut start = Vec::new();
    let read = metadata.is_file()
        && File::open(path)
            .and_then(|file| file.take(START.len() as u64).read_to_end(&mut start))
            .is_ok();
    if read && (start.is_empty() || start.eq_ignore_ascii_case(START)) {
        return Ok(());
    }
    Err(Error::input(format!(
        "{} exists and is not an HTML file; choose another --out",
        path.display()
    )))
}
