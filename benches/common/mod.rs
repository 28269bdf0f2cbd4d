//! What the benchmarks of the policies' quality share.

use std::process::ExitCode;

use freshnet::{
    Experiment, Scenario, Slot, SourceId,
    internal::channel::{Draws, Purpose},
};

/// A name, and a check that tells whether its targets were met.
pub type Part<'a> = (&'a str, &'a dyn Fn(&mut NetworkRng) -> bool);

pub fn arguments() -> impl Iterator<Item = String> {
    std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
}

/// Runs the parts that the command line names, or else all. A number there is the seed.
pub fn run(parts: &[Part]) -> ExitCode {
    let seed = arguments().find_map(|word| word.parse().ok()).unwrap_or(1);
    let is_named = |name: &str| arguments().any(|word| word == name);
    let all = !parts.iter().any(|part| is_named(part.0));
    let mut met = true;
    for (stream, (name, part)) in parts.iter().enumerate() {
        if all || is_named(name) {
            met &= part(&mut NetworkRng::new(seed, stream));
        }
    }
    if met {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}

pub fn age(scenario: &Scenario, policy: &str, slots: u64, seed: u32) -> f64 {
    let simulate = || {
        let scenario = scenario.clone().with("policy", policy)?;
        Experiment::new(&scenario.with("slots", slots)?.with("seed", seed)?).simulate()
    };
    let report = simulate().expect("the scenario can be simulated");
    report.weighted_age_slots().expect("it gives an age")
}

pub fn parse(text: &str) -> Scenario {
    Scenario::parse(text).expect("the scenario is valid")
}

pub fn verdict(what: &str, found: f64, target: f64) -> bool {
    let word = if found <= target { "met" } else { "MISSED" };
    println!("{what}: {found:.4}, target {target}, {word}");
    found <= target
}

/// Judges the worst of some ratios, and prints each network that misses the target.
pub fn worst(what: &str, mut ratios: Vec<(f64, String)>, target: f64) -> bool {
    ratios.sort_by(|a, b| b.0.total_cmp(&a.0));
    let count = ratios.len();
    let (best, median) = (ratios[count - 1].0, ratios[count / 2].0);
    println!("{count} {what}: best {best:.4}, median {median:.4}");
    let met = verdict("  worst", ratios[0].0, target);
    for (ratio, network) in ratios.iter().take_while(|ratio| ratio.0 > target) {
        println!("# {ratio:.4}\n{network}");
    }
    met
}

/// Draws the parameters of networks.
pub struct NetworkRng(Draws, Slot);

impl NetworkRng {
    /// Each `stream` of a seed has draws of its own.
    pub fn new(seed: u64, stream: usize) -> Self {
        Self(
            Draws::new(seed, Purpose::Policy, SourceId::new(stream)),
            Slot(0),
        )
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.1.0 += 1;
        low + (high - low) * self.0.unit(self.1)
    }

    pub fn whole(&mut self, least: u32, most: u32) -> u32 {
        self.between(f64::from(least), f64::from(most) + 1.0) as u32
    }

    pub fn seed(&mut self) -> u32 {
        self.whole(1, u32::MAX)
    }
}
