//! Just sending, against queueing theory and against polled runs.

use serde_json::Value;

use crate::{
    support::{Scratch, assert_near},
    sweep::{number, rows},
};

/// It polls the first source, ready or not.
const ALWAYS: &str = r#"always=read -r briefing; echo ready; exec sed -u 's/,.*/,"poll":0}/'"#;

/// Each policy's object, for one seed.
fn compare(scenario: &str, flags: &str) -> Vec<Value> {
    let comparison = Scratch::with(scenario).json(&format!("compare s.toml --seeds 1 {flags}"));
    comparison["policies"].as_array().unwrap().clone()
}

#[test]
fn one_queue_matches_the_closed_forms() {
    // With arrivals λ and service s, the newest gives 1/s + 1/λ, and a queue adds
    // (λ/s)² (1 − s)/(s − λ).
    for (interval, newest, queued) in [("5ms", 7.0, 7.2667), ("2.5ms", 4.5, 7.7)] {
        let source =
            format!("[[source]]\nreliability = 0.5\nsampling = {{ random = '{interval}' }}");
        let found = compare(&source, "--slots 1e6 --policy fair-newest,fair-fifo");
        assert_near(&found[0]["weighted_age_slots"], newest, 0.01);
        assert_near(&found[1]["weighted_age_slots"], queued, 0.025);
    }
}

#[test]
fn a_full_queue_holds_each_sample_for_its_length() {
    // A sample takes 4 slots. One that finds room waits for 9 others and then goes itself, so it
    // is 40 slots old on arrival, and h runs from 41 to 44.
    for period in ["1ms", "250us"] {
        let source = format!("[[source]]\nchunks = 4\nsampling = {{ periodic = '{period}' }}");
        let found = compare(&source, "--policy fair-fifo:queue=10,fair-newest");
        // A sample from within the slot before is a slot older.
        let early = if period == "1ms" { 0.0 } else { 1.0 };
        assert_eq!(found[0]["weighted_age_slots"], 42.5 + early);
        assert_eq!(found[1]["weighted_age_slots"], 6.5);
    }
}

#[test]
fn half_a_million_samples_may_be_in_flight() {
    // One arrives in every slot, 50 s old.
    let scenario = "slot = '100us'\nwarmup = 510_000\n[[source]]\ndelay = '50s'
        sampling = { periodic = '100us' }";
    for policy in compare(scenario, "--policy fair-newest,best-effort") {
        assert_near(&policy["weighted_age_seconds"], 50.000_05, 1e-9);
    }
}

#[test]
fn sources_that_always_have_a_sample_share_as_round_robin_does() {
    let scenario = "[[source]]\nchunks = 5\nchannel = { reliability = 0.7, burst = 6 }
        [[source]]\nreliability = 0.5\n[[source]]\nchunks = 3\nreliability = 0.8
        sampling = 'on-delivery'";
    let found = compare(scenario, "--policy round-robin --baselines");
    for baseline in &found[1..] {
        assert_eq!(baseline["sources"], found[0]["sources"]);
    }
    let command = "compare s.toml --policy fair-fifo --json";
    Scratch::with(scenario)
        .run(command)
        .says("nothing to queue");
}

#[test]
fn a_lone_sender_equals_a_source_with_its_queue_that_is_always_polled() {
    for sampling in ["periodic = '4.3ms'", "random = '4ms'"] {
        for (queue, baseline) in [("5", "fair-fifo"), ("'newest'", "fair-newest")] {
            let source = format!(
                "[[source]]\nchunks = 3\nchannel = {{ reliability = 0.7, burst = 4 }}
                sampling = {{ {sampling} }}\nqueue = {queue}"
            );
            let scratch = Scratch::with(&source);
            let flags = format!("--slots 3000 --seeds 1 --policy {baseline} --json");
            let mut command = scratch.command(&format!("compare s.toml {flags}"));
            let ended = scratch.spawn(command.args(["--external", ALWAYS])).end();
            let found = &ended.expect(0).json()["policies"];
            // Empty polls take the rest of the channel.
            let mut sent = found[0]["sources"].clone();
            sent[0]["channel_share"] = 1.0.into();
            sent[0]["polls"] = 3000.0.into();
            assert_eq!(sent, found[1]["sources"], "{source}");
        }
    }
}

#[test]
fn a_sender_wastes_no_slot_and_does_not_wait_for_its_answers() {
    // Each source is sent in the slot of its sample, which is 40 slots apart on average: 1 + 1/λ.
    // Polling ten in turn would add 4.5.
    let rare = "[[source]]\ncount = 10\nsampling = { random = '40ms' }";
    assert_near(
        &compare(rare, "--slots 2e5 --policy fair-newest")[0]["weighted_age_slots"],
        41.15,
        0.015,
    );
    // A sample every 4 slots takes 3 to send and 20 to arrive, so h runs from 24 to 27.
    let far = "[[source]]\nchunks = 3\ndelay = '20ms'\nsampling = { periodic = '4ms' }";
    for baseline in compare(far, "--policy none --baselines") {
        assert_eq!(baseline["weighted_age_slots"], 25.5);
    }
}

