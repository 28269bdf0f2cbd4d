//! Measures how often a settled run is off by more than its 95% interval, and how often a long run
//! is called unsettled. Fails if either is too often.
//!
//! `cargo bench --bench coverage [-- WORD...]`, where a word is a network, a policy, `slots=N`,
//! `seeds=N` or `draw=N`. Naming networks, policies or lengths leaves the others out. `draw` picks
//! other drawn networks. Every figure follows from the words.

use std::{fmt::Write, process::ExitCode};

use freshnet::{
    Objective, Slot, SourceId,
    internal::{
        channel::{Draws, Purpose},
        experiment::Experiment,
        policy::PolicySpec,
        results::{Estimate, Report, Steadiness, settled_over_runs},
        scenario::{BUILT_IN, Document, Draft, Scenario},
        sim::simulate,
    },
};
use rayon::prelude::*;

const MOST_MISSES: f64 = 0.1;
const LEAST_SETTLED: f64 = 0.9;
/// These must not cry wolf in runs of this length.
const STEADY_POLICIES: [&str; 3] = ["index", "mwl1", "srp"];
const LONG: u64 = 1_000_000;
/// The long-run age is taken from one run of so many slots, after a fifth as many.
const VERY_LONG: u64 = 50_000_000;
/// The runs are also judged in groups, as `compare` takes them.
const GROUP: usize = 5;
/// Networks of so many equal sources, whose figure is their cost. A steep one need not settle.
const GOALS: [(&str, &str, usize); 7] = [
    ("square", "cost = 'age^2'", 5),
    ("step", "cost = 'age > 16'", 3),
    ("rare-steep", "cost = 'age > 13'", 1),
    ("exp", "cost = 'exp(age / 20)'", 3),
    ("exp-steep", "cost = 'exp(age / 2.5)'", 1),
    ("worst", "objective = 'worst'", 20),
    ("worst-square", "objective = 'worst'\ncost = 'age^2'", 5),
];
const DRAWN_SIZES: [usize; 4] = [2, 5, 12, 30];

/// The words that were given.
struct Choice(Vec<String>);

impl Choice {
    fn numbers(&self, key: &str) -> Vec<u64> {
        let values = self.0.iter().filter_map(|word| word.strip_prefix(key));
        let number = |value: &str| value.parse::<f64>().expect("a number") as u64;
        values.map(number).collect()
    }

    /// Those of `all` that are named, or all if none is.
    fn among<T>(&self, mut all: Vec<(String, T)>) -> Vec<(String, T)> {
        if all.iter().any(|(name, _)| self.0.contains(name)) {
            all.retain(|(name, _)| self.0.contains(name));
        }
        all
    }
}

