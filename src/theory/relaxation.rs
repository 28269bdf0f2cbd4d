//! A bound for any costs, budgets, channels and objective.
//!
//! It asks only that the polls fit on average: the sources' shares of the slots add up to at most K,
//! those on a radio to at most 1, and each is within its budget. Each source then does as well with
//! its share as it could alone.

use std::{collections::BTreeMap, sync::Arc};

use super::{
    alone::{Alone, Costs, Outcome},
    channels, has_budgets, has_costs, sharp_lower_bound,
};
use crate::model::{Goals, Objective, Profile, SourceId, first_on_radios};

/// A search ends within so many floats of its answer, which is 1 part in 10⁹.
const FLOATS_APART: u64 = 1 << 22;

/// No policy that keeps the budgets has a lower objective in the long run. Deadlines can only
/// raise it. With no cost, budget or other objective it is the sharp lower bound.
pub fn cost_lower_bound(sources: &[Profile], goals: &Goals) -> f64 {
    if goals.objective == Objective::Mean && !has_costs(goals) && !has_budgets(goals) {
        return sharp_lower_bound(sources);
    }
    let network = Network::new(sources, goals);
    match goals.objective {
        Objective::Worst => network.least_worst(),
        Objective::Mean if has_costs(goals) => network.least_mean(),
        // On very long ages the tables are a little coarser than the closed form.
        Objective::Mean => network.least_mean().max(sharp_lower_bound(sources)),
    }
}

/// The age at which each source begins an update, in the schedule that the bound imagines. For one
/// that is not worth polling, it is the age from which its cost is flat.
pub fn thresholds(sources: &[Profile], goals: &Goals) -> Vec<u64> {
    let network = Network::new(sources, goals);
    let (_, prices) = network.prices();
    let threshold = |(member, price): (&Member, f64)| member.threshold_at(price);
    network.members.iter().zip(prices).map(threshold).collect()
}

struct Network {
    members: Vec<Member>,
    channels: f64,
    /// The members of each radio that could ask for more than one channel.
    radios: Vec<Vec<usize>>,
}

struct Member {
    alone: Arc<Alone>,
    weight: f64,
    budget: f64,
    /// Its mean cost if it uses all of its budget.
    least_cost: f64,
}

/// A figure of a member that rises with its threshold.
type Key = fn(&Member, Outcome) -> f64;
const PRICE: Key = |member, outcome| member.weight * outcome.index;
const WEIGHTED_COST: Key = |member, outcome| member.weight * outcome.cost;

impl Network {
    fn new(sources: &[Profile], goals: &Goals) -> Self {
        let alone = Costs::new(goals, sources.len(), |age| age).alone(sources);
        let member = |(index, alone): (usize, Arc<Alone>)| {
            let budget = goals.of(SourceId::new(index)).budget;
            Member::new(alone, sources[index].weight, budget.unwrap_or(1.0))
        };
        let mut radios: BTreeMap<SourceId, Vec<usize>> = BTreeMap::new();
        let firsts = first_on_radios(sources.iter().map(|source| source.radio));
        for (index, first) in firsts.into_iter().enumerate() {
            radios.entry(first).or_default().push(index);
        }
        let channels = channels(sources);
        radios.retain(|_, members| members.len() > 1 && channels > 1);
        Self {
            members: alone.into_iter().enumerate().map(member).collect(),
            channels: f64::from(channels),
            radios: radios.into_values().collect(),
        }
    }

    /// At any prices for a poll, the sources' least costs less the price of all the channels' time
    /// are a bound. These prices give the highest.
    fn least_mean(&self) -> f64 {
        let (common, prices) = self.prices();
        let paid = self.members.iter().zip(&prices);
        let total: f64 = paid.map(|(member, &price)| member.cost_at(price)).sum();
        let surcharges = self.radios.iter().map(|radio| prices[radio[0]] - common);
        let bound = total - common * self.channels - surcharges.sum::<f64>();
        bound / self.members.len() as f64
    }

    /// That of the channels, and that of each source, which is higher on a radio that is full.
    fn prices(&self) -> (f64, Vec<f64>) {
        let share = |member: &Member, threshold, _| {
            member.alone.outcome(threshold).share.min(member.budget)
        };
        let mut prices = vec![0.0; self.members.len()];
        for radio in &self.radios {
            let members = Vec::from_iter(radio.iter().map(|&index| &self.members[index]));
            let fits = |shares: &[f64]| shares.iter().sum::<f64>() <= 1.0;
            let price = last_misfit(&members, PRICE, 0.0, share, fits);
            radio.iter().for_each(|&index| prices[index] = price);
        }
        let fits = |shares: &[f64]| {
            let refused: f64 = self.excesses(shares).sum();
            shares.iter().sum::<f64>() - refused <= self.channels
        };
        let common = last_misfit(&Vec::from_iter(&self.members), PRICE, 0.0, share, fits);
        (common, prices.iter().map(|own| own.max(common)).collect())
    }

