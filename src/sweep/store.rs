//! A sweep's folder: whose it is, and which runs it holds.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use super::{
    Criterion, LabelledPolicy, Plan, Shard, Workers,
    journal::{self, Journal, Record},
    plan::{RunIndex, RunKey},
    released::ReleasedSweep,
};
use crate::{
    error::{Context, Error, Result},
    scenario::Clock,
    store::cannot_write,
    text::{counted, excerpt},
    theory,
};

/// How the name of a folder of journals starts. It ends with the sweep's fingerprint.
const JOURNALS: &str = "journal-v2-";
const RELEASED_JOURNALS: &str = "journal-";

pub struct Store<'a> {
    pub plan: &'a Plan,
    pub folder: PathBuf,
    pub(super) journals: PathBuf,
    shard: Shard,
    /// The runs that this shard's journal holds, though the shard no longer has them.
    others: BTreeMap<RunKey, Record>,
    pub(super) journal: Journal,
    /// By the run's number, from every journal that was read.
    pub(super) records: Vec<Option<Record>>,
    /// Into how many shards those journals divide the sweep.
    divisions: BTreeSet<usize>,
    /// The labels of the user's own policies, of which there are runs that this sweep does not use.
    unused: BTreeSet<String>,
}

impl<'a> Store<'a> {
    /// Opens a folder that is new, empty or this very sweep's, and reads what it holds.
    pub fn open(plan: &'a Plan, folder: &Path, shard: Shard) -> Result<Self> {
        fs::create_dir_all(folder).or_fail(cannot_write(folder))?;
        let journals = folder.join(format!("{JOURNALS}{}", plan.fingerprint));
        let found = journals_in(plan, folder)?;
        // The name says whose the folder is, so shards that start together claim it in one step.
        fs::create_dir_all(&journals).or_fail(cannot_write(folder))?;
        check_unclaimed(plan, folder).inspect_err(|_| drop(fs::remove_dir(&journals)))?;
        let mut store = Self {
            plan,
            folder: folder.to_owned(),
            shard,
            others: BTreeMap::new(),
            journal: Journal::open(journals.join(shard.file_name()))?,
            journals,
            records: vec![None; plan.runs()],
            divisions: BTreeSet::new(),
            unused: BTreeSet::new(),
        };
        store.take(found)?;
        Ok(store)
    }

    /// Adds the runs that a folder of the same sweep holds.
    pub fn take_from(&mut self, folder: &Path) -> Result<()> {
        self.take(journals_in(self.plan, folder)?)
    }

    fn take(&mut self, found: Vec<Journals>) -> Result<()> {
        let plan = self.plan;
        let index = RunIndex::new(plan);
        for Journals { folder, released } in found {
            if !folder.is_dir() {
                continue;
            }
            for name in names_in(&folder)? {
                let Some(shard) = Shard::from_file_name(&name) else {
                    continue;
                };
                self.divisions.insert(shard.count);
                let path = folder.join(name);
                let add = |key: RunKey, record| self.add(&path, &index.find(&key), key, record);
                match &released {
                    Some(released) => released.read(&path, add)?,
                    None => journal::read(&path, &plan.fingerprint, add)?,
                }
            }
        }
        Ok(())
    }

    /// Takes a record from the journal at `path`, for the `runs` that have its key.
    fn add(&mut self, path: &Path, runs: &[usize], key: RunKey, mut record: Record) -> Result<()> {
        let sweep = &self.plan.sweep;
        // The first release did not save this bound.
        if let (Some(&run), Some(_), None) =
            (runs.first(), record.lower_bound, record.sharp_lower_bound)
        {
            let scenario = sweep.scenario(self.plan.run(run).point)?;
            record.sharp_lower_bound = Some(theory::sharp_lower_bound(&scenario.profiles()));
        }
        // A run that was saved without its sources' figures is run again if it is ranked by them.
        let lacks =
            |by: &Criterion| matches!(by, Criterion::Source(..)) && record.value(by).is_none();
        if !runs.is_empty() && sweep.rank_by.iter().any(lacks) {
            return Ok(());
        }
        let external = LabelledPolicy::external_label(&key.policy);
        if let Some(label) = external
            && !sweep.policies.iter().any(|policy| policy.key == key.policy)
        {
            self.unused.insert(label.to_owned());
        }
        let realtime = matches!(sweep.sockets(), Some((Clock::Realtime, _)));
        let repeats = external.is_none() && !realtime;
        for &run in runs {
            let known = self.records[run].get_or_insert_with(|| record.clone());
            if repeats && (known.digest != record.digest || known.age != record.age) {
                return Err(Error::failure(format!(
                    "{}: run {} disagrees with another shard's; were they run by different builds?",
                    path.display(),
                    run + 1
                )));
            }
        }
        let is_own = |&run: &usize| Shard::owning(self.plan, run, self.shard.count) == self.shard;
        if path == self.journal.path && !runs.iter().any(is_own) {
            self.others.insert(key, record);
        }
        Ok(())
    }

