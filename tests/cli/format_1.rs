//! Files that an earlier release wrote or read. The figures here are pinned, not derived: if one
//! changes, saved work no longer means what it did.

use freshnet::internal::report::SavedRun;
use serde_json::Value;

use crate::{
    page::sections,
    support::{Scratch, assert_near, shipped},
};

const DIGEST: &str = "603c54037fe30b85";

/// Requires every value of `saved` in `read`, which may have gained fields.
#[track_caller]
fn assert_kept(saved: &Value, read: Option<&Value>, place: &str) {
    match (saved, read) {
        (Value::Object(fields), Some(read)) => {
            fields.iter().for_each(|(key, value)| assert_kept(value, read.get(key), &format!("{place}/{key}")));
        }
        (Value::Array(items), Some(Value::Array(read))) if items.len() == read.len() => {
            items.iter().zip(read).for_each(|(item, read)| assert_kept(item, Some(read), place));
        }
        _ => assert_eq!(read, Some(saved), "{place}"),
    }
}

#[test]
fn the_scenario_and_its_saved_form_give_the_same_run_as_ever() {
    let scratch = Scratch::new();
    for scenario in ["scenario.toml", "run"] {
        let mut sim = scratch.command("sim --json");
        let report = scratch.spawn(sim.arg(shipped("tests/fixtures/format-1").join(scenario))).end().expect(0).json();
        assert_eq!(report["schedule_digest"], DIGEST, "{scenario}");
        // The schedule does not depend on the thresholds.
        assert_near(&report["sources"][3]["share_above_threshold"], 0.005, 1e-9);
        assert_near(&report["sources"][4]["share_above_threshold"], 0.19, 1e-9);
    }
}

#[test]
fn the_saved_run_reads_back_whole() {
    let (scratch, folder) = (Scratch::new(), shipped("tests/fixtures/format-1/run"));
    let saved: Value = serde_json::from_slice(&std::fs::read(folder.join("report.json")).unwrap()).unwrap();
    let run = SavedRun::open(&folder).unwrap();
    assert_kept(&saved, Some(&serde_json::to_value(run.report()).unwrap()), "report.json");

    // The logs must tell what the report does.
    let measured: f64 = run.history.unwrap().bins.iter().map(|bin| bin.measured_sum).sum();
    assert_near(&saved["weighted_age_slots"], measured / 200.0, 1e-9);
    assert_eq!(run.turns.len(), 200);
    assert_eq!(run.latencies.len(), 3);
    for (tag, histogram) in &run.latencies {
        assert_eq!(saved[format!("{tag}_ns")]["count"], histogram.len());
    }

    scratch.spawn(scratch.command("report --out page.html").arg(&folder)).end().expect(0);
    let page = scratch.read("page.html");
    assert!(["sawtooth", "schedule", "threshold", "latency", "health"].iter().all(|id| sections(&page).contains(id)));
}
