//! Files that an earlier release wrote or read. The figures here are pinned, not derived: if one
//! changes, saved work no longer means what it did.

use std::{
    collections::{BTreeSet, HashMap},
    fs,
    mem::discriminant,
    path::{Path, PathBuf},
};

use freshnet::internal::store::SavedRun;
use serde_json::Value;

use crate::{
    page::sections,
    support::{BINARY, Scratch, assert_near, shipped},
};

const DIGEST: &str = "603c54037fe30b85";

/// Requires every value of `saved` in `read`, which may have gained fields.
#[track_caller]
pub fn assert_kept(saved: &Value, read: Option<&Value>, place: &str) {
    match (saved, read) {
        (Value::Object(fields), Some(read)) => {
            fields.iter().for_each(|(key, value)| {
                assert_kept(value, read.get(key), &format!("{place}/{key}"))
            });
        }
        (Value::Array(items), Some(Value::Array(read))) if items.len() == read.len() => {
            items
                .iter()
                .zip(read)
                .for_each(|(item, read)| assert_kept(item, Some(read), place));
        }
        _ => assert_eq!(read, Some(saved), "{place}"),
    }
}

#[test]
fn the_scenario_and_its_saved_form_give_the_same_run_as_ever() {
    let scratch = Scratch::new();
    for scenario in ["scenario.toml", "run"] {
        let mut sim = scratch.command("sim --json");
        let report = scratch
            .spawn(sim.arg(shipped("tests/fixtures/format-1").join(scenario)))
            .end()
            .expect(0)
            .json();
        assert_eq!(report["schedule_digest"], DIGEST, "{scenario}");
        // The schedule does not depend on the thresholds.
        assert_near(&report["sources"][3]["share_above_threshold"], 0.005, 1e-9);
        assert_near(&report["sources"][4]["share_above_threshold"], 0.19, 1e-9);
    }
}

#[test]
fn the_saved_run_reads_back_whole() {
    let (scratch, folder) = (Scratch::new(), shipped("tests/fixtures/format-1/run"));
    let saved: Value =
        serde_json::from_slice(&std::fs::read(folder.join("report.json")).unwrap()).unwrap();
    let run = SavedRun::open(&folder).unwrap();
    assert_kept(
        &saved,
        Some(&serde_json::to_value(run.report()).unwrap()),
        "report.json",
    );

    // The logs must tell what the report does.
    let measured: f64 = run
        .history
        .unwrap()
        .bins
        .iter()
        .map(|bin| bin.measured_sum)
        .sum();
    assert_near(&saved["weighted_age_slots"], measured / 200.0, 1e-9);
    assert_eq!(run.turns.len(), 200);
    assert_eq!(run.latencies.len(), 3);
    for (tag, histogram) in &run.latencies {
        assert_eq!(saved[format!("{tag}_ns")]["count"], histogram.len());
    }

    scratch
        .spawn(scratch.command("report --out page.html").arg(&folder))
        .end()
        .expect(0);
    let page = scratch.read("page.html");
    assert!(
        ["sawtooth", "schedule", "threshold", "latency", "health"]
            .iter()
            .all(|id| sections(&page).contains(id))
    );
}

fn fixture(name: &str) -> PathBuf {
    shipped("tests/fixtures/format-1").join(name)
}

pub fn rows(path: &Path) -> Vec<HashMap<String, String>> {
    csv::Reader::from_path(path)
        .unwrap()
        .deserialize()
        .map(Result::unwrap)
        .collect()
}

/// Every sampling rule, with and without delay, over one link of each model.
#[test]
fn every_policy_keeps_its_schedule() {
    let (scratch, rows) = (Scratch::new(), rows(&fixture("schedules/digests.csv")));
    assert_eq!(rows.len(), 78);
    for row in rows {
        // A saved run names its policy with the tuned constants, so both forms must hold.
        for policy in BTreeSet::from([&row["policy"], &row["saved_policy"]]) {
            let mut sim = scratch.command("sim --json --policy");
            sim.arg(policy)
                .arg(fixture(&format!("schedules/{}.toml", row["scenario"])));
            if row["hide_reliability"] == "true" {
                sim.arg("--hide-reliability");
            }
            let report = scratch.spawn(&mut sim).end().expect(0).json();
            assert_eq!(report["schedule_digest"], row["schedule_digest"], "{row:?}");
            assert_near(
                &report["weighted_age_slots"],
                row["weighted_age_slots"].parse().unwrap(),
                1e-12,
            );
        }
    }
}

