//! Decisions and `sim`, against plain loops that look at every source in every slot.

use std::time::Instant;

use freshnet::{
    Error, Policy, Slot, SourceId, View,
    internal::{
        experiment::{Experiment, PolicySource},
        model::Profile,
        policy::{Constants, Curve, Index, MaxWeight, Rule},
        results::Report,
        scenario::{Document, Draft, Scenario},
        sim::simulate,
        theory,
    },
};

use crate::measure::{Target, in_turn, row};

const GAMMA: f64 = 16.0;
const V: f64 = 0.1;
const MAX_WEIGHT: &str = "max-weight:gamma=16,v=0.1";
const ROUNDS: usize = 5;
/// Several times the longest period of the largest network, so that its start does not dominate.
const SLOTS: u64 = 4_000_000;

pub fn decisions() {
    for count in [1000, 10_000] {
        decision(MAX_WEIGHT, count, || MaxWeight::new(GAMMA, V));
        decision("index", count, || Index::new(Constants::default()));
    }
}

pub fn simulations() {
    // At 16 an update is mostly sent in one go. At 8, which `auto` chooses for `mixed`, they interleave.
    for gamma in [16.0, 8.0] {
        simulation(10, gamma, 2.0);
        simulation(1000, gamma, 8.0);
    }
}

/// A baseline does the same work in every slot, so a shorter run will do for it.
fn baseline_slots(count: usize) -> u64 {
    SLOTS.min(200_000_000 / count as u64)
}

/// Half of the sources are small and half are large, as in the scenario `mixed`. Ten sources are
/// exactly that scenario; more are spread over twenty kinds, so that few scores run in parallel.
fn network(policy: &str, count: usize, slots: u64) -> Scenario {
    let kinds = if count > 10 { 10 } else { 1 };
    let mut text = format!("policy = '{policy}'\nslots = {slots}\nwarmup = 0\n");
    for (weight, chunks, reliability) in [(5.0, 2, 0.8), (1.0, 50, 0.4)] {
        for kind in 0..kinds {
            let (count, weight) = (count / 2 / kinds, weight * (1.0 + kind as f64 / 10.0));
            text += &format!("[[source]]\ncount = {count}\nweight = {weight}\n");
            text += &format!("chunks = {chunks}\nreliability = {reliability}\n");
        }
    }
    Draft::read(Document::inline("speed", &text))
        .and_then(|draft| draft.resolve())
        .expect("the scenario is valid")
}

fn run(scenario: &Scenario, policy: PolicySource) -> Report {
    simulate(Experiment {
        policy,
        ..Experiment::new(scenario.clone())
    })
    .expect("it can be simulated")
    .report
}

/// In millions of slots a second.
fn rate(report: &Report) -> f64 {
    report.slots as f64 / report.elapsed_seconds / 1e6
}

/// Both rates include the rest of the slot, which understates the ratio.
fn decision<R: Rule + 'static>(policy: &str, count: usize, rule: impl Fn() -> R) {
    let (long, short) = (
        network(policy, count, SLOTS),
        network(policy, count, baseline_slots(count)),
    );
    let digest = run(&short, PolicySource::BuiltIn).schedule_digest;
    let scan = || {
        let report = run(
            &short,
            PolicySource::Embedded(Box::new(Scan::new(rule(), &short.profiles()))),
        );
        assert_eq!(
            report.schedule_digest, digest,
            "the scan must make the same decisions"
        );
        rate(&report)
    };
    let rates = in_turn(ROUNDS, || rate(&run(&long, PolicySource::BuiltIn)), scan);
    let work = format!(
        "{}, {count} sources: million decisions a second",
        long.settings.policy.name()
    );
    row(&work, rates, Target::RatioAtLeast(4.0));
}

/// Keeps each source's curve, as the product does, and evaluates them all.
struct Scan<R> {
    rule: R,
    curves: Vec<Curve>,
}

impl<R: Rule> Scan<R> {
    fn new(mut rule: R, sources: &[Profile]) -> Self {
        rule.fit(sources);
        Self {
            rule,
            curves: Vec::new(),
        }
    }
}

