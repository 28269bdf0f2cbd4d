//! Measures how often a verdict is decided and wrong, and how long a run must be to decide a network
//! that is a factor of 3 from its allowed share. Fails if either misses its target.
//!
//! `cargo bench --bench verdicts [-- NETWORK... seeds=N]`. Every figure follows from the words.

use std::process::ExitCode;

use freshnet::{
    Verdict,
    internal::{
        experiment::Experiment,
        results::{Evidence, Report},
        scenario::{Document, Draft, Scenario},
        sim::{simulate, simulate_until_decided},
    },
};
use rayon::prelude::*;

const MOST_WRONG: f64 = 0.05;
/// Of the longest runs, unless the share above is too rare for them.
const LEAST_DECIDED: f64 = 0.9;
const RAREST_DECIDED: f64 = 1e-3;
/// The long-run share is taken from one run of so many slots.
const VERY_LONG: u64 = 50_000_000;
/// The last is run only where the one before has not decided the network.
const LENGTHS: [u64; 5] = [1000, 10_000, 100_000, 1_000_000, 2_000_000];
/// The allowed share over the true one. Under 1, the deadline is missed.
const MARGINS: [f64; 6] = [1.0 / 3.0, 0.8, 0.95, 1.05, 1.25, 3.0];
/// The runs are also judged in groups, as `compare` takes them.
const GROUP: usize = 5;
/// For `--until-decided`, with a margin of 0.95 and of 1.05.
const MOST_SLOTS: u64 = 100_000;

/// In each, the first source has the one threshold.
const NETWORKS: [(&str, &str); 8] = [
    (
        "losses",
        "policy = 'round-robin'
         source = [{ reliability = 0.2, age_threshold = '30 slots' }]",
    ),
    (
        "outages",
        "policy = 'round-robin'
         source = [{ channel = { reliability = 0.98, burst = 100 }, age_threshold = '50ms' }]",
    ),
    (
        "mixed",
        "policy = 'greedy'
         [[source]]\nchunks = 4\nage_threshold = '22 slots'
         channel = { good_to_bad = 1e-4, bad_to_good = 0.01, good = 0.7, bad = 0.05 }",
    ),
    (
        "neighbour",
        "policy = 'greedy'
         [[source]]\nreliability = 0.9\nage_threshold = '20 slots'
         [[source]]\nchannel = { reliability = 0.99, burst = 60 }",
    ),
    (
        "lottery",
        "policy = 'srp'
         source = [{ chunks = 3, age_threshold = '50 slots' }, { count = 3, chunks = 3 }]",
    ),
    (
        "arrivals",
        "policy = 'round-robin'
         source = [{ sampling = { random = '20ms' }, reliability = 0.8, age_threshold = '110ms' }]",
    ),
    (
        "queue",
        "policy = 'round-robin'
         [[source]]\nsampling = { periodic = '10ms' }\nqueue = 1000\nchunks = 7
         channel = { reliability = 0.8, burst = 4 }\nage_threshold = '55ms'",
    ),
    (
        "deep-queue",
        "policy = 'round-robin'
         [[source]]\nsampling = { periodic = '10ms' }\nqueue = 1000\nchunks = 7
         channel = { reliability = 0.8, burst = 4 }\nage_threshold = '90ms'",
    ),
];

fn main() -> ExitCode {
    let words: Vec<String> = std::env::args().collect();
    let seeds = words.iter().find_map(|word| word.strip_prefix("seeds="));
    let seeds = seeds.map_or(200, |count| count.parse().expect("a number"));
    let is_named = |name: &str| words.iter().any(|word| word == name);
    let all = !NETWORKS.iter().any(|(name, _)| is_named(name));
    println!("network     above    slots   wrong  in fives  decided at 1/3  at 3");
    let mut met = true;
    for (name, text) in NETWORKS {
        if all || is_named(name) {
            met &= measure(name, text, seeds);
        }
    }
    if met {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}

fn measure(name: &str, text: &str, seeds: u64) -> bool {
    let draft = Draft::read(Document::inline(name, text));
    let scenario = draft
        .and_then(|draft| draft.resolve())
        .expect("it is valid");
    let report = run(experiment(&scenario, 0.5, VERY_LONG, 0));
    let truth = report.sources[0].share_above_threshold.expect("a share");
    let mut met = true;
    for slots in LENGTHS {
        // The allowed share plays no part in the run, so one run serves for every margin.
        let evidence = |seed| {
            run(experiment(&scenario, truth, slots, seed))
                .evidence()
                .next()
        };
        let runs: Vec<Evidence> = (1..=seeds).into_par_iter().filter_map(evidence).collect();
        let groups: Vec<Evidence> = runs.chunks(GROUP).filter_map(Evidence::pooled).collect();
        let share = |runs: &[Evidence], margin: f64, verdict: Verdict| {
            let must_hold = 1.0 - margin * truth;
            let verdicts = runs
                .iter()
                .map(|&run| Evidence { must_hold, ..run }.verdict());
            verdicts.filter(|&found| found == verdict).count() as f64 / runs.len() as f64
        };
        let wrong = |runs: &[Evidence]| {
            let shares = MARGINS.map(|margin| share(runs, margin, wrong_verdict(margin)));
            shares.into_iter().fold(0.0, f64::max)
        };
        let missed = share(&runs, 1.0 / 3.0, Verdict::Missed);
        let held = share(&runs, 3.0, Verdict::Met);
        let must_decide = LENGTHS.last() == Some(&slots) && truth >= RAREST_DECIDED;
        let is_met =
            wrong(&runs) <= MOST_WRONG && (!must_decide || missed.min(held) >= LEAST_DECIDED);
        println!(
            "{name:<10} {:>5.2}% {slots:>8} {:>6.1}% {:>8.1}% {:>14.0}% {:>4.0}%{}",
            100.0 * truth,
            100.0 * wrong(&runs),
            100.0 * wrong(&groups),
            100.0 * missed,
            100.0 * held,
            if is_met { "" } else { "  MISSED" }
        );
        met &= is_met;
        if slots >= LENGTHS[3] && (missed.min(held) >= LEAST_DECIDED || truth < RAREST_DECIDED) {
            break;
        }
    }
    let wrong = [0.95, 1.05].map(|margin| {
        let is_wrong = |&seed: &u64| {
            let first = experiment(&scenario, margin * truth, LENGTHS[0], seed);
            let last = simulate_until_decided(first, MOST_SLOTS).expect("a simulation runs");
            last.report.verdict == Some(wrong_verdict(margin))
        };
        (1..=seeds).into_par_iter().filter(is_wrong).count() as f64 / seeds as f64
    });
    let wrong = wrong[0].max(wrong[1]);
    let mark = if wrong <= MOST_WRONG { "" } else { "  MISSED" };
    println!("{name:<10}   until decided {:>6.1}%{mark}", 100.0 * wrong);
    met && wrong <= MOST_WRONG
}

fn wrong_verdict(margin: f64) -> Verdict {
    if margin < 1.0 {
        Verdict::Met
    } else {
        Verdict::Missed
    }
}

fn experiment(scenario: &Scenario, allowed: f64, slots: u64, seed: u64) -> Experiment {
    let mut scenario = scenario.clone();
    scenario.sources[0].must_hold = Some(1.0 - allowed);
    scenario.settings.slots = slots;
    scenario.settings.seed = seed;
    Experiment::new(scenario)
}

fn run(experiment: Experiment) -> Report {
    simulate(experiment).expect("a simulation runs").report
}
