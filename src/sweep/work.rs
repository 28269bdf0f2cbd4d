//! A sweep's runs, simulated and saved.

use std::sync::{Mutex, OnceLock, PoisonError};

use super::{Store, Workers, journal::Record, plan::Run};
use crate::{
    control::Control,
    error::{Error, Result},
    experiment::Experiment,
    policy::PolicySpec,
    results::Status,
    sim::simulate,
};

/// Does the store's pending runs, saving each as it ends. A signal leaves the rest pending.
pub fn work(store: &mut Store, workers: &Workers, control: &Control) -> Result<()> {
    let (plan, sweep, mut pending) = (store.plan, &store.plan.sweep, store.pending());
    // Seed by seed, so that a thread seldom waits for a policy that another is tuning.
    pending.sort_by_key(|&number| plan.run(number).seed);
    let tuned: Vec<OnceLock<Result<PolicySpec>>> =
        vec![OnceLock::new(); sweep.points() * sweep.policies.len()];
    let store = Mutex::new(store);
    workers.each(&pending, control, |&number| {
        let Run {
            point,
            policy,
            seed,
        } = plan.run(number);
        let mut scenario = sweep.scenario(point)?;
        let tuned = &tuned[plan.first_alike[point] * sweep.policies.len() + policy];
        scenario.settings.policy = tuned
            .get_or_init(|| sweep.policies[policy].tuned(&scenario))
            .clone()?;
        scenario.settings.seed = sweep.seeds[seed];
        let report = simulate(Experiment {
            control: control.part(),
            ..Experiment::new(scenario)
        })?
        .report;
        match report.status {
            Status::Complete => {}
            Status::Interrupted => return Ok(()),
            _ => {
                return Err(Error::failure(format!(
                    "point {}: {}",
                    point + 1,
                    report.error.unwrap_or_default()
                )));
            }
        }
        let record = Record::new(report);
        let line = record.line(&plan.key(number), &plan.fingerprint);
        let mut store = store.lock().unwrap_or_else(PoisonError::into_inner);
        store.journal.append(&line)?;
        store.records[number] = Some(record);
        control.advance();
        Ok(())
    })
}
