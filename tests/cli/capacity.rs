//! `capacity`, against limits that are known from theory.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Scratch, eventually};

/// Perfect links in turn: with N of them, each age runs from 2 to N + 1 slots.
const IN_TURN: &str = "slots = 2000\n[[source]]\nname = 'robot'\ncount = 4\n\
                       age_threshold = '10 slots'\nmust_hold = '100%'\n";

/// The whole result for round-robin.
fn search(scenario: &str, flags: &str) -> Value {
    Scratch::with(scenario).json(&format!("capacity s.toml --policy round-robin {flags}"))
}

/// Its limit, outcome and first miss.
fn found(scenario: &str, flags: &str) -> Value {
    let row = &search(scenario, flags)["policies"][0];
    json!([row["limit"], row["outcome"], row["missed_at"]])
}

fn text(scenario: &str, flags: &str) -> String {
    let ended = Scratch::with(scenario).run(&format!("capacity s.toml {flags}"));
    let printed = ended.expect(0).stdout;
    Vec::from_iter(printed.split_whitespace()).join(" ")
}

#[track_caller]
fn assert_says(text: &str, words: &str) {
    assert!(text.contains(words), "`{words}` is not in:\n{text}");
}

#[test]
fn sources_in_turn_fit_until_their_round_passes_the_threshold() {
    let vary = "--vary robot.count";
    assert_eq!(found(IN_TURN, vary), json!([9, "found", 10]));
    let from_above = IN_TURN.replace("count = 4", "count = 50");
    assert_eq!(found(&from_above, vary), json!([9, "found", 10]));
    // (N − 9) / N of the time is above: 25% with 12, and 31% with 13.
    let lenient = IN_TURN.replace("100%", "72%");
    assert_eq!(found(&lenient, vary), json!([12, "found", 13]));
    let two = format!("{vary} --channels 2");
    assert_eq!(found(IN_TURN, &two), json!([18, "found", 19]));
    // The same the other way round.
    assert_eq!(
        found(&from_above, "--vary channels"),
        json!([6, "found", 5])
    );
    let least = found(&from_above, "--vary robot.age_threshold");
    assert_eq!(least, json!([51, "found", 50]));
}

#[test]
fn several_tables_or_a_radio_grow_together() {
    let (_, table) = IN_TURN.split_once('\n').unwrap();
    let pair = format!("{IN_TURN}{}", table.replace("robot", "arm"));
    for flags in ["--vary count", "--vary robot.count,arm.count"] {
        assert_eq!(found(&pair, flags), json!([4, "found", 5]));
    }
    assert_eq!(found(&pair, "--vary arm.count"), json!([5, "found", 6]));
    let on_radios = pair.replace("count = 4", "radio = 'cart'") + "[[radio]]\nname = 'cart'";
    assert_eq!(
        found(&on_radios, "--vary cart.count"),
        json!([4, "found", 5])
    );
    let warnings = search(&on_radios, "--vary count")["warnings"].to_string();
    assert_says(&warnings, "vary `cart.count`");
}

/// An update of L chunks is 2L slots old just before the next is complete.
#[test]
fn the_largest_frame_and_the_least_rate_come_in_their_own_units() {
    let camera = "[[source]]\nname = 'camera'\nsize = '3 KiB'\nmust_hold = '100%'\n";
    let largest = format!("{camera}age_threshold = '20 slots'");
    let result = search(&largest, "--vary camera.size");
    assert_eq!([&result["unit"], &result["find"]], ["KiB", "largest"]);
    assert_eq!(found(&largest, "--vary size"), json!([10, "found", 10.2]));
    let coarse = found(&largest, "--vary size --from 1024 --to 1MiB --step 4KiB");
    assert_eq!(coarse, json!([9, "found", 13]));

    // 2 · 3072 · 8 bits in 48 ms are 1024 kbit/s.
    let least = format!("rate = '300 kbit/s'\nslots = 2000\n{camera}age_threshold = '48ms'");
    assert_eq!(found(&least, "--vary rate"), json!([1040, "found", 1020]));
    let sentence = "Under round-robin the deadlines hold down to rate = 1040 kbit/s.";
    assert!(text(&least, "--vary rate --policy round-robin").starts_with(sentence));
}

