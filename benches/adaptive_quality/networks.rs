//! The networks, as the `[[source]]` tables of scenarios with slots of 1 ms.

use crate::common::NetworkRng;

/// The ten sources of the scenario `mixed`, with every answer so many slots late.
pub fn mixed(delay: u32) -> String {
    let table = |keys| format!("[[source]]\ncount = 5\ndelay = '{delay}ms'\n{keys}\n");
    table("weight = 5\nchunks = 2\nreliability = 0.8") + &table("chunks = 50\nreliability = 0.4")
}

/// Two networks of one-chunk samples that arrive at random, each with its target.
pub fn arrivals() -> [(String, f64); 2] {
    let table = |(weight, reliability, chance): (u32, f64, f64)| {
        format!(
            "[[source]]\nweight = {weight}\nreliability = {reliability}\n\
             sampling = {{ random = '{:.0}ns' }}\n",
            1e6 / chance
        )
    };
    let four = [
        (4, 0.25, 4.0 / 80.0),
        (4, 0.5, 3.0 / 80.0),
        (1, 0.75, 2.0 / 80.0),
        (1, 1.0, 1.0 / 80.0),
    ];
    [
        (table((1, 1.0, 1.0 / 40.0)), 42.5),
        (four.map(table).concat(), 90.0),
    ]
}

/// Independent losses, on-demand sampling and no delay.
pub fn independent(rng: &mut NetworkRng) -> String {
    let table = |rng: &mut NetworkRng| group(rng) + &independent_link(rng);
    (0..rng.whole(2, 6)).map(|_| table(rng)).collect()
}

/// Each group has its own kind of link and sampling rule. A third of the networks have no delay, a
/// third one delay for all, and a third one for each group. A quarter hide the reliabilities.
pub fn of_every_kind(rng: &mut NetworkRng) -> String {
    let mut text = format!("hide_reliability = {}\n", rng.whole(1, 4) == 1);
    let delays = rng.whole(1, 3);
    let shared_delay = rng.whole(1, 10);
    for _ in 0..rng.whole(2, 6) {
        let delay = match delays {
            1 => 0,
            2 => shared_delay,
            _ => rng.whole(0, 10),
        };
        text += &group(rng);
        text += &link(rng);
        text += &format!("sampling = {}\ndelay = '{delay}ms'\n", sampling(rng));
    }
    text
}

fn group(rng: &mut NetworkRng) -> String {
    format!(
        "[[source]]\ncount = {}\nweight = {:.1}\nchunks = {}\n",
        spread(rng, 1.0, 5.0) as u32,
        spread(rng, 1.0, 30.0),
        spread(rng, 1.0, 51.0) as u32
    )
}

fn independent_link(rng: &mut NetworkRng) -> String {
    format!("reliability = {:.2}\n", rng.between(0.2, 1.0))
}

fn link(rng: &mut NetworkRng) -> String {
    match rng.whole(1, 3) {
        1 => independent_link(rng),
        2 => format!(
            "channel = {{ reliability = {:.2}, burst = {:.1} }}\n",
            rng.between(0.3, 0.95),
            spread(rng, 3.0, 200.0)
        ),
        _ => format!(
            "channel = {{ good_to_bad = {:.4}, bad_to_good = {:.4}, good = {:.2}, bad = {:.2} }}\n",
            spread(rng, 0.003, 0.1),
            spread(rng, 0.005, 0.2),
            rng.between(0.7, 1.0),
            rng.between(0.0, 0.3)
        ),
    }
}

fn sampling(rng: &mut NetworkRng) -> String {
    let interval = spread(rng, 5.0, 500.0) as u32;
    match rng.whole(1, 5) {
        1 => "'on-delivery'".into(),
        2 => format!("{{ periodic = '{interval}ms' }}"),
        3 => format!("{{ random = '{interval}ms' }}"),
        _ => "'on-demand'".into(),
    }
}

pub fn pick<T: Copy>(rng: &mut NetworkRng, choices: &[T]) -> T {
    choices[rng.whole(0, choices.len() as u32 - 1) as usize]
}

/// Uniform on a logarithmic scale.
pub fn spread(rng: &mut NetworkRng, low: f64, high: f64) -> f64 {
    rng.between(low.ln(), high.ln()).exp()
}
