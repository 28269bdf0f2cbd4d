//! Lockstep over either transport is `sim`, exactly.

use serde_json::Value;

use crate::support::Scratch;

/// What must not depend on the engine.
pub fn outcome(report: &Value) -> Vec<Value> {
    let per_source = [
        "mean_age_slots",
        "age_slots",
        "mean_age_seconds",
        "mean_peak_age_seconds",
        "age_seconds",
        "share_above_threshold",
        "polls",
        "chunks",
        "updates",
        "injected_losses",
    ];
    let sources = report["sources"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|source| per_source.map(|key| source[key].clone()));
    assert!(report["schedule_digest"].is_string() && report["weighted_age_slots"].is_f64());
    [
        report["schedule_digest"].clone(),
        report["weighted_age_slots"].clone(),
        report["weighted_age_seconds"].clone(),
    ]
    .into_iter()
    .chain(sources)
    .collect()
}

#[track_caller]
pub fn assert_engines_agree(scratch: &Scratch, arguments: &str) -> Value {
    let simulated = scratch.json(&format!("sim {arguments}"));
    for transport in ["udp", "quic"] {
        let real = scratch.json(&format!(
            "run {arguments} --clock lockstep --transport {transport}"
        ));
        assert_eq!(
            outcome(&real),
            outcome(&simulated),
            "{arguments} over {transport}"
        );
    }
    simulated
}

#[test]
fn every_policy_gives_one_schedule_on_every_engine() {
    let scratch = Scratch::new();
    for (name, _) in freshnet::internal::policy::PolicySpec::all() {
        let policy = match name {
            "external" => continue,
            "cyclic" => "cyclic:pattern=1*3/2/idle/3/4/5",
            name => name,
        };
        // The reference scenario has every kind of link and of sampling.
        for scenario in ["mixed", "reference"] {
            assert_engines_agree(
                &scratch,
                &format!("{scenario} --slots 1500 --policy {policy}"),
            );
        }
    }
}

#[test]
fn estimated_reliabilities_and_packed_sources_change_nothing() {
    let scratch = Scratch::new();
    let simulated = assert_engines_agree(&scratch, "robot --slots 2000");
    assert_eq!(
        outcome(&scratch.json("run robot --slots 2000 --clock lockstep --pack 3")),
        outcome(&simulated)
    );
}

#[test]
fn equal_seeds_agree_and_different_seeds_differ() {
    let scratch = Scratch::new();
    let [one, again, other] = [7, 7, 8].map(|seed| {
        scratch.json(&format!(
            "run mixed --clock lockstep --slots 2000 --seed {seed}"
        ))
    });
    assert_eq!(outcome(&one), outcome(&again));
    assert_ne!(one["schedule_digest"], other["schedule_digest"]);
    assert_ne!(one["weighted_age_slots"], other["weighted_age_slots"]);
}

#[test]
fn a_saved_run_repeats_after_its_trace_has_gone() {
    let scratch = Scratch::new();
    scratch.write(
        "lab/s.toml",
        "slots = 900\n[[source]]\ncount = 2\nchunks = 3\nchannel = { trace = 'link.txt', stagger = 2 }",
    );
    scratch.write("lab/link.txt", "1\n1\n0\n1\n0\n0\n1\n");
    let first = scratch.json("run lab/s.toml --clock lockstep --seed 5 --out one");
    std::fs::remove_dir_all(scratch.path("lab")).unwrap();
    assert_eq!(
        outcome(&scratch.json("sim one/scenario.toml --out two")),
        outcome(&first)
    );
    assert!(scratch.read("one/updates.csv").lines().count() > 100);
    assert_eq!(
        scratch.read("one/updates.csv"),
        scratch.read("two/updates.csv")
    );
}