/// The age is above 4 slots after three losses in a row, and (1 − p)³ = 1% at p = 0.7846.
#[test]
fn the_least_reliability_is_bracketed_and_the_doubt_between_is_told() {
    let link = "[[source]]\nreliability = 0.5\nage_threshold = '4 slots'\nmust_hold = '99%'";
    let result = search(link, "--vary reliability --until-decided 1e5");
    let row = &result["policies"][0];
    let [met, missed] = ["limit", "missed_at"].map(|field| row[field].as_f64().unwrap());
    assert!(
        missed < 0.7846 && 0.7846 < met && met - missed < 0.026,
        "{row}"
    );
    assert_eq!(row["outcome"], "undecided");
    for trial in row["trials"].as_array().unwrap() {
        let value = trial["value"].as_f64().unwrap();
        let is_between = missed < value && value < met;
        assert_eq!(trial["verdict"] == "undecided", is_between);
        assert!(!is_between || trial["slots"] == 100_000);
    }
}

/// Bursts of 20 slots at a reliability of p put about (1 − p) · 0.95¹⁰ of the time above 11 slots,
/// which is 10% at p = 0.83. Independent losses would need only p = 0.2.
#[test]
fn varying_the_reliability_keeps_the_bursts() {
    let link = "[[source]]\nchannel = { reliability = 0.9, burst = 20 }\n\
                age_threshold = '11 slots'\nmust_hold = '90%'";
    let limit = found(link, "--vary reliability --step 0.1 --until-decided 2e5");
    assert_eq!(limit, json!([0.9, "found", 0.8]));
}

/// 1000 slots a second carry 6 sources of 150 chunks a second, or 4 sources at under 50 Hz. Past
/// that a queue fills, while a source that skips samples stays fresh.
#[test]
fn a_plain_queue_is_limited_by_its_load_and_skipping_is_not() {
    let cameras = "[[source]]\nname = 'camera'\ncount = 4\nchunks = 5\n\
                   sampling = { periodic = '30 Hz' }\nage_threshold = '200ms'\nmust_hold = '99%'";
    let flags = "--vary camera.count --policy fair-fifo,no-switching";
    let printed = text(cameras, flags);
    assert_says(
        &printed,
        "Under no-switching the deadlines hold up to camera.count = ",
    );
    assert_says(&printed, "; under fair-fifo up to 6.");
    assert_says(
        &text(cameras, "--vary count --policy fair-fifo"),
        "would take 105%",
    );

    let flags = "--vary camera.sampling --policy fair-fifo --step 7Hz --to 210Hz";
    let rows = &search(cameras, flags)["policies"];
    let row = |at: usize| json!([rows[at]["policy"], rows[at]["limit"], rows[at]["outcome"]]);
    assert_eq!(row(0), json!(["round-robin", 210, "past_range"]));
    assert_eq!(row(1), json!(["fair-fifo", 49, "found"]));

    // At 2 Hz the samples are too old, so the rates that work lie above the scenario's.
    let slow = search(
        &cameras.replace("30 Hz", "2 Hz"),
        &flags.replace("7Hz", "7Hz --from 0.5Hz"),
    );
    assert_eq!(slow["policies"][1]["limit"], 49.5);
    assert_says(&slow["warnings"].to_string(), "also missed at 0.5 Hz");
    let lowest = text(
        cameras,
        "--vary sampling --find least --step 1Hz --policy round-robin",
    );
    assert_says(&lowest, "down to sampling.periodic = 6 Hz");
}

#[test]
fn it_says_where_no_value_works_and_where_the_range_ends() {
    let flags = "--vary robot.count --policy round-robin";
    let short = format!("{flags} --to 7");
    assert_eq!(
        found(IN_TURN, "--vary count --to 7"),
        json!([7, "past_range", null])
    );
    assert_says(
        &text(IN_TURN, &short),
        "up to robot.count = 7, where the range ends.",
    );
    assert_says(&text(IN_TURN, &short), "round-robin 7 or more");

    let rare = IN_TURN.replace("10 slots", "50ms") + "sampling = { periodic = '10 Hz' }";
    assert_eq!(found(&rare, "--vary count"), json!([null, "none", 1]));
    let printed = text(&rare, flags);
    assert_says(
        &printed,
        "No robot.count that was tried, from 1 to 4, meets",
    );
    assert_says(&printed, "above 50 ms for 50.00% of the time");
    assert_says(&printed, "too far apart for any policy");

    let lossy = IN_TURN.replace("10 slots", "90 slots") + "reliability = 0.9";
    let printed = text(&lossy, &format!("{flags} --until-decided 5000 --to 4"));
    assert_says(&printed, "round-robin unknown 1 to 4");
    assert_says(&printed, "no run shows that a deadline holds 100%");
}