#[test]
fn one_comparison_answers_for_the_robot() {
    let scratch = Scratch::new();
    let command = "compare wifi-robot --baselines --policy adaptive --seeds 2 --fail-on-miss";
    let text = scratch.run(command).expect(0).stdout;
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    for words in [
        "missed by fair-fifo",
        "adaptive has the lowest weighted age",
        "With just sending the weighted age is",
        "best-effort",
    ] {
        assert!(text.contains(words), "{text}");
    }
    assert!(!text.contains("polls cost no air time"), "{text}");
}

#[test]
fn the_plain_queue_collapses_where_the_load_meets_the_capacity() {
    // A chunk takes 346 µs and an IMU's reading 202, and the link is up for 900 ms a second. The
    // lidar and the IMU need 386 of those, which leaves room for about 24.7 frames. At 26 Hz
    // the load is 3% too high, so in a minute the queue grows by some 2 s.
    let scratch = Scratch::new();
    scratch
        .run("sweep wifi-robot-load --seeds 1 --policy none --baselines")
        .expect(0);
    for row in rows(&scratch, "runs/wifi-robot-load/sources.csv") {
        let rate: f64 = row["camera.sampling.periodic"][..2].parse().unwrap();
        let p99 = number(&row, "p99_age_seconds");
        match (&row["source"][..], &row["policy"][..], rate) {
            ("camera", "fair-fifo", 26.0..) => assert!(p99 > 1.0, "{row:?}"),
            ("camera", _, ..=20.0) | ("camera", "fair-newest", _) => assert!(p99 < 0.3, "{row:?}"),
            _ => {}
        }
    }
}

#[test]
fn a_sender_repairs_an_update_that_is_shorter_than_the_delay() {
    // A frame takes 21.6 ms to send. It arrives 50 ms later if none of its 60 chunks is lost, and
    // needs one round of repair in 81% of cases and two in 14%: 126 ms on average. Frames overlap,
    // so a quick one hides a slow one, and half a period comes on top.
    let camera = "rate = '24 Mbit/s'\nduration = '60s'\n[[source]]\nsize = '60 KiB'
        sampling = { periodic = '30 Hz' }\nreliability = 0.95\ndelay = '50ms'";
    let found = compare(camera, "--policy fair-newest");
    assert_near(&found[0]["weighted_age_seconds"], 0.135, 0.08);
}

#[test]
fn a_baseline_is_saved_and_repeats_like_any_policy() {
    let scratch = Scratch::new();
    scratch.write(
        "wifi.toml",
        "[medium]\nstandard = '802.11a'\nrate = '54 Mbit/s'\n[[source]]\ncount = 3",
    );
    for scenario in ["reference", "wifi.toml"] {
        for policy in ["fair-fifo:queue=7", "fair-newest", "best-effort"] {
            let (out, flags) = (
                format!("{}-{}", &scenario[..4], &policy[..8]),
                format!("--slots 500 --policy {policy}"),
            );
            let saved = scratch.json(&format!("sim {scenario} {flags} --out {out}"));
            assert_eq!(saved["policy"], policy);
            assert_eq!(
                scratch.json(&format!("sim {out}"))["schedule_digest"],
                saved["schedule_digest"]
            );
            let compared = scratch.json(&format!("compare {scenario} {flags} --seeds 1"));
            assert_eq!(
                compared["policies"][0]["weighted_age_slots"],
                saved["weighted_age_slots"]
            );
            // This checks the logs against the report.
            scratch.run(&format!("report {out}")).expect(0);
            let page = scratch.read(&format!("{out}/report.html"));
            assert!(page.contains("Nobody polls") && page.contains("its source just sent"));
        }
    }
}

#[test]
fn a_sender_counts_the_samples_that_it_drops() {
    // Of four samples, one can be sent.
    let source = "slots = 4000\n[[source]]\nchunks = 4\nsampling = { periodic = '1ms' }";
    for policy in ["fair-fifo:queue=5", "fair-newest", "best-effort"] {
        let report = Scratch::with(source).json(&format!("sim s.toml --policy {policy}"));
        assert_eq!(report["sources"][0]["dropped_samples"], 3000, "{policy}");
    }
}

#[test]
fn a_sender_sends_frames_at_their_own_length() {
    // Frames of 1 and 3 chunks in turn, which a lone source sends as it would if polled.
    let scratch = Scratch::with("slots = 4000\n[[source]]\nname = 'a'");
    scratch.write("frames/1", [0; 1024]);
    scratch.write("frames/2", [0; 3000]);
    let sent = |policy| scratch.json(&format!("sim s.toml --send a=frames --policy {policy}"));
    let (unpolled, polled) = (sent("fair-newest"), sent("greedy"));
    assert_eq!(unpolled["sources"][0]["updates"], 2000);
    assert_eq!(unpolled["weighted_age_slots"], polled["weighted_age_slots"]);
}
