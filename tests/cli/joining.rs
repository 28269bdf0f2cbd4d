//! `base` and `source` started by hand, on loopback.

use std::{
    collections::HashSet,
    net::{SocketAddr, UdpSocket},
    os::unix::fs::PermissionsExt,
    time::{Duration, Instant},
};

use rustix::process::Signal;
use serde_json::Value;

use crate::{
    engines::outcome,
    realtime::{assert_ages_follow_from_the_log, next_update},
    support::{Running, Scratch, eventually, shipped},
};

pub const TRANSPORTS: [&str; 2] = ["udp", "quic"];
pub const PAIR: &str = "policy = 'greedy'\nwarmup = 0\n[[source]]\nname = 'a'\nchunks = 3\nreliability = 0.8\n[[source]]\nname = 'b'";

/// Waits for a base station to say where it listens.
pub fn port_of(base: &Running) -> u16 {
    eventually("the base station to listen", || {
        base.stderr()
            .split_once("listening on ")?
            .1
            .split_once(" (")?
            .0
            .rsplit_once(':')?
            .1
            .parse()
            .ok()
    })
}

#[test]
fn a_key_admits_its_holders_and_every_refusal_names_its_cause() {
    for (transport, other) in [("udp", "quic"), ("quic", "udp")] {
        let scratch = Scratch::with(PAIR);
        scratch.run("keygen key").expect(0);
        scratch.run("keygen wrong").expect(0);
        assert_eq!(
            scratch.path("key").metadata().unwrap().permissions().mode() & 0o777,
            0o600
        );
        let windows = format!("\u{feff}{}\r\n", scratch.read("key").trim().to_uppercase());
        scratch.write(
            "copy",
            windows
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect::<Vec<_>>(),
        );

        let base = scratch.start(&format!("base s.toml --listen localhost:0 --key-file key --clock lockstep --transport {transport} --slots 500 --json"));
        let port = port_of(&base);
        let source =
            |flags: &str| scratch.start(&format!("source --connect localhost:{port} {flags}"));
        let holder = |name: &str| {
            source(&format!(
                "--name {name} --key-file copy --transport {transport}"
            ))
        };
        source(&format!(
            "--name a --key-file wrong --transport {transport}"
        ))
        .end()
        .expect(1)
        .says("same key");
        source(&format!("--name a --transport {transport}"))
            .end()
            .expect(1)
            .says("--key-file");
        source(&format!("--name a --key-file key --transport {other}"))
            .end()
            .expect(1)
            .says(&format!("--transport {transport}"));
        source("--name a --key-file s.toml")
            .end()
            .expect(2)
            .says("s.toml: this is not a key");
        holder("c").end().expect(1).says("unknown source `c`");
        let first = holder("a");
        eventually("the join", || {
            base.stderr().contains("`a` joined from").then_some(())
        });
        holder("a").end().expect(1).says("already joined");

        holder("b").end().expect(0);
        first.end().expect(0);
        assert_eq!(
            outcome(&base.end().expect(0).json()),
            outcome(&scratch.json("sim s.toml --slots 500"))
        );
    }
}

#[test]
fn sources_may_start_first_and_strays_change_nothing() {
    for transport in TRANSPORTS {
        let scratch = Scratch::with(PAIR);
        // Its own loopback address keeps the port from going to another test in between.
        let host = if cfg!(target_os = "linux") {
            "127.0.0.77"
        } else {
            "127.0.0.1"
        };
        let placeholder = UdpSocket::bind((host, 0)).unwrap();
        let address = placeholder.local_addr().unwrap();
        let early = scratch.start(&format!(
            "source --connect {address} --name a --transport {transport}"
        ));
        placeholder.recv(&mut [0; 1500]).unwrap();
        drop(placeholder);

        let base = scratch.start(&format!(
            "base s.toml --listen {address} --clock lockstep --transport {transport} --slots 500 --json"
        ));
        port_of(&base);
        let stranger = UdpSocket::bind("127.0.0.1:0").unwrap();
        (1..=20)
            .for_each(|length| assert!(stranger.send_to(&b"FD".repeat(length), address).is_ok()));
        scratch
            .run(&format!(
                "source --connect {address} --name b --transport {transport}"
            ))
            .expect(0);
        early.end().expect(0);
        let report = base.end().expect(0).json();
        assert_eq!(report["stray_packets"], 20);
        assert_eq!(
            outcome(&report),
            outcome(&scratch.json("sim s.toml --slots 500"))
        );
    }
}

