//! The same experiment in memory, in virtual time.

mod timed;
mod unpolled;
mod until_decided;

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use timed::TimedPolicy;
pub use until_decided::{fix_warmup, next_length, simulate_until_decided};

use crate::{
    control::Control,
    emulator::{InMemory, Progress},
    error::Result,
    experiment::{self, Experiment, Finished},
    model::{Policy, SourceId},
    node::{Content, SourceNode},
    results::{Ending, Report},
    scenario::Scenario,
    store::Recorder,
    wire::SourceConfig,
};

/// Decisions between looks at the writer and updates of the progress, and the longest streak.
const CHECK_EVERY: u64 = 256;

pub fn simulate(mut experiment: Experiment) -> Result<Finished> {
    let contents = experiment
        .contents
        .iter()
        .map(|(source, path)| Ok((*source, experiment.open_virtual(*source, path)?)))
        .collect::<Result<_>>()?;
    let (mut policy, notes) = experiment.prepare_policy()?;
    let Experiment {
        scenario,
        output,
        control,
        time_decisions,
        ..
    } = &mut experiment;
    let mut recorder = Recorder::start(scenario, output)?;
    let start = Instant::now();
    let mut timed = None;
    let (summary, outcome) = if let Some(baseline) = scenario.baseline() {
        unpolled::run(scenario, baseline, contents, &mut recorder, control)
    } else {
        let mut run = in_memory(scenario, contents);
        let deciding: &mut dyn Policy = if *time_decisions {
            timed.insert(TimedPolicy::new(&mut *policy, scenario.measured()))
        } else {
            &mut *policy
        };
        let outcome = run_slots(&mut run, &mut recorder, control, |run, recorder| {
            run.advance(deciding, CHECK_EVERY, recorder)
        });
        (run.finish(&mut recorder), outcome)
    };
    let mut ending = outcome
        .err()
        .map(|ending| ending.unless_interrupted(control));
    experiment::close_open_end(scenario, &summary, &mut ending);
    let mut report = Report::new(scenario, None, notes, &summary, start.elapsed());
    if let Some(timed) = timed {
        timed.add_to(&mut report);
    }
    if let Some(ending) = ending {
        report.end(ending);
    }
    report.explain_misses(scenario, &policy.strains());
    report.warnings.extend(policy.finish());
    Ok(experiment::save(scenario, report, recorder))
}

/// The scenario's network, in which some sources may have content of their own.
pub fn in_memory(scenario: &Scenario, mut contents: HashMap<SourceId, Content>) -> InMemory {
    let (setup, channel) = (scenario.setup(false), scenario.channel());
    let is_generated = contents.is_empty();
    let source =
        |config: SourceConfig| SourceNode::without_payload(config, contents.remove(&config.source));
    let sources = || {
        scenario
            .source_configs(false, Duration::ZERO)
            .map(source)
            .collect()
    };
    if is_generated {
        InMemory::generated(&setup, channel, sources)
    } else {
        InMemory::new(&setup, channel, sources())
    }
}

fn run_slots<Run: Progress>(
    run: &mut Run,
    recorder: &mut Recorder,
    control: &Control,
    mut step: impl FnMut(&mut Run, &mut Recorder) -> Result<()>,
) -> Result<(), Ending> {
    let mut steps = 0u64;
    while !run.is_over() {
        if control.signal().is_some() {
            return Err(Ending::Interrupted);
        }
        steps += 1;
        if steps.is_multiple_of(CHECK_EVERY) {
            control.set_progress(run.slot().0);
            control.offer_age(|| run.mean_age());
            recorder.check()?;
        }
        step(run, recorder)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests;
