//! `compare` and `sweep`.

use std::path::PathBuf;

use freshnet::{
    Error, Policy,
    internal::{
        batch::{Batch, Runner, Shard, Store},
        error::Context,
        limits,
        render::batch::{describe, outline},
        scenario::{self, parse_name},
        sweep::{LabelledPolicy, Overrides, Plan, Sheet, Sweep, Workers},
        testbed::RunOptions,
        text::{fold, parse_count},
    },
};
use pyo3::prelude::*;

use crate::{
    callable::Callable,
    interrupt::Call,
    one_run::{described, duration},
    scenario::{Document, Scenario},
};

/// A result as JSON, as text and as HTML, and the JSON of what else a plot of it needs.
type Outlined = (String, String, String, String);

#[derive(FromPyObject)]
enum Entrant {
    /// Built-in policies, as `--policy` takes them.
    Names(String),
    /// A label, and a built-in policy.
    Labelled(String, String),
    /// A label, and what gives the callable for each run.
    Maker(String, Py<PyAny>),
}

/// As the flags that the commands of many runs share.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct BatchOptions {
    policies: Option<Vec<Entrant>>,
    /// A folder keeps the runs of a callable while this stays.
    version: String,
    external: Vec<(String, String)>,
    baselines: bool,
    rank_by: Vec<String>,
    time_decisions: bool,
    clock: Option<String>,
    transport: Option<String>,
    pub out: Option<PathBuf>,
    jobs: Option<String>,
    timeout: String,
    cpu: String,
    pack: usize,
}

impl BatchOptions {
    pub fn overrides(&mut self, runner: &Runner, call: &Call) -> Result<Overrides, Error> {
        let mut added = Vec::new();
        for (label, command) in &self.external {
            added.push(LabelledPolicy::command(label, command).or_reject("`external`")?);
        }
        if self.baselines {
            added.extend(LabelledPolicy::baselines());
        }
        let mut named = self.policies.is_some().then(Vec::new);
        for entrant in self.policies.take().unwrap_or_default() {
            let policies = self.read(entrant, &added, call).or_reject("`policies`")?;
            named.get_or_insert_default().extend(policies);
        }
        let parse = |text: &String| text.parse().or_reject("`rank_by`");
        Ok(Overrides {
            policies: named,
            more_policies: added,
            has_baselines: self.baselines,
            rank_by: self.rank_by.iter().map(parse).collect::<Result<_, _>>()?,
            time_decisions: self.time_decisions,
            clock: self.clock.clone(),
            transport: self.transport.clone(),
            placement: runner.placement(),
            ..Overrides::default()
        })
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
                let call = call.clone();
                let is_in_memory = self.clock.is_none() && self.transport.is_none();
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

    pub fn runner(&self) -> Result<Runner, Error> {
        let parse = |jobs: &String| parse_count(jobs, 1, limits::JOBS).or_reject("`jobs`");
        let jobs = self.jobs.as_ref().map(parse).transpose()?;
        Ok(Runner {
            sockets: RunOptions {
                cpu: self.cpu.parse().or_reject("`cpu`")?,
                pack: self.pack,
                ..RunOptions::default()
            },
            timeout: duration("timeout", &self.timeout)?,
            workers: Workers::new(jobs.map(|jobs| jobs as usize))?,
        })
    }

    fn carry_out(
        mut self,
        py: Python,
        read: impl FnOnce(Overrides) -> Result<Sweep, Error> + Send,
    ) -> PyResult<Outlined> {
        let call = Call::default();
        call.carry_out(py, || {
            let runner = self.runner()?;
            let plan = Plan::new(read(self.overrides(&runner, &call)?)?, &runner.workers)?;
            let open = |folder| Store::open(&plan, folder, Shard::WHOLE);
            let mut batch = Batch::new(&plan, self.out.as_deref().map(open).transpose()?);
            batch.run(&runner, &call.control)?;
            let results = batch.results()?;
            let mut json = results.to_json();
            if !plan.sweep.is_comparison {
                if !results.is_whole() {
                    return Err(Error::failure("a signal ended the sweep early"));
                }
                json["runs"] = results.sheet_to_json(Sheet::Runs);
            }
            batch.save(&results, &runner)?;
            // A comparison's are in its JSON, and a partial one raises first.
            for warning in results
                .warnings()
                .iter()
                .filter(|_| !plan.sweep.is_comparison)
            {
                tracing::warn!("{warning}");
            }
            let (json, text, html) = described(json.to_string(), &describe(&results));
            Ok((json, text, html, outline(&results).to_string()))
        })
    }
}

#[pyfunction]
pub fn compare(
    py: Python,
    scenario: &Scenario,
    seeds: Option<u64>,
    options: BatchOptions,
) -> PyResult<Outlined> {
    options.carry_out(py, |mut overrides| {
        overrides.seeds = seeds.map(|count| count.to_string());
        Sweep::comparison(scenario.draft.clone(), overrides)
    })
}

/// `settings` are the top-level keys that the caller has set.
#[pyfunction]
pub fn sweep(
    py: Python,
    document: &Document,
    settings: Vec<String>,
    options: BatchOptions,
) -> PyResult<Outlined> {
    options.carry_out(py, |overrides| {
        let sweep = Sweep::read(document.0.clone(), overrides)?;
        for (varied, _) in sweep.varied_at(0) {
            let key = varied.key;
            if varied.tables.is_none() && settings.iter().any(|set| fold(set) == fold(key)) {
                return Err(Error::input(format!("`{key}` is both set and varied")));
            }
        }
        Ok(sweep)
    })
}
