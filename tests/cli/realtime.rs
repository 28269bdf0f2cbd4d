//! The slot grid. Nothing here depends on how well this machine keeps time.

mod unpolled;

use rustix::process::Signal;
use serde_json::Value;

use crate::support::{Scratch, assert_near, eventually};

/// A row of `updates.csv`.
#[derive(Debug, serde::Deserialize)]
pub struct Update {
    pub source: String,
    pub generated_slot: i64,
    pub received_slot: i64,
    pub generated_ns: i64,
    pub received_ns: i64,
}

/// The whole rows so far.
pub fn updates(scratch: &Scratch, folder: &str) -> Vec<Update> {
    let text = scratch.read(&format!("{folder}/updates.csv"));
    let whole = &text[..text.rfind('\n').unwrap_or(0)];
    csv::Reader::from_reader(whole.as_bytes())
        .deserialize()
        .map(Result::unwrap)
        .collect()
}

/// Waits until `source` completes an update after slot `after`, and returns that slot.
pub fn next_update(scratch: &Scratch, folder: &str, source: &str, after: i64) -> i64 {
    let found = || {
        updates(scratch, folder)
            .iter()
            .rfind(|update| update.source == source && update.received_slot > after)
            .map(|update| update.received_slot)
    };
    eventually("an update", found)
}

/// Works out every age from the log alone, and holds the report to it.
pub fn assert_ages_follow_from_the_log(scratch: &Scratch, folder: &str, report: &Value) {
    let [warmup, slots] = ["warmup", "slots"].map(|key| report[key].as_i64().unwrap());
    let slot_ns = (report["slot_seconds"].as_f64().unwrap() * 1e9).round() as i64;
    let (start, end) = (warmup * slot_ns, (warmup + slots) * slot_ns);
    let (log, sources) = (
        updates(scratch, folder),
        report["sources"].as_array().unwrap(),
    );
    let mut weighted = 0.0;
    for source in sources {
        let own: Vec<&Update> = log
            .iter()
            .filter(|update| source["name"] == update.source)
            .collect();
        let age_in = |slot| {
            slot + 1
                - own
                    .iter()
                    .filter(|update| update.received_slot < slot)
                    // The log has slot 1 for a sample that a pipe was given before the run began.
                    .map(|update| update.generated_slot + update.generated_ns.min(0) / slot_ns)
                    .max()
                    .unwrap_or(1)
        };
        assert_near(
            &source["mean_age_slots"],
            (warmup + 1..=warmup + slots).map(age_in).sum::<i64>() as f64 / slots as f64,
            1e-12,
        );

        // The mean of "now", less the mean of the newest timestamp.
        let ends = own
            .iter()
            .skip(1)
            .map(|update| update.received_ns)
            .chain([end]);
        let held = own.iter().zip(ends).map(|(update, until)| {
            update.generated_ns as f64
                * (until.clamp(start, end) - update.received_ns.clamp(start, end)) as f64
        });
        let seconds = ((start + end) as f64 / 2.0 - held.sum::<f64>() / (end - start) as f64) / 1e9;
        assert_near(&source["mean_age_seconds"], seconds, 1e-8);
        weighted += source["weight"].as_f64().unwrap() * seconds / sources.len() as f64;
        assert!(own.iter().all(
            |update| update.received_ns / slot_ns + 1 == update.received_slot
                && update.generated_ns <= update.received_ns
        ));
    }
    assert_near(&report["weighted_age_seconds"], weighted, 1e-8);
    let polls: i64 = sources
        .iter()
        .map(|source| source["polls"].as_i64().unwrap())
        .sum();
    let unused =
        ["idle_slots", "missed_slots", "held_slots"].map(|key| report[key].as_i64().unwrap());
    assert_eq!(polls + unused.iter().sum::<i64>(), slots);
}

