//! The same experiment in memory, in virtual time.

mod direct;
mod nodes;

use std::time::Instant;

use crate::{
    control::Control,
    error::Result,
    experiment,
    experiment::{Experiment, Finished, open_content},
    model::Slot,
    results::{Ending, Report},
    store::Recorder,
};

/// Slots between looks at the writer and updates of the progress.
const CHECK_EVERY: u64 = 256;

pub fn simulate(mut experiment: Experiment) -> Result<Finished> {
    let contents = experiment
        .contents
        .iter()
        .map(|(source, path)| Ok((*source, open_content(path)?)))
        .collect::<Result<Vec<_>>>()?;
    let (mut policy, notes) = experiment.prepare_policy()?;
    let Experiment {
        scenario,
        output,
        control,
        ..
    } = &experiment;
    let mut recorder = Recorder::start(scenario, output)?;
    let start = Instant::now();
    let (summary, outcome) = if direct::suits(scenario) && contents.is_empty() {
        direct::run(scenario, &mut *policy, &mut recorder, control)
    } else {
        nodes::run(scenario, contents, &mut *policy, &mut recorder, control)
    };
    let mut report = Report::new(scenario, None, notes, &summary, start.elapsed());
    if let Err(ending) = outcome {
        report.end(ending.unless_interrupted(control));
    }
    report.warnings.extend(policy.finish());
    Ok(experiment::save(scenario, report, recorder))
}

/// Looks for a reason to stop, and now and then shows progress.
#[inline]
fn check(slot: Slot, recorder: &mut Recorder, control: &Control) -> Result<(), Ending> {
    if control.signal().is_some() {
        return Err(Ending::Interrupted);
    }
    if slot.0.is_multiple_of(CHECK_EVERY) {
        control.set_progress(slot.0);
        recorder.check()?;
    }
    Ok(())
}

#[cfg(test)]
mod tests;
