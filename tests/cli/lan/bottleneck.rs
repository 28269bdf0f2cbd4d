//! The kernel's own token buckets as the bottleneck, with delay, loss and a competing flow.

use serde_json::Value;

use super::{Lan, PLAIN, pair};
use crate::joining::TRANSPORTS;

const SCENARIO: &str = "slot = '1ms'\nwarmup = 1500\nslots = 4000
    [[source]]\nname = 'a'\nweight = 5\nchunks = 2\n[[source]]\nname = 'b'\nchunks = 30";
/// A chunk takes about 1,170 bytes with its headers, so this carries 250 a second.
const RATE: &str = "2340kbit";
const FITS_RATE: &str = "--no-congestion-control --slot 4200us --warmup 350 --slots 1000";

/// 100 datagrams a second, as long as chunks, to the base station's host for at most 30 s.
const RIVAL: &str = "
import socket, time
out, start = socket.socket(socket.AF_INET, socket.SOCK_DGRAM), time.monotonic()
for n in range(3000):
    time.sleep(max(0, start + n / 100 - time.monotonic()))
    out.sendto(bytes(1128), ('192.0.2.10', 9))
";

fn run(lan: &Lan, transport: &str, flags: &str) -> Value {
    let (base, _sources) = pair(lan, transport, flags, PLAIN);
    base.end().json()
}

fn age(report: &Value) -> f64 {
    report["weighted_age_seconds"].as_f64().unwrap()
}

/// Sets a run beside one whose slot was fitted `by_hand`. The benchmark has the close bounds.
fn assert_kept_full_and_short(lan: &Lan, transport: &str, by_hand: &str, capacity: f64) {
    let fitting = run(lan, transport, by_hand);
    let report = run(lan, transport, "");
    let seen = report["path_chunks_per_second"].as_f64().unwrap_or(0.0);
    println!(
        "{transport}: {} over {}: {seen} chunks/s, waits {} s, missed {}",
        age(&report),
        age(&fitting),
        report["queueing_delay_seconds"],
        report["missed_slots"]
    );
    assert!((seen / capacity - 1.0).abs() <= 0.25, "{report}");
    assert!(age(&report) < 1.5 * age(&fitting), "{report}");
}

#[test]
#[ignore = "needs root, network namespaces, tbf and wirefilter"]
fn a_token_bucket_is_kept_full_and_its_queue_short_through_delay_and_loss() {
    let lan = Lan::new(SCENARIO).with_wirefilter("-d 10+2 -l 2");
    lan.throttle(0, RATE);
    for transport in TRANSPORTS {
        assert_kept_full_and_short(&lan, transport, FITS_RATE, 250.0);
    }
}

#[test]
#[ignore = "needs root, network namespaces and htb"]
fn a_link_with_a_queue_for_each_source_is_found_to_be_one() {
    let lan = Lan::new(SCENARIO);
    lan.throttle_in_turns(0, RATE);
    for transport in TRANSPORTS {
        assert_kept_full_and_short(&lan, transport, FITS_RATE, 250.0);
    }
}

#[test]
#[ignore = "needs root, network namespaces, tbf and Python"]
fn a_competing_flow_keeps_its_share_and_without_the_limit_the_queue_takes_over() {
    let lan = Lan::new(SCENARIO);
    lan.throttle(0, RATE);
    for transport in TRANSPORTS {
        let by_hand = "--no-congestion-control --slot 7200us --warmup 200 --slots 550";
        let _rival = lan.scratch.spawn(lan.on(3, "python3").args(["-c", RIVAL]));
        assert_kept_full_and_short(&lan, transport, by_hand, 150.0);
    }
    let (limited, unlimited) = (
        run(&lan, "udp", ""),
        run(&lan, "udp", "--no-congestion-control"),
    );
    assert!(age(&unlimited) > 5.0 * age(&limited));
}
