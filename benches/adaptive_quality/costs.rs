//! Costs against the exact optimum, and budgets and the worst source against the lower bound.

use freshnet::internal::{
    scenario::{Document, Draft, Scenario},
    theory,
};

use crate::{
    common::{NetworkRng, verdict, worst},
    networks::{pick, spread},
    simulate,
    speed::median,
};

const NETWORKS: usize = 50;
const PRECISION: f64 = 1e-3;
/// A smaller optimum is too rare an event for a run to measure.
const LEAST_OPTIMUM: f64 = 1e-3;

fn resolve(text: &str) -> Scenario {
    let draft = Draft::read(Document::inline("drawn", text));
    (draft.and_then(|draft| draft.resolve())).expect("the scenario is valid")
}

/// Two sources of up to 6 and 2 chunks, or three of one. `cost` is told the slots that a round of
/// such updates takes.
fn small(rng: &mut NetworkRng, cost: fn(&mut NetworkRng, f64) -> String) -> String {
    let longest = pick(rng, &[&[6, 2][..], &[6, 2], &[1, 1, 1]]);
    let mut text = format!("slots = 1e6\nseed = {}\n", rng.seed());
    for &most in longest {
        let (chunks, reliability) = (rng.whole(1, most), rng.between(0.4, 1.0));
        let round = f64::from(chunks) / reliability * longest.len() as f64;
        text += &format!(
            "[[source]]\nweight = {:.1}\nchunks = {chunks}\nreliability = {reliability:.2}\n\
             cost = '{}'\n",
            spread(rng, 1.0, 10.0),
            cost(rng, round)
        );
    }
    text
}

fn over_the_optimum(
    rng: &mut NetworkRng,
    cost: fn(&mut NetworkRng, f64) -> String,
) -> Vec<(f64, String)> {
    let ratio = |text: String| {
        let scenario = resolve(&text);
        let optimum = theory::cost_optimum(&scenario.profiles(), &scenario.goals(), PRECISION);
        let optimum = optimum.ok().filter(|&optimum| optimum > LEAST_OPTIMUM)?;
        let own = simulate(&text).inner().weighted_cost.expect("it is finite");
        Some((own / optimum, text))
    };
    let networks = std::iter::repeat_with(|| small(rng, cost));
    networks.filter_map(ratio).take(NETWORKS).collect()
}

fn median_of(ratios: &[(f64, String)]) -> f64 {
    median(ratios.iter().map(|ratio| ratio.0).collect())
}

pub fn smooth(rng: &mut NetworkRng) -> bool {
    let ratios = over_the_optimum(rng, |rng, _| {
        let exponential = format!("exp(age/{})", rng.whole(8, 16));
        let costs = [
            "age",
            "age^2",
            "age^1.5",
            "sqrt(age)",
            "ln(age)",
            &exponential,
        ];
        pick(rng, &costs).into()
    });
    let middle = median_of(&ratios);
    worst("networks with smooth costs, over the optimum", ratios, 1.10)
        & verdict("  median", middle, 1.02)
}

pub fn thresholds(rng: &mut NetworkRng) -> bool {
    let ratios = over_the_optimum(rng, |rng, round| {
        let threshold = (round * rng.between(1.0, 2.0)) as u32 + rng.whole(1, 3);
        format!("age > {threshold}")
    });
    let middle = median_of(&ratios);
    let what = "networks with threshold costs, over the optimum";
    worst(what, ratios, f64::INFINITY) & verdict("  median", middle, 1.15)
}

/// 20 to 60 sources in groups, of which so many get 20 to 90% of their usual share as a budget.
fn large(rng: &mut NetworkRng, with_budgets: u32) -> String {
    let groups = rng.whole(4, 6);
    let group = |_| {
        let (count, chunks) = (rng.whole(5, 10), spread(rng, 1.0, 21.0) as u32);
        (count, spread(rng, 1.0, 30.0), chunks, rng.between(0.4, 1.0))
    };
    let groups: Vec<_> = (0..groups).map(group).collect();
    let claim = |&(_, weight, chunks, reliability): &(u32, f64, u32, f64)| {
        (weight * f64::from(chunks) / reliability).sqrt()
    };
    let total: f64 = groups.iter().map(|one| f64::from(one.0) * claim(one)).sum();
    let mut text = format!("slots = 2e6\nseed = {}\n", rng.seed());
    for (place, group @ (count, weight, chunks, reliability)) in (0..).zip(&groups) {
        text += &format!(
            "[[source]]\ncount = {count}\nweight = {weight:.1}\nchunks = {chunks}\n\
             reliability = {reliability:.2}\n"
        );
        if place < with_budgets {
            let budget = claim(group) / total * rng.between(0.2, 0.9);
            text += &format!("budget = {budget:.5}\n");
        }
    }
    text
}

fn bound(text: &str) -> f64 {
    let scenario = resolve(text);
    theory::cost_lower_bound(&scenario.profiles(), &scenario.goals())
}

pub fn budgets(rng: &mut NetworkRng) -> bool {
    let mut most_used = 0.0f64;
    let ratio = |_| {
        let with_budgets = rng.whole(1, 6);
        let text = large(rng, with_budgets);
        let report = simulate(&text);
        for source in &report.inner().sources {
            let used = source.channel_share.zip(source.budget);
            most_used = most_used.max(used.map_or(0.0, |(share, budget)| share / budget));
        }
        let age = report.weighted_age_slots().expect("it gives an age");
        (age / bound(&text), text)
    };
    let ratios = (0..NETWORKS).map(ratio).collect();
    worst("networks with budgets, over the bound", ratios, 1.05)
        & verdict("  the most of a budget used", most_used, 1.01)
}

pub fn fairness(rng: &mut NetworkRng) -> bool {
    let ratio = |_| {
        let with_budgets = rng.whole(0, 1);
        let text = format!("objective = 'worst'\n{}", large(rng, with_budgets));
        let own = simulate(&text).inner().worst_weighted_cost;
        (own.expect("it is finite") / bound(&text), text)
    };
    let what = "networks for the worst source, over the bound";
    worst(what, (0..NETWORKS).map(ratio).collect(), 1.10)
}