/// Requires every field of `released` in `today`, with a value of the same kind.
#[track_caller]
fn assert_same_fields(released: &Value, today: &Value, place: &str) {
    match released {
        Value::Object(fields) => {
            for (key, value) in fields {
                let found = today
                    .get(key)
                    .unwrap_or_else(|| panic!("{place}/{key} is gone"));
                assert_same_fields(value, found, &format!("{place}/{key}"));
            }
        }
        Value::Array(items) if !items.is_empty() => assert_same_fields(&items[0], &today[0], place),
        Value::Null => {}
        _ => assert_eq!(discriminant(released), discriminant(today), "{place}"),
    }
}

#[test]
fn every_released_field_is_still_written() {
    for (released, command, scenario) in [
        ("run/report.json", "run --json", fixture("run")),
        (
            "compare.json",
            "compare --json --policy srp,greedy --seeds 2",
            fixture("schedules/on-demand.toml"),
        ),
        ("analyze.json", "analyze --json", "two-sources".into()),
    ] {
        assert_still_written(&fixture(released), command, &scenario);
    }
}

/// Requires every field of a released output in what the command prints today.
#[track_caller]
pub fn assert_still_written(released: &Path, command: &str, scenario: &Path) {
    let scratch = Scratch::new();
    let mut fields: Value = serde_json::from_slice(&fs::read(released).unwrap()).unwrap();
    let today = scratch.spawn(scratch.command(command).arg(scenario)).end();
    // These depend on the machine.
    for key in ["warnings", "suggested_slot_seconds", "cpu"] {
        if let Some(value) = fields.get_mut(key) {
            *value = Value::Null;
        }
    }
    assert_same_fields(&fields, &today.json(), command);
}

#[test]
fn an_unfinished_sweep_resumes() {
    let scratch = Scratch::new();
    let journal = "journal-728d68f115a3b777/shard-1-of-2.log";
    scratch.write(
        &format!("out/{journal}"),
        fs::read(fixture("unfinished-sweep").join(journal)).unwrap(),
    );
    let mut sweep = scratch.command("sweep --out out");
    scratch
        .spawn(sweep.arg(fixture("sweep.toml")))
        .end()
        .expect(0)
        .says("6 of 12 runs are already done");

    assert_same_results(
        &fixture("sweep-results.csv"),
        &scratch.path("out/results.csv"),
    );
}

/// Requires every figure of a sweep's `results.csv` but the intervals.
#[track_caller]
pub fn assert_same_results(released: &Path, today: &Path) {
    let (released, today) = (rows(released), rows(today));
    assert_eq!(released.len(), today.len());
    for (released, today) in released.iter().zip(&today) {
        for (column, value) in released
            .iter()
            .filter(|(column, _)| !column.ends_with("ci95"))
        {
            assert_eq!(today.get(column), Some(value), "{column}");
        }
    }
}

#[test]
#[ignore = "needs Python"]
fn the_released_python_policies_still_equal_greedy() {
    let scratch = Scratch::new();
    let built_in = scratch.json("sim reference --slots 2000 --policy greedy");
    for format in [1, 2] {
        let example = shipped(&format!(
            "tests/fixtures/format-{format}/examples/greedy.py"
        ));
        fs::copy(example, scratch.path("greedy.py")).unwrap();
        let mut sim = scratch.command("sim reference --slots 2000 --json --policy-command");
        let external = scratch.spawn(sim.arg("python3 greedy.py")).end().expect(0);
        assert_eq!(
            external.json()["schedule_digest"],
            built_in["schedule_digest"]
        );
    }
}

#[test]
#[ignore = "needs the examples, which `cargo test` builds and `cargo test --test cli` does not"]
fn the_released_rust_examples_still_equal_sim() {
    let scratch = Scratch::new();
    for name in ["examples/released_policy", "examples/released_policy_2"] {
        let mut example = scratch.program(Path::new(BINARY).with_file_name(name));
        let stdout = scratch.spawn(&mut example).end().expect(0).stdout;
        let digests = stdout.split_once("digest in memory ").unwrap().1.trim();
        let (simulated, measured) = digests.split_once(", over UDP ").unwrap();
        assert_eq!(simulated, measured);
    }
}
