//! One source with a channel to itself: the least mean cost for each share of the slots.
//!
//! Pausing in an update never pays, since the same slots can be idled after it. So the source waits
//! until its age reaches a threshold H, and is then polled until the update is in. Let A be its age
//! after a delivery, T the polls of an update, W = L/p their mean, f the cost and F its running sum.
//! With D = max(A, H), a cycle lasts X = E[D − A] + W and costs C = E[F(D + T − 1) − F(A − 1)].
//! Raising H adds slots that cost E f(H + T) each, which does not fall, so C is convex in X.
//!
//! Where the tables would be too large, A is rounded down, T is replaced by its mean within a bin,
//! and f by a staircase under it. Each can only lower C.

mod polls;
mod steps;

use std::{collections::HashMap, sync::Arc};

use polls::{Bin, polls};
use steps::Steps;

use crate::model::{Goal, Goals, Profile, SourceId};

/// The steps in each doubling of the age, over all costs, and for one.
const ALL_STEPS: usize = 1 << 16;
const MOST_STEPS: usize = 1 << 10;
/// The bins of a distribution, over all kinds of source, and for one.
const ALL_BINS: usize = 1 << 17;
const FEWEST_BINS: usize = 4;
const MOST_BINS: usize = 1 << 10;

/// What a threshold gives in the long run.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    /// The share of the slots in which it is polled.
    pub share: f64,
    /// The mean cost, without the weight.
    pub cost: f64,
    /// Whittle's index: the price of a poll at which the next threshold is as good.
    pub index: f64,
}

pub struct Alone {
    steps: Arc<Steps>,
    /// W and T.
    work: f64,
    polls: Vec<Bin>,
    /// The values of A in rising order, and one entry of `splits` more.
    starts: Vec<f64>,
    splits: Vec<Split>,
}

/// Sums over the values of A, each times its chance, when so many of them are within the threshold.
#[derive(Clone, Copy, Default)]
struct Split {
    /// Over those within it: of 1, of A and of F(A − 1).
    chance: f64,
    start: f64,
    spared: f64,
    /// Over the others, of the cycle's cost.
    unwaited: f64,
}

impl Alone {
    /// The lowest threshold, with which it never waits.
    pub const AT_ONCE: u64 = 2;

    fn new(steps: Arc<Steps>, source: &Profile, bins: usize) -> Self {
        let service = polls(source.chunks - 1, source.reliability, bins);
        let mut alone = Self {
            steps,
            work: source.polls(),
            polls: polls(source.chunks, source.reliability, bins),
            starts: service.iter().map(|bin| bin.least + 2.0).collect(),
            splits: Vec::new(),
        };
        let spared = |start: f64| alone.steps.at(start - 1.0).1;
        let mut splits = vec![Split::default(); service.len() + 1];
        let starts = || service.iter().zip(&alone.starts).enumerate();
        for (place, (bin, &start)) in starts() {
            splits[place + 1] = Split {
                chance: splits[place].chance + bin.chance,
                start: splits[place].start + bin.chance * start,
                spared: splits[place].spared + bin.chance * spared(start),
                unwaited: 0.0,
            };
        }
        for (place, (bin, &start)) in starts().rev() {
            let (next, sum) = alone.at_delivery(start);
            let cycle = sum - next - spared(start);
            splits[place].unwaited = splits[place + 1].unwaited + bin.chance * cycle;
        }
        alone.splits = splits;
        alone
    }

    /// The threshold that stands for never polling. The cost is flat from the one before it.
    pub fn never(&self) -> u64 {
        self.steps.end() + 1
    }

    pub fn outcome(&self, threshold: u64) -> Outcome {
        let age = threshold as f64;
        if threshold >= self.never() {
            return Outcome {
                share: 0.0,
                cost: self.steps.floor() + self.steps.at(age).0,
                index: f64::INFINITY,
            };
        }
        let split = self.splits[self.starts.partition_point(|&start| start <= age)];
        let (next, sum) = self.at_delivery(age);
        let cost = split.chance * (sum - next) - split.spared + split.unwaited;
        let length = split.chance * age - split.start + self.work;
        Outcome {
            share: self.work / length,
            cost: self.steps.floor() + cost / length,
            index: (next * length - cost) / self.work,
        }
    }

