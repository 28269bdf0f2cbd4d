//! Checks `index` against its targets, and the default policy on two channels, and fails if it misses one.
//!
//! `cargo bench --bench index_quality [-- sweeps|optimum|rivals|channels] [SEED]`. Every figure follows from
//! the seed. No network that it draws was used to fit the policy.

mod common;

use std::{fmt::Write, process::ExitCode};

use common::{NetworkRng, parse, verdict};
use freshnet::internal::{model::Profile, theory};

type Network = Vec<Profile>;

/// Loose enough for more networks to be solved. The error is downwards, so it counts against `index`.
const OPTIMUM_PRECISION: f64 = 1e-3;

fn main() -> ExitCode {
    common::run(&[
        ("sweeps", &sweeps),
        ("optimum", &optimum),
        ("rivals", &rivals),
        ("channels", &channels),
    ])
}

/// The paper's three sweeps of five small and five large sources.
fn sweeps(dice: &mut NetworkRng) -> bool {
    let network = |weight, small, large, chunks: [u32; 5]| -> Network {
        [
            [Profile::new(weight, small, 2); 5],
            chunks.map(|chunks| Profile::new(1.0, large, chunks)),
        ]
        .concat()
    };
    let reliability = (4..=20)
        .map(|step| f64::from(step) / 20.0)
        .map(|p| network(5.0, p, p, [50; 5]));
    let length = (15..=100)
        .step_by(5)
        .map(|l| network(5.0, 0.8, 0.4, [l - 2, l - 1, l, l + 1, l + 2]));
    let weight = (2..=20)
        .step_by(2)
        .map(|weight| network(f64::from(weight), 0.8, 0.4, [50; 5]));
    let sweeps: [(_, Vec<_>, _); 3] = [
        ("reliability", reliability.collect(), 1.26),
        ("length", length.collect(), 1.29),
        ("weight", weight.collect(), 1.28),
    ];
    let mut met = true;
    for (name, networks, target) in sweeps {
        // The runs are long because the margins are a few parts in 10,000.
        let ratio = |sources: &Network| {
            age(sources, "index", 30_000_000, dice.seed()) / theory::lower_bound(sources)
        };
        let mean = networks.iter().map(ratio).sum::<f64>() / networks.len() as f64;
        met &= verdict(
            &format!("{name} sweep, mean over the lower bound"),
            mean,
            target,
        );
    }
    met
}

fn optimum(dice: &mut NetworkRng) -> bool {
    let fixed = [
        [(1.0, 0.8, 1), (3.0, 0.5, 1)],
        [(1.0, 0.8, 4), (4.0, 0.6, 1)],
        [(1.0, 0.9, 6), (5.0, 0.8, 2)],
        [(1.0, 1.0, 10), (10.0, 1.0, 1)],
    ];
    let mut fixed = fixed.into_iter().map(|pair| {
        pair.map(|(weight, p, l)| Profile::new(weight, p, l))
            .to_vec()
    });
    let (mut ratios, mut refused) = (Vec::new(), 0);
    while ratios.len() < 54 {
        let sources = fixed
            .next()
            .unwrap_or_else(|| vec![dice.source(12), dice.source(3)]);
        match theory::optimum(&sources, OPTIMUM_PRECISION) {
            Ok(least) => ratios.push((
                age(&sources, "index", 4_000_000, dice.seed()) / least,
                sources,
            )),
            Err(_) => refused += 1,
        }
    }
    let first: Vec<f64> = ratios[..4].iter().map(|ratio| ratio.0).collect();
    println!(
        "the four fixed networks, over the optimum: {first:.4?}; {refused} drawn ones were too large to solve"
    );
    worst("two-source networks, over the optimum", ratios, 1.02)
}

fn rivals(dice: &mut NetworkRng) -> bool {
    let ratio = |_| {
        let sources: Network = (0..dice.whole(2, 50)).map(|_| dice.source(100)).collect();
        let seed = dice.seed();
        let [index, max_weight, mwl1] =
            ["index", "max-weight", "mwl1"].map(|policy| age(&sources, policy, 2_000_000, seed));
        (index / max_weight.min(mwl1), sources)
    };
    worst(
        "random networks, over the better of max-weight and mwl1",
        (0..200).map(ratio).collect(),
        1.01,
    )
}

fn channels(dice: &mut NetworkRng) -> bool {
    let four = [(4.0, 0.5, 1), (2.0, 0.7, 1), (1.0, 0.9, 1), (1.0, 0.6, 1)];
    let three = [(1.0, 0.8, 4), (4.0, 0.6, 1), (2.0, 0.9, 1)];
    let profile = |&(weight, p, chunks)| Profile {
        channels: 2,
        ..Profile::new(weight, p, chunks)
    };
    let ratios = [&four[..], &three].map(|sources| {
        let sources: Network = sources.iter().map(profile).collect();
        let least = theory::optimum(&sources, OPTIMUM_PRECISION).expect("it is small enough");
        (
            age(&sources, "adaptive", 500_000, dice.seed()) / least,
            sources,
        )
    });
    worst(
        "networks on two channels, over the optimum",
        ratios.to_vec(),
        1.03,
    )
}

fn worst(what: &str, ratios: Vec<(f64, Network)>, target: f64) -> bool {
    let written = |(ratio, sources): (f64, Network)| (ratio, tables(&sources));
    common::worst(what, ratios.into_iter().map(written).collect(), target)
}

fn age(sources: &[Profile], policy: &str, slots: u64, seed: u32) -> f64 {
    common::age(&parse(&tables(sources)), policy, slots, seed)
}

fn tables(sources: &[Profile]) -> String {
    sources.iter().fold(
        format!("channels = {}\n", sources[0].channels),
        |mut text,
         Profile {
             weight,
             reliability,
             chunks,
             ..
         }| {
            let _ = writeln!(
                text,
                "[[source]]\nweight = {weight}\nreliability = {reliability}\nchunks = {chunks}"
            );
            text
        },
    )
}

impl NetworkRng {
    fn source(&mut self, most_chunks: u32) -> Profile {
        Profile::new(
            self.between(1.0, 30.0),
            self.between(0.1, 1.0),
            self.whole(1, most_chunks),
        )
    }
}
