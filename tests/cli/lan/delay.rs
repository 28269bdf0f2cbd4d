//! Real delay, jitter and loss between hosts.

use super::{Lan, PLAIN, pair};
use crate::{joining::TRANSPORTS, realtime::assert_ages_follow_from_the_log};

#[test]
#[ignore = "needs root, network namespaces and wirefilter"]
fn polls_are_pipelined_over_a_slow_and_lossy_wire() {
    let scenario = "slot = '2ms'\nslots = 1500
        [[source]]\nname = 'a'\nchunks = 30\n[[source]]\nname = 'b'\nchunks = 20";
    let lan = Lan::new(scenario).with_wirefilter("-d 25+5 -l 3 -N");
    for transport in TRANSPORTS {
        let (base, _sources) = pair(&lan, transport, &format!("--out {transport}"), PLAIN);
        let report = base.end().json();
        assert_ages_follow_from_the_log(&lan.scratch, transport, &report);
        assert!(report["round_trip_ns"]["p50"].as_u64().unwrap() > 40_000_000);
        assert!(report["real_losses"].as_u64().unwrap() > 0);
        // Waiting for each answer would give each source one chunk in 25 slots.
        let decided = 1500.0 - report["missed_slots"].as_f64().unwrap();
        for source in report["sources"].as_array().unwrap() {
            assert!(
                source["chunks"].as_f64().unwrap() > decided / 8.0,
                "{report}"
            );
            assert_eq!(source["corrupt_chunks"], 0);
        }
    }
}

/// The experiment of docs/tasks/lan.md.
#[test]
#[ignore = "needs root and network namespaces"]
fn behind_a_bottleneck_a_plain_socket_collapses_and_a_schedule_does_not() {
    // 600 chunks a second are offered, and the link carries about 430.
    let lan = Lan::new(
        "warmup = 3000\nduration = '3s'
        [[source]]\nname = 'camera'\ncount = 2\nchunks = 10\nsampling = { periodic = '30 Hz' }",
    )
    .with_ssh();
    let host = format!(
        "[[host]]\nssh = 'node1'\nprogram = '{}'",
        crate::support::BINARY
    );
    lan.scratch.write("hosts.toml", host);
    let shape = "qdisc add dev eth0 root tbf rate 4mbit burst 4kb limit 500kb";
    assert!(
        lan.on(1, "tc")
            .args(shape.split(' '))
            .status()
            .unwrap()
            .success()
    );
    for transport in TRANSPORTS {
        let command = format!(
            "compare s.toml --policy adaptive,fair-fifo,fair-newest,best-effort --seeds 1 --json \
             --hosts hosts.toml --ssh-config ssh_config --transport {transport}"
        );
        let found = lan.start(0, &command).end().expect(0).json();
        let ages = [0, 1, 2, 3].map(|at| {
            found["policies"][at]["weighted_age_seconds"]
                .as_f64()
                .unwrap()
        });
        println!("{transport}: {ages:?}");
        // The link's queue holds a second. Skipping samples at the source does not empty it.
        assert!(
            ages[0] < 0.25 && ages[1..].iter().all(|&age| age > 0.6),
            "{found}"
        );
        lan.assert_nothing_is_left();
    }
}