    /// The least weighted cost that every source can be held to, with shares that fit.
    fn least_worst(&self) -> f64 {
        let least = self.members.iter().map(|one| one.weight * one.least_cost);
        let floor = least.fold(f64::NEG_INFINITY, f64::max);
        let fits = |shares: &[f64]| {
            shares.iter().sum::<f64>() <= self.channels
                && self.excesses(shares).all(|excess| excess == 0.0)
        };
        let members = Vec::from_iter(&self.members);
        last_misfit(&members, WEIGHTED_COST, floor, Member::share_for, fits)
    }

    /// What each radio asks for beyond one channel.
    fn excesses(&self, shares: &[f64]) -> impl Iterator<Item = f64> {
        let asked = |radio: &Vec<usize>| radio.iter().map(|&index| shares[index]).sum::<f64>();
        let asked = self.radios.iter().map(asked);
        asked.map(|share| (share - 1.0).max(0.0))
    }
}

impl Member {
    fn new(alone: Arc<Alone>, weight: f64, budget: f64) -> Self {
        let is_within = |threshold| alone.outcome(threshold).share <= budget;
        let within = first(Alone::AT_ONCE, alone.never(), is_within);
        let after = alone.outcome(within);
        let least_cost = if within == Alone::AT_ONCE {
            after.cost
        } else {
            // It mixes two neighbouring thresholds.
            let before = alone.outcome(within - 1);
            let part = (budget - after.share) / (before.share - after.share);
            after.cost + part * (before.cost - after.cost)
        };
        Self {
            alone,
            weight,
            budget,
            least_cost,
        }
    }

    fn is_like(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.alone, &other.alone)
            && (self.weight, self.budget) == (other.weight, other.budget)
    }

    /// The first threshold from `low` on whose key is over `level`, or else `high`.
    fn first_over(&self, key: Key, level: f64, (low, high): (u64, u64)) -> u64 {
        first(low, high, |age| key(self, self.alone.outcome(age)) > level)
    }

    fn threshold_at(&self, price: f64) -> u64 {
        self.first_over(PRICE, price, (Alone::AT_ONCE, self.alone.never()))
    }

    /// The least sum of its weighted cost and the price of its polls.
    fn cost_at(&self, price: f64) -> f64 {
        let best = self.alone.outcome(self.threshold_at(price));
        if best.share > self.budget {
            self.weight * self.least_cost + price * self.budget
        } else {
            self.weight * best.cost + price * best.share
        }
    }

    /// The least share for a weighted cost of `level`, which `threshold` is the first to exceed.
    fn share_for(&self, threshold: u64, level: f64) -> f64 {
        let (after, cost) = (self.alone.outcome(threshold), level / self.weight);
        if threshold == Alone::AT_ONCE || after.cost <= cost {
            return after.share;
        }
        let before = self.alone.outcome(threshold - 1);
        let part = (after.cost - cost) / (after.cost - before.cost);
        after.share + part.min(1.0) * (before.share - after.share)
    }
}

/// The highest level at which the members' shares do not fit, or else `floor`. At each level a
/// member takes the first threshold whose key is over it.
fn last_misfit(
    members: &[&Member],
    key: Key,
    floor: f64,
    share: impl Fn(&Member, u64, f64) -> f64,
    fits: impl Fn(&[f64]) -> bool,
) -> f64 {
    // The thresholds at both ends of the search, which close in as it does.
    let widest = |member: &&Member| (Alone::AT_ONCE, member.alone.never());
    let mut ranges: Vec<_> = members.iter().map(widest).collect();
    let (mut low, mut high) = (rank(floor), rank(f64::MAX));
    while low.abs_diff(high) > FLOATS_APART {
        let middle = low.midpoint(high);
        let level = of_rank(middle);
        let (mut thresholds, mut shares) = (Vec::new(), Vec::new());
        for alike in members.chunk_by(|a, b| a.is_like(b)) {
            let threshold = alike[0].first_over(key, level, ranges[shares.len()]);
            let count = shares.len() + alike.len();
            thresholds.resize(count, threshold);
            shares.resize(count, share(alike[0], threshold, level));
        }
        let fits = fits(&shares);
        *(if fits { &mut high } else { &mut low }) = middle;
        for ((low, high), threshold) in ranges.iter_mut().zip(thresholds) {
            *(if fits { high } else { low }) = threshold;
        }
    }
    of_rank(low)
}

/// A float's place among all floats. Halving a range of places needs no guess at the scale.
fn rank(value: f64) -> i64 {
    let size = value.abs().to_bits() as i64;
    if value < 0.0 { -size } else { size }
}

fn of_rank(rank: i64) -> f64 {
    f64::from_bits(rank.unsigned_abs()).copysign(rank as f64)
}

/// The first age from `low` on at which a test holds that then goes on holding, or else `high`.
fn first(mut low: u64, mut high: u64, holds: impl Fn(u64) -> bool) -> u64 {
    while low < high {
        // Most answers are near the low end, and the longest ages have the most rounding.
        let middle = low.midpoint(high).min(4 * low);
        if holds(middle) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    low
}
