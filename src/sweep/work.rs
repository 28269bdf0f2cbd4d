//! A sweep's runs, made and saved.

use std::sync::{
    Mutex, OnceLock, PoisonError,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use super::{Engine, Runner, Store, journal::Record, plan::Run};
use crate::{
    control::Control,
    error::{Error, Result},
    policy::PolicySpec,
    results::Status,
    text::excerpt,
};

/// Of the warnings that only a command or a testbed gives, and that no column holds.
const MOST_WARNINGS: usize = 5;

/// Does the store's pending runs, saving each as it ends. A signal leaves the rest pending.
pub fn work(store: &mut Store, runner: &Runner, control: &Control) -> Result<()> {
    let plan = store.plan;
    let sweep = &plan.sweep;
    let mut pending = store.pending();
    // Seed by seed, so that a thread seldom waits for a policy that another is tuning.
    pending.sort_by_key(|&number| plan.run(number).seed);
    let tuned: Vec<OnceLock<Result<PolicySpec>>> =
        vec![OnceLock::new(); sweep.points() * sweep.policies.len()];
    let fingerprint = store.fingerprint.clone();
    let store = Mutex::new(store);
    let warnings = AtomicUsize::new(0);
    let outcome = runner.each(sweep.engine, &pending, control, |&number| {
        let Run {
            point,
            policy,
            seed,
        } = plan.run(number);
        let tuned = &tuned[plan.first_alike[point] * sweep.policies.len() + policy];
        let (policy, seed) = (&sweep.policies[policy], sweep.seeds[seed]);
        let mut scenario = sweep.scenario(point)?;
        scenario.settings.policy = tuned.get_or_init(|| policy.tuned(&scenario)).clone()?;
        scenario.settings.seed = seed;
        let known_warnings =
            (policy.is_external() || sweep.engine == Engine::Sockets).then(|| scenario.warnings());
        let mut report = match runner.run(sweep.engine, scenario, policy, &control.part()) {
            Ok(Some(report)) => report,
            Ok(None) => return Ok(()),
            Err(error) if error.is_bad_input() => return Err(error),
            Err(error) => return Err(Error::failure(format!("point {}, {error}", point + 1))),
        };
        let place = || {
            format!(
                "point {}, {}, seed {seed}",
                point + 1,
                excerpt(&policy.label)
            )
        };
        report.drop_warning_of_verdict();
        if let Some(known) = known_warnings {
            for warning in &report.warnings {
                if !known.contains(warning) && warnings.fetch_add(1, Relaxed) < MOST_WARNINGS {
                    tracing::warn!("{}: {warning}", place());
                }
            }
        }
        if report.status == Status::Degraded {
            return Err(Error::failure(format!(
                "{}: a source was away, so the run is not kept; the same command resumes",
                place()
            )));
        }
        let record = Record::new(report, plan.keeps_sources);
        let line = record.line(&plan.key(number), &fingerprint);
        let mut store = store.lock().unwrap_or_else(PoisonError::into_inner);
        store.journal.append(&line)?;
        store.records[number] = Some(record);
        control.advance();
        Ok(())
    });
    if let more @ 1.. = warnings.into_inner().saturating_sub(MOST_WARNINGS) {
        tracing::warn!("the runs gave {more} more warnings");
    }
    outcome
}