    /// What becomes of the saved runs of the user's own policies, whose changes may not show.
    pub fn notes(&self) -> Vec<String> {
        let policies = &self.plan.sweep.policies;
        let mut kept = vec![0; policies.len()];
        for (run, record) in self.records.iter().enumerate() {
            kept[self.plan.run(run).policy] += usize::from(record.is_some());
        }
        let mut notes = Vec::new();
        for (policy, kept) in policies.iter().zip(kept) {
            let label = excerpt(&policy.label);
            if policy.is_external() && kept > 0 {
                notes.push(format!(
                    "`{label}` keeps its {} from before; if something that it loads has changed, \
                     give it a new label",
                    counted(kept, "run")
                ));
            } else if policy.is_external() && self.unused.contains(&policy.label) {
                notes.push(format!(
                    "the command or the code of `{label}` has changed, so its runs start afresh"
                ));
            }
        }
        for label in &self.unused {
            if !policies.iter().any(|policy| policy.label == *label) {
                notes.push(format!(
                    "the saved runs of `{}` are left out; pass its --external to include them",
                    excerpt(label)
                ));
            }
        }
        notes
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
        let own = self.shard.runs(self.plan).filter_map(|run| {
            let record = self.records[run].as_ref()?;
            Some((run, record))
        });
        let own: Vec<(usize, &Record)> = own.collect();
        let others: Vec<(&RunKey, &Record)> = self.others.iter().collect();
        let fingerprint = &self.plan.fingerprint;
        let line = |row: usize| match own.get(row) {
            Some(&(run, record)) => record.line(&self.plan.key(run), fingerprint),
            None => {
                let (key, record) = others[row - own.len()];
                record.line(key, fingerprint)
            }
        };
        workers.write_rows(&self.journal.path, own.len() + others.len(), |rows| {
            Ok(rows.map(line).collect::<String>().into_bytes())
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
            message += ", and no shard is; give --merge the shards' folders, \
                        or leave it out to run the sweep";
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

/// A folder of journals, which may not exist yet.
struct Journals<'a> {
    folder: PathBuf,
    /// If release 0.1.0 wrote them.
    released: Option<ReleasedSweep<'a>>,
}

/// This sweep's journals in `folder`, which must hold no other results.
fn journals_in<'a>(plan: &'a Plan, folder: &Path) -> Result<Vec<Journals<'a>>> {
    let names = names_in(folder)?;
    check_unclaimed(plan, folder)?;
    let own = folder.join(format!("{JOURNALS}{}", plan.fingerprint));
    let claimed = own.is_dir();
    let mut found = vec![Journals {
        folder: own,
        released: None,
    }];
    for name in names.iter().filter(|name| !name.starts_with(JOURNALS)) {
        let Some(fingerprint) = name.strip_prefix(RELEASED_JOURNALS) else {
            continue;
        };
        match ReleasedSweep::find(plan, fingerprint)? {
            None if claimed => {}
            None => return Err(different_sweep(folder)),
            released => found.push(Journals {
                folder: folder.join(name),
                released,
            }),
        }
    }
    if !names.is_empty() && !claimed && found.len() == 1 {
        return Err(Error::input(format!(
            "{} is not empty and holds no sweep, and nothing is ever overwritten; \
             choose another folder",
            folder.display()
        )));
    }
    Ok(found)
}

/// Fails if another sweep has claimed the folder.
fn check_unclaimed(plan: &Plan, folder: &Path) -> Result<()> {
    let is_foreign = |name: &String| {
        name.strip_prefix(JOURNALS)
            .is_some_and(|fingerprint| fingerprint != plan.fingerprint)
    };
    if names_in(folder)?.iter().any(is_foreign) {
        return Err(different_sweep(folder));
    }
    Ok(())
}

fn different_sweep(folder: &Path) -> Error {
    Error::input(format!(
        "{} holds a different sweep: the file, a trace or a flag has changed. \
         Results are never mixed; choose another --out, or remove that folder",
        folder.display()
    ))
}

fn names_in(folder: &Path) -> Result<Vec<String>> {
    let name = |entry: fs::DirEntry| entry.file_name().to_string_lossy().into_owned();
    fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| entry.map(name)).collect())
        .or_reject(folder.display())
}
