//! Several policies on one scenario. With the same seed, each meets the same channel.

mod files;
mod findings;
mod page;
mod standing;
mod text;

use std::{
    sync::{Mutex, OnceLock, PoisonError},
    time::Duration,
};

use serde::Serialize;
use standing::{Measured, Standing};

use super::{
    Baseline, Criterion, Engine, LabelledPolicy, PolicyKind, Runner, breakdown::keeps_sources,
};
use crate::{
    control::Control,
    error::{Context, Error, Result},
    limits,
    results::{Status, Verdict, all_met},
    scenario::{Clock, FORMAT, Scenario},
    text::excerpt,
    theory,
    transport::Protocol,
};

/// What to compare, and how.
#[derive(Clone, Debug)]
pub struct Contest {
    pub scenario: Scenario,
    pub policies: Vec<LabelledPolicy>,
    /// How many, from the scenario's on.
    pub seeds: u64,
    pub engine: Engine,
    pub rank_by: Criterion,
}

/// What `compare --json` prints. `docs/experiments.md` explains each field.
#[derive(Debug, Serialize)]
pub struct Comparison {
    format: u64,
    pub status: Status,
    pub error: Option<String>,
    pub warnings: Vec<String>,
    version: &'static str,
    name: String,
    clock: Option<Clock>,
    transport: Option<Protocol>,
    slot_seconds: f64,
    slots: u64,
    warmup: u64,
    seeds: Vec<u64>,
    lower_bound: Option<f64>,
    tight_lower_bound: Option<f64>,
    sharp_lower_bound: Option<f64>,
    no_bounds_because: Option<&'static str>,
    rank_by: String,
    /// Whether every policy but the baselines met every deadline.
    pub deadlines_met: Option<bool>,
    /// The worst of theirs.
    verdict: Option<Verdict>,
    baselines_note: Option<&'static str>,
    timer_cost_ns: Option<u64>,
    policies: Vec<Standing>,
    #[serde(skip)]
    contest: Contest,
}

impl Contest {
    /// In memory, and ranked by the weighted age.
    pub fn new(scenario: Scenario, policies: Vec<LabelledPolicy>, seeds: u64) -> Self {
        Self {
            scenario,
            policies,
            seeds,
            engine: Engine::Memory,
            rank_by: Criterion::WeightedAge,
        }
    }

    pub fn runs(&self) -> u64 {
        self.seeds.saturating_mul(self.policies.len() as u64)
    }

    pub fn check(&self) -> Result<()> {
        if self.runs() > limits::SWEEP_RUNS {
            return Err(Error::input(format!(
                "policies times seeds is over the limit of {} runs",
                limits::SWEEP_RUNS
            )));
        }
        LabelledPolicy::check_labels(&self.policies).map_err(Error::input)?;
        for policy in &self.policies {
            let place = format!("--policy {}", excerpt(&policy.label));
            policy.check(&self.scenario).or_reject(place)?;
        }
        self.keeps_sources()?;
        self.rank_by.check(&self.scenario).or_reject("--rank-by")
    }

    fn keeps_sources(&self) -> Result<bool> {
        let source_runs = self.runs() * self.scenario.sources.len() as u64;
        keeps_sources(source_runs, std::slice::from_ref(&self.rank_by)).or_reject("--rank-by")
    }
}

