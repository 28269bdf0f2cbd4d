//! Many polls in flight, under injected delay and over a path that really takes time.

mod congestion;
mod relay;
mod units;

use std::{net::SocketAddr, time::Duration};

use relay::Relay;
use serde_json::Value;

use crate::{
    engines::{assert_engines_agree, outcome},
    joining::{TRANSPORTS, port_of},
    realtime::{assert_ages_follow_from_the_log, updates},
    support::{Scratch, assert_near, shipped},
};

const DELAYED: &str = "slots = 1500
    [[source]]\nname = 'a'\nweight = 5\nchunks = 2\nreliability = 0.8\ndelay = '7ms'
    [[source]]\nname = 'b'\nchunks = 30\nreliability = 0.6\ndelay = '12ms'\njitter = '9ms'";

#[test]
fn a_lossless_delay_adds_only_itself_to_the_age() {
    // An update of 10 chunks leaves an age of 11, which grows to 20: a mean of 15.5.
    for delay in [0, 1, 7, 40, 1000] {
        let scratch = Scratch::with(&format!(
            "warmup = 2000\n[[source]]\nchunks = 10\ndelay = '{delay}ms'"
        ));
        for policy in ["round-robin", "greedy", "max-weight", "index"] {
            let report = scratch.json(&format!("sim s.toml --policy {policy}"));
            assert_near(&report["weighted_age_slots"], 15.5 + f64::from(delay), 1e-9);
        }
    }
}

#[test]
fn a_window_caps_the_polls_in_flight() {
    // Each poll holds its place for 10 slots.
    let scratch = Scratch::with("policy = 'greedy'\n[[source]]\nchunks = 500\ndelay = '9ms'");
    for (window, rate) in [("1", 0.1), ("4", 0.4), ("10", 1.0), ("auto", 1.0)] {
        let report = scratch.json(&format!("sim s.toml --window {window}"));
        assert_near(&report["sources"][0]["chunks_per_slot"], rate, 0.01);
    }
}

#[test]
fn a_policy_learns_of_a_loss_no_sooner_than_of_an_answer() {
    // Polls go out in slots 1, 2, 5 and 9, and the second is lost. There is only the sample of slot 1.
    let scratch = Scratch::with(
        "seed = 7\nwarmup = 0\nslots = 12\n[[source]]\nchunks = 2\ndelay = '2ms'
        sampling = { periodic = '1s' }\nchannel = { trace = 'link.txt' }",
    );
    scratch.write("link.txt", format!("1\n0\n{}", "1\n".repeat(20)));
    let script = r#"read -r line; echo "$line" > first; echo ready; slot=0
        while read -r line; do
            echo "$line" >> lines; slot=$((slot + 1))
            case $slot in 1|2|5|9) poll=0;; *) poll=null;; esac
            echo "{\"slot\":$slot,\"poll\":$poll}"
        done"#;
    let mut command = scratch.command("sim s.toml --policy-command");
    scratch.spawn(command.arg(script)).end().expect(0);
    let first: Value = serde_json::from_str(&scratch.read("first")).unwrap();
    let told = ["seed", "slot_seconds", "warmup", "slots"].map(|key| first[key].to_string());
    assert_eq!(told, ["7", "0.001", "0", "12"]);
    let known = |line: &str| {
        let view: Value = serde_json::from_str(line).unwrap();
        let keys = ["in_flight", "last_poll_slot", "last_poll_outcome"];
        keys.map(|key| view[key][0].to_string().replace('"', ""))
            .join(" ")
    };
    let known: Vec<String> = scratch.read("lines").lines().map(known).collect();
    let expected = "0 0 null, 1 0 null, 2 0 null, 1 1 delivered, 0 2 lost, 1 2 lost, 1 2 lost, \
                    0 5 delivered, 0 5 delivered, 1 5 delivered, 1 5 delivered, 0 9 empty";
    assert_eq!(known.join(", "), expected);
}

#[test]
fn lockstep_equals_sim_under_delay_and_jitter() {
    let scratch = Scratch::with(DELAYED);
    for window in ["auto", "3"] {
        assert_engines_agree(&scratch, &format!("s.toml --window {window}"));
    }
}

