//! Lossy pipelining, delayed queues and the baselines, on links that are known slot by slot.

use super::{
    Run, SLOTS, WARMUP,
    model::Ages,
    selective_repeat::Receiver,
    senders::{self, Sensor},
};
use crate::support::{Scratch, assert_near};

const LINKS: [&str; 3] = [
    "1101110111101",
    "10110100111111101",
    "11111111110011111111011",
];

fn sensors(shapes: &[(i64, i64, i64)]) -> Vec<Sensor> {
    let sensor = |(&(period, chunks, delay), link)| Sensor {
        period,
        chunks,
        delay,
        link,
    };
    shapes.iter().zip(LINKS).map(sensor).collect()
}

/// `keys` gives each source's remaining keys.
fn scenario(sensors: &[Sensor], keys: impl Fn(&Sensor) -> String) -> Scratch {
    let scratch = Scratch::new();
    let mut text = format!("warmup = {WARMUP}\nslots = {SLOTS}\n");
    for (index, sensor) in sensors.iter().enumerate() {
        let lines: String = sensor.link.chars().flat_map(|bit| [bit, '\n']).collect();
        scratch.write(&format!("{index}.txt"), lines);
        text += &format!(
            "[[source]]\nname = '{index}'\nchunks = {}\ndelay = '{}ms'\n\
             channel.trace = '{index}.txt'\n{}\n",
            sensor.chunks,
            sensor.delay,
            keys(sensor)
        );
    }
    scratch.write("s.toml", text);
    scratch
}

fn periodic(sensor: &Sensor) -> String {
    format!("sampling.periodic = '{}ms'", sensor.period)
}

#[test]
fn selective_repeat_completes_each_update_when_the_manual_says() {
    for shapes in [
        &[(0, 12, 25)][..],
        &[(0, 2, 3), (0, 30, 14)],
        &[(0, 5, 9), (0, 3, 20), (0, 40, 6)],
    ] {
        let sensors = sensors(shapes);
        let loss = |link: &str| link.matches('0').count() as f64 / link.len() as f64;
        let polls = |sensor: &Sensor| sensor.chunks as f64 / (1.0 - loss(sensor.link));
        let load: f64 = sensors.iter().map(|sensor| polls(sensor).sqrt()).sum();
        for policy in ["round-robin", "index"] {
            let command = format!("sim --policy {policy}");
            let run = Run::new(scenario(&sensors, |_| String::new()), &command);
            for (index, sensor) in sensors.iter().enumerate() {
                let period = load * polls(sensor).sqrt();
                let receiver = Receiver {
                    sensor: *sensor,
                    period,
                    share: polls(sensor) / period,
                    loss: loss(sensor.link),
                    loss_after_loss: loss(sensor.link),
                };
                let is_polled: Vec<bool> =
                    run.polls.iter().map(|&poll| poll == Some(index)).collect();
                run.assert_ages(index, &receiver.run(&is_polled));
            }
        }
    }
}

#[test]
fn the_baselines_equal_plain_senders() {
    for shapes in [
        &[(10, 16, 40)][..],
        &[(5, 1, 0), (40, 12, 0), (9, 3, 0)],
        &[(5, 1, 12), (40, 12, 30), (9, 3, 2)],
    ] {
        let sensors = sensors(shapes);
        let scratch = scenario(&sensors, periodic);
        for (baseline, queue, channels) in [
            ("fair-newest", None, 1),
            ("fair-newest", None, 2),
            ("fair-fifo:queue=6", Some(6), 1),
            ("fair-fifo:queue=6", Some(6), 2),
        ] {
            let flags = format!("--seeds 1 --policy {baseline} --channels {channels}");
            let found = scratch.json(&format!("compare s.toml {flags}"));
            let expected = senders::in_turn(&sensors, queue, channels, WARMUP + SLOTS);
            for (index, updates) in expected.iter().enumerate() {
                let source = &found["policies"][0]["sources"][index];
                let ages = Ages::of(updates, WARMUP, SLOTS);
                assert_near(&source["mean_age_slots"], ages.mean, 1e-12);
            }
        }
    }
}

/// With room for every sample, a polled queue is a sender's queue whose updates keep their order.
#[test]
fn a_delayed_queue_keeps_up_with_a_plain_sender() {
    for shape in [(20, 1, 2), (3, 1, 100), (12, 5, 30), (9, 4, 3)] {
        let sensors = sensors(&[shape]);
        let mut expected = senders::in_turn(&sensors, Some(500), 1, WARMUP + SLOTS).remove(0);
        expected.sort_unstable();
        for position in 1..expected.len() {
            expected[position].1 = expected[position].1.max(expected[position - 1].1);
        }
        let plain = Ages::of(&expected, WARMUP, SLOTS).mean;
        for policy in ["adaptive", "round-robin", "greedy"] {
            let scratch = scenario(&sensors, |sensor| periodic(sensor) + "\nqueue = 500");
            let run = Run::new(scratch, &format!("sim --policy {policy}"));
            let updates = run.updates(0);
            run.assert_ages(0, &updates);
            let ticks = (0..updates.len() as i64).map(|tick| 1 + tick * shape.0);
            assert!(updates.iter().map(|update| update.0).eq(ticks));
            // Asking twice can only help, and nothing arrives before a round trip has passed.
            let age = Ages::of(&updates, WARMUP, SLOTS).mean;
            let least = (shape.0 / 2 + shape.1 + shape.2) as f64;
            assert!(
                (least..1.05 * plain).contains(&age),
                "{policy} on {shape:?}: {age} against {plain}"
            );
        }
    }
}
