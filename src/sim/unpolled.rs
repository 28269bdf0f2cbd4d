//! A baseline in memory.

use std::{collections::HashMap, time::Duration};

use super::run_slots;
use crate::{
    control::Control,
    emulator::{FairAccess, OpenAccess, Summary},
    error::Result,
    experiment::Experiment,
    model::SourceId,
    node::{Content, Sender},
    policy::{Baseline, PolicySpec},
    results::{Ending, Report},
    scenario::Scenario,
    store::Recorder,
};

pub fn run(
    scenario: &Scenario,
    baseline: Baseline,
    mut contents: HashMap<SourceId, Content>,
    recorder: &mut Recorder,
    control: &Control,
) -> (Summary, Result<(), Ending>) {
    let senders = scenario
        .source_configs(false, Duration::ZERO)
        .map(|config| Sender::new(&config, baseline.repairs(), contents.remove(&config.source)))
        .collect();
    let (setup, channel) = (scenario.setup(false), scenario.channel());
    if let Some(medium) = scenario.medium() {
        let mut run = OpenAccess::new(&setup, channel, medium, senders);
        let outcome = run_slots(&mut run, recorder, control, |run, recorder| {
            run.step(recorder);
            Ok(())
        });
        return (run.finish(), outcome);
    }
    let mut run = FairAccess::new(&setup, channel, senders);
    let outcome = run_slots(&mut run, recorder, control, |run, recorder| {
        run.step(recorder);
        Ok(())
    });
    (run.finish(), outcome)
}

impl Baseline {
    pub fn parse(text: &str) -> Option<Result<Self, String>> {
        text.parse::<PolicySpec>().ok()?.baseline().map(Ok)
    }

    pub fn simulate(self, scenario: &Scenario, _: &Control) -> Report {
        let mut experiment = Experiment::new(scenario.clone());
        experiment.scenario.settings.policy = PolicySpec::Baseline(self);
        super::simulate(experiment).expect("it has no files").report
    }
}

impl std::fmt::Display for Baseline {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        PolicySpec::Baseline(*self).fmt(out)
    }
}