#[test]
fn the_reported_age_follows_from_the_update_log() {
    let scratch = Scratch::new();
    for (scenario, transport) in [("mixed", "udp"), ("reference", "quic")] {
        let report = scratch.json(&format!(
            "run {scenario} --slots 700 --transport {transport} --out {transport}"
        ));
        assert_ages_follow_from_the_log(&scratch, transport, &report);
        assert_eq!(
            scratch
                .read(&format!("{transport}/report.json"))
                .parse::<Value>()
                .unwrap(),
            report
        );
        assert!(
            scratch
                .read(&format!("{transport}/updates.csv"))
                .starts_with(
                    "source,update,generated_slot,received_slot,generated_ns,received_ns\n"
                )
        );
        for latency in ["decision_ns", "round_trip_ns", "slot_lateness_ns"] {
            let figures =
                ["p50", "p99", "p999", "max"].map(|key| report[latency][key].as_u64().unwrap());
            assert!(
                figures.is_sorted() && figures[3] > 0,
                "{latency}: {figures:?}"
            );
        }
    }
}

#[test]
fn a_slot_that_cannot_hold_is_warned_of_and_auto_picks_a_longer_one() {
    let scratch = Scratch::new();
    let ended = scratch
        .run("run two-sources --slot 1us --slots 100000 --window 1 --json")
        .expect(0)
        .says("does not hold")
        .says("Try --slot");
    assert!(
        ended.json()["missed_slots"].as_u64().unwrap() > 0
            && ended.json()["suggested_slot_seconds"].as_f64().unwrap() > 1e-6
    );

    let report = scratch.json("run two-sources --slot auto --slots 50 --out auto");
    assert!(report["slot_seconds"].as_f64().unwrap() >= 500e-6);
    assert_eq!(
        scratch.json("sim auto")["slot_seconds"],
        report["slot_seconds"]
    );
}

#[test]
fn a_base_station_stopped_for_a_second_misses_slots_and_does_not_catch_up() {
    let scratch = Scratch::with("slots = 1e6\nwarmup = 0\n[[source]]\nname = 'a'");
    let run = scratch.start("run s.toml --out r --json");
    let before = next_update(&scratch, "r", "a", 0);
    run.signal(Signal::STOP);
    std::thread::sleep(std::time::Duration::from_secs(1));
    run.signal(Signal::CONT);
    next_update(
        &scratch,
        "r",
        "a",
        next_update(&scratch, "r", "a", before + 1000),
    );
    run.signal(Signal::INT);
    let report = run.end().expect(130).json();
    assert!(
        report["missed_slots"].as_u64().unwrap() >= 500
            && report["outages"] == serde_json::json!([]),
        "{report}"
    );
    assert_ages_follow_from_the_log(&scratch, "r", &report);
    assert!(
        updates(&scratch, "r")
            .iter()
            .all(|update| update.generated_ns >= (update.generated_slot - 1) * 1_000_000)
    );
}

#[test]
fn the_histogram_log_reads_back() {
    use base64::Engine;
    use hdrhistogram::{
        Histogram,
        serialization::{
            Deserializer,
            interval_log::{IntervalLogIterator, LogEntry},
        },
    };
    let scratch = Scratch::new();
    let report = scratch.json("run mixed --slots 300 --out r");
    let log = scratch.read("r/latency.hlog");
    let mut tags = Vec::new();
    for entry in IntervalLogIterator::new(log.as_bytes()) {
        let LogEntry::Interval(interval) = entry.unwrap() else {
            continue;
        };
        let bytes = base64::prelude::BASE64_STANDARD
            .decode(interval.encoded_histogram())
            .unwrap();
        let histogram: Histogram<u64> = Deserializer::new()
            .deserialize(&mut bytes.as_slice())
            .unwrap();
        let tag = interval.tag().unwrap().as_str();
        assert_eq!(report[format!("{tag}_ns")]["count"], histogram.len());
        assert_near(
            &report[format!("{tag}_ns")]["p50"],
            histogram.value_at_quantile(0.5) as f64,
            0.002,
        );
        tags.push(tag);
    }
    assert_eq!(tags, ["decision", "round_trip", "slot_lateness"]);
}
