//! Just sending on 802.11a, as `docs/reference/medium.md` describes it, microsecond by microsecond.
//! Its luck is its own, so it agrees with the engine only on average.

use std::collections::VecDeque;

use crate::{drawn::Dice, medium::baseline, support::assert_near};

const WARMUP: i64 = 200_000;
const MEASURED: i64 = 10_000_000;
const MBIT_S: i64 = 24;

/// Times are in µs.
#[derive(Clone, Copy)]
struct Sensor {
    radio: usize,
    bytes: i64,
    period: i64,
    phase: i64,
}

#[derive(Clone, Default)]
struct Progress {
    handed: i64,
    in_radio: usize,
    is_spoiled: bool,
    newest: i64,
}

#[derive(Clone, Default)]
struct Radio {
    /// Each frame's sensor and bytes.
    queue: VecDeque<(usize, i64)>,
    counter: usize,
    failures: u32,
    /// For how long it has heard nothing. It is negative while it waits for an acknowledgement.
    quiet: i64,
}

/// The mean of the ages in s, and the share of the time for payload, under `best-effort`.
fn best_effort(sensors: &[Sensor], loss_percent: usize) -> (f64, f64) {
    let mut dice = Dice::new(1);
    let mut radios = vec![Radio::default(); sensors.len()];
    let mut states = vec![Progress::default(); sensors.len()];
    let (mut busy_until, mut ends) = (0, Vec::<(i64, usize, bool)>::new());
    let (mut area, mut bits) = (0, 0);
    for now in 0..WARMUP + MEASURED {
        for (_, radio, arrives) in ends.extract_if(.., |end| end.0 == now) {
            let radio = &mut radios[radio];
            radio.failures += 1;
            if arrives || radio.failures == 7 {
                let (sensor, bytes) = radio.queue.pop_front().unwrap();
                let state = &mut states[sensor];
                (radio.failures, state.in_radio) = (0, state.in_radio - 1);
                state.is_spoiled |= !arrives;
                bits += i64::from(arrives && now >= WARMUP) * 8 * bytes;
                if state.in_radio == 0 && !state.is_spoiled {
                    state.newest = state.handed;
                }
            }
            radio.counter = dice.below(1024.min(16 << radio.failures));
            radio.quiet = if arrives { 0 } else { -45 };
        }
        for (index, (sensor, state)) in sensors.iter().zip(&mut states).enumerate() {
            area += i64::from(now >= WARMUP) * (now - state.newest);
            let sampled = now - (now - sensor.phase).rem_euclid(sensor.period);
            if state.in_radio == 0 && sampled > state.handed {
                let radio = &mut radios[sensor.radio];
                if radio.queue.is_empty() && radio.counter == 0 && now < busy_until {
                    radio.counter = dice.below(16);
                }
                let sizes = (1..=sensor.bytes).rev().step_by(1024);
                radio
                    .queue
                    .extend(sizes.map(|left| (index, left.min(1024))));
                (state.handed, state.is_spoiled) = (sampled, false);
                state.in_radio = (sensor.bytes as usize).div_ceil(1024);
            }
        }
        let mut senders = Vec::new();
        for (index, radio) in radios.iter_mut().enumerate() {
            radio.quiet += 1;
            if now < busy_until {
                radio.quiet = radio.quiet.min(0);
            } else if radio.quiet >= 35 && (radio.quiet - 35) % 9 == 0 {
                radio.counter -= usize::from(radio.quiet > 35 && radio.counter > 0);
                if radio.counter == 0 && !radio.queue.is_empty() {
                    senders.push(index);
                }
            }
        }
        for &sender in &senders {
            let bits = 22 + 8 * (radios[sender].queue[0].1 + 64);
            let end = now + 20 + 4 * ((bits + 4 * MBIT_S - 1) / (4 * MBIT_S));
            let arrives = senders.len() == 1 && dice.below(100) >= loss_percent;
            ends.push((end, sender, arrives));
            busy_until = busy_until.max(end + i64::from(arrives) * (16 + 28));
        }
    }
    let time = MEASURED as f64;
    let age = area as f64 / time / sensors.len() as f64 / 1e6;
    (age, bits as f64 / MBIT_S as f64 / time)
}

#[test]
fn best_effort_on_wifi_agrees_with_a_plain_simulation() {
    let sensor = |radio, bytes, period, phase| Sensor {
        radio,
        bytes,
        period,
        phase,
    };
    let sensors = [
        sensor(0, 9000, 11_000, 0),
        sensor(0, 100, 3000, 700),
        sensor(1, 5000, 7000, 4000),
        sensor(2, 3000, 9000, 100),
    ];
    let mut text = format!(
        "warmup = 200\nduration = '60s'\n\
         medium = {{ standard = '802.11a', rate = '{MBIT_S} Mbit/s', header_bytes = 0 }}\n"
    );
    for radio in 0..3 {
        text += &format!("[[radio]]\nname = 'r{radio}'\nreliability = 0.9\n");
    }
    for sensor in sensors {
        text += &format!(
            "[[source]]\nradio = 'r{}'\nsize = {}\nsampling.periodic = '{}us'\nphase = '{}us'\n",
            sensor.radio, sensor.bytes, sensor.period, sensor.phase
        );
    }
    let found = baseline(&text, "best-effort");
    let (age, payload) = best_effort(&sensors, 10);
    assert_near(&found["weighted_age_seconds"], age, 0.04);
    assert_near(&found["air_time"]["payload"], payload, 0.015);
}
