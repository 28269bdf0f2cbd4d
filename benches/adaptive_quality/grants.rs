//! The sizes that `adaptive` gives its grants, against fixed ones.

use freshnet::{Experiment, Scenario};

use crate::{
    common::{NetworkRng, parse, verdict, worst},
    networks::pick,
};

/// The standard, the rate in Mbit/s, and the age in ms of the best fixed grant in ns-3.
const ROBOTS: [(&str, u32, f64); 4] = [
    ("a", 54, 58.0),
    ("a", 36, 71.0),
    ("a", 24, 95.0),
    ("n", 65, 44.0),
];
const MODES: [(&str, u32); 5] = [("a", 54), ("a", 24), ("n", 65), ("n", 39), ("ac", 78)];
/// Bytes, Hz or else 0 for on demand, and weight.
const SENSORS: [(u32, u32, u32); 8] = [
    (61_440, 30, 1),
    (102_400, 10, 1),
    (64, 200, 10),
    (150, 1000, 3),
    (2000, 50, 5),
    (20_480, 30, 1),
    (8000, 0, 2),
    (40_000, 0, 1),
];

fn age(scenario: &Scenario, grant: &str) -> f64 {
    let simulate = || Experiment::new(&scenario.clone().with("grant", grant)?).simulate();
    let report = simulate().expect("the scenario can be simulated");
    report.weighted_age_seconds().expect("it gives an age")
}

fn medium(standard: &str, rate: u32) -> String {
    format!("duration = '30s'\n[medium]\nstandard = '802.11{standard}'\nrate = '{rate} Mbit/s'\n")
}

fn source((size, rate, weight): (u32, u32, u32)) -> String {
    let table = format!("[[source]]\nsize = {size}\nweight = {weight}\n");
    match rate {
        0 => table,
        _ => format!("{table}sampling.periodic = '{rate} Hz'\n"),
    }
}

fn cell(rng: &mut NetworkRng) -> String {
    let (standard, rate) = pick(rng, &MODES);
    let mut text = medium(standard, rate) + pick(rng, &["", "", "turnaround = '200us'\n"]);
    for _ in 0..rng.whole(1, 3) {
        let sensor = pick(rng, &SENSORS);
        let (count, reliability) = (pick(rng, &[1, 1, 2, 5]), pick(rng, &[1.0, 0.9, 0.7]));
        text += &format!(
            "{}count = {count}\nreliability = {reliability}\n",
            source(sensor)
        );
        if sensor.1 > 0 {
            text += pick(rng, &["", "phase = 'random'\n"]);
        }
    }
    text
}

pub fn all(rng: &mut NetworkRng) -> bool {
    let mut met = true;
    for (standard, rate, target) in ROBOTS {
        let sensors: String = SENSORS[..3].iter().copied().map(source).collect();
        let robot = medium(standard, rate) + "header_bytes = 0\npoll_bytes = 16\n" + &sensors;
        let what = format!("the robot on 802.11{standard} at {rate} Mbit/s, in ms");
        met &= verdict(&what, 1e3 * age(&parse(&robot), "auto"), target);
    }
    let over_the_best = |_| {
        let text = cell(rng);
        let scenario = parse(&text);
        let fixed = ["1", "2", "4", "8", "16", "32", "64", "256"].map(|size| age(&scenario, size));
        let best = fixed.into_iter().fold(f64::INFINITY, f64::min);
        (age(&scenario, "auto") / best, text)
    };
    met & worst(
        "cells, over the best fixed grant",
        (0..60).map(over_the_best).collect(),
        1.03,
    )
}