#[test]
#[ignore = "needs python3"]
fn the_python_source_takes_tickets() {
    let scratch = Scratch::with(DELAYED);
    let base = scratch.start("base s.toml --listen 127.0.0.1:0 --clock lockstep --json");
    let port = port_of(&base).to_string();
    let _sources = ["a", "b"].map(|name| {
        let mut python = scratch.program("python3");
        python.arg(shipped("examples/source.py"));
        scratch.spawn(python.args(["127.0.0.1", &port, name]))
    });
    assert_eq!(
        outcome(&base.end().expect(0).json()),
        outcome(&scratch.json("sim s.toml"))
    );
}

#[test]
fn a_large_update_in_flight_is_not_dropped_by_its_source() {
    let scratch = Scratch::with(
        "format = 1\npolicy = 'greedy'\nchunk_bytes = 65000\nslots = 30000
        [[source]]\nname = 'a'\nsize = 3000000\ndelay = '100ms'",
    );
    scratch.write("frame", vec![7; 3_000_000]);
    // 47 chunks of 101 slots each: updates end in slots 4747, 9494 and so on, up to 33,000.
    let report = scratch.json("sim s.toml --send a=frame");
    assert_eq!(report["sources"][0]["updates"], 6);
}

/// A realtime run of the source `a` through a relay, saved as `r`.
fn through_relay(
    scratch: &Scratch,
    transport: &str,
    fate: impl FnMut(usize) -> Vec<Duration> + Send + 'static,
) -> Value {
    let base = scratch.start(&format!(
        "base s.toml --listen 127.0.0.1:0 --transport {transport} --out r --keep kept --json"
    ));
    let relay = Relay::start(SocketAddr::from(([127, 0, 0, 1], port_of(&base))), fate);
    let _source = scratch.start(&format!(
        "source --connect {} --transport {transport} --name a --send frames",
        relay.address
    ));
    base.end().json()
}

/// One source that sends the same 20 chunks in every update.
fn with_frames() -> (Scratch, String) {
    let scratch = Scratch::with("slot = '2ms'\nslots = 1500\n[[source]]\nname = 'a'\nchunks = 20");
    let frame: String = (0..4096).map(|word| format!("{word:5}")).collect();
    scratch.write("frames/1", &frame);
    (scratch, frame)
}

#[test]
fn a_real_round_trip_of_many_slots_keeps_the_channel_full() {
    const ONE_WAY: Duration = Duration::from_millis(30);
    for transport in TRANSPORTS {
        let (scratch, frame) = with_frames();
        let report = through_relay(&scratch, transport, |_| vec![ONE_WAY]);
        assert_ages_follow_from_the_log(&scratch, "r", &report);
        assert_eq!(scratch.read("kept/a"), frame);
        // Waiting for each answer would give one chunk in 31 slots, however quick the machine.
        let decided = 1500.0 - report["missed_slots"].as_f64().unwrap();
        let source = &report["sources"][0];
        assert!(
            source["chunks"].as_f64().unwrap() > decided / 4.0,
            "{report}"
        );
        assert_eq!(source["corrupt_chunks"], 0);
        for update in updates(&scratch, "r") {
            assert!(update.received_ns - update.generated_ns >= ONE_WAY.as_nanos() as i64);
        }
    }
}

#[test]
fn reordering_repeats_loss_and_a_changing_round_trip_do_no_harm() {
    for transport in TRANSPORTS {
        let (scratch, frame) = with_frames();
        let mut packets = 0u64;
        let fate = move |_| {
            packets += 1;
            let draw = packets.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
            let usual = [3_000, 40_000, 8_000][(packets / 700 % 3) as usize];
            let delay = Duration::from_micros(usual + draw % 12_000);
            match draw % 23 {
                0 | 1 => vec![],
                2 | 3 => vec![delay, 3 * delay],
                _ => vec![delay],
            }
        };
        let report = through_relay(&scratch, transport, fate);
        assert_ages_follow_from_the_log(&scratch, "r", &report);
        assert_eq!(scratch.read("kept/a"), frame);
        let decided = 1500.0 - report["missed_slots"].as_f64().unwrap();
        let source = &report["sources"][0];
        assert!(
            source["chunks"].as_f64().unwrap() > decided / 8.0,
            "{report}"
        );
        assert_eq!(source["corrupt_chunks"], 0);
        assert!(source["real_losses"].as_u64().unwrap() > 0);
    }
}