#[test]
fn the_missing_are_named_and_an_open_port_needs_consent() {
    let scratch = Scratch::with(PAIR);
    let ended = scratch
        .run("base s.toml --listen 127.0.0.1:0 --wait 50ms --json")
        .expect(1)
        .says("missing: a, b");
    assert!(ended.json()["status"] == "failed" && ended.json()["weighted_age_slots"].is_null());
    scratch
        .run("base s.toml --listen 0.0.0.0:0")
        .expect(2)
        .says("--key-file")
        .says("--insecure");
    scratch
        .run("base s.toml --listen 7000")
        .expect(2)
        .says("HOST:PORT");
}

#[test]
fn a_killed_source_wastes_few_polls_and_may_rejoin() {
    for transport in TRANSPORTS {
        let scratch = Scratch::with(PAIR);
        let base = scratch.start(&format!(
            "base s.toml --listen 127.0.0.1:0 --transport {transport} --slots 1e9 --out r --slot-log --json"
        ));
        let source = |name: &str| {
            scratch.start(&format!(
                "source --connect 127.0.0.1:{} --name {name} --transport {transport}",
                port_of(&base)
            ))
        };
        let (first, _other) = (source("a"), source("b"));
        let before = next_update(&scratch, "r", "a", 0);
        drop(first);
        // `greedy` would poll the dead source for ever.
        let meanwhile = next_update(&scratch, "r", "b", next_update(&scratch, "r", "b", 0) + 200);
        let _second = source("a");
        let after = next_update(&scratch, "r", "a", meanwhile);
        base.signal(Signal::INT);

        let report = base
            .end()
            .expect(130)
            .says("`a` did not answer from slot")
            .json();
        let outage = &report["outages"][0];
        assert!(
            outage["source"] == "a" && outage["restarted"] == true,
            "{outage}"
        );
        // A late chunk can complete an update in the very slot whose poll goes unanswered.
        let [from, until] = ["from_slot", "until_slot"].map(|key| outage[key].as_i64().unwrap());
        assert!(before <= from && until <= after, "{outage}");
        let log = scratch.read("r/slots.csv");
        assert!(log.contains(&format!("\n{from},a,silent\n")), "{outage}");
        let wasted: Vec<_> = (from..until)
            .filter(|slot| log.contains(&format!("\n{slot},a,")))
            .collect();
        assert!(
            wasted.first() == Some(&from) && wasted.len() <= 16,
            "{outage}: {wasted:?}"
        );
        assert!(
            report["sources"][0]["real_losses"].as_u64().unwrap() >= wasted.len() as u64,
            "{report}"
        );
        // Over QUIC, a stall of the machine costs a live source answers too.
        if transport == "udp" {
            assert!(report["real_losses"].as_u64().unwrap() <= 32, "{report}");
        }
        assert_ages_follow_from_the_log(&scratch, "r", &report);
    }
}

#[test]
fn a_dead_source_degrades_realtime_and_fails_lockstep() {
    for (flags, status) in [
        ("--slots 3000", "degraded"),
        ("--slots 1e9 --clock lockstep --timeout 1s", "failed"),
    ] {
        let scratch = Scratch::with(PAIR);
        let base = scratch.start(&format!(
            "base s.toml --listen 127.0.0.1:0 --out r --json {flags}"
        ));
        let [doomed, _other] = ["a", "b"].map(|name| {
            scratch.start(&format!(
                "source --connect 127.0.0.1:{} --name {name}",
                port_of(&base)
            ))
        });
        next_update(&scratch, "r", "a", 0);
        drop(doomed);
        let report = base.end().expect(1).says("`a` did not answer").json();
        assert!(
            report["status"] == status
                && report["weighted_age_slots"].is_f64()
                && report["outages"][0]["until_slot"].is_null(),
            "{report}"
        );
    }
}

#[test]
fn sources_exit_when_the_base_station_is_killed() {
    let scratch = Scratch::with(PAIR);
    let orphans = TRANSPORTS.map(|transport| {
        let base = scratch.start(&format!(
            "base s.toml --listen 127.0.0.1:0 --transport {transport} --slots 1e9 --timeout 2s --out {transport}"
        ));
        let source = scratch
            .start(&format!("source --connect 127.0.0.1:{} --name a --name b --transport {transport}", port_of(&base)));
        next_update(&scratch, transport, "a", 0);
        source
    });
    orphans
        .into_iter()
        .for_each(|source| drop(source.end().expect(1).says("is gone")));
}

