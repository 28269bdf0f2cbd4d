//! A quick look at `index`. `cargo bench --bench index_quality` is the full check.

use crate::support::{Scratch, assert_near};

#[test]
fn it_is_the_default_of_format_1_and_comes_close_to_the_optimum() {
    // Untuned, this network is 2% above its optimum.
    let scratch = Scratch::with("format = 1\n[[source]]\nchunks = 10\n[[source]]\nweight = 10");
    let report = scratch.json("sim s.toml --out run");
    assert!(
        report["policy"]
            .as_str()
            .unwrap()
            .starts_with("index:early=")
    );
    assert_near(&report["weighted_age_slots"], 25.9118, 0.01);

    let again = scratch.json("sim run");
    assert!(
        scratch
            .read("run/scenario.toml")
            .contains(&format!("guard={}", report["policy_parameters"]["guard"]))
    );
    assert_eq!(again["schedule_digest"], report["schedule_digest"]);
}

#[test]
fn it_spaces_the_interruptions_of_a_long_update_evenly() {
    // The best schedule that repeats polls the five small sources before and halfway through each
    // large update. A round then takes 70 slots, and J = (25 · (35/2 + 2.5) + 5 · (350/2 + 60.5))/10.
    let scratch = Scratch::with(
        "[[source]]\ncount = 5\nweight = 5\nchunks = 2\n[[source]]\ncount = 5\nchunks = 50",
    );
    assert_near(
        &scratch.json("sim s.toml --policy index --slots 1e5")["weighted_age_slots"],
        167.75,
        0.003,
    );
}

#[test]
fn it_copes_with_hidden_reliabilities() {
    // With them known, an independent implementation of max-weight gets 406 at best.
    let report = Scratch::new().json("sim mixed --policy index --hide-reliability --slots 2e5");
    assert!(
        report["weighted_age_slots"].as_f64().unwrap() < 0.9 * 406.0,
        "{}",
        report["weighted_age_slots"]
    );
}

#[test]
fn it_takes_updates_in_pairs_from_sources_that_sample_on_delivery() {
    // The gaps X are then 5 and 95, and mean h = (5² + 95²)/200 + (4 · 95 + 94 · 5)/100 + 1.5.
    // One update each in turn would give 75.5.
    let scratch = Scratch::with("[[source]]\ncount = 10\nchunks = 5\nsampling = 'on-delivery'");
    assert_near(
        &scratch.json("sim s.toml --policy index")["weighted_age_slots"],
        55.25,
        0.01,
    );
}
