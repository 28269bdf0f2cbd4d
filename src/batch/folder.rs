//! Whose a folder is, by the journals in it.

use std::{
    fs,
    path::{Path, PathBuf},
};

use super::{Shard, journal, released::ReleasedSweep};
use crate::{
    error::{Context, Error, Result},
    store::{Folder, cannot_write},
    sweep::{Plan, RunIndex},
};

/// How the name of a folder of journals starts. It ends with the fingerprint of the sweep that made
/// it. Those of earlier formats are read, and never written.
const JOURNALS: &str = "journal-v3-";
const JOURNALS_2: &str = "journal-v2-";
const JOURNALS_1: &str = "journal-";
/// A comparison's files have other columns, so it never shares a folder with a sweep.
const OF_COMPARISON: &str = "comparison-journal-";

/// What the plan is called, and how the names of its journals may start, today's first.
fn kind(plan: &Plan) -> (&'static str, &'static [&'static str]) {
    if plan.sweep.is_comparison {
        ("comparison", &[OF_COMPARISON])
    } else {
        ("sweep", &[JOURNALS, JOURNALS_2, JOURNALS_1])
    }
}

/// A folder of journals.
pub struct Journals<'a> {
    folder: PathBuf,
    pub fingerprint: String,
    /// Whether they are of today's format.
    is_current: bool,
    /// If release 0.1.0 wrote them.
    pub released: Option<ReleasedSweep<'a>>,
}

impl Journals<'_> {
    pub fn files(&self) -> Result<Vec<(PathBuf, Shard)>> {
        let file = |name: &String| Some((self.folder.join(name), Shard::from_file_name(name)?));
        Ok(names_in(&self.folder)?.iter().filter_map(file).collect())
    }

    /// Whether they are the plan's, or hold a run at one of its points.
    fn belong_to(&self, plan: &Plan) -> Result<bool> {
        if self.released.is_some() || self.fingerprint == plan.fingerprint {
            return Ok(true);
        }
        let (index, mut shares_a_point) = (RunIndex::new(plan), false);
        for (path, _) in self.files()? {
            journal::read(&path, &self.fingerprint, |key, _| {
                shares_a_point |= index.has_scenario(&key);
                Ok(())
            })?;
        }
        Ok(shares_a_point)
    }
}

/// The journals in `folder`, the newest first. It must hold no other sweep, and no other results.
pub fn journals_in<'a>(plan: &'a Plan, folder: &Path) -> Result<Vec<Journals<'a>>> {
    let names = names_in(folder)?;
    let (noun, starts) = kind(plan);
    let mut found = Vec::new();
    for name in &names {
        let split = |start| Some((start, name.strip_prefix(start)?));
        let Some((start, fingerprint)) = starts.iter().copied().find_map(split) else {
            continue;
        };
        let released = match start {
            JOURNALS_1 => ReleasedSweep::find(plan, fingerprint)?,
            _ => None,
        };
        if start != JOURNALS_1 || released.is_some() {
            found.push(Journals {
                folder: folder.join(name),
                fingerprint: fingerprint.to_owned(),
                is_current: start == starts[0],
                released,
            });
        }
    }
    found.sort_by_key(|journals| (!journals.is_current, journals.released.is_some()));
    for journals in &found {
        if journals.belong_to(plan)? {
            return Ok(found);
        }
    }
    if names
        .iter()
        .any(|name| starts.iter().any(|start| name.starts_with(start)))
    {
        return Err(different_sweep(plan, folder));
    } else if plan.sweep.is_comparison && names.iter().any(|name| name == Folder::COMPARISON) {
        return Err(Error::input(format!(
            "{} holds a comparison without its journal, as release 0.2 saved them, so it cannot \
             be resumed; choose another --out",
            folder.display()
        )));
    } else if !names.is_empty() {
        return Err(Error::input(format!(
            "{} is not empty and holds no {noun}, and nothing is ever overwritten; \
             choose another folder",
            folder.display()
        )));
    }
    Ok(found)
}

/// The folder for the plan's own journals, and the fingerprint that their checksums cover.
pub fn claim(plan: &Plan, folder: &Path, found: &[Journals]) -> Result<(PathBuf, String)> {
    let current = found.iter().find(|journals| journals.is_current);
    let fingerprint = current.map_or(&plan.fingerprint, |journals| &journals.fingerprint);
    let start = kind(plan).1[0];
    let name = format!("{start}{fingerprint}");
    // The name says whose the folder is, so shards that start together claim it in one step.
    let journals = folder.join(&name);
    fs::create_dir_all(&journals).or_fail(cannot_write(folder))?;
    let is_rival = |other: &String| other.starts_with(start) && *other != name;
    if current.is_none() && names_in(folder)?.iter().any(is_rival) {
        let _ = fs::remove_dir(&journals);
        return Err(different_sweep(plan, folder));
    }
    Ok((journals, fingerprint.clone()))
}

fn different_sweep(plan: &Plan, folder: &Path) -> Error {
    Error::input(format!(
        "{} is not empty, and holds a different {}: the file, a trace or a flag has changed. \
         Results are never mixed; choose another --out, or remove that folder",
        folder.display(),
        kind(plan).0
    ))
}

fn names_in(folder: &Path) -> Result<Vec<String>> {
    let name = |entry: fs::DirEntry| entry.file_name().to_string_lossy().into_owned();
    let mut names: Vec<String> = fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| entry.map(name)).collect())
        .or_reject(folder.display())?;
    names.sort();
    Ok(names)
}