#[test]
fn the_deadline_that_binds_is_the_one_that_is_missed_first() {
    let tight = "[[source]]\nname = 'arm'\nage_threshold = '7 slots'\nmust_hold = '100%'";
    let row = &search(&format!("{IN_TURN}{tight}"), "--vary robot.count")["policies"][0];
    assert_eq!(json!([row["limit"], row["binds"]]), json!([5, "arm"]));
}

/// In turn, each of five sources has a fifth of the slots.
#[test]
fn a_limit_that_breaks_a_budget_is_not_the_answer() {
    let thrifty = "[[source]]\nname = 'battery'\nbudget = '8%'";
    let pattern = "cyclic:pattern=robot-1/robot-2/robot-3/robot-4/robot-1/robot-2/robot-3/robot-4/\
                   robot-1/robot-2/robot-3/robot-4/robot-1/robot-2/robot-3/robot-4/battery";
    let flags = "--vary robot.age_threshold --policy round-robin";
    let scenario = format!("{IN_TURN}{thrifty}");
    assert_says(
        &text(&scenario, flags),
        "= 6 slots, but a budget is broken.",
    );
    // The battery has 1 slot in 17, and with it the robots' longest wait is again 5 slots.
    let result = search(
        &scenario,
        &format!("--vary robot.age_threshold --policy {pattern}"),
    );
    let row = |at: usize| ["limit", "budgets_kept"].map(|field| &result["policies"][at][field]);
    assert_eq!(json!([row(0), row(1)]), json!([[6, true], [6, false]]));
}

#[test]
fn a_wifi_rate_is_one_that_the_standard_has() {
    let flags = "--vary medium.rate --policy fair-fifo --duration 4s --until-decided 4e4";
    let scenario = "[medium]\nstandard = '802.11a'\nrate = '54 Mbit/s'\n[[source]]\n\
                    size = '10 KiB'\nsampling = { periodic = '100 Hz' }\n\
                    age_threshold = '100ms'\nmust_hold = '90%'";
    // 8.2 Mbit/s of payload. With its overheads, 9 Mbit/s carries about 7, and 12 about 9.
    let result = Scratch::with(scenario).json(&format!("capacity s.toml {flags}"));
    let row = &result["policies"][0];
    assert_eq!(json!([row["limit"], row["missed_at"]]), json!([12, 9]));
    assert_eq!(result["range"], json!([6, 54]));
}

#[test]
fn its_folder_repeats_the_run_at_the_limit_and_its_result_is_the_same_on_any_cores() {
    let lossy = IN_TURN.replace("100%", "90%").replace("robot", "<b>") + "reliability = 0.9";
    let scratch = Scratch::with(&lossy);
    let command = "capacity s.toml --vary count --policy srp,greedy --until-decided 5e4";
    let result = scratch.json(&format!("{command} --out found -j 2"));
    assert_eq!(result, scratch.json(&format!("{command} -j 1")));
    let saved: Value = serde_json::from_str(&scratch.read("found/capacity.json")).unwrap();
    assert_eq!(saved, result);
    let best = &result["policies"][0];
    let mut trials = best["trials"].as_array().unwrap().iter();
    let trial = trials
        .find(|trial| trial["value"] == best["limit"])
        .unwrap();
    let again = scratch.json("sim found");
    assert_eq!(again["schedule_digest"], trial["schedule_digest"]);
    assert_eq!(again["verdict"], "met");
    assert_eq!(best["limit"], again["sources"].as_array().unwrap().len());

    let page = scratch.read("found/report.html");
    assert_says(&page, "Under greedy the deadlines hold up to count = ");
    assert_says(&page, "The deadline of &lt;b&gt; binds first");
    let taken = scratch.run(&format!("{command} --out found"));
    taken.expect(2).says("not empty");
}

