//! The time of a decision, and the rate of `sim` beside that under `index`.

use std::time::Instant;

use freshnet::internal::{
    experiment::Experiment,
    scenario::{Document, Draft, Scenario},
    sim,
};

use crate::common::verdict;

const ROUNDS: usize = 5;

pub fn all() -> bool {
    let mut met = true;
    for count in [10, 10_000] {
        let ratios = (0..ROUNDS).map(|_| seconds("adaptive", count) / seconds("index", count));
        let what = format!("time of sim on {count} bursty links, over index");
        met &= verdict(&what, median(ratios.collect()), 2.0);
    }
    met & verdict("median decision among 10,000, µs", decision(10_000), 1.0)
}

/// The scenario `bursty`, with so many sources.
fn bursty(policy: &str, count: u32) -> Scenario {
    let half = count / 2;
    let text = format!(
        "policy = '{policy}'\nslots = 2e6\nwarmup = 0\n\
         [[source]]\ncount = {half}\nweight = 5\nchunks = 2\n\
         channel = {{ reliability = 0.8, burst = 40 }}\n\
         [[source]]\ncount = {half}\nchunks = 50\n\
         channel = {{ reliability = 0.4, burst = 100 }}"
    );
    Draft::read(Document::inline("speed", &text))
        .and_then(|draft| draft.resolve())
        .expect("the scenario is valid")
}

fn seconds(policy: &str, count: u32) -> f64 {
    let finished = sim::simulate(Experiment::new(bursty(policy, count)));
    finished.expect("it runs").report.elapsed_seconds
}

/// It includes a reading of the clock.
fn decision(count: u32) -> f64 {
    let mut experiment = Experiment::new(bursty("adaptive", count));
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

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
