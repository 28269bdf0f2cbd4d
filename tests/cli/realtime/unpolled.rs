//! Sources that just send, over sockets.

use std::{fs::File, io::Write};

use rustix::process::Signal;
use serde_json::Value;

use super::{next_update, updates};
use crate::{
    joining::{PAIR, TRANSPORTS, port_of},
    support::{Scratch, assert_near, eventually, shipped},
};

fn count(source: &Value, key: &str) -> f64 {
    source[key].as_f64().unwrap()
}

#[test]
fn injected_loss_is_repaired_unless_the_policy_is_best_effort() {
    let scratch = Scratch::with(
        "warmup = 100\nslots = 2000\n[[source]]\nchunks = 2\nreliability = 0.7\ndelay = '5ms'
        sampling = { periodic = '10ms' }",
    );
    for transport in TRANSPORTS {
        for policy in ["fair-fifo", "best-effort"] {
            let out = format!("{transport}-{policy}");
            let flags = format!("--policy {policy} --transport {transport} --out {out}");
            let report = scratch.json(&format!("run s.toml {flags} --pcap {out}.pcapng"));
            let source = &report["sources"][0];
            assert_near(&source["realized_loss"], 0.3, 0.35);
            assert_eq!(source["corrupt_chunks"], 0);
            if policy == "fair-fifo" {
                assert_near(&source["updates"], 200.0, 0.15);
            } else {
                // Both chunks must pass.
                assert_near(
                    &source["updates"]
                        .as_f64()
                        .map(|n| n / count(source, "polls"))
                        .into(),
                    0.49 / 2.0,
                    0.3,
                );
            }
            let log = updates(&scratch, &out);
            assert!(
                log.iter()
                    .all(|update| update.received_ns - update.generated_ns >= 5_000_000)
            );
            assert!(
                report["baseline_note"]
                    .as_str()
                    .unwrap()
                    .contains("as their samples come")
            );
            // This checks the logs against the report.
            scratch.run(&format!("report {out}")).expect(0);
        }
    }
}

#[test]
fn the_sources_share_an_emulated_channel_and_a_plain_queue_fills() {
    // Of 100 chunks a second, the light source leaves 90. Ten samples of 3 chunks then take 1/3 s.
    let scratch = Scratch::with(
        "rate = '819.2 kbit/s'\nwarmup = 100\nslots = 200
        [[source]]\nchunks = 3\nsampling = { periodic = '100 Hz' }
        [[source]]\nsampling = { periodic = '10 Hz' }",
    );
    let report = scratch.json("run s.toml --policy fair-fifo:queue=10 --pack 2");
    let heavy = &report["sources"][0];
    assert_near(&heavy["chunks"], 180.0, 0.2);
    assert_near(&heavy["mean_age_seconds"], 0.35, 0.3);
    assert_near(&heavy["dropped_samples"], 140.0, 0.25);
    assert_eq!(report["sources"][1]["dropped_samples"], 0);
    assert!(
        report["baseline_note"]
            .as_str()
            .unwrap()
            .contains("Contention is not emulated")
    );
}

#[test]
fn a_queue_delivers_every_line_of_a_pipe_once() {
    let scratch = Scratch::with("warmup = 0\n[[source]]\nname = 'a'\nreliability = 0.6");
    scratch
        .spawn(&mut scratch.shell("mkfifo in"))
        .end()
        .expect(0);
    let run = scratch
        .start("run s.toml --policy fair-fifo --duration forever --send a=in --deliver out --json");
    let line = |number: usize| format!("{number},").repeat(1 + number * 20);
    let mut lines = Vec::from_iter((0..60).map(line));
    let mut pipe = File::options()
        .write(true)
        .open(scratch.path("in"))
        .unwrap();
    pipe.write_all((lines.join("\n") + "\n").as_bytes())
        .unwrap();
    eventually("every line", || {
        (scratch.read("out").lines().count() >= 120).then_some(())
    });
    run.signal(Signal::INT);
    let report = run.end().expect(0).json();
    let output = scratch.read("out");
    let mut delivered = Vec::from_iter(output.lines().skip(1).step_by(2));
    delivered.sort_unstable();
    lines.sort_unstable();
    assert_eq!(delivered, lines);
    assert_eq!(report["sources"][0]["dropped_samples"], 0);
    assert!(!report["warnings"].to_string().contains("nothing to queue"));
}

#[test]
fn a_restarted_source_takes_over_and_one_that_is_left_alone_leaves() {
    let scratch = Scratch::with(PAIR);
    let base = scratch.start("base s.toml --policy fair-newest --listen 127.0.0.1:0 --duration forever --timeout 2s --out r --json");
    let port = port_of(&base);
    let source = |name| scratch.start(&format!("source --connect 127.0.0.1:{port} --name {name}"));
    let (a, b) = (source("a"), source("b"));
    next_update(&scratch, "r", "a", 0);
    a.signal(Signal::KILL);
    let again = source("a");
    eventually("the restart", || {
        base.stderr().contains("joined again").then_some(())
    });
    next_update(
        &scratch,
        "r",
        "a",
        next_update(&scratch, "r", "b", 0) + 1000,
    );
    base.signal(Signal::STOP);
    for source in [again, b] {
        source.end().expect(1).says("is gone");
    }
    base.signal(Signal::KILL);
}

#[test]
fn lockstep_and_a_source_that_must_be_polled_are_refused() {
    let scratch = Scratch::with(PAIR);
    for command in ["run s.toml", "base s.toml --listen 127.0.0.1:0"] {
        let refused = scratch.run(&format!("{command} --policy best-effort --clock lockstep"));
        refused.expect(2).says("pass --clock realtime");
    }
    let base = scratch.start("base s.toml --policy fair-fifo --listen 127.0.0.1:0");
    let mut python = scratch.program("python3");
    python
        .arg(shipped("examples/source.py"))
        .args(["127.0.0.1", &port_of(&base).to_string(), "a"]);
    scratch
        .spawn(&mut python)
        .end()
        .expect(1)
        .says("send with no polls");
    base.signal(Signal::INT);
    base.end();
}

#[test]
fn a_comparison_says_whether_its_baselines_were_measured() {
    let scratch = Scratch::with(PAIR);
    let compare = |flags| {
        scratch.json(&format!(
            "compare s.toml --policy greedy --baselines --seeds 1 --slots 300 {flags}"
        ))
    };
    let digest = |found: &Value| found["policies"][2]["runs"][0]["schedule_digest"].clone();
    let note = |found: &Value| found["baselines_note"].to_string();
    let [memory, lockstep, realtime] = ["", "--clock lockstep", "--clock realtime"].map(compare);
    assert_eq!(digest(&lockstep), digest(&memory));
    assert!(
        note(&lockstep).contains("are simulated") && note(&lockstep).contains("Only the policies")
    );
    assert_ne!(digest(&realtime), digest(&memory));
    assert!(note(&realtime).contains("are measured over sockets"));
}
