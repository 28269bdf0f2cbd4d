//! Results that are doubtful for a reason outside the scenario say which.

mod advice;

use std::{
    fs::File,
    net::UdpSocket,
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::{Duration, SystemTime},
};

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::{
    joining::port_of,
    realtime::next_update,
    support::{Scratch, assert_near},
};

#[track_caller]
fn assert_warns(report: &Value, words: &str) {
    let warnings = report["warnings"].to_string();
    assert!(warnings.contains(words), "`{words}` is not in {warnings}");
}

#[test]
fn a_file_that_has_stopped_changing_is_as_old_as_it_is() {
    let scratch = Scratch::with("[[source]]\nname = 'a'\nreliability = 0.9");
    scratch.write("data", "old");
    let file = File::options()
        .write(true)
        .open(scratch.path("data"))
        .unwrap();
    file.set_modified(SystemTime::now() - Duration::from_secs(3600))
        .unwrap();
    let report = scratch.json("run s.toml --slots 1000 --warmup 500 --send a=data");
    assert_near(&report["weighted_age_seconds"], 3600.0, 0.03);
    assert_near(&report["weighted_age_slots"], 3.6e6, 0.03);
    assert_warns(&report, "`a` has stopped changing");
    assert!(!report["warnings"].to_string().contains("raise --slots"));
    assert_eq!(report["settled"], false);
}

#[test]
fn a_source_that_is_never_polled_is_told_from_a_run_that_is_too_short() {
    let scratch = Scratch::with("[[source]]\nname = 'a'\ncount = 50");
    let report = scratch.json("sim s.toml --policy cyclic:pattern=a-1");
    assert_warns(&report, "never polled `a-2` and 48 more");
    assert!(!report["warnings"].to_string().contains("raise"));
    let report = scratch.json("sim s.toml --policy round-robin --slots 20");
    assert_warns(&report, "raise --slots");
    assert!(!report["warnings"].to_string().contains("never"));
    // Nothing is due from a source whose period outlasts the run.
    let scratch = Scratch::with("[[source]]\nsampling = { periodic = '1min' }");
    assert_warns(&scratch.json("sim s.toml"), "raise --duration");
}

#[test]
fn a_longer_slot_is_offered_with_its_price() {
    let report = Scratch::new().json("run two-sources --slot 1us --slots 50000");
    assert_warns(&report, "which cuts the channel's capacity to ");
}

#[test]
fn a_source_that_is_stopped_for_less_than_an_outage_is_warned_of() {
    let scratch = Scratch::with("slots = 1e6\nwarmup = 0\n[[source]]\nname = 'a'");
    let base = scratch.start("base s.toml --listen 127.0.0.1:0 --out r --json");
    let source = scratch.start(&format!(
        "source --connect 127.0.0.1:{} --name a",
        port_of(&base)
    ));
    let before = next_update(&scratch, "r", "a", 0);
    source.signal(Signal::STOP);
    thread::sleep(Duration::from_millis(350));
    source.signal(Signal::CONT);
    let back = next_update(&scratch, "r", "a", before + 350);
    next_update(&scratch, "r", "a", back + 1000);
    base.signal(Signal::INT);
    let report = base.end().expect(130).json();
    // A slow machine can stretch the stop into an outage.
    let is_outage = report["outages"] != json!([]);
    let how_long = if is_outage { "from slot" } else { "for up to" };
    assert_warns(&report, &format!("`a` did not answer {how_long}"));
}

#[test]
fn real_losses_are_warned_of() {
    let scratch = Scratch::with("slots = 600\nslot = '2ms'\n[[source]]\nname = 'a'");
    let base = scratch.start("base s.toml --listen 127.0.0.1:0 --json");
    let base_address = ([127, 0, 0, 1], port_of(&base)).into();
    let relay = UdpSocket::bind("127.0.0.1:0").unwrap();
    relay
        .set_read_timeout(Some(Duration::from_millis(20)))
        .unwrap();
    let _source = scratch.start(&format!(
        "source --connect {} --name a",
        relay.local_addr().unwrap()
    ));
    let is_over = AtomicBool::new(false);
    let lose_every_sixth_answer = || {
        let (mut packet, mut source_address, mut answers) = ([0; 2048], base_address, 0);
        while !is_over.load(Ordering::Relaxed) {
            let Ok((length, from)) = relay.recv_from(&mut packet) else {
                continue;
            };
            if from == base_address {
                let _ = relay.send_to(&packet[..length], source_address);
                continue;
            }
            source_address = from;
            answers += 1;
            if answers % 6 != 0 {
                let _ = relay.send_to(&packet[..length], base_address);
            }
        }
    };
    let ended = thread::scope(|scope| {
        scope.spawn(lose_every_sixth_answer);
        let ended = base.end();
        is_over.store(true, Ordering::Relaxed);
        ended
    });
    let report = ended.expect(0).json();
    assert_near(
        &report["real_losses"],
        report["sources"][0]["polls"].as_f64().unwrap() / 6.0,
        0.2,
    );
    assert_warns(&report, "the real network lost");
}