fn main() -> ExitCode {
    let choice = Choice(std::env::args().skip(1).collect());
    let seeds = choice.numbers("seeds=").pop().unwrap_or(200);
    let draw = choice.numbers("draw=").pop().unwrap_or(1);
    let mut lengths = choice.numbers("slots=");
    if lengths.is_empty() {
        lengths = vec![10_000, 100_000, LONG];
    }
    let shipped = BUILT_IN
        .iter()
        .map(|&(name, text)| (name.into(), text.into()));
    let drawn = DRAWN_SIZES.map(|size| (format!("drawn-{size}"), drawn_network(draw, size)));
    let with_goals = GOALS.map(|(name, goal, size)| {
        let network = format!("[[source]]\ncount = {size}\nreliability = 0.5\n");
        (name.to_owned(), format!("{goal}\n{network}"))
    });
    let policies = PolicySpec::all()
        .into_iter()
        .filter(|(name, _)| !["cyclic", "external"].contains(name))
        .map(|(name, spec)| (name.to_owned(), spec));
    let policies = choice.among(policies.collect());

    println!("network      policy          slots  settled     off    both  both, in fives");
    let mut met = true;
    for (network, text) in choice.among(shipped.chain(drawn).chain(with_goals).collect()) {
        for (policy, spec) in &policies {
            let scenario = tuned(&network, &text, spec);
            let truth = run(&scenario, VERY_LONG, Some(VERY_LONG / 5), 0).objective_cost();
            for &slots in &lengths {
                let shares = Shares::measure(&scenario, slots, seeds, truth.expect("a cost").mean);
                let must_settle = slots >= LONG
                    && STEADY_POLICIES.contains(&policy.as_str())
                    && !network.ends_with("-steep");
                let is_met =
                    shares.both <= MOST_MISSES && (shares.settled >= LEAST_SETTLED || !must_settle);
                println!(
                    "{network:<12} {policy:<12} {slots:>8} {:>7.1}% {:>6.1}% {:>6.1}% {:>14.1}%{}",
                    100.0 * shares.settled,
                    100.0 * shares.off,
                    100.0 * shares.both,
                    100.0 * shares.both_in_groups,
                    if is_met { "" } else { "  MISSED" }
                );
                met &= is_met;
            }
        }
    }
    if met {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}

/// With the figure of its objective, and each source's weighted cost.
type Run = (Steadiness, Estimate, Vec<f64>);

/// Of the runs: those that are settled, off by more than their interval, and both.
struct Shares {
    settled: f64,
    off: f64,
    both: f64,
    /// Too few for a target.
    both_in_groups: f64,
}

impl Shares {
    fn measure(scenario: &Scenario, slots: u64, seeds: u64, truth: f64) -> Self {
        let one_run = |seed| {
            let report = run(scenario, slots, None, seed);
            let age = report.objective_cost().expect("a cost");
            let sources = report.sources.iter();
            let each = sources.filter_map(|source| source.weighted_cost());
            (Steadiness::of(&report), age, each.collect())
        };
        let runs: Vec<Run> = (1..=seeds).into_par_iter().map(one_run).collect();
        let is_off = |age: Estimate| (age.mean - truth).abs() > age.ci95.expect("an interval");
        let is_settled = |run: Steadiness| run.settled == Some(true);
        let misleads = |group: &[Run]| {
            let ages: Vec<f64> = group.iter().map(|run| run.1.mean).collect();
            let of_source = |source: usize| {
                let costs = Vec::from_iter(group.iter().map(|run| run.2[source]));
                (costs.iter().sum::<f64>() / GROUP as f64, costs)
            };
            let age = match scenario.settings.objective {
                Objective::Worst => Estimate::of_highest((0..group[0].2.len()).map(of_source)),
                _ => Estimate::of(&ages),
            };
            let age = age.expect("a group has runs");
            settled_over_runs(group.iter().map(|run| run.0), age) == Some(true) && is_off(age)
        };
        Self {
            settled: share(runs.iter().map(|&(run, ..)| is_settled(run))),
            off: share(runs.iter().map(|&(_, age, _)| is_off(age))),
            both: share(
                runs.iter()
                    .map(|&(run, age, _)| is_settled(run) && is_off(age)),
            ),
            both_in_groups: share(runs.chunks_exact(GROUP).map(misleads)),
        }
    }
}

fn share(cases: impl ExactSizeIterator<Item = bool>) -> f64 {
    let count = cases.len().max(1) as f64;
    cases.filter(|&holds| holds).count() as f64 / count
}

/// With the policy's constants chosen once, as they do not depend on the seed.
fn tuned(name: &str, text: &str, policy: &PolicySpec) -> Scenario {
    let draft = Draft::read(Document::inline(name, text));
    let mut scenario = draft
        .and_then(|draft| draft.resolve())
        .expect("a valid scenario");
    scenario.settings.policy = policy.clone();
    let mut experiment = Experiment::new(scenario);
    experiment.prepare_policy().expect("a built-in policy");
    experiment.scenario
}

/// With the default warm-up, unless one is given.
fn run(scenario: &Scenario, slots: u64, warmup: Option<u64>, seed: u64) -> Report {
    let mut scenario = scenario.clone();
    scenario.settings.slots = slots;
    scenario.settings.warmup = warmup;
    scenario.settings.seed = seed;
    simulate(Experiment::new(scenario))
        .expect("a simulation runs")
        .report
}

/// Weights from 1 to 30 and lengths from 1 to 100, even in their logarithms, and reliabilities
/// from 0.1 to 1.
fn drawn_network(draw: u64, size: usize) -> String {
    let draws = Draws::new(draw, Purpose::Policy, SourceId::new(size));
    let mut text = String::new();
    for source in 0..size as u64 {
        let [weight, reliability, chunks] = [0, 1, 2].map(|key| draws.unit(Slot(3 * source + key)));
        let _ = writeln!(
            text,
            "[[source]]\nweight = {}\nreliability = {}\nchunks = {}",
            30f64.powf(weight),
            0.1 + 0.9 * reliability,
            100f64.powf(chunks).round()
        );
    }
    text
}
