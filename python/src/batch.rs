//! `compare` and `sweep`.

use std::path::PathBuf;

use freshnet::{
    Error, Policy,
    internal::{
        error::Context,
        limits,
        scenario::{self, parse_name, trace_warnings},
        store::Destination,
        sweep::{
            self, Contest, Criterion, Engine, LabelledPolicy, Overrides, Plan, Results, Runner,
            Shard, Store, Sweep, Workers,
        },
        testbed::RunOptions,
        text::{excerpt, fold, parse_count},
    },
};
use pyo3::prelude::*;

use crate::{
    callable::Callable,
    interrupt::Call,
    one_run::{Shown, duration},
    scenario::{Document, Scenario},
};

#[derive(FromPyObject)]
enum Entrant {
    /// Built-in policies, as `--policy` takes them.
    Names(String),
    /// A label, and a built-in policy.
    Labelled(String, String),
    /// A label, and what gives the callable for each run.
    Maker(String, Py<PyAny>),
}

/// As the flags that the two commands share.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct BatchOptions {
    policies: Option<Vec<Entrant>>,
    /// A sweep keeps the runs of a callable while this stays.
    version: String,
    external: Vec<(String, String)>,
    baselines: bool,
    rank_by: Vec<String>,
    time_decisions: bool,
    uses_sockets: bool,
    jobs: Option<String>,
    timeout: String,
    cpu: String,
    pack: usize,
}

impl BatchOptions {
    /// The policies that replace the usual ones.
    fn named(&mut self, call: &Call) -> Result<Option<Vec<LabelledPolicy>>, Error> {
        let Some(entrants) = self.policies.take() else {
            return Ok(None);
        };
        let (mut policies, own) = (Vec::new(), self.added()?);
        for entrant in entrants {
            policies.extend(self.read(entrant, &own, call).or_reject("`policies`")?);
        }
        Ok(Some(policies))
    }

    fn read(
        &self,
        entrant: Entrant,
        own: &[LabelledPolicy],
        call: &Call,
    ) -> Result<Vec<LabelledPolicy>, String> {
        match entrant {
            Entrant::Names(names) => LabelledPolicy::parse_list(&names, own),
            Entrant::Labelled(label, name) => {
                let mut policy = LabelledPolicy::find(&name, own)?;
                policy.label = parse_name(&label).map_err(|cause| format!("a label {cause}"))?;
                Ok(vec![policy])
            }
            Entrant::Maker(label, maker) => {
                let (call, is_in_memory) = (call.clone(), !self.uses_sockets);
                let make = move |scenario: &scenario::Scenario| {
                    let function = Python::attach(|py| {
                        maker
                            .call0(py)
                            .map_err(|exception| call.fail(py, 1, exception))
                    })?;
                    let policy = Callable::new(function, scenario, &call, is_in_memory);
                    Ok(Box::new(policy) as Box<dyn Policy>)
                };
                Ok(vec![LabelledPolicy::factory(&label, &self.version, make)?])
            }
        }
    }

    fn added(&self) -> Result<Vec<LabelledPolicy>, Error> {
        let mut policies = Vec::new();
        for (label, command) in &self.external {
            policies.push(LabelledPolicy::command(label, command).or_reject("`external`")?);
        }
        if self.baselines {
            policies.extend(LabelledPolicy::baselines());
        }
        Ok(policies)
    }

    fn criteria(&self) -> Result<Vec<Criterion>, Error> {
        let parse = |text: &String| text.parse().or_reject("`rank_by`");
        self.rank_by.iter().map(parse).collect()
    }

    fn runner(&self) -> Result<Runner, Error> {
        let parse = |jobs: &String| parse_count(jobs, 1, limits::JOBS).or_reject("`jobs`");
        let jobs = self.jobs.as_ref().map(parse).transpose()?;
        Ok(Runner {
            sockets: RunOptions {
                cpu: self.cpu.parse().or_reject("`cpu`")?,
                pack: self.pack,
                ..RunOptions::default()
            },
            timeout: duration("timeout", &self.timeout)?,
            ..Runner::new(Workers::new(jobs.map(|jobs| jobs as usize))?)
        })
    }
}

#[pyfunction]
pub fn compare(
    py: Python,
    scenario: &Scenario,
    seeds: u64,
    out: Option<PathBuf>,
    mut options: BatchOptions,
) -> PyResult<Shown> {
    let call = Call::default();
    call.carry_out(py, || {
        let mut policies = options.named(&call)?.unwrap_or_else(LabelledPolicy::all);
        LabelledPolicy::append(&mut policies, &options.added()?);
        let mut contest = Contest::new(scenario.resolved.clone(), policies, seeds);
        contest.engine = if options.uses_sockets {
            Engine::Sockets
        } else {
            Engine::Memory.timed_if(options.time_decisions)
        };
        if let Some(criterion) = options.criteria()?.pop() {
            contest.rank_by = criterion;
        }
        let runner = options.runner()?;
        let claim = |path| contest.claim(&Destination::At(path));
        let folder = out.map(claim).transpose()?;
        let comparison = sweep::compare(contest, &runner, &call.control)?;
        if let Some(folder) = &folder {
            comparison.save(folder)?;
        }
        Ok((comparison.to_json(), comparison.to_string()))
    })
}

/// `settings` are the top-level keys that the caller has set, with their values as text.
#[pyfunction(name = "sweep")]
pub fn run_sweep(
    py: Python,
    document: &Document,
    settings: Vec<(String, String)>,
    out: PathBuf,
    mut options: BatchOptions,
) -> PyResult<Shown> {
    let call = Call::default();
    let setting = |name: &str| {
        let found = settings.iter().find(|(key, _)| fold(key) == fold(name));
        found.map(|(_, value)| value.as_str())
    };
    call.carry_out(py, || {
        let (named, added) = (options.named(&call)?, options.added()?);
        let runner = options.runner()?;
        let overrides = Overrides {
            placement: &runner.placement(),
            policies: named.as_deref(),
            more_policies: &added,
            rank_by: &options.criteria()?,
            time_decisions: options.time_decisions,
            clock: setting("clock"),
            transport: setting("transport"),
            ..Overrides::default()
        };
        let sweep = Sweep::read(document.0.clone(), overrides)?;
        for (varied, _) in sweep.varied_at(0) {
            if varied.tables.is_none() && setting(varied.key).is_some() {
                let key = excerpt(varied.key);
                return Err(Error::input(format!("`{key}` is both set and varied")));
            }
        }
        let plan = Plan::new(sweep, &runner.workers)?;
        for warning in trace_warnings(&plan.traces) {
            tracing::warn!("{warning}");
        }
        let mut store = Store::open(&plan, &out, Shard::WHOLE)?;
        for note in store.notes() {
            tracing::warn!("{note}");
        }
        sweep::work(&mut store, &runner, &call.control)?;
        if !store.pending().is_empty() {
            return Err(Error::failure("a signal ended the sweep early"));
        }
        store.tidy(&runner.workers)?;
        let results = Results::save(&store, &runner.workers)?;
        for warning in results.warnings() {
            tracing::warn!("{warning}");
        }
        let mut json = results.to_json();
        json["runs"] = results.runs_to_json();
        Ok((json.to_string(), results.to_string()))
    })
}
