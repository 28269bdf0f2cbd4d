//! `whittle`, and the closed forms of the papers on updates of one chunk, whose age is h − 1.

use crate::support::{Scratch, assert_near};

const FOUR: [(f64, f64); 4] = [(4.0, 0.25), (4.0, 0.5), (1.0, 0.75), (1.0, 1.0)];

fn four() -> Scratch {
    let table = |(weight, p)| format!("[[source]]\nweight = {weight}\nreliability = {p}\n");
    Scratch::with(&FOUR.map(table).concat())
}

#[test]
fn it_matches_an_independent_implementation() {
    let report = four().json("sim s.toml --policy whittle --slots 1e6");
    assert_near(&report["weighted_age_slots"], 16.04, 0.005);
}

#[test]
fn it_is_optimal_for_alike_sources() {
    // Oldest first is then the best policy, and its mean a is (N + 1)/(2p).
    let scratch = Scratch::with("[[source]]\ncount = 5\nreliability = 0.6");
    let report = scratch.json("sim s.toml --policy whittle --slots 3e5");
    assert_near(&report["weighted_age_slots"], 6.0 / 1.2 + 1.0, 0.005);
}

#[test]
fn the_closed_forms_are_theirs_plus_the_mean_weight() {
    let load: f64 = FOUR.iter().map(|(weight, p)| (weight / p).sqrt()).sum();
    let mean_weight = 2.5;
    let their_bound = load * load / 8.0 + mean_weight / 2.0;
    let their_best_random = load * load / 4.0;
    let analysis = four().json("analyze s.toml");
    assert_near(
        &analysis["sharp_lower_bound"],
        their_bound + mean_weight,
        1e-9,
    );
    assert_near(
        &analysis["srp"]["weighted_age_slots"],
        their_best_random + mean_weight,
        1e-9,
    );
}

#[test]
fn with_a_cost_it_comes_close_to_that_costs_optimum() {
    let table = |weight, p, cost| {
        format!("[[source]]\nweight = {weight}\nreliability = {p}\ncost = '{cost}'\n")
    };
    let scratch = Scratch::with(&(table(13, 0.9, "age") + &table(1, 0.5, "age^2")));
    let report = scratch.json("sim s.toml --policy whittle --slots 2e5");
    assert_near(&report["weighted_cost"], 27.982, 0.02);
}

#[test]
fn the_age_as_a_cost_gives_the_same_schedule() {
    let sources = "[[source]]\nweight = 1.37\nreliability = 0.31\n\
                   [[source]]\nweight = 2.9\nreliability = 0.83\nchunks = 3\n\
                   [[source]]\nreliability = 0.57\ndelay = '3ms'";
    let scratch = Scratch::with(sources);
    let digest = |flags: &str| {
        let report = scratch.json(&format!("sim s.toml --policy whittle --slots 2e4 {flags}"));
        report["schedule_digest"].clone()
    };
    assert_eq!(digest("--cost age"), digest(""));
    assert_ne!(digest("--cost age^3"), digest(""));
}
