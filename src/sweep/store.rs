//! A sweep's folder: whose it is, and which runs it holds.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use super::{
    Criterion, LabelledPolicy, Plan, Shard, Workers,
    breakdown::AgeUnit,
    journal::{self, Journal, Record},
    plan::{RunIndex, RunKey},
    released::ReleasedSweep,
};
use crate::{
    error::{Context, Error, Result},
    store::cannot_write,
    text::{counted, excerpt},
    theory,
};

/// How the name of a folder of journals starts. It ends with the fingerprint of the sweep that made
/// it. Those of earlier formats are read, and never written.
const JOURNALS: &str = "journal-v3-";
const JOURNALS_2: &str = "journal-v2-";
const JOURNALS_1: &str = "journal-";

pub struct Store<'a> {
    pub plan: &'a Plan,
    pub folder: PathBuf,
    pub(super) journals: PathBuf,
    /// What the checksums of those journals cover.
    pub(super) fingerprint: String,
    shard: Shard,
    /// The lines of this shard's journal that it does not use now.
    others: Vec<String>,
    pub(super) journal: Journal,
    /// By the run's number, from every journal that was read.
    pub(super) records: Vec<Option<Record>>,
    /// Into how many shards those journals divide the sweep.
    divisions: BTreeSet<usize>,
    /// The labels of the user's own policies, of which there are runs that this sweep does not use.
    unused: BTreeSet<String>,
    /// The runs that have a record which cannot be used, and why.
    passed_over: BTreeMap<usize, Unfit>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Unfit {
    Corrected,
    OtherConditions,
    LacksFigure,
}

impl<'a> Store<'a> {
    /// Opens a folder that is new, empty or this very sweep's, and reads what it holds.
    pub fn open(plan: &'a Plan, folder: &Path, shard: Shard) -> Result<Self> {
        fs::create_dir_all(folder).or_fail(cannot_write(folder))?;
        let found = journals_in(plan, folder)?;
        let current = found.iter().find(|journals| journals.is_current);
        let fingerprint = current.map_or(&plan.fingerprint, |journals| &journals.fingerprint);
        let name = format!("{JOURNALS}{fingerprint}");
        // The name says whose the folder is, so shards that start together claim it in one step.
        let journals = folder.join(&name);
        fs::create_dir_all(&journals).or_fail(cannot_write(folder))?;
        let is_rival = |other: &String| other.starts_with(JOURNALS) && *other != name;
        if current.is_none() && names_in(folder)?.iter().any(is_rival) {
            let _ = fs::remove_dir(&journals);
            return Err(different_sweep(folder));
        }
        let mut store = Self {
            plan,
            folder: folder.to_owned(),
            fingerprint: fingerprint.clone(),
            shard,
            others: Vec::new(),
            journal: Journal::open(journals.join(shard.file_name()))?,
            journals,
            records: vec![None; plan.runs()],
            divisions: BTreeSet::new(),
            unused: BTreeSet::new(),
            passed_over: BTreeMap::new(),
        };
        store.take(found)?;
        Ok(store)
    }

    /// Adds the runs that a folder of the same sweep holds.
    pub fn take_from(&mut self, folder: &Path) -> Result<()> {
        self.take(journals_in(self.plan, folder)?)
    }

    fn take(&mut self, found: Vec<Journals>) -> Result<()> {
        let index = RunIndex::new(self.plan);
        for journals in found {
            let mut files = journals.files()?;
            // Of two measurements of one run, this shard goes on with its own.
            files.sort_by_key(|(path, _)| *path != self.journal.path);
            for (path, shard) in files {
                self.divisions.insert(shard.count);
                let mut add = |key: RunKey, record, holds| {
                    self.add(&path, &index.find(&key), key, record, holds)
                };
                match &journals.released {
                    Some(released) => released.read(&path, add)?,
                    None => journal::read(&path, &journals.fingerprint, |key, record| {
                        add(key, record, true)
                    })?,
                }
            }
        }
        Ok(())
    }

