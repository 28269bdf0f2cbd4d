//! A quick look at `adaptive`. `cargo bench --bench adaptive_quality` is the full check.

use serde_json::Value;

use crate::support::{Scratch, assert_near};

fn age(report: &Value) -> f64 {
    report["weighted_age_slots"].as_f64().unwrap()
}

fn sim(scenario: &str, flags: &str) -> Value {
    Scratch::with(scenario).json(&format!("sim s.toml {flags}"))
}

#[test]
fn it_is_the_default_and_its_saved_run_repeats() {
    let scratch = Scratch::with("[[source]]\nchunks = 10\n[[source]]\nweight = 10");
    let report = scratch.json("sim s.toml --out run");
    assert!(report["policy"].as_str().unwrap().starts_with("adaptive:"));
    // The exact optimum.
    assert_near(&report["weighted_age_slots"], 25.9118, 0.01);
    let again = scratch.json("sim run");
    assert_eq!(again["schedule_digest"], report["schedule_digest"]);
}

#[test]
fn it_loses_nothing_on_independent_losses_and_the_summary_says_how_close_it_is() {
    let scratch = Scratch::new();
    for flags in ["", "--hide-reliability"] {
        let report = scratch.json(&format!("sim mixed --slots 3e5 {flags}"));
        assert_near(&report["weighted_age_slots"], 353.1, 0.01);
        assert_near(&report["sharp_lower_bound"], 339.5078, 1e-6);
        assert_near(&report["ratio_to_sharp_lower_bound"], 1.04, 0.01);
    }
    let says_so = |scenario: &str| {
        let summary = scratch.run(&format!("sim {scenario}")).expect(0).stdout;
        summary.contains("above the best possible")
    };
    assert!(says_so("mixed --slots 3e5"));
    // The bound is not proved for bursts.
    assert!(!says_so("bursty"));
}

#[test]
fn it_leaves_a_link_that_is_down() {
    // An independent implementation of a simpler rule gets 325, and of `index` 690.
    let scratch = Scratch::new();
    for flags in ["", "--hide-reliability"] {
        let report = scratch.json(&format!("sim bursty --slots 3e5 {flags}"));
        assert!(age(&report) < 325.0, "{}", age(&report));
    }
}

#[test]
fn a_dead_link_takes_few_slots_and_is_found_when_it_returns() {
    let scenario = "[[source]]\ncount = 9\n[[source]]\nchannel = { steps = [\
        { slot = 1, reliability = 1 }, { slot = 1000, reliability = 0 }, \
        { slot = 60000, reliability = 1 }] }";
    for flags in ["", "--hide-reliability"] {
        let dead = sim(scenario, &format!("--warmup 0 --slots 59000 {flags}"));
        let polls = dead["sources"][9]["polls"].as_u64().unwrap();
        assert!((1000..59_000 / 4).contains(&polls), "{polls}");
        // Ten perfect links in turn have the ages 2 to 11.
        let back = sim(scenario, &format!("--warmup 60100 --slots 20000 {flags}"));
        assert_near(&back["weighted_age_slots"], 6.5, 0.03);
    }
}

#[test]
fn it_follows_a_link_whose_reliability_changes() {
    // After the change these are the two sources whose exact optimum is 6.9444.
    let scenario = "[[source]]\nchannel = { steps = [\
        { slot = 1, reliability = 0.1 }, { slot = 20000, reliability = 0.8 }] }\n\
        [[source]]\nweight = 3\nchannel = { steps = [\
        { slot = 1, reliability = 1 }, { slot = 20000, reliability = 0.5 }] }";
    let report = sim(scenario, "--warmup 25000 --slots 1e5 --hide-reliability");
    assert_near(&report["weighted_age_slots"], 6.9444, 0.04);
}

#[test]
fn it_does_not_idle_while_a_sample_may_have_arrived() {
    // Polled in every slot, mean h is 1/p + 1/λ.
    let report = sim("[[source]]\nsampling = { random = '10ms' }", "--slots 3e5");
    assert_eq!(report["idle_slots"], 0);
    assert_near(&report["weighted_age_slots"], 11.0, 0.02);
}

#[test]
fn it_takes_each_periodic_sample_at_once() {
    // The ages run from 2 to 21, and no poll is wasted. The slot is not the default one.
    let scenario = "slot = '250us'\n[[source]]\nsampling = { periodic = '5ms' }";
    let report = sim(scenario, "");
    assert_near(&report["weighted_age_slots"], 11.5, 1e-9);
    assert_eq!(report["sources"][0]["empty_polls"], 0);
}

#[test]
fn it_takes_updates_in_pairs_from_sources_that_sample_on_delivery() {
    // The gaps X are then 5 and 95, and mean h = (5² + 95²)/200 + (4 · 95 + 94 · 5)/100 + 1.5.
    let report = sim(
        "[[source]]\ncount = 10\nchunks = 5\nsampling = 'on-delivery'",
        "",
    );
    assert_near(&report["weighted_age_slots"], 55.25, 0.01);
}

#[test]
fn it_keeps_a_delayed_link_full() {
    // A fresh sample in every slot, each 10 slots late.
    let report = sim("[[source]]\ndelay = '10ms'", "");
    assert_near(&report["weighted_age_slots"], 12.0, 1e-9);
}

#[test]
fn it_meets_the_samples_of_sources_that_keep_none() {
    // Each sample is there for one slot in twenty, beside a source that could fill every slot.
    let scenario = "[[source]]\nsampling = { periodic = '20ms' }\nqueue = 'none'\n\
        [[source]]\nchunks = 7";
    let report = sim(scenario, "");
    assert_near(&report["sources"][0]["mean_age_slots"], 11.5, 1e-9);
}
