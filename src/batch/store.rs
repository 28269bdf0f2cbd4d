//! The runs that the folder of a sweep or a comparison holds.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use super::{
    Shard,
    folder::{Journals, claim, journals_in},
    journal::{self, Journal},
};
use crate::{
    error::{Context, Error, Result},
    store::cannot_write,
    sweep::{AgeUnit, Criterion, LabelledPolicy, Plan, Record, RunIndex, RunKey, Workers},
    text::{counted, excerpt},
    theory,
};

pub struct Store<'a> {
    plan: &'a Plan,
    pub(super) folder: PathBuf,
    pub(super) journals: PathBuf,
    /// What the checksums of those journals cover.
    fingerprint: String,
    pub(super) shard: Shard,
    /// The lines of this shard's journal that it does not use now.
    others: Vec<String>,
    journal: Journal,
    /// By the run's number, from every journal that was read. The batch takes them over.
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
        let (journals, fingerprint) = claim(plan, folder, &found)?;
        let mut store = Self {
            plan,
            folder: folder.to_owned(),
            fingerprint,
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
            || (record.breakdown.costs.is_none() && plan.shows_costs)
            || (record.breakdown.deadlines_met.is_some() && record.breakdown.verdict.is_none())
            || (record.seconds.is_none() && plan.slots_differ);
        let repeats = external.is_none() && !sweep.is_realtime();
        // The first run that fits settles an automatic slot.
        let is_another_slot = |slot| *plan.chosen_slot.get_or_init(|| slot) != slot;
        let mut is_used = false;
        for &run in runs {
            let wanted = plan.key(run);
            let unfit = if !holds || wanted.revision != key.revision {
                Some(Unfit::Corrected)
            } else if wanted != key || record.chosen_slot.is_some_and(is_another_slot) {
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
            self.others
                .push(journal::line(&key, &record, &self.fingerprint));
        }
        Ok(())
    }

    /// What becomes of saved runs, where the user might expect otherwise.
    pub(super) fn notes(&self) -> Vec<String> {
        let own = self.shard.runs(self.plan);
        let pending: Vec<usize> = own.filter(|&run| self.records[run].is_none()).collect();
        let mut notes = Vec::new();
        for (unfit, reason) in [
            (Unfit::Corrected, "this release has corrected such results"),
            (
                Unfit::OtherConditions,
                "a rate, the slot, the window, --pack or --cpu was another",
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

    pub(super) fn append(&mut self, run: usize, record: &Record) -> Result<()> {
        if record.is_degraded {
            return Ok(());
        }
        let line = journal::line(&self.plan.key(run), record, &self.fingerprint);
        self.journal.append(&line)
    }

    /// Puts the journal in order, so that even it is the same whichever run ended first.
    pub(super) fn tidy(&self, records: &[Option<Record>], workers: &Workers) -> Result<()> {
        let own = self.shard.runs(self.plan);
        let own = own.filter_map(|run| Some((run, records[run].as_ref()?)));
        let own: Vec<(usize, &Record)> = own.filter(|(_, run)| !run.is_degraded).collect();
        let line = |row: usize| match own.get(row) {
            Some(&(run, record)) => journal::line(&self.plan.key(run), record, &self.fingerprint),
            None => self.others[row - own.len()].clone(),
        };
        workers.write_rows(&self.journal.path, own.len() + self.others.len(), |rows| {
            Ok(rows.map(line).collect::<String>().into_bytes())
        })
    }

    pub(super) fn check_complete(&self, records: &[Option<Record>]) -> Result<()> {
        let absent = records.iter().filter(|record| record.is_none()).count();
        if absent == 0 {
            return Ok(());
        }
        let mut message = format!(
            "{}: {absent} of {} runs are not there",
            self.folder.display(),
            records.len()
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
            for (run, record) in records.iter().enumerate() {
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
