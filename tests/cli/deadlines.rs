//! Each source's figures among many runs, and deadlines.

mod verdicts;

use serde_json::json;

use crate::{
    support::{Scratch, assert_near},
    sweep::{number, rows},
};

/// With perfect links under `FOUR_TO_ONE`, the age of `slow` is 2, 3, 4, 5, 6 and that of `fast` is
/// 2, 2, 2, 2, 3. Under round-robin both are 2, 3.
const TWO: &str = "slots = 1000
[[source]]\nname = 'fast'\nweight = 20
[[source]]\nname = 'slow'\nage_threshold = '4 slots'\n";
const FOUR_TO_ONE: &str = "cyclic:pattern=1*4/2";

#[test]
fn a_run_meets_or_misses_its_deadline() {
    let scratch = Scratch::with(TWO);
    let sim = |flags: &str| scratch.run(&format!("sim s.toml --policy {FOUR_TO_ONE} {flags}"));
    // Two ages in five are above 4.
    let report = sim("--must-hold 60% --fail-on-miss --json")
        .expect(0)
        .json();
    assert_eq!(report["deadlines_met"], true);
    assert!(report["sources"][0]["deadline"].is_null());
    let deadline = &report["sources"][1]["deadline"];
    assert_eq!(
        json!(
            ["age_slots", "age_seconds", "must_hold", "met", "verdict"].map(|key| &deadline[key])
        ),
        json!([4, null, 0.6, true, "met"])
    );
    assert!(sim("--json").expect(0).json()["deadlines_met"].is_null());

    let summary = sim("--must-hold 61% --out missed").expect(0).stdout;
    let page = scratch.read("missed/report.html");
    let top = page.split("<main>").next().unwrap();
    for text in [&summary[..], top] {
        assert!(text.contains("Deadlines missed"), "{text}");
        assert!(
            text.contains("above 4 slots for 40.00% of the time"),
            "{text}"
        );
    }
    // The saved scenario has the deadline too.
    scratch.run("sim missed --fail-on-miss").expect(3);
    scratch
        .run("run missed --clock lockstep --fail-on-miss")
        .expect(3);
    sim("--must-hold 50% --slots 20 --json").says("too short to show");
}

#[test]
fn a_deadline_in_time_is_judged_and_drawn() {
    // The sawtooth runs from 0 to 10 ms.
    let scratch = Scratch::with("[[source]]\nsampling = { periodic = '100 Hz' }");
    let sim = "sim s.toml --age-threshold 9ms --fail-on-miss --must-hold";
    scratch.run(&format!("{sim} 90% --out met")).expect(0);
    scratch.run(&format!("{sim} 90.1%")).expect(3);
    assert!(
        scratch
            .read("met/report.html")
            .contains("age threshold</span>")
    );
}

#[test]
fn half_a_deadline_is_refused() {
    let scratch = Scratch::with("[[source]]\nmust_hold = '99%'");
    for (command, cause) in [
        ("sim s.toml", "needs an `age_threshold`"),
        ("sim mixed --must-hold 99%", "needs an `age_threshold`"),
        ("sim mixed --age-threshold 1s --must-hold 99", "\"99%\""),
        ("sim mixed --age-threshold 1s --must-hold 0", "above 0"),
        (
            "sim mixed --age-threshold 1s --fail-on-miss",
            "needs a deadline",
        ),
        (
            "base mixed --listen 127.0.0.1:0 --fail-on-miss",
            "needs a deadline",
        ),
        ("compare mixed --fail-on-miss", "needs a deadline"),
        ("compare mixed --rank-by above", "needs an `age_threshold`"),
        ("compare robot --rank-by camra.p99", "did you mean `camera`"),
        (
            "sweep wifi-robot-load --rank-by camera.maen",
            "did you mean `mean`",
        ),
    ] {
        scratch.run(command).expect(2).says(cause);
    }
}

