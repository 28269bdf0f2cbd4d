//! A sweep whose every point has been checked, and the numbering of its runs.

use std::{
    collections::HashMap,
    fmt::{self, Display, Formatter},
    sync::{Arc, OnceLock},
    time::Duration,
};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{
    CostFigure, Engine, Sweep, Units, Workers,
    breakdown::Kept,
    costs::{name_objective, objective_of},
    description::{Digest, TraceDigests, describe, hash},
    revision::revision,
};
use crate::{channel::Trace, error::Result, scenario::Scenario, text::excerpt};

pub struct Plan {
    pub sweep: Sweep,
    /// A hash of every point's scenario and traces, which names a new folder of journals.
    pub fingerprint: String,
    points: Vec<PointFacts>,
    /// If so, ages can be compared only in time.
    pub slots_differ: bool,
    /// Whether its sheets have the columns of costs and budgets.
    pub shows_costs: bool,
    /// For each point, the first point whose sources look the same to a policy.
    pub first_alike: Vec<usize>,
    pub kept: Kept,
    /// The traces of all points, each once.
    pub traces: Vec<Arc<Trace>>,
    /// An automatic slot is chosen once, or the ages in time could not be compared.
    pub chosen_slot: OnceLock<Duration>,
}

#[derive(Clone, Default)]
struct PointFacts {
    scenario: Digest,
    exact: Option<Digest>,
    /// Of the sources as a policy sees them. It never leaves this process.
    profiles: Digest,
    slot: Duration,
    sources: usize,
    has_deadlines: bool,
    has_budgets: bool,
    objective: Option<CostFigure>,
    poll_window: Option<u32>,
    is_legacy: bool,
    limits_paths: bool,
    /// Of each policy's results.
    revisions: Vec<u32>,
    /// How many earlier points have the same description and window.
    copy: usize,
}

/// All that decides one run, whatever its number and its labels.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RunKey {
    /// The hash of its description.
    pub scenario: String,
    pub policy: String,
    pub seed: u64,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub engine: String,
    /// What else bears on this run, though not on every run of its scenario.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub conditions: Vec<String>,
    #[serde(default)]
    pub revision: u32,
}

/// One simulation, by its places in the sweep's lists.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub point: usize,
    pub policy: usize,
    pub seed: usize,
}

impl Plan {
    pub fn new(mut sweep: Sweep, workers: &Workers) -> Result<Self> {
        let traces = TraceDigests::default();
        let mut points = vec![PointFacts::default(); sweep.points()];
        let inspect = |(point, facts): (usize, &mut PointFacts)| {
            let scenario = sweep.scenario(point)?;
            let description = describe(&scenario, &traces);
            let revision = |policy| revision(&scenario, &description, policy, sweep.is_realtime());
            // A cost in `ms` is another function of the age with another slot.
            let cost_slot = scenario.has_costs().then(|| scenario.grid().slot());
            *facts = PointFacts {
                scenario: hash(&description.text),
                exact: (!description.exact.is_empty()).then(|| hash(&description.exact)),
                profiles: hash(format!(
                    "{:?}",
                    (
                        scenario.known_profiles(),
                        scenario.heeded_goals(),
                        cost_slot
                    )
                )),
                slot: scenario.settings.slot_or_default(),
                sources: scenario.sources.len(),
                has_deadlines: scenario.has_deadlines(),
                has_budgets: scenario.has_budgets(),
                objective: objective_of(&scenario),
                poll_window: scenario.settings.poll_window,
                limits_paths: scenario.settings.congestion_control,
                is_legacy: scenario.settings.legacy_scheduling,
                revisions: sweep.policies.iter().map(revision).collect(),
                copy: 0,
            };
            Ok(())
        };
        workers
            .install(|| {
                points
                    .par_iter_mut()
                    .enumerate()
                    .map(inspect)
                    .find_first(Result::is_err)
            })
            .transpose()?;

        let objectives = Vec::from_iter(points.iter().map(|facts| facts.objective));
        name_objective(&mut sweep.rank_by, &objectives);
        let sources: usize = points.iter().map(|facts| facts.sources).sum();
        let source_runs = sources.saturating_mul(sweep.policies.len() * sweep.seeds.len());
        let kept =
            Kept::new(&sweep, source_runs as u64).map_err(|cause| sweep.rank_by_error(cause))?;
        let whole: Vec<u8> = points.iter().flat_map(|facts| facts.scenario).collect();
        let mut copies = HashMap::new();
        for facts in &mut points {
            let count = copies.entry((
                facts.scenario,
                facts.exact,
                facts.poll_window,
                facts.is_legacy,
            ));
            facts.copy = *count.and_modify(|count| *count += 1).or_default();
        }
        let mut first = HashMap::new();
        let first_alike = (0..)
            .zip(&points)
            .map(|(point, facts)| *first.entry(facts.profiles).or_insert(point))
            .collect();
        Ok(Self {
            fingerprint: hex::encode(&hash(whole)[..8]),
            shows_costs: sweep.rank_by.iter().any(|by| by.units() == Units::Cost)
                || (points.iter()).any(|facts| facts.has_budgets || facts.objective.is_some()),
            slots_differ: points.iter().any(|facts| facts.slot != points[0].slot),
            points,
            first_alike,
            kept,
            traces: traces.into_traces(),
            chosen_slot: OnceLock::new(),
            sweep,
        })
    }

    pub fn scenario(&self, point: usize) -> Result<Scenario> {
        let mut scenario = self.sweep.scenario(point)?;
        if let Some(&slot) = self.chosen_slot.get() {
            scenario.set_slot(slot)?;
        }
        Ok(scenario)
    }

