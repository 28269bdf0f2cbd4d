//! Ever longer runs, until one decides the deadlines.

use super::simulate;
use crate::{
    error::{Error, Result},
    experiment::{Experiment, Finished, PolicySource},
    limits,
    results::{Report, Status, Verdict},
    scenario::Scenario,
    store::{Destination, Folder, Output},
};

/// The run at least doubles from one look to the next, so within the limit on slots there are no
/// more. They share one chance of an error.
const MOST_LOOKS: f64 = 40.0;
/// A short run knows little of how long the deciding one must be.
const MOST_GROWTH: u64 = 10;

/// The first run that decides the deadlines, or else that of `most_slots`.
///
/// Each run starts afresh, with the same seed and warm-up. So the last is an ordinary run of its
/// length, and repeats as any other.
pub fn simulate_until_decided(mut experiment: Experiment, most_slots: u64) -> Result<Finished> {
    let refusal = if !experiment.scenario.has_deadlines() {
        Some("needs a deadline, as in --age-threshold 200ms --must-hold 99%")
    } else if experiment.scenario.settings.is_open_ended {
        Some("and --duration forever both say when the run ends; give one")
    } else if matches!(experiment.policy, PolicySource::Embedded(_)) {
        Some("starts the policy anew for each run, so it needs a built-in one or a command")
    } else {
        None
    };
    if let Some(refusal) = refusal {
        return Err(Error::input(format!("--until-decided {refusal}")));
    }
    let most_slots = most_slots.min(fix_warmup(&mut experiment.scenario)?);
    let settings = &experiment.scenario.settings;
    if settings.slots > most_slots {
        return Err(Error::input(format!(
            "the first run has {} slots, over the limit of {most_slots}; pass --until-decided={}",
            settings.slots,
            (MOST_GROWTH * settings.slots).min(limits::SLOTS)
        )));
    }
    if let Some(Destination::At(path)) = &experiment.output.folder {
        Folder::check_unused(path)?;
    }
    loop {
        let slots = experiment.scenario.settings.slots;
        if slots == most_slots {
            tracing::info!("that is the limit, which --until-decided=SLOTS sets");
            return simulate(experiment);
        }
        let look = simulate(unsaved(&experiment))?;
        if look.report.status != Status::Complete {
            return Ok(look);
        }
        let Some(next) = next_length(&look.report, most_slots) else {
            return match experiment.output.folder {
                Some(_) => simulate(experiment),
                None => Ok(look),
            };
        };
        tracing::info!("{slots} slots leave a doubt; running {next}");
        experiment.scenario.settings.slots = next;
    }
}

/// Gives runs of any length the warm-up of the first. It returns the most slots that one can have.
pub fn fix_warmup(scenario: &mut Scenario) -> Result<u64> {
    // A length that is given as a time becomes slots.
    let slot = scenario.grid().slot();
    scenario.set_slot(slot)?;
    let settings = &mut scenario.settings;
    settings.warmup = Some(settings.warmup());
    let of_run_time = limits::RUN_TIME.div_duration_f64(slot) as u64;
    Ok(of_run_time.saturating_sub(settings.warmup()))
}

/// The slots of the next run, unless this complete one is the last.
pub fn next_length(report: &Report, most_slots: u64) -> Option<u64> {
    let slots = report.planned_slots;
    let wanted = report.slots_to_decide.unwrap_or(match report.verdict {
        Some(Verdict::Undecided) => u64::MAX,
        _ => 0,
    });
    let next = wanted.clamp(2 * slots, MOST_GROWTH * slots).min(most_slots);
    (next > slots && !is_decided(report)).then_some(next)
}

fn is_decided(report: &Report) -> bool {
    let verdicts = report.evidence();
    let verdicts = verdicts.map(|evidence| evidence.verdict_at_one_of(MOST_LOOKS));
    verdicts.max() != Some(Verdict::Undecided)
}

/// The same run, with no files.
fn unsaved(experiment: &Experiment) -> Experiment {
    Experiment {
        policy: match &experiment.policy {
            PolicySource::Command(command) => PolicySource::Command(command.clone()),
            _ => PolicySource::BuiltIn,
        },
        contents: experiment.contents.clone(),
        output: Output {
            keeps_ages: experiment.output.keeps_ages,
            ..Output::default()
        },
        timeout: experiment.timeout,
        control: experiment.control.clone(),
        ..Experiment::new(experiment.scenario.clone())
    }
}
