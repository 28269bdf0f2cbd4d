//! Checks `adaptive` against its targets, and fails if it misses one.
//!
//! `cargo bench --bench adaptive_quality [-- PART… SEED FOLDER]`. Every age follows from the seed.
//! The policy was fitted on networks of the seeds from 1000 up. `docs/background/adaptive.md` has
//! the method.

#[path = "../common/mod.rs"]
mod common;
mod costs;
mod deadlines;
mod grants;
mod networks;
mod on_off;
mod speed;

use std::{path::PathBuf, process::ExitCode};

use common::{NetworkRng, age, parse, verdict, worst};
use freshnet::{Experiment, Report, Scenario};
use on_off::OnOff;

/// The scenarios of the folder, with the ages that a simpler rule reached on them with seed 1.
const MEASURED: [(&str, f64); 6] = [
    ("three", 67.2),
    ("mixed-bursts", 325.0),
    ("fading", 326.0),
    ("starlink", 231.0),
    ("lte", 228.0),
    ("lora", 12.5),
];

const RIVALS: [&str; 9] = [
    "round-robin",
    "no-switching",
    "greedy",
    "mwl1",
    "whittle",
    "srp",
    "nsrp",
    "max-weight",
    "index",
];

fn main() -> ExitCode {
    common::run(&[
        ("links", &|_| links()),
        ("rivals", &rivals),
        ("independent", &independent),
        ("arrivals", &arrivals),
        ("optimum", &optimum),
        ("delay", &delay),
        ("speed", &|_| speed::all()),
        ("grants", &grants::all),
        ("deadlines", &deadlines::drawn),
        ("fleet", &|_| deadlines::robots()),
        ("costs", &costs::smooth),
        ("thresholds", &costs::thresholds),
        ("budgets", &costs::budgets),
        ("worst", &costs::fairness),
    ])
}

fn simulate(text: &str) -> Report {
    let report = Experiment::new(&parse(text)).simulate();
    report.expect("the scenario can be simulated")
}

fn links() -> bool {
    let is_folder = |path: &PathBuf| path.join("three.toml").is_file();
    let Some(folder) = common::arguments().map(PathBuf::from).find(is_folder) else {
        println!("links: NOT RUN, as no folder with three.toml and the others was given");
        return !common::arguments().any(|word| word == "links");
    };
    let mut met = true;
    let mut product = 1.0;
    for (name, reference) in MEASURED {
        let scenario = Scenario::load(folder.join(name).with_extension("toml"))
            .unwrap_or_else(|error| panic!("{error}"));
        let [own, index, turns] =
            ["adaptive", "index", "round-robin"].map(|policy| age(&scenario, policy, 1_000_000, 1));
        let what = format!("{name}: {own:.1} (index {index:.1}, round-robin {turns:.1})");
        met &= verdict(&format!("{what} over {reference}"), own / reference, 1.01);
        product *= own / reference;
    }
    met & verdict("  geometric mean", product.powf(1.0 / 6.0), 0.97)
}

/// `adaptive` over the best of some other policies, on the same channel.
fn over_the_best(network: String, others: &[&str], slots: u64, seed: u32) -> (f64, String) {
    let scenario = parse(&network);
    let age = |policy: &&str| age(&scenario, policy, slots, seed);
    let best = others.iter().map(age).fold(f64::INFINITY, f64::min);
    let ratio = age(&"adaptive") / best;
    (ratio, format!("slots = {slots}\nseed = {seed}\n{network}"))
}

fn rivals(rng: &mut NetworkRng) -> bool {
    let ratio = |_| over_the_best(networks::of_every_kind(rng), &RIVALS, 200_000, rng.seed());
    let what = "networks of every kind, over the best other policy";
    worst(what, (0..200).map(ratio).collect(), 1.03)
}

fn independent(rng: &mut NetworkRng) -> bool {
    let ratio = |_| {
        over_the_best(
            networks::independent(rng),
            &["index"],
            1_000_000,
            rng.seed(),
        )
    };
    let what = "networks with independent losses, over index";
    worst(what, (0..100).map(ratio).collect(), 1.01)
}

fn arrivals(rng: &mut NetworkRng) -> bool {
    let mut met = true;
    for (network, target) in networks::arrivals() {
        let scenario = parse(&network);
        let seed = rng.seed();
        let [own, index] =
            ["adaptive", "index"].map(|policy| age(&scenario, policy, 4_000_000, seed));
        met &= verdict(&format!("random arrivals (index {index:.1})"), own, target);
    }
    met
}

fn optimum(rng: &mut NetworkRng) -> bool {
    let link = |weight, reliability, burst| OnOff {
        weight,
        reliability,
        burst,
    };
    // These losses are independent, and another implementation has solved that network.
    let known = on_off::optimum([link(1.0, 0.8, 1.25), link(3.0, 0.5, 2.0)]);
    assert!((known / 6.9444 - 1.0).abs() < 1e-3, "{known}");

    let ratio = |_| {
        let sources = [(); 2].map(|()| {
            let reliability = rng.between(0.3, 0.95);
            let burst = networks::spread(rng, 1.0 / reliability, 20.0);
            link(networks::spread(rng, 1.0, 30.0), reliability, burst)
        });
        let network = sources.map(OnOff::table).concat();
        let own = age(&parse(&network), "adaptive", 4_000_000, rng.seed());
        (own / on_off::optimum(sources), network)
    };
    let what = "pairs of on/off links, over the optimum";
    worst(what, (0..30).map(ratio).collect(), 1.05)
}

fn delay(rng: &mut NetworkRng) -> bool {
    let mut met = true;
    for (delay, target) in [(1, 361.0), (5, 385.0), (20, 470.0)] {
        let scenario = parse(&networks::mixed(delay));
        let seed = rng.seed();
        let [own, index] =
            ["adaptive", "index"].map(|policy| age(&scenario, policy, 1_000_000, seed));
        let what = format!("mixed with a delay of {delay} (index {index:.1})");
        met &= verdict(&what, own, target);
    }
    met
}