/// Runs each policy with each seed. A signal or a failed run ends it early, with the runs that were
/// finished.
pub fn compare(mut contest: Contest, runner: &Runner, control: &Control) -> Result<Comparison> {
    contest.check()?;
    contest.engine = contest.engine.timed_if(contest.rank_by.needs_timing());
    let (policies, with_sources) = (&contest.policies, contest.keeps_sources()?);
    let seeds: Vec<u64> = (0..contest.seeds)
        .map(|index| contest.scenario.settings.seed.wrapping_add(index))
        .collect();
    // Seed by seed, so that a partial result has about as many runs of each policy. A baseline
    // comes last, since it cannot choose an automatic slot.
    let mut order: Vec<usize> = (0..policies.len()).collect();
    order.sort_by_key(|&policy| policies[policy].is_baseline());
    let runs: Vec<(usize, usize)> = (0..seeds.len())
        .flat_map(|seed| order.iter().map(move |&policy| (policy, seed)))
        .collect();
    let tuned = vec![OnceLock::new(); policies.len()];
    // An automatic slot is chosen once, or the ages in time could not be compared.
    let with_chosen_slot = OnceLock::new();
    let measured = Mutex::new(vec![vec![None; seeds.len()]; policies.len()]);
    // The scenario's own warnings are in every report, and are shown once.
    let shared_warnings = contest.scenario.warnings();
    // Held by the one run whose age shows beside the progress.
    let in_view = Mutex::new(());
    let outcome = runner.each(contest.engine, &runs, control, |&(policy, seed)| {
        let mut scenario = with_chosen_slot.get().unwrap_or(&contest.scenario).clone();
        scenario.settings.policy = tuned[policy]
            .get_or_init(|| policies[policy].tuned(&scenario))
            .clone()?;
        scenario.settings.seed = seeds[seed];
        let chooses_slot = contest.engine == Engine::Sockets && scenario.settings.slot.is_none();
        let shown = in_view.try_lock();
        let part = match shown {
            Ok(_) => control.shown_part(&policies[policy].label),
            Err(_) => control.part(),
        };
        let Some(mut report) = runner.run(contest.engine, scenario, &policies[policy], &part)?
        else {
            return Ok(());
        };
        if chooses_slot {
            let mut scenario = contest.scenario.clone();
            scenario.set_slot(Duration::from_secs_f64(report.slot_seconds))?;
            with_chosen_slot.get_or_init(|| scenario);
        }
        report
            .warnings
            .retain(|warning| !shared_warnings.contains(warning));
        measured.lock().unwrap_or_else(PoisonError::into_inner)[policy][seed] =
            Some(Measured::new(report, with_sources));
        control.advance();
        Ok(())
    });
    let error = match outcome {
        Err(error) if error.is_bad_input() => return Err(error),
        outcome => outcome.err(),
    };
    if let Some(scenario) = with_chosen_slot.into_inner() {
        contest.scenario = scenario;
    }
    let measured = measured
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner);
    Ok(Comparison::new(contest, seeds, &measured, error))
}

impl Comparison {
    /// `measured` has each policy's run for each seed, where it was finished.
    fn new(
        contest: Contest,
        seeds: Vec<u64>,
        measured: &[Vec<Option<Measured>>],
        error: Option<Error>,
    ) -> Self {
        let Contest {
            scenario, policies, ..
        } = &contest;
        let finished = || measured.iter().flatten().flatten();
        let settings = &scenario.settings;
        let sockets = contest.engine == Engine::Sockets;
        let no_bounds_because = scenario.outside_theory();
        let bound = |bound: fn(&[_]) -> f64| {
            no_bounds_because
                .is_none()
                .then(|| bound(&scenario.profiles()))
        };
        let bounds = [
            theory::lower_bound,
            theory::tight_lower_bound,
            theory::sharp_lower_bound,
        ]
        .map(bound);
        let mut warnings = scenario.warnings();
        for (policy, runs) in policies.iter().zip(measured) {
            if let PolicyKind::Baseline(baseline) = policy.kind {
                warnings.extend(baseline.doubt(scenario));
            }
            warnings.extend(standing::unsettled(
                policy,
                runs,
                settings.measured().end.0 - 1,
            ));
            warnings.extend(standing::warnings(policy, runs));
        }
        let standings = Standing::of_all(&contest, measured, bounds);
        let slot_seconds = settings.slot_or_default().as_secs_f64();
        warnings.extend(findings::undecided(&standings, slot_seconds));
        let has_policy = (standings.iter()).any(|row| !row.baseline && row.verdict.is_some());
        let judged = || standings.iter().filter(|row| row.baseline != has_policy);
        Self {
            format: FORMAT,
            status: match error {
                Some(_) => Status::Failed,
                None if (finished().count() as u64) < contest.runs() => Status::Interrupted,
                None if finished().any(|run| run.status == Status::Degraded) => Status::Degraded,
                None => Status::Complete,
            },
            error: error.map(|error| error.to_string()),
            warnings,
            version: env!("CARGO_PKG_VERSION"),
            name: settings.name.clone(),
            clock: sockets.then_some(settings.clock),
            transport: sockets.then_some(settings.transport),
            slot_seconds,
            slots: settings.slots,
            warmup: settings.warmup(),
            seeds,
            lower_bound: bounds[0],
            tight_lower_bound: bounds[1],
            sharp_lower_bound: bounds[2],
            no_bounds_because,
            rank_by: contest.rank_by.to_string(),
            deadlines_met: all_met(judged().filter_map(|row| row.deadlines_met)),
            verdict: judged().filter_map(|row| row.verdict).max(),
            baselines_note: policies
                .iter()
                .any(LabelledPolicy::is_baseline)
                .then_some(Baseline::CAVEAT),
            timer_cost_ns: finished().find_map(|run| run.timer_cost_ns),
            policies: standings,
            contest,
        }
    }

    fn ranked(&self) -> Vec<&Standing> {
        let mut ranked: Vec<&Standing> = self.policies.iter().collect();
        ranked.sort_by_key(|standing| standing.rank);
        ranked
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a comparison has only string keys") + "\n"
    }
}
