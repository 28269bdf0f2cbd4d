//! Whether an interval can be trusted, and what a run says if it cannot.

use serde_json::{Value, json};

use crate::support::{Scratch, shipped};

#[track_caller]
fn assert_unsettled(report: &Value, words: &[&str]) {
    let cause = report["unsettled_because"].as_str().unwrap_or_default();
    assert_eq!(report["settled"], false);
    assert!(words.iter().all(|words| cause.contains(words)), "{cause}");
    assert!(
        report["warnings"]
            .as_array()
            .unwrap()
            .contains(&json!(cause))
    );
}

#[track_caller]
fn assert_settled(report: &Value) {
    assert_eq!(
        (&report["settled"], &report["warnings"]),
        (&json!(true), &json!([]))
    );
}

#[test]
fn the_first_command_of_the_manual_settles() {
    let scratch = Scratch::new();
    for seed in 1..=5 {
        assert_settled(&scratch.json(&format!("sim mixed --seed {seed}")));
    }
    assert_settled(&scratch.json("run mixed --clock lockstep"));
    assert!(scratch.run("sim mixed").stdout.contains("at 95%, settled"));
}

#[test]
fn a_fixed_cycle_is_no_cause_for_alarm() {
    let scratch = Scratch::with("[[source]]\nchunks = 37\n[[source]]\nchunks = 62");
    // A batch of 1000 slots is 10 cycles and 10 slots, so the batches' means move in a slow wave.
    assert_settled(&scratch.json("sim s.toml --policy no-switching"));
    assert_settled(&scratch.json("sim s.toml --policy no-switching --slots 99100"));
}

#[test]
fn a_short_run_says_how_long_it_should_be() {
    let scratch = Scratch::new();
    for policy in ["round-robin", "nsrp"] {
        let report = scratch.json(&format!("sim mixed --policy {policy}"));
        assert_unsettled(&report, &["too short", "raise --slots to "]);
        let slots = report["unsettled_because"]
            .as_str()
            .unwrap()
            .rsplit(' ')
            .next()
            .unwrap();
        assert_settled(&scratch.json(&format!("sim mixed --policy {policy} --slots {slots}")));
    }
    assert_unsettled(
        &scratch.json("sim two-sources --slots 1"),
        &["raise --slots"],
    );
}

#[test]
fn a_short_warm_up_is_told_with_its_bias() {
    // h runs from 101 to 200, and its first tooth from 1 to 100, which takes 1 off the mean.
    let scratch = Scratch::with("policy = 'greedy'\n[[source]]\nchunks = 100");
    let report = scratch.json("sim s.toml --warmup 0");
    assert_eq!(report["weighted_age_slots"], 149.5);
    assert!((report["warmup_bias_slots"].as_f64().unwrap() - 1.0).abs() < 0.05);
    assert_unsettled(&report, &["raise --warmup to 200"]);
    assert_settled(&scratch.json("sim s.toml --warmup 200"));
}

#[test]
fn max_weight_is_judged_by_its_debt() {
    let scratch = Scratch::new();
    let report = scratch.json("sim mixed --slots 1e5 --policy max-weight:gamma=16");
    assert_unsettled(&report, &["debt", "raise --warmup", "v=0"]);
    assert_settled(&scratch.json("sim mixed --slots 1e6 --policy max-weight:gamma=16,v=0"));
    // Sources that are alike get their shares from the start.
    let scratch = Scratch::with("[[source]]\ncount = 3\nreliability = 0.7");
    assert_settled(&scratch.json("sim s.toml --policy max-weight:gamma=1"));
}

