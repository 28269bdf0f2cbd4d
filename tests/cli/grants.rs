//! Polls that take air time and grant several chunks.

use freshnet::{Error, Experiment, Policy, Scenario, Simulation, SourceId, View};
use serde_json::Value;

use crate::{
    engines::assert_engines_agree,
    support::{Scratch, assert_near},
};

/// A chunk of 1000 bytes takes 1 ms and 200 µs more, and a poll 500 µs.
const PLAIN: &str = "chunk_bytes = 1000\nduration = '20s'
    medium = { rate = '8 Mbit/s', chunk_overhead = '200us', poll_time = '500us', header_bytes = 0 }\n";

const ROBOTS: &str = "medium = { standard = '802.11n', rate = '65 Mbit/s', turnaround = '50us' }
    [[radio]]\nname = 'robot'\ncount = 2\nchannel = { reliability = 0.8, burst = '8ms' }
    poll_loss = 0.1\ndelay = '1ms'\njitter = '500us'
    [[source]]\nname = 'camera'\nradio = 'robot'\nsize = '30000 B'\nsampling.periodic = '30 Hz'
    phase = 'random'
    [[source]]\nname = 'log'\nradio = 'robot'\nchunks = 3\nsampling.random = '20ms'\nqueue = 5
    [[source]]\nname = 'map'\nchunks = 40\nreliability = 0.3
    [[source]]\nname = 'pose'\nweight = 10\nsize = 64\nsampling = 'on-delivery'\n";

#[test]
fn a_lone_source_has_the_age_of_its_grants() {
    // An update of 12 chunks takes T, from the start of its first poll. It is sampled as that poll
    // ends, so the age runs from T − 0.5 ms for another T.
    let scratch = Scratch::with(&format!("{PLAIN}[[source]]\nchunks = 12"));
    for (grant, polls) in [("1", 12.0), ("5", 3.0), ("auto", 1.0)] {
        let time = 12.0 * 1.2e-3 + polls * 0.5e-3;
        for policy in ["adaptive", "round-robin"] {
            let report = scratch.json(&format!("sim s.toml --grant {grant} --policy {policy}"));
            assert_near(&report["weighted_age_seconds"], 1.5 * time - 0.5e-3, 1e-3);
            assert_near(&report["air_time"]["polls"], polls * 0.5e-3 / time, 2e-3);
            assert_near(&report["sources"][0]["channel_share"], 1.0, 1e-3);
        }
    }
}

#[test]
fn a_lost_chunk_costs_another_poll() {
    // One chunk, sampled afresh at each attempt of 1.7 ms: the age is 1.2 ms and (1/p − ½) attempts.
    let scratch = Scratch::with(&format!("{PLAIN}[[source]]\nreliability = 0.6"));
    let report = scratch.json("sim s.toml");
    assert_near(
        &report["weighted_age_seconds"],
        1.2e-3 + 1.7e-3 * (1.0 / 0.6 - 0.5),
        0.02,
    );
    assert_near(&report["sources"][0]["realized_loss"], 0.4, 0.03);
}

#[test]
fn an_empty_answer_ends_a_burst() {
    // Each sample takes one poll and 12 chunks. Every other poll brings a frame with no payload.
    let source = "[[source]]\nchunks = 12\nsampling.random = '200ms'";
    let report = Scratch::with(&format!("{PLAIN}{source}")).json("sim s.toml --policy greedy");
    let source = &report["sources"][0];
    let busy = source["updates"].as_f64().unwrap() * 14.9e-3;
    assert_near(&source["empty_polls"], (20.0 - busy) / 0.7e-3, 0.01);
    assert_eq!(source["real_losses"], 0);
}

#[test]
fn a_new_burst_does_not_hold_up_the_repairs_of_the_last() {
    // An update needs T = 40 × 1.2 ms / 0.9 of air, so the age is at least 1.5 T. A round trip to
    // learn of the last loss and one to repair it come on top. A whole burst between would add 48 ms.
    let source = "[[source]]\nchunks = 40\nreliability = 0.9\ndelay = '5ms'";
    let scratch = Scratch::with(&format!("{PLAIN}{source}"));
    let least = 1.5 * 40.0 * 1.2e-3 / 0.9;
    for policy in ["adaptive", "round-robin"] {
        let report = scratch.json(&format!("sim s.toml --policy {policy}"));
        let age = report["weighted_age_seconds"].as_f64().unwrap();
        assert!((least..least + 0.02).contains(&age), "{policy}: {age}");
    }
}

#[test]
fn the_slot_is_only_a_unit() {
    let scratch = Scratch::with(&format!(
        "{PLAIN}warmup = 0\n[[source]]\nchunks = 30\nreliability = 0.8\nsampling.periodic = '14 Hz'
        [[source]]\nweight = 9\nsize = 50\ndelay = '3ms'\nsampling.random = '7ms'"
    ));
    let [fine, coarse] =
        ["100us", "20ms"].map(|slot| scratch.json(&format!("sim s.toml --slot {slot}")));
    assert_eq!(fine["schedule_digest"], coarse["schedule_digest"]);
    assert_near(
        &fine["weighted_age_seconds"],
        coarse["weighted_age_seconds"].as_f64().unwrap(),
        1e-9,
    );
}

