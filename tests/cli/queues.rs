//! What a source keeps of its samples.

use freshnet::{Scenario, Simulation, SourceId};
use serde_json::Value;

use crate::{
    engines::assert_engines_agree,
    realtime::updates,
    support::{Scratch, assert_near},
};

/// One source that is polled in every slot.
fn always_polled(arrival: f64, success: f64, queue: &str, window: &str) -> Value {
    let mean = 1.0 / arrival;
    let text = format!(
        "slots = 1e6\nwindow = '{window}'\n[[source]]\nreliability = {success}
        sampling = {{ random = '{mean}ms' }}\nqueue = '{queue}'"
    );
    let mut simulation = Simulation::new(&Scenario::parse(&text).unwrap());
    while !simulation.is_over() {
        simulation.step(Some(SourceId::new(0))).unwrap();
    }
    serde_json::from_str(&simulation.finish().to_json()).unwrap()
}

#[test]
fn ages_and_drops_meet_the_closed_forms() {
    for (arrival, success, window) in [(0.2, 0.5, "auto"), (0.5, 0.7, "1")] {
        let (newest, none, fifo) = (
            1.0 / success + 1.0 / arrival,
            1.0 / (success * arrival) + 1.0,
            (arrival / success) * (arrival / success) * (1.0 - success) / (success - arrival),
        );
        // Under `newest`, a sample is dropped if the next comes before it gets through.
        let overtaken = (1.0 - success) * arrival / (1.0 - (1.0 - success) * (1.0 - arrival));
        for (queue, age, dropped) in [
            ("newest", newest, overtaken),
            ("none", none, 1.0 - success),
            ("1000", newest + fifo, 0.0),
        ] {
            let source = &always_polled(arrival, success, queue, window)["sources"][0];
            assert_near(&source["mean_age_slots"], age, 0.015);
            assert_near(&source["dropped_samples"], 1e6 * arrival * dropped, 0.03);
        }
    }
}

#[test]
fn a_full_queue_drops_the_new_samples() {
    // A sample comes every 2 slots and takes 5. The one that finds room waits behind two others,
    // and leaves 15 slots after the departure that made the room.
    let scratch = Scratch::with(
        "policy = 'round-robin'\nslots = 1000
        [[source]]\nchunks = 5\nsampling = { periodic = '2ms' }\nqueue = 3",
    );
    let source = &scratch.json("sim s.toml --out r")["sources"][0];
    assert_eq!(
        (&source["updates"], &source["dropped_samples"]),
        (&200.into(), &300.into())
    );
    for update in &updates(&scratch, "r")[20..] {
        assert!((13..=14).contains(&(update.received_slot - update.generated_slot)));
    }
}

#[test]
fn a_queue_delivers_every_frame_in_order_through_delay_and_loss() {
    let scratch = Scratch::with(
        "slots = 4000\nwarmup = 0\npolicy = 'round-robin'
        [[source]]\nname = 'a'\nchunks = 3\nsampling = { periodic = '9ms' }\nqueue = 500
        reliability = 0.7\npoll_loss = 0.1\ndelay = '25ms'\njitter = '20ms'",
    );
    assert_engines_agree(&scratch, "s.toml");
    for frame in 0..1000 {
        scratch.write(&format!("frames/{frame}"), format!("{frame:5}").repeat(600));
    }
    let report = scratch.json("run s.toml --clock lockstep --send a=frames --keep kept --out r");
    let sampled: Vec<_> = updates(&scratch, "r")
        .iter()
        .map(|update| update.generated_slot)
        .collect();
    // Waiting for each update would give one in 45 slots or more.
    assert!(sampled.len() > 400, "{}", sampled.len());
    assert!(
        sampled
            .iter()
            .copied()
            .eq((0..sampled.len() as i64).map(|tick| 1 + 9 * tick))
    );
    assert_eq!(
        scratch.read("kept/a"),
        format!("{:5}", sampled.len() - 1).repeat(600)
    );
    assert_eq!(report["sources"][0]["dropped_samples"], 0);
}

#[test]
fn every_queue_gives_one_schedule_on_every_engine() {
    let mut text = "slots = 1500\n".to_owned();
    for (queue, delay) in [("'none'", 0), ("'none'", 4), ("2", 0), ("40", 6)] {
        for sampling in ["periodic", "random"] {
            text += &format!(
                "[[source]]\nchunks = 2\nreliability = 0.8\ndelay = '{delay}ms'\nqueue = {queue}
                sampling = {{ {sampling} = '12.5ms' }}\n"
            );
        }
    }
    let scratch = Scratch::with(&text);
    for window in ["auto", "1"] {
        assert_engines_agree(&scratch, &format!("s.toml --window {window}"));
    }
}

#[test]
fn a_queue_that_cannot_be_is_refused() {
    let sampled = "sampling = { periodic = '5ms' }";
    for (keys, words) in [
        ("queue = 4".to_owned(), "periodic or random"),
        (format!("queue = 0\n{sampled}"), "s.toml:2"),
        (
            format!("queue = 'newst'\n{sampled}"),
            "did you mean `newest`",
        ),
        (
            format!("queue = 1e6\ncount = 100\n{sampled}"),
            "over the limit",
        ),
    ] {
        let scratch = Scratch::with(&format!("[[source]]\n{keys}"));
        scratch.run("check s.toml").expect(2).says(words);
    }
}

#[test]
fn a_delayed_queue_of_random_samples_never_stalls() {
    // Each sample is polled in its own slot, so h is 1 + 1/λ and the delay. Loss adds a little.
    for (keys, age) in [
        ("queue = 4", 23.0),
        ("queue = 100\nreliability = 0.9", 23.4),
    ] {
        let source = format!("[[source]]\nsampling.random = '20ms'\ndelay = '2ms'\n{keys}");
        for format in [2, 3] {
            let scratch = Scratch::with(&format!("format = {format}\nslots = 2e5\n{source}"));
            assert_near(&scratch.json("sim s.toml")["weighted_age_slots"], age, 0.04);
        }
    }
}

#[test]
fn no_policy_rests_after_a_random_sample() {
    let scratch =
        Scratch::with("slots = 2e5\n[[source]]\nreliability = 0.5\nsampling.random = '10ms'");
    for policy in [
        "round-robin",
        "greedy",
        "srp",
        "whittle",
        "max-weight:gamma=1",
        "index:due=1",
    ] {
        let report = scratch.json(&format!("sim s.toml --policy {policy}"));
        assert_near(&report["weighted_age_slots"], 1.0 / 0.5 + 10.0, 0.02);
    }
}