#[test]
fn it_warns_of_what_a_longer_run_does_not_mend() {
    let warnings = |keys: &str, flags: &str| {
        let scratch = Scratch::with(&format!("{}{keys}", IN_TURN.replace("100%", "60%")));
        scratch.write("link.txt", "1\n".repeat(99) + "0\n");
        let command = format!("capacity s.toml --policy round-robin --until-decided 4000 {flags}");
        scratch.json(&command)["warnings"].to_string()
    };
    let (count, traced) = ("--vary count", "channel = { trace = 'link.txt'");
    assert_says(
        &warnings(&format!("{traced} }}"), count),
        "give the channel a `stagger`",
    );
    assert!(!warnings(&format!("{traced}, stagger = 7 }}"), count).contains("stagger"));
    let phased = "sampling = { periodic = '2ms' }\nphase = 'random'";
    assert_says(&warnings(phased, count), "random phases of seed 1");
    assert_says(&warnings("", "--vary weight"), "weight changed nothing");
    let other = "[[source]]\ncount = 2";
    assert_says(&warnings(other, count), "has both 4 and 2 for count");
}

#[test]
fn with_no_policy_named_it_tries_them_all_and_the_baselines() {
    let result = Scratch::with(IN_TURN).json("capacity s.toml --vary count --to 3 --slots 500");
    let rows = result["policies"].as_array().unwrap();
    assert_eq!(rows[0]["policy"], "adaptive");
    for name in ["whittle", "fair-fifo", "fair-newest"] {
        assert!(rows.iter().any(|row| row["policy"] == name));
    }
}

#[test]
fn a_failed_policy_or_a_signal_leaves_a_result_that_says_so() {
    let scratch = Scratch::with(IN_TURN);
    let command = "capacity s.toml --vary count --policy round-robin --json -j 1";
    let failed = scratch.run(&format!("{command} --external mine=false"));
    let result = failed.expect(1).says("mine at 4").json();
    assert_eq!(result["status"], "failed");
    assert_eq!(result["policies"][0]["limit"], 9);
    assert_eq!(result["policies"][1]["outcome"], "unfinished");

    scratch.write("slow.sh", "touch started; exec sleep 60");
    let mut slow = scratch.command(&format!("{command} --timeout 60s"));
    let running = scratch.spawn(slow.args(["--external", "mine=sh slow.sh"]));
    eventually("the policy", || {
        scratch.path("started").exists().then_some(())
    });
    running.signal(Signal::INT);
    assert_eq!(running.end().expect(130).json()["status"], "interrupted");
}

#[test]
fn what_cannot_be_searched_is_refused_with_its_cause() {
    let scratch = Scratch::with(IN_TURN);
    for (flags, cause) in [
        ("robots.count", "did you mean `robot`"),
        ("robot.cout", "did you mean `count`"),
        ("objective", "no number called `objective`"),
        ("slots", "chooses the length"),
        ("medium.rate", "no [medium] table"),
        (
            "grant",
            "s.toml: a `grant` of several chunks needs a [medium]",
        ),
        ("sampling", "name a field"),
        ("count,robot.count", "already varied"),
        ("count,size", "another unit"),
        ("age_threshold", "write `robot.age_threshold`"),
        ("count --from 9 --to 3", "--to is below --from"),
        ("count --to 2.5", "whole number"),
        ("count --to 1e6", "from 1 to 100000"),
        ("count --step 0", "above 0"),
        ("channel.burst --to 5", "write 5ms or 5slots"),
        ("delay --to 5", "has no unit"),
        ("delay --to 1s --step 1ns", "over 1000000 steps"),
        ("robot.age_threshold --from 1ms --to 9slots", "like units"),
        ("count --fail-on-miss", "for one value"),
    ] {
        let ended = scratch.run(&format!("capacity s.toml --vary {flags}"));
        ended.expect(2).says(cause);
    }
    let ended = scratch.run("capacity two-sources --vary count");
    ended.expect(2).says("needs a deadline");
    assert!(!scratch.path("runs").exists());
}