#[test]
fn every_engine_gives_one_schedule() {
    let scratch = Scratch::with(&format!("duration = '400ms'\n{ROBOTS}"));
    for flags in [
        "",
        "--grant 7 --policy greedy --window 10",
        "--channels 2 --hide-reliability",
    ] {
        assert_engines_agree(&scratch, &format!("s.toml {flags}"));
    }
    scratch.write(
        "slots.toml",
        "slots = 600\nchannels = 2\n[[source]]\ncount = 3\nchunks = 4
        reliability = 0.7\npoll_loss = 0.1\ndelay = '2ms'",
    );
    assert_engines_agree(&scratch, "slots.toml");
}

#[test]
fn a_realtime_run_never_beats_its_medium() {
    // A stall of the machine can only add to the age, and is then counted.
    let slow = "duration = '3s'\nchunk_bytes = 1000\ngrant = 4
        medium = { rate = '2 Mbit/s', chunk_overhead = '1ms', poll_time = '5ms', header_bytes = 0 }
        [[source]]\nchunks = 8";
    let scratch = Scratch::with(slow);
    for transport in ["udp", "quic"] {
        let report = scratch.json(&format!("run s.toml --transport {transport}"));
        let source = &report["sources"][0];
        let updates = source["updates"].as_f64().unwrap();
        let missed = report["missed_slots"].as_f64().unwrap();
        let late = report["late_chunks"].as_f64().unwrap();
        assert!(
            updates <= 61.0 && updates + late >= (3000.0 - missed) / 50.0 / 2.0,
            "{report}"
        );
        assert!(
            source["mean_age_seconds"].as_f64().unwrap() > 0.069,
            "{report}"
        );
    }
}

/// Polls the one source, three chunks at a time.
struct Threes;

impl Policy for Threes {
    fn decide(&mut self, _: &View) -> Result<Option<SourceId>, Error> {
        Ok(Some(SourceId::new(0)))
    }

    fn grant(&mut self, _: &View, _: SourceId) -> Option<u32> {
        Some(3)
    }
}

#[test]
fn a_policy_may_name_a_size_up_to_the_scenario_s() {
    let scenario = Scenario::parse(&format!("{PLAIN}[[source]]\nchunks = 12")).unwrap();
    for (grant, polls) in [("auto", 4.0), ("2", 6.0)] {
        let scenario = scenario.clone().with("grant", grant).unwrap();
        let report = Experiment::new(&scenario)
            .policy(Threes)
            .simulate()
            .unwrap();
        let time = 14.4e-3 + polls * 0.5e-3;
        let json: Value = serde_json::from_str(&report.to_json()).unwrap();
        assert_near(&json["weighted_age_seconds"], 1.5 * time - 0.5e-3, 1e-3);

        let mut simulation = Simulation::new(&scenario);
        let planned = simulation.view().source(SourceId::new(0)).air_time(3);
        assert_near(&planned.as_secs_f64().into(), 4.1e-3, 1e-3);
        let mut slots = 0.0;
        while !simulation.is_over() {
            slots += simulation
                .step_with_grant(Some(SourceId::new(0)), Some(3))
                .unwrap()
                .slots;
        }
        assert_near(&slots.into(), 22_000.0, 1e-9);
        assert_eq!(
            simulation.finish().schedule_digest(),
            report.schedule_digest()
        );
    }
}

#[test]
fn a_radio_uses_one_channel_at_a_time() {
    // Two perfect sources: on radios of their own each has h = 2, and on one they take turns.
    for (radio, age) in [("", 2.0), ("radio = 'both'", 2.5)] {
        let radios = if radio.is_empty() {
            ""
        } else {
            "[[radio]]\nname = 'both'"
        };
        let text = format!(
            "channels = 2\n{radios}\n[[source]]\nname = 'a'\n{radio}\n[[source]]\nname = 'b'\n{radio}"
        );
        let report = Scratch::with(&text).json("sim s.toml --policy greedy");
        assert_near(&report["weighted_age_slots"], age, 1e-9);
    }
}

#[test]
fn a_saved_run_on_a_medium_opens_and_repeats() {
    let scratch = Scratch::with(&format!("duration = '2s'\ngrant = 8\n{ROBOTS}"));
    let first = scratch.json("sim s.toml --slot-log --out r");
    scratch.run("report r --out page.html").expect(0);
    assert_eq!(
        scratch.json("sim r")["schedule_digest"],
        first["schedule_digest"]
    );
}

#[test]
fn keys_that_need_a_medium_or_its_absence_are_refused() {
    Scratch::new()
        .run("sim mixed --grant 4")
        .expect(2)
        .says("needs a [medium]");
    let fleeting = format!("{PLAIN}[[source]]\nsampling.random = '5ms'\nqueue = 'none'");
    Scratch::with(&fleeting)
        .run("check s.toml")
        .expect(2)
        .says("has no slots");
}
