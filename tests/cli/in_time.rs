//! Ages in time are the sawtooth's, whatever runs or shows them. The values are worked out by hand.

use std::time::{SystemTime, UNIX_EPOCH};

use serde_json::Value;

use crate::{
    engines::assert_engines_agree,
    support::{Scratch, assert_near, eventually},
};

/// A chunk takes this long at 9600 bit/s.
const AIR_TIME: f64 = 8192.0 / 9600.0;
const SLOW_RADIO: &str = "rate = '9600 bit/s'\nslots = 600
    [[source]]\nsize = '1 KiB'\nage_threshold = '900ms'\nmust_hold = '99%'";

/// Every tooth of the first source runs from `low` to `high` seconds.
#[track_caller]
fn assert_even_teeth(report: &Value, low: f64, high: f64) {
    let source = &report["sources"][0];
    let at = |share: f64| low + share * (high - low);
    assert_near(&report["weighted_age_seconds"], at(0.5), 1e-6);
    assert!(report["weighted_age_seconds_ci95"].as_f64().unwrap() < 1e-9);
    assert_near(&source["mean_age_seconds"], at(0.5), 1e-6);
    assert_near(&source["mean_peak_age_seconds"], high, 1e-6);
    for (key, share) in [("p50", 0.5), ("p95", 0.95), ("p99", 0.99), ("max", 1.0)] {
        assert_near(&source["age_seconds"][key], at(share), 1e-6);
    }
}

#[test]
fn regular_schedules_have_even_teeth_on_every_engine() {
    for (text, low, high) in [
        ("[[source]]", 0.0, 1.0),
        ("[[source]]\ncount = 2", 0.0, 2.0),
        ("[[source]]\nchunks = 3", 2.0, 5.0),
        ("[[source]]\ndelay = '300us'", 0.3, 1.3),
        ("[[source]]\nsampling = { periodic = '10ms' }", 0.0, 10.0),
        ("rate = '8192 kbit/s'\n[[source]]\nchunks = 3", 3.0, 6.0),
        (
            "rate = '8192 kbit/s'\n[[source]]\ndelay = '300us'",
            1.3,
            2.3,
        ),
    ] {
        let scratch = Scratch::with(&format!("slots = 600\npolicy = 'round-robin'\n{text}"));
        let report = assert_engines_agree(&scratch, "s.toml");
        assert_even_teeth(&report, low / 1e3, high / 1e3);
    }
}

#[test]
fn a_lossy_link_has_a_geometric_tail() {
    // The age is over k slots for 2^−k of the time, and runs evenly in between.
    let scratch = Scratch::with("slots = 200_000\n[[source]]\nreliability = 0.5");
    let source = &scratch.json("sim s.toml")["sources"][0];
    assert_near(&source["mean_age_seconds"], 1.5e-3, 0.01);
    assert_near(&source["mean_peak_age_seconds"], 2e-3, 0.01);
    assert_near(&source["age_seconds"]["p95"], 4.4e-3, 0.02);
}

#[test]
fn a_chunk_arrives_when_its_air_time_ends() {
    let scratch = Scratch::with(SLOW_RADIO);
    let report = scratch.json("sim s.toml --out run");
    for report in [&report, &scratch.json("sim run/scenario.toml")] {
        assert_even_teeth(report, AIR_TIME, 2.0 * AIR_TIME);
        let above = &report["sources"][0]["share_above_threshold"];
        assert_near(above, 2.0 - 0.9 / AIR_TIME, 1e-6);
        assert_eq!(report["deadlines_met"], false);
        assert_eq!(report["weighted_age_slots"], 2.0);
    }
    std::fs::remove_file(scratch.path("run/report.json")).unwrap();
    let salvaged = scratch.json("report run");
    assert_near(&salvaged["weighted_age_seconds"], 1.5 * AIR_TIME, 1e-6);
}

