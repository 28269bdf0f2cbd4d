//! `simulate`, `run` and `analyze`.

use std::{path::PathBuf, time::Duration};

use freshnet::{
    Error,
    internal::{
        error::Context,
        experiment::{ContentPath, Experiment, Finished, PolicySource},
        policy::PolicySpec,
        render::Description,
        results::{Analysis, Report, to_json},
        sim,
        store::{AgeLog, Destination, Output, SavedRun},
        testbed::{self, RunOptions, Ssh, read_hosts},
    },
};
use pyo3::prelude::*;

use crate::{
    ages::Ages,
    callable::Callable,
    command_line::options::positive_duration,
    errors::OrRaise,
    interrupt::{Call, abandon_if_interrupted},
    scenario::Scenario,
};

/// A result as JSON, as the command prints it, and as HTML for a notebook.
pub type Described = (String, String, String);

/// The same for a run, and its ages.
pub type Reported = (String, String, String, Ages);

pub fn described(json: String, description: &Description) -> Described {
    (json, description.to_string(), description.to_html())
}

/// As the flags of `sim`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ExperimentOptions {
    callable: Option<Py<PyAny>>,
    policy_command: Option<String>,
    send: Vec<(String, PathBuf)>,
    framing: String,
    timeout: String,
    out: Option<PathBuf>,
    slot_log: bool,
}

/// As the flags that `run` adds.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct SocketOptions {
    wait: String,
    cpu: String,
    pack: usize,
    hosts: Option<PathBuf>,
    ssh_config: Option<PathBuf>,
    listen: Option<String>,
    pcap: Option<PathBuf>,
    keep: Option<PathBuf>,
    deliver: Option<PathBuf>,
}

impl ExperimentOptions {
    fn experiment(
        self,
        scenario: &Scenario,
        call: &Call,
        is_in_memory: bool,
    ) -> Result<Experiment, Error> {
        let mut experiment = Experiment::new(scenario.resolved.clone());
        let scenario = &mut experiment.scenario;
        if let Some(function) = self.callable {
            let policy = Callable::new(function, scenario, call, is_in_memory);
            experiment.policy = PolicySource::Embedded(Box::new(policy));
        } else if let Some(command) = self.policy_command {
            scenario.settings.policy = PolicySpec::External;
            experiment.policy = PolicySource::Command(command);
        } else if scenario.settings.policy == PolicySpec::External {
            return Err(Error::input(
                "the policy is `external`, so pass a callable as `policy`, or a `policy_command`",
            ));
        }
        let framing = self.framing.parse().or_reject("`framing`")?;
        for (name, path) in self.send {
            let content = ContentPath { path, framing };
            for source in scenario.select(&name).or_reject("`send`")? {
                experiment.contents.push((source, content.clone()));
            }
        }
        if self.slot_log && self.out.is_none() {
            return Err(Error::input(
                "`slot_log` needs a folder to write to; pass `out`",
            ));
        }
        experiment.output = Output {
            folder: self.out.map(Destination::At),
            slot_log: self.slot_log,
            keeps_ages: true,
            ..Output::default()
        };
        experiment.timeout = duration("timeout", &self.timeout)?;
        experiment.control = call.control.clone();
        Ok(experiment)
    }
}

pub fn duration(option: &str, text: &str) -> Result<Duration, Error> {
    positive_duration(text).or_reject(format!("`{option}`"))
}

/// A notebook has no folder at hand, so it also gets what tells one run from another.
pub fn reported(report: &Report, log: Option<AgeLog>) -> Reported {
    let mut description = report.describe();
    let text = description.to_string();
    description.section().facts([
        ("error", report.error.clone()),
        ("seed", Some(report.seed.to_string())),
        ("schedule digest", Some(report.schedule_digest.clone())),
    ]);
    let ages = Ages::of(report, log);
    (report.to_json(), text, description.to_html(), ages)
}

#[pyfunction]
pub fn simulate(
    py: Python,
    scenario: &Scenario,
    options: ExperimentOptions,
    most_slots: Option<u64>,
) -> PyResult<Reported> {
    let call = Call::default();
    call.carry_out(py, || {
        let experiment = options.experiment(scenario, &call, true)?;
        let Finished { report, ages, .. } = match most_slots {
            Some(most_slots) => sim::simulate_until_decided(experiment, most_slots),
            None => sim::simulate(experiment),
        }?;
        Ok(reported(&report, ages))
    })
}

#[pyfunction]
pub fn run(
    py: Python,
    scenario: &Scenario,
    options: ExperimentOptions,
    sockets: SocketOptions,
) -> PyResult<Reported> {
    let call = Call::default();
    call.carry_out(py, || {
        let mut experiment = options.experiment(scenario, &call, false)?;
        experiment.output.pcap = sockets.pcap;
        experiment.output.keep = sockets.keep;
        experiment.output.deliver = sockets.deliver;
        let hosts = sockets
            .hosts
            .map(|path| read_hosts(&path, &scenario.resolved));
        let options = RunOptions {
            listen: sockets.listen,
            hosts: hosts.transpose()?.unwrap_or_default(),
            ssh: Ssh {
                config: sockets.ssh_config,
                ..Ssh::default()
            },
            pack: sockets.pack,
            wait: duration("wait", &sockets.wait)?,
            cpu: sockets.cpu.parse().or_reject("`cpu`")?,
        };
        let Finished { report, ages, .. } = testbed::run(experiment, &options)?;
        Ok(reported(&report, ages))
    })
}

#[pyfunction]
pub fn analyze(py: Python, scenario: &Scenario, optimum: bool) -> PyResult<Described> {
    let scenario = scenario.resolved.clone();
    abandon_if_interrupted(py, move || {
        let analysis = Analysis::new(&scenario, optimum)?;
        Ok(described(to_json(&analysis), &analysis.describe(&scenario)))
    })
}

/// The report of a saved run.
#[pyfunction]
pub fn open_report(py: Python, folder: PathBuf) -> PyResult<Reported> {
    let work = || {
        let mut run = SavedRun::open(&folder)?;
        if run.is_partial {
            return Err(Error::input(format!(
                "{} has no report.json; `freshnet report` shows what can be salvaged",
                folder.display()
            )));
        }
        let ages = run.read_ages(&folder)?;
        Ok(reported(&run.figures, ages))
    };
    py.detach(work).or_raise()
}
