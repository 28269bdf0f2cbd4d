//! `adaptive` with costs, deadlines, budgets and the worst source.

use serde_json::Value;

use crate::support::{Scratch, assert_near};

/// Its constants are given, which spares the tuning.
const UNTUNED: &str = "--policy adaptive:due=0.81";

fn sim(scenario: &str, flags: &str) -> Value {
    Scratch::with(scenario).json(&format!("sim s.toml {flags}"))
}

fn of(report: &Value, source: usize, field: &str) -> f64 {
    report["sources"][source][field].as_f64().unwrap()
}

fn warning<'a>(report: &'a Value, words: &str) -> Option<&'a str> {
    let warnings = report["warnings"].as_array().unwrap().iter();
    warnings
        .filter_map(Value::as_str)
        .find(|text| text.contains(words))
}

/// By its weight, the first source would have a period of 60 slots.
const LIGHT_BESIDE_HEAVY: &str = "slots = 4e4\n\
    [[source]]\nchunks = 4\nreliability = 0.8\nage_threshold = '40 slots'\nmust_hold = '99%'\n\
    [[source]]\ncount = 4\nweight = 10\nchunks = 3\nreliability = 0.8\n";

#[test]
fn a_deadline_is_met_with_a_margin_and_the_saved_run_repeats() {
    let scratch = Scratch::with(LIGHT_BESIDE_HEAVY);
    let report = scratch.json("sim s.toml --out run");
    assert_eq!(report["verdict"], "met");
    // It needs a sixth of the slots where it had a twelfth, so the others are a tenth older.
    let blind = scratch.json("sim s.toml --policy index:due=0.81");
    assert_eq!(blind["verdict"], "missed");
    let older = of(&report, 1, "mean_age_slots") / of(&blind, 1, "mean_age_slots");
    assert!(older < 1.2, "{older}");
    assert_eq!(
        scratch.json("sim run")["schedule_digest"],
        report["schedule_digest"]
    );
}

#[test]
fn format_2_looks_at_no_deadline_and_says_so() {
    let scratch = Scratch::with(&format!("format = 2\n{LIGHT_BESIDE_HEAVY}"));
    let report = scratch.json(&format!("sim s.toml {UNTUNED} --out run"));
    let plain = sim(
        &LIGHT_BESIDE_HEAVY.replace("must_hold = '99%'", ""),
        UNTUNED,
    );
    assert_eq!(report["schedule_digest"], plain["schedule_digest"]);
    assert_eq!(
        scratch.json("sim run")["schedule_digest"],
        plain["schedule_digest"]
    );
    assert!(warning(&report, "did not look at the deadlines").is_some());
}

#[test]
fn costs_come_close_to_their_exact_optima() {
    let table = |(weight, reliability, chunks, cost)| {
        format!(
            "[[source]]\nweight = {weight}\nreliability = {reliability}\nchunks = {chunks}\n\
             cost = '{cost}'\n"
        )
    };
    // The optima are from an independent implementation.
    for (sources, optimum, tolerance) in [
        ([(13, 0.9, 1, "age"), (1, 0.5, 1, "age^2")], 27.982, 0.04),
        (
            [(1, 0.8, 4, "exp(age/8)"), (4, 0.6, 1, "age")],
            9.5869,
            0.04,
        ),
        (
            [(1, 0.8, 4, "age > 16"), (1, 0.6, 1, "age > 5")],
            0.088087,
            0.25,
        ),
    ] {
        let report = sim(
            &sources.map(table).concat(),
            &format!("{UNTUNED} --slots 4e4"),
        );
        assert_near(&report["weighted_cost"], optimum, tolerance);
    }
}

#[test]
fn a_budget_is_spent_as_the_best_rule_does() {
    // To wait 18 slots and then poll until an answer gives 11.55.
    let report = sim(
        "[[source]]\nreliability = 0.5\nbudget = '10%'",
        "--slots 1e5",
    );
    assert_near(&report["weighted_age_slots"], 11.55, 0.025);
    assert_near(&report["sources"][0]["channel_share"], 0.0995, 0.01);
    assert_eq!(report["budgets_kept"], true);
}

