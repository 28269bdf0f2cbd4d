//! A verdict that knows its own error.

use serde_json::Value;

use crate::{
    support::{Scratch, assert_near},
    sweep::rows,
};

/// Dark for 0.5% of the time, and for over 100 ms in e^−0.2 of that: about 0.42% is above.
const RARE_OUTAGE: &str = "[[source]]\nsampling = { periodic = '50ms' }
channel = { reliability = 0.995, burst = '500ms' }\nage_threshold = '100ms'\nmust_hold = '99.9%'";

fn with_link(link: &str) -> Scratch {
    Scratch::with(&format!(
        "[[source]]\n{link}\nage_threshold = '100ms'\nmust_hold = '99.9%'"
    ))
}

fn deadline(report: &Value) -> &Value {
    &report["sources"][0]["deadline"]
}

#[test]
fn an_outage_that_the_run_did_not_meet_leaves_it_undecided() {
    let scratch = Scratch::with(RARE_OUTAGE);
    let ended = scratch.run("sim s.toml --fail-on-miss --out short");
    let text = ended.expect(0).stdout;
    assert!(text.contains("Deadlines undecided."), "{text}");
    let page = scratch.read("short/report.html");
    assert!(page.contains("Deadlines undecided."));
    let report = scratch.json("report short");
    assert_eq!(report["deadlines_met"], true);
    assert_eq!(deadline(&report)["verdict"], "undecided");
    assert!(deadline(&report)["share_above_high"].as_f64() > Some(0.0042));

    let longer = scratch.json(&format!("sim s.toml --slots {}", report["slots_to_decide"]));
    assert_eq!(longer["verdict"], "missed");
    assert!(longer["slots_to_decide"].is_null());
}

#[test]
fn outages_too_rare_to_matter_are_not_waited_for() {
    let scratch = with_link("channel = { reliability = 0.9999, burst = '500ms' }");
    assert_eq!(scratch.json("sim s.toml")["verdict"], "met");
    let scratch = with_link("reliability = 0.8");
    assert_eq!(scratch.json("sim s.toml")["verdict"], "met");
}

#[test]
fn every_kind_of_known_outage_is_waited_for() {
    let steps = "channel = { steps = [{ slot = 1, reliability = 1 }, \
        { slot = 30000, reliability = 0 }, { slot = 31000, reliability = 1 }] }";
    let neighbour = "age_threshold = '100ms'\nmust_hold = '99.9%'\n[[source]]
        channel = { reliability = 0.995, burst = '500ms' }";
    for (scratch, flags) in [
        (with_link(steps), ""),
        (with_link("channel = { trace = 'link.txt' }"), ""),
        // 0.95¹⁰⁰ is 0.6%.
        (with_link("reliability = 0.05"), "--slots 2000 --seed 3"),
        (
            Scratch::with(&format!("[[source]]\n{neighbour}")),
            "--policy greedy",
        ),
    ] {
        let entries = [("1\n", 30_000), ("0\n", 1000), ("1\n", 9000)];
        let entries = entries.map(|(entry, count)| entry.repeat(count));
        scratch.write("link.txt", entries.concat());
        let sim = format!("sim s.toml {flags}");
        let scenario = scratch.read("s.toml");
        assert_eq!(scratch.json(&sim)["verdict"], "undecided", "{scenario}");
        let report = scratch.json(&format!("{sim} --until-decided"));
        assert_eq!(report["verdict"], "missed", "{scenario}");
    }
}

#[test]
fn a_queue_that_is_still_filling_has_not_met_its_deadline() {
    // It falls behind by 1 ms in 11, so it passes 2 s after 22 s.
    let scratch = Scratch::with(
        "[[source]]\nsampling = { periodic = '10ms' }\nchunks = 11\nqueue = 1000
        age_threshold = '2s'\nmust_hold = '99%'",
    );
    let sim = "sim s.toml --duration 20s --warmup 0";
    let report = scratch.json(sim);
    assert_eq!(report["deadlines_met"], true);
    assert_eq!(report["verdict"], "undecided");
    let report = scratch.json(&format!("{sim} --until-decided"));
    assert_eq!(report["verdict"], "missed");
}

#[test]
fn a_run_without_chance_is_decided() {
    let scratch = Scratch::with(
        "rate = '9600 bit/s'\n[[source]]\nsize = '1 KiB'\nage_threshold = '900ms'\nmust_hold = '99%'",
    );
    let report = scratch.json("sim s.toml");
    assert_eq!(report["verdict"], "missed");
    // The age runs from 853 to 1707 ms.
    assert_near(&deadline(&report)["share_above_low"], 0.945, 0.001);
    let report = scratch.json("sim two-sources --age-threshold 1s --must-hold 99.99%");
    assert_eq!(report["verdict"], "met");
}

