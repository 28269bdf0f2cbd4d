//! Simulated ages against values from theory and from an independent implementation.

use crate::support::{Scratch, assert_near};

fn network(sources: &[(f64, f64, u32)], more: &str) -> Scratch {
    let table = |(weight, reliability, chunks): &(f64, f64, u32)| {
        format!(
            "[[source]]\nweight = {weight}\nreliability = {reliability}\nchunks = {chunks}\n{more}\n"
        )
    };
    Scratch::with(&sources.iter().map(table).collect::<String>())
}

#[test]
fn three_sources_match_the_reference() {
    let scratch = network(&[(5.0, 0.8, 2), (1.0, 0.4, 20), (2.0, 0.6, 5)], "");
    for (policy, age) in [
        ("srp", 103.2516),
        ("nsrp", 105.1537),
        ("nsrp:mu=.6/.1/.3", 105.7730),
        ("greedy", 109.3),
        ("mwl1", 85.9),
    ] {
        let report = scratch.json(&format!("sim s.toml --slots 4e6 --policy {policy}"));
        assert_near(&report["weighted_age_slots"], age, 0.008);
        assert_near(&report["lower_bound"], 38.6282, 1e-5);
        if policy.contains("srp") {
            assert_near(&report["predicted_weighted_age_slots"], age, 1e-5);
        }
    }
}

#[test]
fn ten_sources_match_the_reference() {
    let scratch = Scratch::new();
    for (policy, age) in [
        ("greedy", 1027.0),
        ("mwl1", 527.0),
        ("max-weight:gamma=1", 751.0),
        ("max-weight:gamma=16", 414.0),
        ("max-weight", 406.0),
    ] {
        assert_near(
            &scratch.json(&format!(
                "sim mixed --slots 900000 --warmup 100000 --policy {policy}"
            ))["weighted_age_slots"],
            age,
            0.015,
        );
    }
}

#[test]
fn table_one_holds_under_both_sampling_rules() {
    let schedules = [
        ("cyclic:pattern=1*100/2*2", 153.5, 102.5),
        ("no-switching", 153.5, 102.5),
        ("cyclic:pattern=1*50/2*2", 117.5, 91.5),
        ("cyclic:pattern=1*10/2*2", 99.5, 93.5),
        ("round-robin", 153.5, 152.5),
    ];
    for (policy, on_delivery, on_demand) in schedules {
        for (sampling, age) in [("on-delivery", on_delivery), ("on-demand", on_demand)] {
            let scratch = network(
                &[(1.0, 1.0, 100), (1.0, 1.0, 2)],
                &format!("sampling = '{sampling}'"),
            );
            // A whole number of every schedule's periods: 102, 104, 120 and 200 slots.
            let report = scratch.json(&format!("sim s.toml --slots 132600 --policy {policy}"));
            assert_near(&report["weighted_age_slots"], age, 1e-12);
            assert_eq!(report["lower_bound"].is_null(), sampling == "on-delivery");
        }
    }
}

#[test]
fn tuning_ignores_the_seed_and_is_recorded() {
    let scratch = Scratch::new();
    let [one, other] = [1, 2].map(|seed| {
        scratch.json(&format!(
            "sim mixed --policy max-weight --seed {seed} --out {seed}"
        ))
    });
    assert_eq!(one["policy_parameters"], other["policy_parameters"]);
    assert!(scratch.read("1/scenario.toml").contains(&format!(
        "max-weight:gamma={},",
        one["policy_parameters"]["gamma"].as_f64().unwrap()
    )));
}

#[test]
fn one_lossy_source_has_a_geometric_age() {
    // h − 1 is geometric with p = 0.4 · 0.5, so P(h > n + 1) = 0.8^n.
    let scratch = network(&[(1.0, 0.4, 1)], "poll_loss = 0.5");
    let source = &scratch.json("sim s.toml --slots 1e6 --age-threshold 11slots")["sources"][0];
    assert_near(&source["mean_age_slots"], 6.0, 0.01);
    assert_near(&source["mean_peak_age_slots"], 6.0, 0.01);
    assert_near(&source["share_above_threshold"], 0.8f64.powi(10), 0.03);
    assert_near(&source["realized_loss"], 0.8, 0.003);
    assert_eq!(
        [
            &source["age_slots"]["p50"],
            &source["age_slots"]["p95"],
            &source["age_slots"]["p99"]
        ],
        [5, 15, 22]
    );
}

