//! What must hold of any scenario, whatever the code does. `FRESHNET_DRAWS` sets how many are tried.

mod draw;
mod goals;
mod media;
mod prices;

use std::env;

pub use draw::Dice;
use draw::{Loss, Network, TRACE};
use freshnet::{
    Experiment, Scenario, Simulation, SourceId,
    internal::{
        control::Control,
        scenario::{Document, Draft},
        sweep::Baseline,
    },
};
use serde_json::Value;

use crate::support::Scratch;

/// A short run is noisy, so it only picks the draws that are worth a long one.
const SHORT: u64 = 2500;
const LONG: u64 = 30_000;

/// Their constants are given, which spares the tuning.
const DEFAULT: &str = "adaptive:due=0.81";
const OTHERS: [&str; 9] = [
    "no-switching",
    "cyclic:pattern=1",
    "greedy",
    "mwl1",
    "whittle",
    "srp",
    "nsrp",
    "max-weight:gamma=8",
    "index:due=0.81",
];
/// These poll whether or not a source is ready.
const HEEDLESS: [&str; 2] = ["in-turn", "at-random"];

struct Trial<'a> {
    network: &'a Network,
    slots: u64,
    trace: &'a str,
}

impl Trial<'_> {
    fn run(&self, network: &Network, policy: &str) -> Value {
        // For a deadline, `adaptive` would give up the age that is compared here.
        let text = match policy {
            DEFAULT => network.without_deadlines().text(self.slots, self.trace),
            _ => network.text(self.slots, self.trace),
        };
        let json = if let Some(baseline) = Baseline::parse(policy) {
            let draft = Draft::read(Document::inline("drawn", &text)).unwrap();
            let (baseline, scenario) = (baseline.unwrap(), draft.resolve().unwrap());
            baseline.simulate(&scenario, &Control::default()).to_json()
        } else if HEEDLESS.contains(&policy) {
            let mut simulation = Simulation::new(&Scenario::parse(&text).unwrap());
            let (mut dice, count) = (Dice::new(0), network.sources.len());
            let mut choice = 0;
            while !simulation.is_over() {
                choice = match policy {
                    "in-turn" => (choice + 1) % count,
                    _ => dice.below(count),
                };
                simulation.step(Some(SourceId::new(choice))).unwrap();
            }
            simulation.finish().to_json()
        } else {
            let scenario = Scenario::parse(&format!("policy = '{policy}'\n{text}")).unwrap();
            Experiment::new(&scenario).simulate().unwrap().to_json()
        };
        serde_json::from_str(&json).unwrap()
    }

    fn age(&self, network: &Network, policy: &str) -> f64 {
        number(&self.run(network, policy)["weighted_age_slots"])
    }

    /// Runs a policy, and checks that each source completes about as many updates as its polls,
    /// its samples and its round trips allow. Returns the weighted age.
    fn age_with_progress(&self, policy: &str) -> Result<f64, String> {
        let (network, slots) = (self.network, self.slots as f64);
        let report = self.run(network, policy);
        for (index, source) in network.sources.iter().enumerate() {
            let found = &report["sources"][index];
            let between_polls = slots / number(&found["polls"]);
            let round_trips = 1.0 + f64::from(source.chunks.div_ceil(network.window));
            let mut polling = f64::from(source.chunks + source.outage()) * between_polls;
            if network.window == 1 {
                // The polls of one round trip may all ask for the same chunk.
                polling *= 1.0 + source.delay + source.jitter;
            }
            let sending = polling + round_trips * (source.delay + source.jitter);
            let mut cycle = source.interval() + sending / source.reliability();
            if source.queue == "none" {
                // A poll must come in the very slot of a sample, which a rhythm can miss for ever.
                if between_polls > 1.01 {
                    continue;
                }
                cycle /= source.reliability();
            }
            let (updates, fair) = (number(&found["updates"]), slots / cycle);
            if updates + 1.0 < fair / 3.0 {
                return Err(format!(
                    "{policy}: source {index} completes {updates} updates of about {fair:.0}"
                ));
            }
        }
        Ok(number(&report["weighted_age_slots"]))
    }

    fn check(&self, other: &str, heedless: &str) -> Result<(), String> {
        let network = self.network;
        let mut ages = Vec::new();
        for policy in [DEFAULT, "round-robin", other, heedless] {
            ages.push((policy, self.age_with_progress(policy)?));
        }
        let (default, in_turn) = (ages[0], ages[1]);
        let not_far_behind = |one: (&str, f64), other: (&str, f64)| {
            if one.1 > 1.5 * other.1 + network.gain_from_jitter() {
                return Err(format!("{one:.1?} is far behind {other:.1?}"));
            }
            Ok(())
        };
        not_far_behind(default, in_turn)?;

        if let [only] = network.sources[..] {
            if network.window == 4 {
                // Heedless polls fill a small window, and keep out those that are needed.
                ages.pop();
            }
            // A sender is not polled, and has no window.
            let is_like_a_sender =
                only.poll_loss == 0.0 && network.window == 1024 && network.medium.is_none();
            if is_like_a_sender && only.queue == "newest" {
                ages.push(("fair-newest", self.age(network, "fair-newest")));
            }
            // A policy that repeats chunks in its spare slots saves the round trips of repair.
            let repairs = (1.0 / only.reliability() - 1.0) * (1.0 + f64::from(only.chunks).ln());
            let saved = 3.0 * only.weight * repairs * (only.delay + only.jitter);
            for &(policy, age) in &ages {
                let one = (policy, if policy == DEFAULT { age } else { age - saved });
                ages.iter()
                    .try_for_each(|&other| not_far_behind(one, other))?;
            }
        }

        let lossless = network.with_each(|source| {
            source.loss = Loss::Independent(1.0);
            source.poll_loss = 0.0;
        });
        let nearer = network.with_each(|source| {
            // Where a lost first chunk loses its sample, polls in flight are more chances.
            if source.queue != "none" {
                source.delay /= 4.0;
                source.jitter /= 4.0;
            }
        });
        not_far_behind(("with no loss", self.age(&lossless, DEFAULT)), default)?;
        not_far_behind(("with less delay", self.age(&nearer, DEFAULT)), default)
    }
}

fn draws() -> u64 {
    env::var("FRESHNET_DRAWS").map_or(300, |count| count.parse().unwrap())
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn drawn_scenarios_make_progress_and_keep_their_order() {
    let scratch = Scratch::new();
    // Entries of about a slot, with delays of under one.
    let row = |(at, bit)| format!("{},{},{bit}\n", 1000 * at + 300 * (at % 3), 100 * (at % 4));
    let rows: String = TRACE.chars().enumerate().map(row).collect();
    scratch.write("link.txt", format!("t_us,rtt_us,ok\n{rows}"));
    let trace = scratch.path("link.txt").display().to_string();
    let mut faults = Vec::new();
    for seed in 0..draws() {
        let mut dice = Dice::new(seed);
        let network = &Network::draw(&mut dice).with_air(&mut dice);
        let (other, heedless) = (dice.pick(&OTHERS), dice.pick(&HEEDLESS));
        let check = |slots| {
            let trial = Trial {
                network,
                slots,
                trace: &trace,
            };
            trial.check(other, heedless)
        };
        if let Err(fault) = check(SHORT).or_else(|_| check(LONG)) {
            faults.push(format!(
                "draw {seed}: {fault}\n{}",
                network.text(LONG, "link.txt")
            ));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}
