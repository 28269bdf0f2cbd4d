//! `compare`: its figures against theory and against single runs, and how it ends.

use rustix::process::Signal;
use serde_json::Value;

use crate::support::{Scratch, assert_near, eventually};

fn numbers(runs: &Value, field: &str) -> Vec<f64> {
    runs.as_array()
        .unwrap()
        .iter()
        .map(|run| run[field].as_f64().unwrap())
        .collect()
}

/// The mean of three samples, and its 95% interval: t is 4.303 at two degrees of freedom.
fn estimate(samples: &[f64]) -> (f64, f64) {
    let mean = samples.iter().sum::<f64>() / 3.0;
    (
        mean,
        4.303
            * (samples
                .iter()
                .map(|sample| (sample - mean).powi(2))
                .sum::<f64>()
                / 6.0)
                .sqrt(),
    )
}

#[test]
fn policies_are_ranked_beside_the_theory() {
    let scratch = Scratch::new();
    let comparison = scratch.json("compare mixed --slots 1e5 --seeds 3 --seed 4");
    let policies = comparison["policies"].as_array().unwrap();
    let names: Vec<_> = policies
        .iter()
        .map(|policy| policy["policy"].as_str().unwrap())
        .collect();
    assert_eq!(
        names,
        [
            "round-robin",
            "no-switching",
            "greedy",
            "mwl1",
            "whittle",
            "srp",
            "nsrp",
            "max-weight",
            "index",
            "adaptive"
        ]
    );
    let (mwl1, srp) = (&policies[3], &policies[5]);
    let age = |policy: &&Value| policy["weighted_age_slots"].as_f64().unwrap();
    let best = policies
        .iter()
        .min_by(|a, b| age(a).total_cmp(&age(b)))
        .unwrap();
    assert_near(&comparison["lower_bound"], 273.6962, 1e-6);
    assert_near(&srp["predicted_weighted_age_slots"], 777.4168, 1e-6);
    assert_near(&srp["weighted_age_slots"], 777.4168, 0.015);
    assert_near(&mwl1["ratio_to_lower_bound"], 527.0 / 273.6962, 0.015);
    assert_near(&mwl1["ratio_to_tight_lower_bound"], 527.0 / 302.1962, 0.015);
    assert_near(&mwl1["ratio_to_sharp_lower_bound"], 527.0 / 339.5078, 0.015);
    assert!(mwl1["predicted_weighted_age_slots"].is_null());

    let [own, best] = [srp, best].map(|policy| numbers(&policy["runs"], "weighted_age_slots"));
    assert_near(&srp["weighted_age_slots_ci95"], estimate(&own).1, 1e-6);
    let behind = estimate(
        &own.iter()
            .zip(best)
            .map(|(own, best)| own - best)
            .collect::<Vec<_>>(),
    );
    assert_near(&srp["behind_best_slots"], behind.0, 1e-9);
    assert_near(&srp["behind_best_slots_ci95"], behind.1, 1e-6);

    // Tuning once for all seeds changes no run.
    let alone = scratch.json("sim mixed --slots 1e5 --seed 6 --policy max-weight");
    assert_eq!(
        policies[7]["runs"][2]["schedule_digest"],
        alone["schedule_digest"]
    );
}

#[test]
fn the_table_is_sorted_and_the_same_for_any_thread_count() {
    let scratch = Scratch::new();
    let table = |jobs| {
        scratch
            .run(&format!(
                "compare mixed --policy greedy,srp --policy mwl1 --jobs {jobs}"
            ))
            .expect(0)
    };
    let text = table(1).stdout;
    let rows: Vec<_> = text
        .lines()
        .skip(4)
        .take(3)
        .filter_map(|line| line.split(' ').next())
        .collect();
    assert_eq!(rows, ["mwl1", "srp", "greedy"], "{text}");
    assert_eq!(text, table(3).stdout);
}

#[test]
fn sockets_give_the_same_ages_and_add_latency() {
    let scratch = Scratch::new();
    let command = "compare two-sources --policy srp,mwl1 --slots 300 --seeds 2";
    let (memory, sockets) = (
        scratch.json(command),
        scratch.json(&format!("{command} --clock lockstep")),
    );
    assert_eq!(
        (&memory["transport"], &sockets["transport"]),
        (&Value::Null, &"udp".into())
    );
    for policy in 0..2 {
        let [memory, sockets] =
            [&memory, &sockets].map(|comparison| &comparison["policies"][policy]);
        assert_eq!(memory["weighted_age_slots"], sockets["weighted_age_slots"]);
        assert!(
            memory["decision_ns"].is_null() && sockets["decision_ns"]["max"].as_u64() > Some(0)
        );
    }
    assert!(!scratch.path("runs").exists());
}