/// Lockstep with `a` and `b` played by a source in Python: the base station's report.
fn with_python_sources(scratch: &Scratch, script: &str, flags: &str) -> Value {
    let base = scratch.start(&format!(
        "base s.toml --listen 127.0.0.1:0 --clock lockstep --json {flags}"
    ));
    let port = port_of(&base).to_string();
    let sources = ["a", "b"].map(|name| {
        scratch.spawn(scratch.program("python3").arg(shipped(script)).args([
            "127.0.0.1",
            &port,
            name,
        ]))
    });
    let report = base.end().expect(0).json();
    sources
        .into_iter()
        .for_each(|source| drop(source.end().expect(0)));
    report
}

/// With so much loss that frames are dropped, and grants ask for scattered chunks.
const PAIR_ON_WIFI: &str = "policy = 'greedy'\nwarmup = 0
    medium = { standard = '802.11n', rate = '65 Mbit/s' }
    [[source]]\nname = 'a'\nsize = 30000\nreliability = 0.3\ndelay = '1ms'\n[[source]]\nname = 'b'";

#[test]
#[ignore = "needs python3"]
fn a_source_written_from_the_protocol_page_equals_sim() {
    for scenario in [PAIR, PAIR_ON_WIFI] {
        let scratch = Scratch::with(scenario);
        assert_eq!(
            outcome(&with_python_sources(
                &scratch,
                "examples/source.py",
                "--slots 500"
            )),
            outcome(&scratch.json("sim s.toml --slots 500"))
        );
    }
}

#[test]
#[ignore = "needs python3"]
fn released_sources_join_under_a_medium_and_equal_sim_or_are_warned_of() {
    let scratch = Scratch::with(PAIR_ON_WIFI);
    let simulated = scratch.json("sim s.toml --slots 500");
    for (format, differs) in [(1, true), (2, false)] {
        let script = format!("tests/fixtures/format-{format}/examples/source.py");
        let report = with_python_sources(&scratch, &script, "--slots 500");
        assert!(
            report["sources"][0]["updates"].as_u64() > Some(3),
            "{report}"
        );
        assert_eq!(outcome(&report) != outcome(&simulated), differs);
        assert_eq!(
            report["warnings"].to_string().contains("older source"),
            differs
        );
    }
}

#[test]
fn hello_join_and_stop_are_each_retried() {
    let scratch = Scratch::with(PAIR);
    let base =
        scratch.start("base s.toml --listen 127.0.0.1:0 --clock lockstep --slots 200 --json");
    let (relay, to_base) = (
        UdpSocket::bind("127.0.0.1:0").unwrap(),
        SocketAddr::from(([127, 0, 0, 1], port_of(&base))),
    );
    relay
        .set_read_timeout(Some(Duration::from_millis(10)))
        .unwrap();
    let source = scratch.start(&format!(
        "source --connect {} --name a --name b",
        relay.local_addr().unwrap()
    ));

    // The relay loses the first packet of each kind, until the source has said goodbye.
    const BYE: (u8, u8) = (b'D', 5);
    let (mut lost, mut to_source, mut packet, start) =
        (HashSet::new(), to_base, [0; 2000], Instant::now());
    while !lost.contains(&BYE) && start.elapsed() < Duration::from_secs(120) {
        let Ok((length, from)) = relay.recv_from(&mut packet) else {
            continue;
        };
        to_source = if from == to_base { to_source } else { from };
        if !lost.insert((packet[1], if packet[1] == b'D' { packet[18] } else { 0 })) {
            relay
                .send_to(
                    &packet[..length],
                    if from == to_base { to_source } else { to_base },
                )
                .unwrap();
        }
    }
    // The hello, its offer, Join, Welcome and Stop.
    assert!(
        [(b'F', 0), (b'O', 0), (b'D', 1), (b'D', 2), (b'D', 4), BYE]
            .iter()
            .all(|kind| lost.contains(kind))
    );
    source.end().expect(0);
    assert_eq!(
        outcome(&base.end().expect(0).json()),
        outcome(&scratch.json("sim s.toml --slots 200"))
    );
}
