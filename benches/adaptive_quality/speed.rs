//! The time of a decision, and the rate of `sim` beside that under `index`.

use std::time::Instant;

use freshnet::internal::{
    experiment::Experiment,
    scenario::{Document, Draft, Scenario},
    sim,
};

use crate::common::verdict;

const ROUNDS: usize = 5;
/// The keys of the scenario, and of its small and its large sources.
type Keys = [&'static str; 3];
const GOALS: [(&str, Keys); 4] = [
    ("no goal", [""; 3]),
    (
        "deadlines",
        ["", "age_threshold = '150s'\nmust_hold = '99%'", ""],
    ),
    ("costs", ["cost = 'age^2'", "", ""]),
    (
        "budgets, for the worst",
        ["objective = 'worst'", "", "budget = 1e-4"],
    ),
];

pub fn all() -> bool {
    let mut met = true;
    for count in [10, 10_000] {
        let ratios = (0..ROUNDS).map(|_| seconds("adaptive", count) / seconds("index", count));
        let what = format!("time of sim on {count} bursty links, over index");
        met &= verdict(&what, median(ratios.collect()), 2.0);
    }
    for (what, keys) in GOALS {
        let what = format!("median decision among 10,000 with {what}, µs");
        met &= verdict(&what, decision(10_000, keys), 1.0);
    }
    met
}

/// The scenario `bursty`, with so many sources.
fn bursty(policy: &str, count: u32, [top, small, large]: Keys) -> Scenario {
    let half = count / 2;
    let text = format!(
        "policy = '{policy}'\nslots = 2e6\nwarmup = 0\n{top}\n\
         [[source]]\ncount = {half}\nweight = 5\nchunks = 2\n{small}\n\
         channel = {{ reliability = 0.8, burst = 40 }}\n\
         [[source]]\ncount = {half}\nchunks = 50\n{large}\n\
         channel = {{ reliability = 0.4, burst = 100 }}"
    );
    Draft::read(Document::inline("speed", &text))
        .and_then(|draft| draft.resolve())
        .expect("the scenario is valid")
}

fn seconds(policy: &str, count: u32) -> f64 {
    let finished = sim::simulate(Experiment::new(bursty(policy, count, [""; 3])));
    finished.expect("it runs").report.elapsed_seconds
}

/// It includes a reading of the clock.
fn decision(count: u32, keys: Keys) -> f64 {
    let mut experiment = Experiment::new(bursty("adaptive", count, keys));
    let (mut policy, _) = experiment.prepare_policy().expect("it is built in");
    let mut run = sim::in_memory(&experiment.scenario, Default::default());
    let mut micros = Vec::new();
    while !run.emulator().is_over() {
        let timed = |view: &_| {
            let start = Instant::now();
            let choice = policy.decide(view);
            micros.push(start.elapsed().as_secs_f64() * 1e6);
            choice
        };
        run.step(timed, None, &mut ()).expect("it decides");
    }
    median(micros)
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
