//! One run among many, on whichever engine.

use std::time::Duration;

use crate::{
    control::Control,
    error::{Error, Result},
    experiment::{Experiment, PolicySource},
    results::{Report, Status},
    scenario::Scenario,
    sim::simulate,
    sweep::{Engine, LabelledPolicy, PolicyKind, Workers, description::hash},
    testbed::{self, Cpu, RunOptions},
};

/// What runs take from the command line, and never from a file.
pub struct Runner {
    pub workers: Workers,
    pub sockets: RunOptions,
    /// How long a silent source or policy command is waited for.
    pub timeout: Duration,
}

impl Runner {
    /// What is unusual about where its processes run, which changes a measurement over sockets.
    pub fn placement(&self) -> Vec<String> {
        let RunOptions { cpu, pack, .. } = self.sockets;
        let unpinned = (cpu == Cpu::Any).then(|| "cpu=any".to_owned());
        let packed = (pack > 1).then(|| format!("pack={pack}"));
        let hosts = self.sockets.hosts.iter();
        let places =
            Vec::from_iter(hosts.map(|host| (&host.destination, &host.connect, &host.sources)));
        let digest = || hex::encode(&hash(format!("{places:?}"))[..8]);
        let remote = (!places.is_empty()).then(|| format!("hosts={}", digest()));
        unpinned.into_iter().chain(packed).chain(remote).collect()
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

    /// The report of a run that reaches its end, or `None` if a signal stops it. A failure is told
    /// under the run's `name`.
    pub(super) fn run_to_end(
        &self,
        engine: Engine,
        scenario: Scenario,
        policy: &LabelledPolicy,
        control: &Control,
        name: impl Fn() -> String,
    ) -> Result<Option<Report>> {
        let failure = |cause| Error::failure(format!("{}: {cause}", name()));
        match self.run(engine, scenario, policy, control.clone()) {
            Ok(report) if matches!(report.status, Status::Complete | Status::Degraded) => {
                Ok(Some(report))
            }
            _ if control.signal().is_some() => Ok(None),
            Err(error) if error.is_bad_input() => Err(error),
            Err(error) => Err(failure(error.to_string())),
            Ok(report) => Err(failure(report.error.unwrap_or_default())),
        }
    }

    /// Runs a scenario that holds the policy's tuned constants and the seed.
    fn run(
        &self,
        engine: Engine,
        scenario: Scenario,
        policy: &LabelledPolicy,
        control: Control,
    ) -> Result<Report> {
        let policy = match &policy.kind {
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