#[test]
fn a_comparison_shows_the_sawtooth_of_policies_and_baselines() {
    let scratch = Scratch::with(SLOW_RADIO);
    let command = "compare s.toml --policy srp --baselines --seeds 2";
    let comparison = scratch.json(command);
    let policies = comparison["policies"].as_array().unwrap();
    assert_eq!(policies.len(), 3);
    for policy in policies {
        assert_near(&policy["weighted_age_seconds"], 1.5 * AIR_TIME, 1e-6);
        assert_near(
            &policy["sources"][0]["p99_age_seconds"],
            1.99 * AIR_TIME,
            1e-6,
        );
        assert_eq!(policy["deadlines_met"], false);
    }
    // One source attains both the closed form and the bound.
    let text = scratch.run(command).expect(0).stdout;
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    for words in ["- 1.28 s 1.00", "1.28 s 1.71 s 1.70 s", "bound of 1.28 s"] {
        assert!(text.contains(words), "{words}: {text}");
    }
}

#[test]
fn an_update_is_handed_over_only_after_its_air_time() {
    let scratch = Scratch::with("rate = '16384 bit/s'\nslots = 2\nwarmup = 0\n[[source]]");
    let running = scratch.start("run s.toml --deliver updates");
    let header: Value = eventually("an update", || {
        let bytes = std::fs::read(scratch.path("updates")).ok()?;
        serde_json::from_slice(bytes.split(|&byte| byte == b'\n').next()?).ok()
    });
    let seen = SystemTime::now().duration_since(UNIX_EPOCH).unwrap();
    let waited = seen.as_nanos() as i64 - header["generated_unix_ns"].as_i64().unwrap();
    assert!(header["age_ns"].as_i64().unwrap() >= 500_000_000);
    // The wall clock may run a little slower than the monotonic one.
    assert!(waited >= 490_000_000, "{waited}");
    running.end().expect(0);
}

#[test]
fn samples_at_30_hz_never_slide() {
    let text = "slots = 3000\nwarmup = 0\n[[source]]\nsampling = { periodic = '30 Hz' }";
    for (format, ninetieth) in [("", "3000000000"), ("format = 2\n", "2999999970")] {
        for queue in ["", "\nqueue = 5"] {
            let scratch = Scratch::with(&format!("{format}{text}{queue}"));
            let report = assert_engines_agree(&scratch, "s.toml");
            scratch.json("sim s.toml --slots 3001 --out first");
            scratch.json("run first/scenario.toml --clock lockstep --out again");
            let log = scratch.read("again/updates.csv");
            let last = log.lines().last().unwrap().split(',').nth(4);
            assert_eq!(
                (last, &report["sources"][0]["updates"]),
                (Some(ninetieth), &90.into())
            );
        }
    }
}

#[test]
fn a_period_of_whole_slots_stays_in_step_with_a_rounded_slot() {
    // Each sample is taken at the start of a slot, and is sent in that slot.
    for (slot, period, low, high) in [
        (
            "rate = '24 Mbit/s'\nchunk_bytes = 1000",
            "1ms",
            1e-3 / 3.0,
            4e-3 / 3.0,
        ),
        ("slot = '30 Hz'", "10 Hz", 0.0, 0.1),
    ] {
        let scratch = Scratch::with(&format!(
            "{slot}\nslots = 600\n[[source]]\nsampling = {{ periodic = '{period}' }}"
        ));
        scratch.json("sim s.toml --out run");
        let report = assert_engines_agree(&scratch, "run/scenario.toml");
        assert_near(&report["weighted_age_seconds"], (low + high) / 2.0, 1e-5);
    }
}

#[test]
fn a_report_without_times_gets_them_from_its_log() {
    let scratch = Scratch::with("[[source]]\nchunks = 3\nreliability = 0.5\ndelay = '1.3ms'");
    let mut report = scratch.json("sim s.toml --out run");
    let summary = scratch.run("report run").expect(0).stdout;
    assert!(summary.contains(" ms at 95%"));
    // As releases 0.1 and 0.2 saved a simulation.
    report["weighted_age_seconds"].take();
    report["weighted_age_seconds_ci95"].take();
    let source = report["sources"][0].as_object_mut().unwrap();
    source["mean_age_seconds"].take();
    source.retain(|key, _| key != "age_seconds" && key != "mean_peak_age_seconds");
    scratch.write("run/report.json", report.to_string());
    assert_eq!(scratch.run("report run").expect(0).stdout, summary);
}
