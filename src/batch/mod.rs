//! Making many runs and saving them: the one driver of `compare`, `sweep` and Python.

mod capacity;
mod files;
mod folder;
mod journal;
mod plot_files;
mod released;
mod runner;
mod shard;
mod store;

use std::{
    sync::{Mutex, OnceLock, PoisonError},
    time::Duration,
};

pub use capacity::{find_capacity, save_capacity};
pub use runner::Runner;
pub use shard::Shard;
pub use store::Store;

use crate::{
    control::Control,
    error::{Error, Result},
    policy::PolicySpec,
    scenario::trace_warnings,
    sweep::{Engine, Plan, Record, Results},
};

pub struct Batch<'a> {
    pub plan: &'a Plan,
    /// Where the runs are saved, if they are.
    pub store: Option<Store<'a>>,
    /// By the run's number.
    records: Vec<Option<Record>>,
    /// What ended a comparison early.
    error: Option<String>,
}

impl<'a> Batch<'a> {
    /// With the runs that the store has.
    pub fn new(plan: &'a Plan, mut store: Option<Store<'a>>) -> Self {
        let mut warnings = Vec::new();
        if !plan.sweep.is_comparison {
            warnings = trace_warnings(&plan.traces);
        }
        let records = match &mut store {
            Some(store) => {
                warnings.extend(store.notes());
                std::mem::take(&mut store.records)
            }
            None => vec![None; plan.runs()],
        };
        for warning in warnings {
            tracing::warn!("{warning}");
        }
        Self {
            plan,
            store,
            records,
            error: None,
        }
    }

    pub fn shard(&self) -> Shard {
        self.store
            .as_ref()
            .map_or(Shard::WHOLE, |store| store.shard)
    }

    /// This shard's runs that are still to do.
    pub fn pending(&self) -> Vec<usize> {
        let runs = self.shard().runs(self.plan);
        runs.filter(|&run| self.records[run].is_none()).collect()
    }

    /// Does the pending runs, saving each as it ends. A signal leaves the rest pending. So does a
    /// run that fails, which is an error in a sweep, and in a comparison part of the results.
    pub fn run(&mut self, runner: &Runner, control: &Control) -> Result<()> {
        let (plan, sweep) = (self.plan, &self.plan.sweep);
        let mut pending = self.pending();
        // Seed by seed, so that a thread seldom waits for a policy that another is tuning, and a
        // partial result has as many runs of each. A simulated baseline cannot choose a slot, so it is last.
        pending.sort_by_key(|&number| {
            let run = plan.run(number);
            (run.seed, sweep.policies[run.policy].is_baseline())
        });
        let tuned = vec![OnceLock::new(); sweep.points() * sweep.policies.len()];
        // Held by the one run whose age shows beside the progress.
        let in_view = Mutex::new(());
        let batch = Mutex::new(&mut *self);
        let outcome = runner.each(sweep.engine, &pending, control, |&number| {
            let shown = in_view.try_lock().ok().filter(|_| sweep.is_comparison);
            let part = match shown {
                Some(_) => control.shown_part(&sweep.policies[plan.run(number).policy].label),
                None => control.part(),
            };
            if let Some(record) = measure(plan, number, &tuned, runner, &part)? {
                let mut batch = batch.lock().unwrap_or_else(PoisonError::into_inner);
                if let Some(store) = &mut batch.store {
                    store.append(number, &record)?;
                }
                batch.records[number] = Some(record);
                control.advance();
            }
            Ok(())
        });
        match outcome {
            Err(error) if sweep.is_comparison && !error.is_bad_input() => {
                self.error = Some(error.to_string());
            }
            outcome => outcome?,
        }
        match &self.store {
            Some(store) if self.pending().is_empty() => store.tidy(&self.records, &runner.workers),
            _ => Ok(()),
        }
    }

    pub fn results(&self) -> Result<Results<'_>> {
        Results::new(self.plan, &self.records, self.error.as_deref())
    }

    /// Fails unless every run of the sweep is here, naming the shards that are not.
    pub fn check_complete(&self) -> Result<()> {
        let store = self.store.as_ref();
        store.map_or(Ok(()), |store| store.check_complete(&self.records))
    }
}

/// Makes one run, unless a signal stops it. `tuned` has a place for each point and policy.
fn measure(
    plan: &Plan,
    number: usize,
    tuned: &[OnceLock<Result<PolicySpec>>],
    runner: &Runner,
    control: &Control,
) -> Result<Option<Record>> {
    let (sweep, run) = (&plan.sweep, plan.run(number));
    let policy = &sweep.policies[run.policy];
    let tuned = &tuned[plan.first_alike[run.point] * sweep.policies.len() + run.policy];
    let mut scenario = plan.scenario(run.point)?;
    scenario.settings.policy = tuned.get_or_init(|| policy.tuned(&scenario)).clone()?;
    scenario.settings.seed = sweep.seeds[run.seed];
    let engine = sweep.engine_of(policy);
    let is_real = engine == Engine::Sockets;
    let chooses_slot = is_real && scenario.settings.slot.is_none();
    // A sweep has columns for what a simulation warns of. The scenario's own warnings are told once.
    let told =
        (sweep.is_comparison || policy.is_external() || is_real).then(|| scenario.warnings());
    let name = || plan.name_of(run);
    let Some(report) = runner.run_to_end(engine, scenario, policy, control, name)? else {
        return Ok(None);
    };
    if chooses_slot {
        let slot = Duration::from_secs_f64(report.slot_seconds);
        plan.chosen_slot.get_or_init(|| slot);
    }
    let mut record = Record::new(report, &plan.kept);
    record.chosen_slot = plan.chosen_slot.get().copied();
    let is_new = |warning: &String| told.as_ref().is_some_and(|told| !told.contains(warning));
    record.warnings.retain(is_new);
    if !sweep.is_comparison {
        record.unsettled_because = None;
        if record.is_degraded {
            let cause = "a source was away, so the run is not kept; the same command resumes";
            return Err(Error::failure(format!("{}: {cause}", name())));
        }
    }
    Ok(Some(record))
}