#[test]
fn until_decided_saves_a_run_that_repeats() {
    let scratch = Scratch::with(RARE_OUTAGE);
    let sim = "sim s.toml --until-decided --fail-on-miss --out decided --json";
    let report = scratch.run(sim).expect(3).json();
    assert_eq!(report["verdict"], "missed");
    let again = scratch.json("sim decided");
    for field in ["slots", "schedule_digest", "verdict"] {
        assert_eq!(again[field], report[field]);
    }
    let refused = scratch.run(sim).expect(2).says("not empty");
    assert!(!refused.stderr.contains("running"));
}

#[test]
fn until_decided_keeps_to_its_limit() {
    let scratch = Scratch::with(RARE_OUTAGE);
    let ended = scratch.run("sim s.toml --until-decided=30000 --json");
    let report = ended.expect(0).says("the limit").json();
    assert_eq!(report["slots"], 30_000);
    assert_eq!(report["verdict"], "undecided");
    for (command, cause) in [
        ("sim mixed --until-decided", "needs a deadline"),
        ("sim s.toml --until-decided=100", "over the limit"),
        ("sim s.toml --until-decided --duration forever", "give one"),
    ] {
        scratch.run(command).expect(2).says(cause);
    }
}

#[test]
fn seeds_are_judged_together() {
    let scratch = Scratch::with(RARE_OUTAGE);
    let compare = "compare s.toml --policy greedy";
    let ended = scratch.run(&format!("{compare} --out short")).expect(0);
    for text in [ended.stdout, scratch.read("short/report.html")] {
        assert!(text.contains("Deadlines undecided for every"), "{text}");
    }
    let short = scratch.json(compare);
    let standing = &short["policies"][0];
    assert_eq!(short["verdict"], "undecided");
    assert_eq!(standing["sources"][0]["verdict"], "undecided");
    assert_eq!(
        short["warnings"].to_string().matches("undecided").count(),
        1
    );
    let longer = format!("{compare} --slots {}", standing["slots_to_decide"]);
    assert_eq!(scratch.json(&longer)["verdict"], "missed");

    // Runs that are each too short decide it together, also when read back from a sweep's folder.
    let sweep = format!("slots = 1e5\n{RARE_OUTAGE}\n[sweep]\npolicies = ['greedy']\nseeds = 60");
    scratch.write("sweep.toml", sweep);
    for _ in 0..2 {
        let results = scratch.json("sweep sweep.toml");
        let runs = rows(&scratch, "runs/sweep/results.csv");
        assert!(
            runs.iter()
                .filter(|run| run["verdict"] == "undecided")
                .count()
                > 50
        );
        assert_eq!(results["summary"][0]["verdict"], "missed");
    }
}

#[test]
fn luck_does_not_rank_policies_whose_deadlines_are_undecided() {
    let scratch = Scratch::with(
        "slots = 3000\n[[source]]\nweight = 4\nreliability = 0.9
[[source]]\nreliability = 0.6\nage_threshold = '9ms'\nmust_hold = '99%'",
    );
    let compare = "compare s.toml --policy whittle,index --seeds 2";
    let comparison = scratch.json(compare);
    let policies = comparison["policies"].as_array().unwrap();
    assert!(policies.iter().all(|row| row["verdict"] == "undecided"));
    let first = policies.iter().find(|row| row["rank"] == 1).unwrap();
    let second = policies.iter().find(|row| row["rank"] == 2).unwrap();
    assert!(first["score"].as_f64() < second["score"].as_f64());
    assert!(first["deadlines_met"] == false && second["deadlines_met"] == true);
    assert!(!scratch.run(compare).stdout.contains("Of those"));
}

#[test]
fn a_doubt_is_told_once_for_all_policies_and_in_a_sweep_too() {
    let scratch = Scratch::with(RARE_OUTAGE);
    let comparison = scratch.json("compare s.toml --policy greedy,mwl1,srp");
    let warnings = comparison["warnings"].to_string();
    assert!(warnings.contains("greedy, mwl1 and srp: not settled"));
    scratch.write("sweep.toml", format!("{RARE_OUTAGE}\n[sweep]\nseeds = 2"));
    let ended = scratch.run("sweep sweep.toml").expect(0);
    ended.says("undecided in 1 row");
}

#[test]
fn a_state_that_is_slow_but_not_silent_is_an_outage() {
    // An update takes 200 slots in the bad state, which holds 1% of the time.
    let scratch = with_link(
        "chunks = 10\nchannel = { good_to_bad = 1e-5, bad_to_good = 1e-3, good = 1, bad = 0.05 }",
    );
    let report = scratch.json("sim s.toml");
    assert_eq!(report["deadlines_met"], true);
    assert_eq!(report["verdict"], "undecided");
}
