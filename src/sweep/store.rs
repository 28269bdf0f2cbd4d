//! A sweep's folder: whose it is, and which runs it holds.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
};

use super::{
    Plan, Shard, Workers,
    journal::{self, Journal, Record},
};
use crate::{
    error::{Context, Error, Result},
    store::cannot_write,
};

const JOURNALS: &str = "journal-";

pub struct Store<'a> {
    pub plan: &'a Plan,
    pub folder: PathBuf,
    shard: Shard,
    pub(super) journal: Journal,
    /// By the run's number, from every journal that was read.
    pub(super) records: Vec<Option<Record>>,
    /// Into how many shards those journals divide the sweep.
    divisions: BTreeSet<usize>,
}

impl<'a> Store<'a> {
    /// Opens a folder that is new, empty or this very sweep's, and reads what it holds.
    pub fn open(plan: &'a Plan, folder: &Path, shard: Shard) -> Result<Self> {
        fs::create_dir_all(folder).or_fail(cannot_write(folder))?;
        let journals = journals_in(plan, folder)?;
        // The name says whose the folder is, so shards that start together claim it in one step.
        fs::create_dir_all(&journals).or_fail(cannot_write(folder))?;
        journals_in(plan, folder).inspect_err(|_| drop(fs::remove_dir(&journals)))?;
        let mut store = Self {
            plan,
            folder: folder.to_owned(),
            shard,
            journal: Journal::open(journals.join(shard.file_name()))?,
            records: vec![None; plan.runs()],
            divisions: BTreeSet::new(),
        };
        store.take_from(folder)?;
        Ok(store)
    }

    /// Adds the runs that a folder of the same sweep holds.
    pub fn take_from(&mut self, folder: &Path) -> Result<()> {
        let journals = journals_in(self.plan, folder)?;
        if !journals.is_dir() {
            return Ok(());
        }
        for name in names_in(&journals)? {
            let Some(shard) = Shard::from_file_name(&name) else {
                continue;
            };
            self.divisions.insert(shard.count);
            let path = journals.join(name);
            journal::read(&path, &self.plan.fingerprint, |record| {
                let (run, place) = (record.run + 1, path.display());
                match self.records.get_mut(record.run) {
                    Some(known) if known.as_ref().is_none_or(|known| *known == record) => {
                        *known = Some(record)
                    }
                    _ => {
                        let cause =
                            "disagrees with another shard's; were they run by different builds?";
                        return Err(Error::failure(format!("{place}: run {run} {cause}")));
                    }
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// This shard's runs that are still to do.
    pub fn pending(&self) -> Vec<usize> {
        self.shard
            .runs(self.plan)
            .filter(|&run| self.records[run].is_none())
            .collect()
    }

    /// Puts the journal in order, so that even it is the same whichever run ended first.
    pub fn tidy(&self, workers: &Workers) -> Result<()> {
        let records: Vec<&Record> = self
            .shard
            .runs(self.plan)
            .filter_map(|run| self.records[run].as_ref())
            .collect();
        workers.write_rows(&self.journal.path, records.len(), |rows| {
            Ok(records[rows]
                .iter()
                .map(|record| record.line(&self.plan.fingerprint))
                .collect::<String>()
                .into_bytes())
        })
    }

    /// Fails unless every run of the sweep is here, naming the shards that are not.
    pub fn check_complete(&self) -> Result<()> {
        let absent = self
            .records
            .iter()
            .filter(|record| record.is_none())
            .count();
        if absent == 0 {
            return Ok(());
        }
        let mut message = format!(
            "{}: {absent} of {} runs are not there",
            self.folder.display(),
            self.records.len()
        );
        let divisions: Vec<usize> = self
            .divisions
            .iter()
            .copied()
            .filter(|&count| count > 1)
            .collect();
        if divisions.is_empty() {
            message += ", and no shard is; give --merge the shards' folders, or leave it out to run the sweep";
        }
        for count in divisions {
            // For each shard, the runs that are here and the runs that it has in all.
            let mut tallies = vec![(0, 0); count];
            for (run, record) in self.records.iter().enumerate() {
                let tally = &mut tallies[Shard::owning(self.plan, run, count).number - 1];
                *tally = (tally.0 + usize::from(record.is_some()), tally.1 + 1);
            }
            for (number, (done, all)) in (1..).zip(tallies).filter(|(_, (done, all))| done < all) {
                let state = if done == 0 {
                    "missing".into()
                } else {
                    format!("unfinished, at {done} of {all} runs")
                };
                message += &format!("\n  shard {} is {state}", Shard { number, count });
            }
        }
        Err(Error::failure(message))
    }
}

/// Where this sweep's journals go in `folder`, which must hold no other results.
fn journals_in(plan: &Plan, folder: &Path) -> Result<PathBuf> {
    let (own, names, place) = (
        format!("{JOURNALS}{}", plan.fingerprint),
        names_in(folder)?,
        folder.display(),
    );
    if names
        .iter()
        .any(|name| name.starts_with(JOURNALS) && *name != own)
    {
        return Err(Error::input(format!(
            "{place} holds a different sweep: the file, a trace, a flag or freshnet's version has changed. \
             Results are never mixed; choose another --out, or remove that folder"
        )));
    }
    let journals = folder.join(own);
    if !names.is_empty() && !journals.is_dir() {
        return Err(Error::input(format!(
            "{place} is not empty and holds no sweep, and nothing is ever overwritten; choose another folder"
        )));
    }
    Ok(journals)
}

fn names_in(folder: &Path) -> Result<Vec<String>> {
    let name = |entry: fs::DirEntry| entry.file_name().to_string_lossy().into_owned();
    fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| entry.map(name)).collect())
        .or_reject(folder.display())
}
