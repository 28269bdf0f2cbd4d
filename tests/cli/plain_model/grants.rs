//! Grants on a plain radio, as `docs/reference/medium.md` describes them, in whole µs.

use super::senders::Sensor;
use crate::support::{Scratch, assert_near};

const POLL: i64 = 300;
const CHUNK: i64 = 1100;
const END: i64 = 5_000_000;

/// The mean age in s of each periodic sensor, when the oldest that has something new is polled.
fn oldest_first(sensors: &[Sensor], grant: i64) -> Vec<f64> {
    let mut newest = vec![None::<i64>; sensors.len()];
    // The sample being sent, and the chunks that it lacks.
    let mut sending = vec![None::<(i64, i64)>; sensors.len()];
    let (mut areas, mut since) = (vec![0; sensors.len()], vec![0; sensors.len()]);
    let mut add_area = |index: usize, sampled: i64, until: i64| {
        let until = until.min(END);
        areas[index] += (until - sampled).pow(2) - (since[index] - sampled).pow(2);
        since[index] = until;
    };
    let mut now = 0;
    while now < END {
        let period = |index: usize| sensors[index].period * 1000;
        let due = |index: usize| newest[index].map_or(0, |sampled| sampled + period(index));
        let ready = (0..sensors.len()).filter(|&index| due(index) <= now);
        let Some(index) = ready.min_by_key(|&index| newest[index].unwrap_or(0)) else {
            now = (0..sensors.len()).map(due).min().unwrap();
            continue;
        };
        now += POLL;
        let (whole, fresh) = (sensors[index].chunks, now / period(index) * period(index));
        let (sampled, mut missing) = sending[index].unwrap_or((fresh, whole));
        for _ in 0..grant.min(missing) {
            missing -= i64::from(sensors[index].delivers(now / 1000 + 1));
            now += CHUNK;
        }
        sending[index] = (0 < missing && missing < whole).then_some((sampled, missing));
        if missing == 0 {
            add_area(index, newest[index].replace(sampled).unwrap_or(0), now);
        }
    }
    for (index, sampled) in newest.into_iter().enumerate() {
        add_area(index, sampled.unwrap(), END);
    }
    areas
        .iter()
        .map(|&area| area as f64 / 2e6 / END as f64)
        .collect()
}

#[test]
fn grants_on_known_links_give_the_ages_of_a_plain_simulation() {
    let sensors = [
        (41, 12, "1101110111101"),
        (103, 30, "11111111110011111111011"),
        (13, 1, "1110"),
    ];
    let sensors = sensors.map(|(period, chunks, link)| Sensor {
        period,
        chunks,
        delay: 0,
        link,
    });
    let scratch = Scratch::new();
    let mut text = format!(
        "policy = 'greedy'\nduration = '{END}us'\nwarmup = 0\nchunk_bytes = 1000\n[medium]
        rate = '8 Mbit/s'\nheader_bytes = 0\nchunk_overhead = '100us'\npoll_time = '{POLL}us'\n"
    );
    for (index, sensor) in sensors.iter().enumerate() {
        let lines: String = sensor.link.chars().flat_map(|bit| [bit, '\n']).collect();
        scratch.write(&format!("{index}.txt"), lines);
        text += &format!(
            "[[source]]\nchunks = {}\nsampling.periodic = '{}ms'\nchannel.trace = '{index}.txt'\n",
            sensor.chunks, sensor.period
        );
    }
    scratch.write("s.toml", text);
    for grant in [1, 5, 64] {
        let report = scratch.json(&format!("sim s.toml --grant {grant}"));
        for (index, age) in oldest_first(&sensors, grant).into_iter().enumerate() {
            assert_near(&report["sources"][index]["mean_age_seconds"], age, 1e-9);
        }
    }
}