#[test]
fn a_budget_holds_on_a_link_that_dies() {
    let link = "channel.steps = [{ slot = 1, reliability = 1 }, { slot = 5000, reliability = 0 }]";
    let report = sim(
        &format!("[[source]]\nchunks = 3\nbudget = '20%'\n{link}"),
        "--slots 3e4",
    );
    assert!((0.01..0.202).contains(&of(&report, 0, "channel_share")));
}

#[test]
fn for_the_worst_source_the_weighted_ages_are_evened_out() {
    // Periods P with Σ 1/P = 1 and equal α (P + 3)/2: 2, 4 and 4 give 17.5 for all.
    let sources = "[[source]]\nweight = 7\n[[source]]\ncount = 2\nweight = 5";
    let report = sim(&format!("objective = 'worst'\n{sources}"), "--slots 2e4");
    assert_near(&report["worst_weighted_cost"], 17.5, 0.02);
    let mean = sim(sources, &format!("{UNTUNED} --slots 2e4"));
    assert!(mean["worst_weighted_cost"].as_f64().unwrap() > 19.0);
}

/// Either of the first two can be met, with 10 of every 15 slots.
fn rivals(link: &str, threshold: u32) -> String {
    format!(
        "[[source]]\nname = 'cam'\ncount = 2\nchunks = 10\nage_threshold = '{threshold} slots'\n\
         must_hold = '95%'\n{link}\n\
         [[source]]\nname = 'easy'\nage_threshold = '2000 slots'\nmust_hold = '95%'\n\
         [[source]]\nname = 'log'\nchunks = 2\n"
    )
}

#[test]
fn deadlines_that_conflict_are_named_and_starve_nobody() {
    let report = sim(&rivals("", 25), "--slots 3e4");
    let text = warning(&report, "conflict").unwrap();
    assert!(
        text.contains("deadlines of `cam-1` to `cam-2` conflict"),
        "{text}"
    );
    let conflicts = |at: usize| report["sources"][at]["deadline"]["conflicts"] == true;
    assert_eq!([0, 1, 2].map(conflicts), [true, true, false]);
    // With no deadlines its period would be √2 (2√10 + 1 + √2) = 12.4 slots.
    assert!(of(&report, 3, "mean_age_slots") < 8.0 * 12.4);
}

#[test]
fn a_deadline_out_of_reach_takes_little_from_the_others() {
    let report = sim(&rivals("", 8), "--slots 2e4");
    assert!(warning(&report, "`cam-1` to `cam-2` is out of reach").is_some());
    assert!(of(&report, 3, "mean_age_slots") < 2.0 * 12.4);
}

#[test]
fn prices_recover_once_the_deadlines_can_be_met() {
    let poor_at_first =
        "channel.steps = [{ slot = 1, reliability = 0.3 }, { slot = 20000, reliability = 1 }]";
    let flags = "--warmup 30000 --slots 2e4";
    let [after, never] = [poor_at_first, ""].map(|link| sim(&rivals(link, 45), flags));
    assert_eq!(after["deadlines_met"], true);
    let age = never["weighted_age_slots"].as_f64().unwrap();
    assert_near(&after["weighted_age_slots"], age, 0.1);
}

#[test]
fn the_end_of_a_huge_update_does_not_shut_out_a_small_one() {
    let scenario = "rate = '50 Mbit/s'\nchunk_bytes = 1344\nduration = '8s'\n\
        [[source]]\nsize = 6220800\nsampling.periodic = '30 Hz'\n\
        [[source]]\nsize = 100\nsampling.periodic = '50 Hz'";
    // If each sample is taken at once, its age stays within a period.
    let p99 = |report: Value| report["sources"][1]["age_seconds"]["p99"].as_f64().unwrap();
    assert!(p99(sim(scenario, "")) < 0.025);
    assert!(p99(sim(&format!("format = 2\n{scenario}"), "")) > 0.06);
}