#[test]
fn an_interruption_gives_a_partial_result() {
    let scratch = Scratch::new();
    let running = scratch
        .start("compare two-sources --policy srp --slots 50 --seeds 1e5 --clock lockstep --json");
    eventually("the second run", || {
        (running.stderr().matches("starting").count() >= 2).then_some(())
    });
    running.signal(Signal::INT);
    let comparison = running.end().expect(130).json();
    assert_eq!(comparison["status"], "interrupted");
    let runs = comparison["policies"][0]["runs"].as_array().unwrap();
    assert!(!runs.is_empty() && runs.iter().all(|run| run["status"] == "complete"));
}

#[test]
fn bad_requests_are_refused() {
    let scratch = Scratch::new();
    for (flags, cause) in [
        ("--policy srp,SRP", "twice"),
        ("--policy external", "cannot be compared"),
        ("--policy srp:mu=0.5/0.5", "10 sources"),
        ("--seeds 0", "--seeds"),
        ("--seeds 18446744073709551615", "over the limit"),
    ] {
        assert_eq!(
            scratch
                .run(&format!("compare mixed {flags}"))
                .expect(2)
                .says(cause)
                .stdout,
            ""
        );
    }
}

#[test]
fn a_commands_label_may_stand_among_the_policies() {
    let mine = r#"mine=read sources; echo ready; while IFS=':,' read -r key slot rest; do
        echo "{\"slot\": $slot, \"poll\": 0}"; done"#;
    let scratch = Scratch::with("slots = 20\n[[source]]");
    for (command, list) in [("compare", "policies"), ("sweep", "summary")] {
        let flags = "--seeds 1 --json --policy max-weight:gamma=2,mine,greedy --external";
        let mut command = scratch.command(&format!("{command} s.toml {flags}"));
        let result = scratch.spawn(command.arg(mine)).end().expect(0).json();
        let rows = result[list].as_array().unwrap();
        assert_eq!((rows.len(), &rows[1]["policy"]), (3, &"mine".into()));
    }
}

#[test]
fn a_comparison_resumes_and_shares_no_folder_with_a_sweep() {
    let scratch = Scratch::with("slots = 300\n[[source]]\ncount = 2\nreliability = 0.7");
    let compare = |flags: &str| scratch.run(&format!("compare s.toml --policy {flags}"));
    compare("srp --seeds 2 --out o").expect(0);
    let resumed = compare("greedy,srp --seeds 3 --out o").expect(0);
    let resumed = resumed.says("2 of 6 runs are already done");
    let fresh = compare("greedy,srp --seeds 3 --out fresh").expect(0);
    assert_eq!(resumed.stdout, fresh.stdout);
    for file in ["comparison.json", "summary.csv", "report.html"] {
        let [resumed, fresh] =
            ["o", "fresh"].map(|folder| scratch.read(&format!("{folder}/{file}")));
        assert!(resumed == fresh && !fresh.is_empty(), "{file}");
    }
    compare("srp --slots 9 --out o")
        .expect(2)
        .says("different comparison");
    scratch
        .run("sweep s.toml --out o")
        .expect(2)
        .says("holds no sweep");
    scratch.run("sweep s.toml --out swept").expect(0);
    compare("srp --out swept")
        .expect(2)
        .says("holds no comparison");
    std::fs::create_dir(scratch.path("old")).unwrap();
    scratch.write("old/comparison.json", "{}");
    compare("srp --out old").expect(2).says("release 0.2");
}

#[test]
fn an_automatic_slot_is_chosen_once_even_across_a_resumption() {
    let scratch = Scratch::with("slot = 'auto'\nslots = 50\n[[source]]");
    let command = "compare s.toml --clock realtime --seeds 1 --out o --policy";
    // The run that chose it is left out of the second.
    let [first, second] =
        ["greedy,srp", "mwl1,srp"].map(|policies| scratch.json(&format!("{command} {policies}")));
    assert_eq!(first["slot_seconds"], second["slot_seconds"]);
    assert_eq!(first["policies"][1]["runs"], second["policies"][1]["runs"]);
    assert!(!scratch.read("o/scenario.toml").contains("slot = \"auto\""));
}
