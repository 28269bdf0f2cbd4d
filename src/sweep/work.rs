//! Runs spread over the cores.

use std::sync::{
    Mutex, OnceLock, PoisonError,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::{Store, journal::Record, plan::Run};
use crate::{
    control::Control,
    error::{Context, Error, Result},
    experiment::Experiment,
    policy::PolicySpec,
    report::Status,
    sim::simulate,
};

pub struct Workers(ThreadPool);

impl Workers {
    /// By default, one for each core that this process may use.
    pub fn new(count: Option<usize>) -> Result<Self> {
        ThreadPoolBuilder::new().num_threads(count.unwrap_or(0)).build().map(Self).or_fail("cannot start the threads")
    }

    pub(super) fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.0.install(work)
    }

    /// Starts the tasks in order, each on the next free thread, until one fails or a signal comes.
    pub(super) fn each<T: Sync>(
        &self,
        tasks: &[T],
        control: &Control,
        work: impl Fn(&T) -> Result<()> + Sync,
    ) -> Result<()> {
        let next = AtomicUsize::new(0);
        let take = || tasks.get(next.fetch_add(1, Relaxed)).filter(|_| control.signal().is_none());
        let drain = || std::iter::from_fn(take).try_for_each(&work).inspect_err(|_| next.store(tasks.len(), Relaxed));
        self.0.broadcast(|_| drain()).into_iter().collect()
    }
}

/// Does the store's pending runs, saving each as it ends. A signal leaves the rest pending.
pub fn work(store: &mut Store, workers: &Workers, control: &Control) -> Result<()> {
    let (plan, sweep, mut pending) = (store.plan, &store.plan.sweep, store.pending());
    // Seed by seed, so that a thread seldom waits for a policy that another is tuning.
    pending.sort_by_key(|&number| plan.run(number).seed);
    let tuned: Vec<OnceLock<Result<PolicySpec>>> = vec![OnceLock::new(); sweep.points() * sweep.policies.len()];
    let store = Mutex::new(store);
    workers.each(&pending, control, |&number| {
        let Run { point, policy, seed } = plan.run(number);
        let mut scenario = sweep.scenario(point)?;
        let tuned = &tuned[plan.first_alike[point] * sweep.policies.len() + policy];
        scenario.settings.policy = tuned.get_or_init(|| sweep.policies[policy].tuned(&scenario)).clone()?;
        scenario.settings.seed = sweep.seeds[seed];
        let report = simulate(Experiment { control: control.part(), ..Experiment::new(scenario) })?.report;
        match report.status {
            Status::Complete => {}
            Status::Interrupted => return Ok(()),
            _ => return Err(Error::failure(format!("point {}: {}", point + 1, report.error.unwrap_or_default()))),
        }
        let record = Record::new(number, report);
        let line = record.line(&plan.fingerprint);
        let mut store = store.lock().unwrap_or_else(PoisonError::into_inner);
        store.journal.append(&line)?;
        store.records[number] = Some(record);
        control.advance();
        Ok(())
    })
}
