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
