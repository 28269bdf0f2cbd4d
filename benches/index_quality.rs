//! Checks `index` against its three targets, and fails if it misses one.
//!
//! `cargo bench --bench index_quality [-- sweeps|optimum|rivals] [SEED]`. Every figure follows from
//! the seed. No network that it draws was used to fit the policy.

use std::{fmt::Write, process::ExitCode};

use freshnet::{
    Experiment, Scenario, Slot, SourceId,
    internal::{
        channel::{Draws, Purpose},
        model::Profile,
        theory,
    },
};

type Network = Vec<Profile>;

/// Loose enough for more networks to be solved. The error is downwards, so it counts against `index`.
const OPTIMUM_PRECISION: f64 = 1e-3;

fn main() -> ExitCode {
    let words: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    let seed = words.iter().find_map(|word| word.parse().ok()).unwrap_or(1);
    let parts = [
        ("sweeps", sweeps as fn(&mut NetworkRng) -> bool),
        ("optimum", optimum),
        ("rivals", rivals),
    ];
    let is_named = |name: &str| words.iter().any(|word| word == name);
    let all = !parts.iter().any(|part| is_named(part.0));
    let mut met = true;
    for (index, (_, part)) in parts
        .into_iter()
        .enumerate()
        .filter(|(_, part)| all || is_named(part.0))
    {
        met &= part(&mut NetworkRng(
            Draws::new(seed, Purpose::Policy, SourceId::new(index)),
            Slot(0),
        ));
    }
    if met {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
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

fn worst(what: &str, mut ratios: Vec<(f64, Network)>, target: f64) -> bool {
    ratios.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (count, (worst, sources)) = (ratios.len(), &ratios[0]);
    println!(
        "{count} {what}: best {:.4}, median {:.4}",
        ratios[count - 1].0,
        ratios[count / 2].0
    );
    let met = verdict(
        &format!("  worst, on {} sources", sources.len()),
        *worst,
        target,
    );
    if !met {
        println!("{}", tables(sources));
    }
    met
}

fn verdict(what: &str, found: f64, target: f64) -> bool {
    println!(
        "{what}: {found:.4}, target {target}, {}",
        if found <= target { "met" } else { "MISSED" }
    );
    found <= target
}

fn age(sources: &[Profile], policy: &str, slots: u64, seed: u32) -> f64 {
    let text = format!(
        "policy = '{policy}'\nslots = {slots}\nseed = {seed}\n{}",
        tables(sources)
    );
    let report =
        Experiment::new(&Scenario::parse(&text).expect("the scenario is valid")).simulate();
    report
        .ok()
        .and_then(|report| report.weighted_age_slots())
        .expect("a simulation gives an age")
}

fn tables(sources: &[Profile]) -> String {
    sources.iter().fold(
        String::new(),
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

struct NetworkRng(Draws, Slot);

impl NetworkRng {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.1.0 += 1;
        low + (high - low) * self.0.unit(self.1)
    }

    fn whole(&mut self, least: u32, most: u32) -> u32 {
        self.between(f64::from(least), f64::from(most) + 1.0) as u32
    }

    fn seed(&mut self) -> u32 {
        self.whole(1, u32::MAX)
    }

    fn source(&mut self, most_chunks: u32) -> Profile {
        Profile::new(
            self.between(1.0, 30.0),
            self.between(0.1, 1.0),
            self.whole(1, most_chunks),
        )
    }
}
