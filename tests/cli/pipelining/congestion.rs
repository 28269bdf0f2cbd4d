//! A path that carries far less than the slots ask of it.

use std::time::Duration;

use super::{relay::bottleneck, through_relay};
use crate::{
    joining::TRANSPORTS,
    realtime::assert_ages_follow_from_the_log,
    support::{Scratch, assert_near},
};

/// The slots ask for ten times its 50 chunks a second, so no stall changes what is found.
fn behind_a_slow_link(keys: &str, transport: &str) -> (Scratch, serde_json::Value) {
    let scratch = Scratch::with(&format!(
        "{keys}\nslot = '2ms'\nwarmup = 750\nslots = 1000\n[[source]]\nname = 'a'\nchunks = 5"
    ));
    scratch.write("frames/1", [7; 5 * 1024]);
    let report = through_relay(&scratch, transport, bottleneck([50; 2], Duration::ZERO));
    (scratch, report)
}

#[test]
fn a_full_path_holds_slots_and_is_named_in_the_report_and_on_the_page() {
    for transport in TRANSPORTS {
        let (scratch, report) = behind_a_slow_link("", transport);
        assert_ages_follow_from_the_log(&scratch, "r", &report);
        let periods = report["path_over_time"].as_array().unwrap().iter();
        let held: u64 = periods
            .map(|period| period["held_slots"].as_u64().unwrap())
            .sum();
        assert_eq!(report["held_slots"], held);
        assert!(
            held > report["sources"][0]["polls"].as_u64().unwrap(),
            "{report}"
        );
        let warnings = report["warnings"].to_string();
        assert!(
            warnings.contains("not the scenario, set the age: for `a`"),
            "{report}"
        );
        assert!(scratch.read("r/excerpt.csv").contains(",held"));
        scratch.run("report r --out page.html").expect(0);
        assert!(scratch.read("page.html").contains("The real path"));
    }
}

#[test]
fn grants_are_held_back_too() {
    let medium = "medium = { standard = '802.11a', rate = '6 Mbit/s' }";
    let (_, report) = behind_a_slow_link(medium, "udp");
    // The medium alone would bring about 1,000 chunks in these 2 s.
    let source = &report["sources"][0];
    assert!(source["chunks"].as_u64() <= Some(120), "{report}");
    assert!(report["held_slots"].as_u64() > Some(400), "{report}");
    assert_near(&source["path_chunks_per_second"], 50.0, 0.25);
}

#[test]
fn an_automatic_slot_leaves_room_only_where_nothing_limits_the_path() {
    // A chunk takes 20 ms. A third of that and twice that are rounded up.
    for (is_limited, slot) in [(true, 0.01), (false, 0.05)] {
        let scratch = Scratch::with(&format!(
            "congestion_control = {is_limited}\nslot = 'auto'\nslots = 10\n[[source]]\nname = 'a'"
        ));
        scratch.write("frames/1", [7; 1024]);
        let report = through_relay(&scratch, "udp", bottleneck([50; 2], Duration::ZERO));
        assert_eq!(report["slot_seconds"], slot);
    }
}

#[test]
fn without_congestion_control_nothing_is_held_and_the_queue_is_named() {
    for keys in ["congestion_control = false", "format = 2"] {
        let (scratch, report) = behind_a_slow_link(keys, "udp");
        assert_eq!(report["held_slots"], 0);
        let warnings = report["warnings"].to_string();
        assert!(warnings.contains("`congestion_control = true`"), "{report}");
        assert!(
            scratch
                .read("r/scenario.toml")
                .contains("congestion_control = false")
        );
    }
}