    pub fn slot_seconds(&self, point: usize) -> f64 {
        let slot = self.chosen_slot.get();
        slot.unwrap_or(&self.points[point].slot).as_secs_f64()
    }

    /// What messages call a run.
    pub fn name_of(&self, run: Run) -> String {
        let policy = excerpt(&self.sweep.policies[run.policy].label);
        let name = format!("{policy}, seed {}", self.sweep.seeds[run.seed]);
        if self.sweep.is_comparison {
            return name;
        }
        format!("point {}, {name}", run.point + 1)
    }

    pub fn has_deadlines(&self) -> bool {
        self.points.iter().any(|facts| facts.has_deadlines)
    }

    pub fn has_budgets(&self) -> bool {
        self.points.iter().any(|facts| facts.has_budgets)
    }

    pub fn scenario_digest(&self, point: usize) -> String {
        hex::encode(self.points[point].scenario)
    }

    pub fn key(&self, number: usize) -> RunKey {
        let run = self.run(number);
        RunKey {
            scenario: self.scenario_digest(run.point),
            policy: self.sweep.policies[run.policy].key.clone(),
            seed: self.sweep.seeds[run.seed],
            engine: self.sweep.engine_name(),
            conditions: self.conditions(run),
            revision: self.points[run.point].revisions[run.policy],
        }
    }

    fn conditions(&self, run: Run) -> Vec<String> {
        let (sweep, facts) = (&self.sweep, &self.points[run.point]);
        let policy = &sweep.policies[run.policy];
        let exact = |digest| format!("exact={}", hex::encode(digest));
        let mut conditions = Vec::from_iter(facts.exact.map(exact));
        if policy.is_baseline() && !sweep.is_realtime() {
            return conditions;
        } else if policy.is_baseline() {
            // Release 0.2 simulated it.
            conditions.push("unpolled".into());
        }
        if facts.is_legacy && facts.revisions[run.policy] > 0 {
            conditions.push("legacy".into());
        }
        if facts.limits_paths && sweep.is_realtime() && !policy.is_baseline() {
            conditions.push("congestion-control".into());
        }
        // With no delay in the scenario, a real path still has some, and a user's policy is told.
        if let Some(window) = facts.poll_window
            && (sweep.is_realtime() || policy.is_external())
        {
            conditions.push(format!("window={window}"));
        }
        if sweep.engine == Engine::Sockets {
            conditions.extend(sweep.placement.iter().cloned());
        }
        // A measurement that is asked for twice is made twice, and neither replaces the other.
        let earlier = sweep.policies[..run.policy].iter();
        let twins = earlier.filter(|other| other.key == policy.key).count();
        if (sweep.engine != Engine::Memory || policy.is_external()) && facts.copy + twins > 0 {
            conditions.push(format!("copy={}.{twins}", facts.copy));
        }
        conditions
    }

    pub fn runs(&self) -> usize {
        self.sweep.points() * self.sweep.policies.len() * self.sweep.seeds.len()
    }

    /// The runs are numbered from 0 by point, then policy, then seed.
    pub fn run(&self, number: usize) -> Run {
        let (policies, seeds) = (self.sweep.policies.len(), self.sweep.seeds.len());
        Run {
            point: number / seeds / policies,
            policy: number / seeds % policies,
            seed: number % seeds,
        }
    }
}

impl Display for Plan {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let some = |count: usize, one: &str, many: &str| {
            format!("{count} {}", if count == 1 { one } else { many })
        };
        write!(
            out,
            "{} × {} × {} = {}",
            some(self.sweep.points(), "point", "points"),
            some(self.sweep.policies.len(), "policy", "policies"),
            some(self.sweep.seeds.len(), "seed", "seeds"),
            some(self.runs(), "run", "runs")
        )
    }
}

/// Finds a plan's runs by their keys. Two points or two policies may be the same but for a label.
pub struct RunIndex<'a> {
    sweep: &'a Sweep,
    points: HashMap<String, Vec<usize>>,
    policies: HashMap<String, Vec<usize>>,
    seeds: HashMap<u64, usize>,
}

impl<'a> RunIndex<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        fn places(items: impl Iterator<Item = String>) -> HashMap<String, Vec<usize>> {
            let mut places: HashMap<_, Vec<_>> = HashMap::new();
            for (place, item) in items.enumerate() {
                places.entry(item).or_default().push(place);
            }
            places
        }
        let sweep = &plan.sweep;
        Self {
            sweep,
            points: places((0..sweep.points()).map(|point| plan.scenario_digest(point))),
            policies: places(sweep.policies.iter().map(|policy| policy.key.clone())),
            seeds: sweep.seeds.iter().copied().zip(0..).collect(),
        }
    }

    pub fn has_scenario(&self, key: &RunKey) -> bool {
        self.points.contains_key(&key.scenario)
    }

    /// The numbers of the runs with this key, whatever their conditions and revision.
    pub fn find(&self, key: &RunKey) -> Vec<usize> {
        let (Some(points), Some(policies), Some(seed)) = (
            self.points.get(&key.scenario),
            self.policies.get(&key.policy),
            self.seeds.get(&key.seed),
        ) else {
            return Vec::new();
        };
        if key.engine != self.sweep.engine_name() {
            return Vec::new();
        }
        let mut numbers = Vec::new();
        for point in points {
            for policy in policies {
                let cell = point * self.sweep.policies.len() + policy;
                numbers.push(cell * self.sweep.seeds.len() + seed);
            }
        }
        numbers
    }
}
