//! One run among many, on whichever engine.

use std::time::Duration;

use super::{LabelledPolicy, PolicyKind, Workers};
use crate::{
    control::Control,
    error::{Error, Result},
    experiment::{Experiment, PolicySource},
    results::{Report, Status},
    scenario::Scenario,
    sim::simulate,
    testbed::{self, Cpu, RunOptions},
    text::excerpt,
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Engine {
    #[default]
    Memory,
    /// With every decision timed.
    TimedMemory,
    /// With the scenario's clock and transport. Every decision is timed.
    Sockets,
}

impl Engine {
    pub fn timed_if(self, timed: bool) -> Self {
        match self {
            Self::Memory if timed => Self::TimedMemory,
            _ => self,
        }
    }
}

/// What runs take from the command line, and never from a file.
pub struct Runner {
    pub workers: Workers,
    pub sockets: RunOptions,
    /// How long a silent source or policy command is waited for.
    pub timeout: Duration,
}

impl Runner {
    pub fn new(workers: Workers) -> Self {
        Self {
            workers,
            sockets: RunOptions::default(),
            timeout: Experiment::USUAL_TIMEOUT,
        }
    }

    /// What is unusual about where its processes run, which changes a measurement over sockets.
    pub fn placement(&self) -> Vec<String> {
        let RunOptions { cpu, pack, .. } = self.sockets;
        let unpinned = (cpu == Cpu::Any).then(|| "cpu=any".to_owned());
        let packed = (pack > 1).then(|| format!("pack={pack}"));
        unpinned.into_iter().chain(packed).collect()
    }

    /// Starts the tasks in order, until one fails or a signal comes. Timed ones go one at a time,
    /// so that none disturbs another.
    pub(super) fn each<T: Sync>(
        &self,
        engine: Engine,
        tasks: &[T],
        control: &Control,
        work: impl Fn(&T) -> Result<()> + Sync,
    ) -> Result<()> {
        if engine == Engine::Memory {
            return self.workers.each(tasks, control, work);
        }
        tasks
            .iter()
            .take_while(|_| control.signal().is_none())
            .try_for_each(work)
    }

    /// Runs a scenario that holds the policy's tuned constants and the seed. It gives no report if
    /// a signal has stopped it. `control` is this run's part of the whole's.
    pub(super) fn run(
        &self,
        engine: Engine,
        scenario: Scenario,
        policy: &LabelledPolicy,
        control: &Control,
    ) -> Result<Option<Report>> {
        let place = format!(
            "{}, seed {}",
            excerpt(&policy.label),
            scenario.settings.seed
        );
        let cause = match self.report(engine, scenario, policy, control.clone()) {
            Ok(report) if matches!(report.status, Status::Complete | Status::Degraded) => {
                return Ok(Some(report));
            }
            _ if control.signal().is_some() => return Ok(None),
            Err(error) if error.is_bad_input() => return Err(error),
            Err(error) => error.to_string(),
            Ok(report) => report.error.unwrap_or_default(),
        };
        Err(Error::failure(format!("{place}: {cause}")))
    }

    fn report(
        &self,
        engine: Engine,
        scenario: Scenario,
        policy: &LabelledPolicy,
        control: Control,
    ) -> Result<Report> {
        let policy = match &policy.kind {
            PolicyKind::Baseline(baseline) => return Ok(baseline.simulate(&scenario, &control)),
            PolicyKind::BuiltIn => PolicySource::BuiltIn,
            PolicyKind::Command(command) => PolicySource::Command(command.clone()),
            PolicyKind::Factory(factory) => PolicySource::Embedded((factory.0)(&scenario)?),
        };
        let experiment = Experiment {
            policy,
            timeout: self.timeout,
            time_decisions: engine == Engine::TimedMemory,
            control,
            ..Experiment::new(scenario)
        };
        let finished = match engine {
            Engine::Memory | Engine::TimedMemory => simulate(experiment),
            Engine::Sockets => testbed::run(experiment, &self.sockets),
        };
        Ok(finished?.report)
    }
}
