//! Making the runs of a search for capacity, and saving what it finds.

use std::{
    path::PathBuf,
    sync::{Mutex, PoisonError},
};

use super::Runner;
use crate::{
    control::Control,
    error::{Error, Result},
    render::capacity::page,
    results::to_json,
    sim::{fix_warmup, next_length},
    store::{Destination, Folder},
    sweep::{
        Engine, LabelledPolicy,
        capacity::{Capacity, Question, Trial, Verdicts},
    },
    text::excerpt,
};

/// Searches for each policy's limit, and counts those that are done as `control`'s progress. A
/// signal or a run that fails leaves a partial result.
pub fn find_capacity<'a>(
    question: &'a Question,
    runner: &Runner,
    control: &Control,
) -> Result<Capacity<'a>> {
    let policies = Vec::from_iter(question.policies().iter().enumerate());
    let trials = Mutex::new(vec![Vec::new(); policies.len()]);
    // Held by the one search whose run shows beside the progress.
    let in_view = Mutex::new(());
    let outcome = runner.each(Engine::Memory, &policies, control, |&(place, policy)| {
        let mut verdicts = Verdicts::default();
        while let Some(rung) = question.next(&verdicts) {
            let shown = in_view.try_lock().ok();
            let part = match shown {
                Some(_) => control.shown_part(&subject(question, policy, rung)),
                None => control.part(),
            };
            let Some(trial) = try_value(question, policy, rung, runner, &part)? else {
                return Ok(());
            };
            verdicts.0.insert(rung, trial.verdict);
            trials.lock().unwrap_or_else(PoisonError::into_inner)[place].push(trial);
        }
        control.advance();
        Ok(())
    });
    let error = match outcome {
        Err(error) if error.is_bad_input() => return Err(error),
        outcome => outcome.err().map(|error| error.to_string()),
    };
    let trials = trials.into_inner().unwrap_or_else(PoisonError::into_inner);
    Ok(Capacity::new(question, trials, error))
}

fn subject(question: &Question, policy: &LabelledPolicy, rung: usize) -> String {
    let value = question.ladder.text(rung);
    format!("{} at {value}", excerpt(&policy.label))
}

/// Runs one value until it is decided, as `sim --until-decided` does, unless a signal stops it.
fn try_value(
    question: &Question,
    policy: &LabelledPolicy,
    rung: usize,
    runner: &Runner,
    control: &Control,
) -> Result<Option<Trial>> {
    let mut scenario = question.scenario_at(rung)?;
    scenario.settings.policy = policy.tuned(&scenario)?;
    let longest = fix_warmup(&mut scenario)?;
    let most_slots = question.most_slots.min(longest).max(1);
    let settings = &mut scenario.settings;
    // At a higher rate, the scenario's time is more slots.
    if settings.slots > most_slots {
        let share = most_slots as f64 / settings.slots as f64;
        settings.warmup = Some((share * settings.warmup() as f64) as u64);
        settings.slots = most_slots;
    }
    let name = || subject(question, policy, rung);
    loop {
        let ended = runner.run_to_end(Engine::Memory, scenario.clone(), policy, control, name)?;
        let Some(report) = ended else {
            return Ok(None);
        };
        let last = || {
            let slots = question.last_length(rung, report.slots_to_decide?)?;
            (report.slots == most_slots && slots <= longest).then_some(slots)
        };
        match next_length(&report, most_slots).or_else(last) {
            Some(slots) => scenario.settings.slots = slots,
            None => {
                let trial = Trial::new(rung, question.ladder.value(rung), &scenario, report);
                let trial = trial
                    .ok_or_else(|| Error::failure(format!("{}: the run has no verdict", name())))?;
                return Ok(Some(trial));
            }
        }
    }
}

/// Writes the findings, their page and the scenario at the best limit into a new folder.
pub fn save_capacity(capacity: &Capacity, destination: &Destination) -> Result<PathBuf> {
    let folder = Folder::create(destination, &format!("{}-capacity", capacity.name), 0)?;
    folder.write(Folder::CAPACITY, to_json(capacity))?;
    let scenario = capacity.scenario()?;
    for (name, text) in scenario.files() {
        folder.write(&name, text)?;
    }
    folder.write(Folder::PAGE, page(capacity, &scenario))?;
    Ok(folder.path().to_owned())
}