#[test]
fn slow_changes_of_a_link_are_found() {
    // In each thousand slots, one in so many is delivered.
    let run = |gaps: [usize; 11]| {
        let scratch = Scratch::with("policy = 'greedy'\n[[source]]\nchannel = { trace = 'a.txt' }");
        let entry = |slot: usize| {
            if slot.is_multiple_of(gaps[slot / 1000]) {
                "1\n"
            } else {
                "0\n"
            }
        };
        scratch.write("a.txt", (0..11_000).map(entry).collect::<String>());
        scratch.json("sim s.toml")
    };
    assert_unsettled(
        &run([2, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]),
        &["drifts", "raise"],
    );
    assert_unsettled(
        &run([9, 9, 2, 3, 2, 3, 2, 3, 2, 3, 2]),
        &["warm-up is too short"],
    );
    assert_unsettled(
        &run([2, 2, 3, 6, 9, 10, 10, 9, 6, 3, 2]),
        &["changes so slowly", "raise --slots"],
    );
    assert_settled(&run([4; 11]));
}

#[test]
fn links_that_a_run_may_not_show_are_judged_by_the_scenario() {
    let scratch = Scratch::with("[[source]]\nchannel = { reliability = 0.99, burst = 500 }");
    assert_unsettled(
        &scratch.json("sim s.toml --policy greedy"),
        &["burst", "--slots to 5000000"],
    );
    assert_unsettled(
        &scratch.json("sim reference --policy greedy"),
        &["slot 6000", "--warmup"],
    );
}

#[test]
fn a_comparison_judges_its_seeds_together() {
    let scratch = Scratch::new();
    let command = "compare mixed --policy round-robin,mwl1 --seeds 5";
    let comparison = scratch.json(command);
    assert_eq!(comparison["policies"][0]["settled"], false);
    assert_eq!(comparison["policies"][1]["settled"], true);
    let warnings = comparison["warnings"].as_array().unwrap();
    assert!(warnings.len() == 1 && warnings[0].as_str().unwrap().starts_with("round-robin"));
    assert!(
        scratch
            .run(command)
            .stdout
            .contains("round-robin: not settled")
    );

    // Without a warm-up each run is 0.1% low, which only the narrow interval of many shows.
    let scratch = Scratch::with("warmup = 0\n[[source]]\nchunks = 10\nreliability = 0.5");
    let standing = &scratch.json("compare s.toml --policy greedy --seeds 100")["policies"][0];
    let runs = standing["runs"].as_array().unwrap();
    assert!(runs.iter().filter(|run| run["settled"] == true).count() > 80);
    assert_eq!(standing["settled"], false);

    // Every seed gives the same mean, which is short of 150.5 by the half tooth at the end.
    let scratch = Scratch::with("warmup = 200\nslots = 5050\n[[source]]\nchunks = 100");
    let standing = &scratch.json("compare s.toml --policy greedy")["policies"][0];
    assert_eq!(standing["runs"][0]["settled"], true);
    assert_eq!(standing["settled"], false);
}

#[test]
fn a_sweep_marks_what_has_not_settled() {
    let scratch = Scratch::new();
    let mixed = scratch.run("example mixed").stdout;
    scratch.write(
        "s.toml",
        format!("{mixed}[sweep]\npolicies = ['round-robin', 'mwl1']\nseeds = 2"),
    );
    let text = scratch.run("sweep s.toml --out o").expect(0).stdout;
    assert!(text.contains("* Not settled, in 1 of the 2 rows"), "{text}");
    let column = |file: &str| -> Vec<String> {
        let mut sheet = csv::Reader::from_path(scratch.path(file)).unwrap();
        let place = sheet
            .headers()
            .unwrap()
            .iter()
            .position(|name| name == "settled")
            .unwrap();
        sheet
            .records()
            .map(|row| row.unwrap()[place].to_owned())
            .collect()
    };
    assert_eq!(column("o/results.csv"), ["false", "false", "true", "true"]);
    assert_eq!(column("o/summary.csv"), ["false", "true"]);
}

#[test]
fn a_run_of_the_first_release_claims_nothing() {
    let scratch = Scratch::new();
    let mut report = scratch.command("report --out page.html");
    let ended = scratch
        .spawn(report.arg(shipped("tests/fixtures/format-1/run")))
        .end();
    let text = ended.expect(0).stdout;
    assert!(
        text.contains("at 95%\n") && !text.contains("settled"),
        "{text}"
    );
}