    /// Whittle's index at any age.
    pub fn index(&self, age: u64) -> f64 {
        if age < Self::AT_ONCE {
            return 0.0;
        }
        self.outcome(age.min(self.never() - 1)).index
    }

    /// E f(age + T) and E F(age + T).
    fn at_delivery(&self, age: f64) -> (f64, f64) {
        self.polls.iter().fold((0.0, 0.0), |(next, sum), bin| {
            let at = self.steps.at(age + bin.mean);
            (next + bin.chance * at.0, sum + bin.chance * at.1)
        })
    }
}

/// The costs of a network's sources. Those with the same one share its table.
pub struct Costs(Vec<Arc<Steps>>);

impl Costs {
    /// `in_slots` turns an age in the time of a poll into the age that a cost takes.
    pub fn new(goals: &Goals, sources: usize, in_slots: impl Fn(f64) -> f64) -> Self {
        fn text(goal: &Goal) -> Option<&str> {
            goal.cost.as_ref().map(|cost| cost.text())
        }
        let each = || (0..sources).map(|index| goals.of(SourceId::new(index)));
        let distinct: HashMap<_, _> = each().map(|goal| (text(goal), goal)).collect();
        let bits = (ALL_STEPS / distinct.len()).clamp(1, MOST_STEPS).ilog2();
        let table = |goal: &Goal| Arc::new(Steps::new(|age| goal.cost_at(in_slots(age)), bits));
        let tables: HashMap<_, _> = distinct.iter().map(|(k, goal)| (k, table(goal))).collect();
        Self(each().map(|goal| tables[&text(goal)].clone()).collect())
    }

    /// Each source on its own. Those that are alike but for their weights share one.
    pub fn alone(&self, sources: &[Profile]) -> Vec<Arc<Alone>> {
        let each = || self.0.iter().zip(sources);
        let kind = |(steps, source): (&Arc<Steps>, &Profile)| {
            let reliability = source.reliability.to_bits();
            (Arc::as_ptr(steps), reliability, source.chunks)
        };
        let kinds: HashMap<_, _> = each().map(|source| (kind(source), source)).collect();
        // Many sources wait long beside the spread of an update's polls, so few bins lose little.
        let bins = (ALL_BINS / sources.len()).clamp(FEWEST_BINS, MOST_BINS);
        let solve = |(kind, (steps, source)): (_, (&Arc<Steps>, _))| {
            (kind, Arc::new(Alone::new(steps.clone(), source, bins)))
        };
        let solved: HashMap<_, _> = kinds.into_iter().map(solve).collect();
        each().map(|source| solved[&kind(source)].clone()).collect()
    }
}

/// Why no policy has a finite mean cost, if none has.
pub fn infinite_cost(sources: &[Profile], goals: &Goals) -> Option<&'static str> {
    let mut each = sources.iter().zip(&goals.sources);
    each.any(|(source, goal)| !has_finite_cost(source, goal))
        .then_some("a cost grows faster than runs of losses become rare, so its mean is infinite")
}

fn has_finite_cost(source: &Profile, goal: &Goal) -> bool {
    let Some(cost) = &goal.cost else {
        return true;
    };
    // Far enough for a power to have slowed down, and short of where an exponential is cut off.
    let far = (8.0 * source.polls() + 400.0 / source.reliability)
        .min(cost.overflows_at() as f64 - 1.0)
        .floor();
    let span = (far / 4.0).floor();
    let at = |spans: f64| cost.at(far - spans * span);
    let rises = [at(2.0) - at(3.0), at(1.0) - at(2.0), at(0.0) - at(1.0)];
    let all_lost = libm::pow(1.0 - source.reliability, span);
    let outgrows = |pair: &[f64]| pair[0] > 0.0 && pair[1] * all_lost >= pair[0];
    !(cost.overflows_at() < u64::MAX && rises.windows(2).all(outgrows))
}