    /// Takes a record from the journal at `path`, for those of `runs` that it fits.
    fn add(
        &mut self,
        path: &Path,
        runs: &[usize],
        key: RunKey,
        mut record: Record,
        holds: bool,
    ) -> Result<()> {
        let (plan, sweep) = (self.plan, &self.plan.sweep);
        // The first release did not save this bound.
        if let (Some(&run), Some(_), None) =
            (runs.first(), record.lower_bound, record.sharp_lower_bound)
        {
            let scenario = sweep.scenario(plan.run(run).point)?;
            record.sharp_lower_bound = Some(theory::sharp_lower_bound(&scenario.profiles()));
        }
        let external = LabelledPolicy::external_label(&key.policy);
        if let Some(label) = external
            && !sweep.policies.iter().any(|policy| policy.key == key.policy)
        {
            self.unused.insert(label.to_owned());
        }
        let lacks = |by: &Criterion| {
            matches!(by, Criterion::Source(..)) && record.value(by, AgeUnit::Slots).is_none()
        };
        // Release 0.1 kept no source's figures, and 0.2 no verdict and no age in time, without
        // which slots of different lengths cannot be compared.
        let lacks_figure = sweep.rank_by.iter().any(lacks)
            || (record.breakdown.deadlines_met.is_some() && record.breakdown.verdict.is_none())
            || (!record.has_times() && plan.slots_differ);
        let repeats = external.is_none() && !sweep.is_realtime();
        let mut is_used = false;
        for &run in runs {
            let wanted = plan.key(run);
            let unfit = if !holds || wanted.revision != key.revision {
                Some(Unfit::Corrected)
            } else if wanted != key {
                Some(Unfit::OtherConditions)
            } else {
                lacks_figure.then_some(Unfit::LacksFigure)
            };
            if let Some(unfit) = unfit {
                self.passed_over.entry(run).or_insert(unfit);
                continue;
            }
            let known = self.records[run].get_or_insert_with(|| record.clone());
            if repeats && (known.digest != record.digest || known.age != record.age) {
                return Err(Error::failure(format!(
                    "{}: run {} disagrees with another shard's; were they run by different builds?",
                    path.display(),
                    run + 1
                )));
            }
            is_used |= *known == record && Shard::owning(plan, run, self.shard.count) == self.shard;
        }
        if path == self.journal.path && !is_used {
            self.others.push(record.line(&key, &self.fingerprint));
        }
        Ok(())
    }

    /// What becomes of saved runs, where the user might expect otherwise.
    pub fn notes(&self) -> Vec<String> {
        let pending = self.pending();
        let mut notes = Vec::new();
        for (unfit, reason) in [
            (Unfit::Corrected, "this release has corrected such results"),
            (
                Unfit::OtherConditions,
                "a rate, the window, --pack or --cpu was another",
            ),
            (
                Unfit::LacksFigure,
                "a figure that is now needed was not saved",
            ),
        ] {
            let is_so = |run: &&usize| self.passed_over.get(run) == Some(&unfit);
            if let count @ 1.. = pending.iter().filter(is_so).count() {
                notes.push(format!(
                    "{} will be made again, since {reason}; the journals keep the old records",
                    counted(count, "saved run")
                ));
            }
        }
        let policies = &self.plan.sweep.policies;
        let mut kept = vec![0; policies.len()];
        for (run, record) in self.records.iter().enumerate() {
            kept[self.plan.run(run).policy] += usize::from(record.is_some());
        }
        // Of a callable, the user has said by its version whether it has changed.
        let commands = policies.iter().zip(kept);
        for (policy, kept) in commands.filter(|(policy, _)| policy.command_line().is_some()) {
            let label = excerpt(&policy.label);
            if kept > 0 {
                notes.push(format!(
                    "`{label}` keeps its {} from before; if something that it loads has changed, \
                     give it a new label",
                    counted(kept, "run")
                ));
            } else if self.unused.contains(&policy.label) {
                notes.push(format!(
                    "the command or the code of `{label}` has changed, so its runs start afresh"
                ));
            }
        }
        for label in &self.unused {
            if !policies.iter().any(|policy| policy.label == *label) {
                notes.push(format!(
                    "the saved runs of `{}` are left out; pass that policy again to include them",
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
        let line = |row: usize| match own.get(row) {
            Some(&(run, record)) => record.line(&self.plan.key(run), &self.fingerprint),
            None => self.others[row - own.len()].clone(),
        };
        workers.write_rows(&self.journal.path, own.len() + self.others.len(), |rows| {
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

/// A folder of journals.
struct Journals<'a> {
    folder: PathBuf,
    fingerprint: String,
    /// Whether they are of today's format.
    is_current: bool,
    /// If release 0.1.0 wrote them.
    released: Option<ReleasedSweep<'a>>,
}

impl Journals<'_> {
    fn files(&self) -> Result<Vec<(PathBuf, Shard)>> {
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
fn journals_in<'a>(plan: &'a Plan, folder: &Path) -> Result<Vec<Journals<'a>>> {
    let names = names_in(folder)?;
    let mut found = Vec::new();
    for name in &names {
        let split = |start| Some((start, name.strip_prefix(start)?));
        let starts = [JOURNALS, JOURNALS_2, JOURNALS_1];
        let Some((start, fingerprint)) = starts.into_iter().find_map(split) else {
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
                is_current: start == JOURNALS,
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
    if names.iter().any(|name| name.starts_with(JOURNALS_1)) {
        return Err(different_sweep(folder));
    } else if !names.is_empty() {
        return Err(Error::input(format!(
            "{} is not empty and holds no sweep, and nothing is ever overwritten; \
             choose another folder",
            folder.display()
        )));
    }
    Ok(found)
}

fn different_sweep(folder: &Path) -> Error {
    Error::input(format!(
        "{} holds a different sweep, with none of these points: the file, a trace or a flag has \
         changed. \
         Results are never mixed; choose another --out, or remove that folder",
        folder.display()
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