#[test]
fn a_comparison_gives_and_ranks_by_each_sources_figures() {
    let scratch = Scratch::with(TWO);
    let compare = format!("compare s.toml --policy {FOUR_TO_ONE},round-robin --seeds 2");
    let ranks = |flags: &str| {
        let comparison = scratch.json(&format!("{compare} {flags}"));
        [0, 1].map(|place| comparison["policies"][place]["rank"].as_u64().unwrap())
    };
    // The weighted ages are 24 and 26.25.
    assert_eq!(ranks(""), [1, 2]);
    assert_eq!(ranks("--rank-by fast.mean"), [1, 2]);
    assert_eq!(ranks("--rank-by slow.above"), [2, 1]);
    assert_eq!(ranks("--rank-by p99"), [2, 1]);
    assert_eq!(ranks("--must-hold 99%"), [2, 1]);

    let ended = scratch.run(&format!(
        "{compare} --must-hold 99% --fail-on-miss --out saved"
    ));
    let text = ended.expect(3).stdout;
    assert!(
        text.contains("Deadlines met by round-robin; missed by cyclic"),
        "{text}"
    );
    assert!(
        scratch
            .read("saved/report.html")
            .contains("Deadlines met by round-robin")
    );
    let saved: serde_json::Value =
        serde_json::from_str(&scratch.read("saved/comparison.json")).unwrap();
    let in_csv = &rows(&scratch, "saved/sources.csv")[1];
    for (field, value) in [
        ("mean_age_slots", 4.0),
        ("mean_peak_age_slots", 6.0),
        ("p99_age_slots", 6.0),
        ("share_above_threshold", 0.4),
    ] {
        assert_near(&saved["policies"][0]["sources"][1][field], value, 1e-9);
        assert_near(&number(in_csv, field).into(), value, 1e-9);
    }
    assert_eq!(in_csv["deadline_met"], "false");
    assert_eq!(
        rows(&scratch, "saved/summary.csv")[1]["deadlines_met"],
        "true"
    );
    scratch
        .run("compare saved --policy round-robin --fail-on-miss")
        .expect(0);
    scratch
        .run(&format!("{compare} --out saved"))
        .expect(2)
        .says("not empty");
    scratch
        .run("report saved")
        .expect(2)
        .says("holds a comparison");
}

#[test]
fn a_sweep_tabulates_and_plots_a_sources_figure() {
    let scratch = Scratch::with(&format!(
        "{TWO}must_hold = '70%'\n[sweep]\npolicies = ['{FOUR_TO_ONE}']\nrank_by = 'slow.above'
        [[vary]]\nsource = 'slow'\nkey = 'age_threshold'\nvalues = ['3 slots', '5 slots']"
    ));
    let text = scratch.run("sweep s.toml").expect(0).stdout;
    for word in ["60.00%", "20.00%", "missed", " met"] {
        assert!(text.contains(word), "{text}");
    }
    assert!(
        scratch
            .read("runs/s/plots/slow.above.svg")
            .contains("allowed")
    );
    let sources = rows(&scratch, "runs/s/sources.csv");
    let summary = rows(&scratch, "runs/s/summary.csv");
    let json = scratch.json("sweep s.toml --rank-by p99");
    for (point, share, met) in [(0, 0.6, false), (1, 0.2, true)] {
        let slow = 2 * point + 1;
        assert_eq!(number(&sources[slow], "share_above_threshold"), share);
        assert_eq!(number(&summary[point], "worst_p99_age_slots"), 6.0);
        assert_eq!(summary[point]["deadlines_met"], met.to_string());
        assert_eq!(json["sources"][slow]["deadline_met"], met);
    }
    assert!(scratch.path("runs/s/plots/p99.svg").exists());
}

#[test]
fn a_comparison_fits_80_columns() {
    let scratch = Scratch::new();
    for command in [
        "compare mixed --slots 2000 --seeds 2 --time-decisions",
        "compare wifi-robot --baselines --duration 1s --seeds 2 --rank-by camera.p99",
        "sweep wifi-robot-load --slots 1000 --seeds 1",
    ] {
        let text = scratch.run(command).expect(0).stdout;
        assert!(
            text.lines().all(|line| line.chars().count() <= 80),
            "{text}"
        );
    }
}
