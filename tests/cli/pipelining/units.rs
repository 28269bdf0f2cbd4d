//! Rates, durations and bursts in physical units.

use crate::support::{Scratch, assert_near};

const LINK: &str = "rate = '8 Mbit/s'\nduration = '5s'
    [[source]]\nsize = '10 kB'\nsampling = { periodic = '30 Hz' }
    channel = { reliability = 0.75, burst = '20ms' }";

#[test]
fn the_link_stays_the_same_when_the_chunk_changes() {
    for (bytes, slot, slots) in [(1000, 1e-3, 5000), (250, 250e-6, 20_000)] {
        let scratch = Scratch::with(&format!("chunk_bytes = {bytes}\n{LINK}"));
        let found = scratch.json("check s.toml");
        assert_near(&found["slot_seconds"], slot, 1e-9);
        assert_eq!(found["slots"], slots);
        // A burst of 20 ms goes on in all of its slots but one.
        assert_near(
            &found["sources"][0]["loss_after_loss"],
            1.0 - slot / 0.02,
            1e-9,
        );
        // 10 kB at 30 Hz are 2.4 Mbit/s, and a quarter of the chunks is lost.
        assert_near(&found["capacity_bits_per_second"], 8e6, 1e-9);
        assert_near(&found["offered_bits_per_second"], 2.4e6, 1e-6);
        assert_near(&found["load"], 2.4 / 0.75 / 8.0, 1e-6);
        assert_eq!(found["warnings"].as_array().unwrap().len(), 0);
    }
}

#[test]
fn an_overload_is_warned_of() {
    let scratch = Scratch::with(&LINK.replace("8 Mbit/s", "2 Mbit/s"));
    let ended = scratch.run("check s.toml").expect(0).says("overloaded");
    assert!(ended.stdout.contains("2.40 Mbit/s") && ended.stdout.contains("164%"));
}

#[test]
fn a_flag_replaces_the_key_that_it_stands_for() {
    let scratch = Scratch::with(LINK);
    let report = scratch.json("sim s.toml --slot 2ms");
    assert_eq!(report["slots"], 2500);
    let report = scratch.json("sim mixed --rate 4096kbit/s --duration 1s");
    assert_eq!(
        (&report["slots"], &report["slot_seconds"]),
        (&500.into(), &0.002.into())
    );
    scratch.write("s.toml", format!("slot = '1ms'\n{LINK}"));
    scratch.run("check s.toml").expect(2).says("`rate`");
}