impl<R: Rule> Policy for Scan<R> {
    fn decide(&mut self, view: &View) -> Result<Option<SourceId>, Error> {
        if self.curves.is_empty() {
            self.curves = view
                .sources()
                .map(|source| self.rule.curve(source))
                .collect();
        }
        for &id in view.changed() {
            self.curves[id.index()] = self.rule.curve(view.source(id));
        }
        let slot = view.slot().0 as f64;
        Ok(Some(highest(
            self.curves.iter().map(|curve| curve.at(slot)),
        )))
    }
}

fn highest(scores: impl Iterator<Item = f64>) -> SourceId {
    let (mut best, mut top) = (0, f64::NEG_INFINITY);
    for (index, score) in scores.enumerate() {
        if score > top {
            (best, top) = (index, score);
        }
    }
    SourceId::new(best)
}

fn simulation(count: usize, gamma: f64, target: f64) {
    let policy = format!("max-weight:gamma={gamma},v={V}");
    let slots = baseline_slots(count);
    let (long, scenario) = (
        network(&policy, count, SLOTS),
        network(&policy, count, slots),
    );
    let age = run(&scenario, PolicySource::BuiltIn)
        .weighted_age_slots
        .expect("slots were measured");
    let plain = || {
        let start = Instant::now();
        let plain_age = plain_loop(&scenario, gamma, slots);
        // The two round differently, so a near tie may part their schedules.
        assert!(
            (plain_age / age - 1.0).abs() < 0.01,
            "the plain loop gives {plain_age}, and sim {age}"
        );
        slots as f64 / start.elapsed().as_secs_f64() / 1e6
    };
    let rates = in_turn(ROUNDS, || rate(&run(&long, PolicySource::BuiltIn)), plain);
    row(
        &format!("sim, gamma={gamma}, {count} sources: million slots a second"),
        rates,
        Target::RatioAtLeast(target),
    );
}

/// Max-Weight and the dynamics as the model states them. It keeps no books but the sums of ages.
fn plain_loop(scenario: &Scenario, gamma: f64, slots: u64) -> f64 {
    #[derive(Default)]
    struct Source {
        p: f64,
        chunks: f64,
        q: f64,
        beta: f64,
        gamma: f64,
        l: f64,
        z: f64,
        h: f64,
        delivered: f64,
        age_sum: f64,
    }
    let (profiles, mut channel) = (scenario.profiles(), scenario.channel());
    let start = |(profile, q): (&Profile, f64)| {
        let (p, chunks, beta) = (
            profile.reliability,
            f64::from(profile.chunks),
            profile.weight / q,
        );
        Source {
            p,
            chunks,
            q,
            beta,
            gamma: gamma * beta / p.sqrt(),
            l: chunks,
            z: 1.0,
            h: 1.0,
            ..Source::default()
        }
    };
    let mut sources: Vec<Source> = profiles
        .iter()
        .zip(theory::chunk_rates(&profiles))
        .map(start)
        .collect();
    for slot in 1..=slots {
        let score = |&Source {
                         p,
                         chunks,
                         q,
                         beta,
                         gamma,
                         l,
                         z,
                         h,
                         delivered,
                         ..
                     }: &Source| {
            let mut c = V * ((slot - 1) as f64 * q - delivered).max(0.0);
            if l == chunks {
                c += beta * (2.0 * h - 1.0);
            } else if l > 1.0 {
                c += gamma * (2.0 * z + 2.0 * l - 1.0);
            }
            if l == 1.0 {
                c += beta * (h * h - 2.0 * h * z)
                    + gamma * ((z + 2.0) * (z + 2.0) - (chunks + 1.0) * (chunks + 1.0));
            }
            p * c
        };
        let polled = highest(sources.iter().map(score));
        let arrived = channel.passes_chunk(polled, Slot(slot));
        for (index, source) in sources.iter_mut().enumerate() {
            source.age_sum += source.h;
            if arrived && index == polled.index() {
                source.delivered += 1.0;
                source.l -= 1.0;
            }
            if source.l == 0.0 {
                (source.h, source.z, source.l) = (source.z + 1.0, 1.0, source.chunks);
            } else {
                source.h += 1.0;
                source.z = if source.l == source.chunks {
                    1.0
                } else {
                    source.z + 1.0
                };
            }
        }
    }
    theory::weighted_age(
        &profiles,
        sources.iter().map(|source| source.age_sum / slots as f64),
    )
}
