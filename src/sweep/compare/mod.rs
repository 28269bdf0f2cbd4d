//! Several policies on one scenario. With the same seed, each meets the same channel.

mod standing;
mod text;

use std::{
    sync::{Mutex, OnceLock, PoisonError},
    time::Duration,
};

use serde::Serialize;
use standing::{Measured, Standing};

use super::{LabelledPolicy, Workers};
use crate::{
    control::Control,
    error::{Error, Result},
    experiment::Experiment,
    limits,
    results::{Report, Status},
    scenario::{Clock, FORMAT, Scenario},
    sim::simulate,
    testbed,
    testbed::RunOptions,
    text::excerpt,
    theory,
    transport::Protocol,
};

pub enum Engine {
    Memory(Workers),
    /// One run at a time, so that none disturbs another's timing.
    Sockets(RunOptions),
}

/// What `compare --json` prints. `docs/experiments.md` explains each field.
#[derive(Debug, Serialize)]
pub struct Comparison {
    format: u64,
    pub status: Status,
    pub error: Option<String>,
    pub warnings: Vec<String>,
    version: &'static str,
    name: String,
    clock: Option<Clock>,
    transport: Option<Protocol>,
    slot_seconds: f64,
    slots: u64,
    warmup: u64,
    seeds: Vec<u64>,
    lower_bound: Option<f64>,
    tight_lower_bound: Option<f64>,
    no_bounds_because: Option<&'static str>,
    policies: Vec<Standing>,
}

/// Runs each policy with `seeds` seeds, from the scenario's on. A signal or a failed run ends it
/// early, with the runs that were finished.
pub fn compare(
    mut scenario: Scenario,
    policies: &[LabelledPolicy],
    seeds: u64,
    engine: &Engine,
    control: &Control,
) -> Result<Comparison> {
    check(&scenario, policies, seeds)?;
    let seeds: Vec<u64> = (0..seeds)
        .map(|index| scenario.settings.seed.wrapping_add(index))
        .collect();
    // Seed by seed, so that a partial result has about as many runs of each policy.
    let runs: Vec<(usize, usize)> = (0..seeds.len())
        .flat_map(|seed| (0..policies.len()).map(move |policy| (policy, seed)))
        .collect();
    let tuned = vec![OnceLock::new(); policies.len()];
    let experiment = |scenario: &Scenario, &(policy, seed): &(usize, usize)| {
        let mut scenario = scenario.clone();
        scenario.settings.policy = tuned[policy]
            .get_or_init(|| policies[policy].tuned(&scenario))
            .clone()?;
        scenario.settings.seed = seeds[seed];
        Ok(Experiment {
            control: control.part(),
            ..Experiment::new(scenario)
        })
    };
    let measured = Mutex::new(vec![vec![None; seeds.len()]; policies.len()]);
    // The scenario's own warnings are in every report, and are shown once.
    let shared_warnings = scenario.warnings();
    let keep = |&(policy, seed): &(usize, usize), mut report: Report| {
        report
            .warnings
            .retain(|warning| !shared_warnings.contains(warning));
        match report.status {
            Status::Complete | Status::Degraded => {
                measured.lock().unwrap_or_else(PoisonError::into_inner)[policy][seed] =
                    Some(Measured::new(report));
                control.advance();
            }
            Status::Interrupted => {}
            _ => {
                return Err(Error::failure(format!(
                    "{}: {}",
                    policies[policy].label,
                    report.error.unwrap_or_default()
                )));
            }
        }
        Ok(())
    };
    let outcome = match engine {
        Engine::Memory(workers) => workers.each(&runs, control, |run| {
            keep(run, simulate(experiment(&scenario, run)?)?.report)
        }),
        Engine::Sockets(options) => runs
            .iter()
            .take_while(|_| control.signal().is_none())
            .try_for_each(|run| {
                let report = testbed::run(experiment(&scenario, run)?, options)?.report;
                // An automatic slot is chosen once, or the ages in time could not be compared.
                scenario
                    .settings
                    .slot
                    .get_or_insert(Duration::from_secs_f64(report.slot_seconds));
                keep(run, report)
            }),
    };
    let error = match outcome {
        Err(error) if error.is_bad_input() => return Err(error),
        outcome => outcome.err().filter(|_| control.signal().is_none()),
    };

    let measured = measured
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner);
    let finished = || measured.iter().flatten().flatten();
    let (settings, sockets) = (&scenario.settings, matches!(engine, Engine::Sockets(_)));
    let no_bounds_because = scenario.outside_theory();
    let bound = |bound: fn(&[_]) -> f64| {
        no_bounds_because
            .is_none()
            .then(|| bound(&scenario.profiles()))
    };
    let bounds = (bound(theory::lower_bound), bound(theory::tight_lower_bound));
    let warnings_of_runs = policies.iter().zip(&measured).flat_map(|(policy, runs)| {
        let unsettled = standing::unsettled(policy, runs);
        unsettled
            .into_iter()
            .chain(standing::warnings(policy, runs))
    });
    Ok(Comparison {
        format: FORMAT,
        status: match error {
            Some(_) => Status::Failed,
            None if finished().count() < runs.len() => Status::Interrupted,
            None if finished().any(|run| run.status == Status::Degraded) => Status::Degraded,
            None => Status::Complete,
        },
        error: error.map(|error| error.to_string()),
        warnings: shared_warnings
            .into_iter()
            .chain(warnings_of_runs)
            .collect(),
        version: env!("CARGO_PKG_VERSION"),
        name: settings.name.clone(),
        clock: sockets.then_some(settings.clock),
        transport: sockets.then_some(settings.transport),
        slot_seconds: settings.slot_or_default().as_secs_f64(),
        slots: settings.slots,
        warmup: settings.warmup(),
        lower_bound: bounds.0,
        tight_lower_bound: bounds.1,
        no_bounds_because,
        policies: Standing::of_all(policies, &measured, bounds),
        seeds,
    })
}

fn check(scenario: &Scenario, policies: &[LabelledPolicy], seeds: u64) -> Result<()> {
    if seeds.saturating_mul(policies.len() as u64) > limits::SWEEP_RUNS {
        return Err(Error::input(format!(
            "policies times seeds is over the limit of {} runs",
            limits::SWEEP_RUNS
        )));
    }
    policies.iter().enumerate().try_for_each(|(index, policy)| {
        let repeated = policies[..index]
            .iter()
            .any(|earlier| earlier.spec == policy.spec);
        if repeated {
            Err("it is given twice".into())
        } else {
            policy.spec.check(&scenario.names())
        }
        .map_err(|cause| Error::input(format!("--policy {}: {cause}", excerpt(&policy.label))))
    })
}