#[test]
fn the_interval_covers_the_closed_form_nineteen_times_in_twenty() {
    let scenario = freshnet::Scenario::parse(
        "policy = 'srp'\n[[source]]\ncount = 2\nchunks = 3\nreliability = 0.5",
    )
    .unwrap();
    let covers = |seed: &u32| {
        let report = freshnet::Experiment::new(&scenario.clone().with("seed", seed).unwrap())
            .simulate()
            .unwrap();
        let interval = serde_json::from_str::<serde_json::Value>(&report.to_json()).unwrap()["weighted_age_slots_ci95"]
            .as_f64()
            .unwrap();
        // (3L − 1)/(2pμ) + 1
        (report.weighted_age_slots().unwrap() - 17.0).abs() <= interval
    };
    let covered = (0..400).filter(covers).count();
    assert!((366..=393).contains(&covered), "{covered} of 400");
}

#[test]
fn a_delay_adds_its_whole_slots() {
    let report = network(&[(1.0, 1.0, 1)], "delay = '3.5ms'").json("sim s.toml");
    assert_eq!(report["weighted_age_slots"], 2.0 + 3.0);
    assert!(report["lower_bound"].is_null());
}

#[test]
fn sources_with_their_own_rate_are_polled_only_for_something_new() {
    let scratch = network(&[(1.0, 1.0, 3)], "sampling = { periodic = '20ms' }");
    for policy in [
        "round-robin",
        "no-switching",
        "cyclic:pattern=1",
        "greedy",
        "mwl1",
        "srp",
        "nsrp",
        "max-weight",
    ] {
        let report = scratch.json(&format!("sim s.toml --policy {policy}"));
        // Three chunks in each twenty slots, and h runs from 4 to 23.
        assert_eq!(
            (
                &report["sources"][0]["polls"],
                &report["weighted_age_slots"]
            ),
            (&1500.into(), &13.5.into()),
            "{policy}"
        );
    }
    // Release 0.2 asked a source with arrivals in one slot of 40 every 20 slots. It has news unless
    // all 20 had none.
    let scratch = Scratch::with("format = 2\n[[source]]\nsampling.random = '40ms'");
    let ended = scratch.run("sim s.toml --slots 1e6 --policy index --json");
    let source = &ended.says("legacy_scheduling = false").json()["sources"][0];
    assert_eq!(source["polls"], 50_000);
    assert_near(&source["empty_polls"], 50_000.0 * 0.975f64.powi(20), 0.015);
}

#[test]
fn a_hidden_reliability_is_learned_and_followed() {
    let steps = "channel = { steps = [{ slot = 1, reliability = 0.3 }, { slot = 60000, reliability = 0.9 }] }";
    let scratch = Scratch::with(&format!(
        "policy = 'srp'\n[[source]]\nreliability = 0.1\n[[source]]\n{steps}"
    ));
    let report = scratch.json("sim s.toml --hide-reliability --warmup 100000 --slots 100000");
    assert_eq!(
        report["policy_parameters"]["probabilities"],
        serde_json::json!([0.5, 0.5])
    );
    assert_near(&report["sources"][1]["estimated_reliability"], 0.9, 0.03);
    // The best μ goes with 1/√p, which gives three polls to one.
    assert_near(&report["sources"][0]["polls"], 75_000.0, 0.02);
    assert!(report["lower_bound"].is_null() && report["predicted_weighted_age_slots"].is_null());
}

#[test]
fn a_source_that_never_delivers_still_has_an_age() {
    let scratch = network(&[(1.0, 1.0, 1), (1.0, 1.0, 1)], "");
    for command in ["sim", "run"] {
        let report = scratch.json(&format!(
            "{command} s.toml --policy cyclic:pattern=1 --slots 100 --warmup 0"
        ));
        assert_eq!(report["sources"][1]["mean_age_slots"], 50.5);
        assert!(
            report["warnings"][0]
                .as_str()
                .unwrap()
                .contains("never polled")
        );
    }
}
