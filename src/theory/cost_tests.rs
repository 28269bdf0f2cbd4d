//! Costs, budgets and the worst source. The expected values come from independent implementations:
//! value iteration, and linear programs over the states of all sources, or of each on its own.

use std::time::Duration;

use proptest::prelude::*;

use super::*;
use crate::model::{Cost, Goal, Goals, Objective, RadioId};

#[derive(Debug)]
struct Network(Vec<Profile>, Goals);

/// Each source is (α, p, L, cost).
fn network(sources: &[(f64, f64, u32, &str)]) -> Network {
    let source = |&(weight, p, chunks, cost): &(f64, f64, u32, &str)| {
        let goal = Goal {
            cost: Some(Cost::parse(cost, Duration::from_millis(1)).unwrap()),
            ..Goal::NONE
        };
        (Profile::new(weight, p, chunks), goal)
    };
    let (profiles, sources) = sources.iter().map(source).unzip();
    let objective = Objective::Mean;
    Network(profiles, Goals { objective, sources })
}

impl Network {
    fn budget(mut self, source: usize, share: f64) -> Self {
        self.1.sources[source].budget = Some(share);
        self
    }

    fn worst(mut self) -> Self {
        self.1.objective = Objective::Worst;
        self
    }

    fn channels(mut self, channels: u32) -> Self {
        self.0.iter_mut().for_each(|one| one.channels = channels);
        self
    }

    fn first_two_on_a_radio(mut self) -> Self {
        for source in self.0.iter_mut().take(2) {
            source.radio = Some(RadioId::new(0));
        }
        self
    }

    fn bound(&self) -> f64 {
        cost_lower_bound(&self.0, &self.1)
    }

    fn optimum(&self) -> f64 {
        cost_optimum(&self.0, &self.1, OPTIMUM_PRECISION).unwrap()
    }

    fn refusal(&self) -> String {
        let error = cost_optimum(&self.0, &self.1, OPTIMUM_PRECISION).unwrap_err();
        assert!(error.is_bad_input());
        error.to_string()
    }
}

#[track_caller]
fn assert_within(found: f64, expected: f64, share: f64) {
    let is_close = (found - expected).abs() <= share * expected.abs();
    assert!(is_close, "{found} against {expected}");
}

#[test]
fn the_optimum_matches_the_reference() {
    let steps = [(0.9, "age > 4"), (0.7, "age > 6"), (0.5, "age > 9")];
    let cases: [(&[_], f64); 6] = [
        (&[(13.0, 0.9, 1, "age"), (1.0, 0.5, 1, "age^2")], 27.982),
        (&[(1.0, 0.8, 4, "age^2"), (4.0, 0.6, 1, "age^2")], 96.464),
        (&[(1.0, 0.8, 4, "exp(age/8)"), (4.0, 0.6, 1, "age")], 9.5869),
        (
            &[(1.0, 0.8, 1, "ln(age)"), (3.0, 0.5, 1, "ln(age)")],
            2.3159,
        ),
        (
            &[(1.0, 0.8, 4, "age > 16"), (1.0, 0.6, 1, "age > 5")],
            0.088087,
        ),
        (&steps.map(|(p, cost)| (1.0, p, 1, cost)), 0.087691),
    ];
    for (sources, expected) in cases {
        assert_within(network(sources).optimum(), expected, 3e-5);
    }
}

#[test]
fn the_optimum_sees_a_step_far_past_the_usual_ages() {
    let far = "(age > 2) + 5 * (age > 30)";
    let best = network(&[(1.0, 1.0, 1, far), (4.0, 1.0, 1, "age > 2")]).optimum();
    assert_within(best, 16.0 / 29.0, 2e-5);
    // Always polled, the age is over 40 after 39 losses in a row.
    let rare = network(&[(1.0, 0.5, 1, "age + 1e12 * (age > 40)")]);
    assert_within(rare.optimum(), 3.0 + 1e12 * 0.5f64.powi(39), 1e-4);
}

#[test]
fn an_optimum_may_be_nothing_or_negative() {
    assert_eq!(network(&[(1.0, 1.0, 1, "age > 3"); 2]).optimum(), 0.0);
    assert_eq!(network(&[(2.0, 0.5, 2, "7 * min(age, 1)")]).optimum(), 14.0);
    let below = network(&[(1.0, 1.0, 1, "age - 10"); 2]);
    assert_within(below.optimum(), -7.5, 2e-5);
    assert_within(below.bound(), -7.5, 1e-8);
    assert_within(below.worst().bound(), -7.5, 1e-8);
}

#[test]
fn the_optimum_says_what_it_cannot_solve() {
    let one = |cost| network(&[(1.0, 0.1, 1, cost)]);
    assert!(one("age").budget(0, 0.5).refusal().contains("budget"));
    assert!(one("age").worst().refusal().contains("worst"));
    assert!(one("exp(age/8)").refusal().contains("infinite"));
}

#[test]
fn a_mean_is_infinite_where_the_cost_outgrows_the_losses() {
    let is_infinite = |p, cost| {
        let Network(sources, goals) = network(&[(1.0, p, 3, cost)]);
        infinite_cost(&sources, &goals).is_some()
    };
    // The mean of exp(h/8) is finite if p > 1 − exp(−1/8) = 0.1175.
    assert!(is_infinite(0.117, "exp(age/8)") && !is_infinite(0.118, "exp(age/8)"));
    assert!(is_infinite(0.49, "2^age") && !is_infinite(0.51, "2^age"));
    for cost in ["age^12", "age > 5000", "min(2^age, 1000)"] {
        assert!(!is_infinite(0.01, cost), "{cost}");
    }
}

#[test]
fn the_bound_is_the_relaxed_programs_and_under_the_exact_ones() {
    let two = || network(&[(1.0, 0.9, 1, "age^2"), (3.0, 0.7, 1, "age")]);
    let mixed = network(&[(1.0, 0.8, 2, "age"), (1.0, 0.9, 1, "age > 3")]);
    let steps = network(&[(1.0, 0.8, 4, "age > 16"), (1.0, 0.6, 1, "age > 5")]);
    let three = network(&[
        (1.0, 0.8, 2, "age > 7"),
        (2.0, 0.6, 1, "age > 4"),
        (1.0, 0.9, 1, "age > 3"),
    ]);
    let radio = || {
        let sources = [
            (5.0, 0.8, 1, "age > 3"),
            (4.0, 0.7, 2, "age > 6"),
            (1.0, 0.9, 1, "age > 4"),
        ];
        let network = network(&sources).channels(2).first_two_on_a_radio();
        network.budget(2, 0.2)
    };
    for (network, relaxed, exact) in [
        (steps, 0.037999427, 0.088087),
        (two().budget(0, 0.2), 14.577425, 14.689886),
        (mixed.budget(0, 0.25), 3.90375, 3.974625),
        (two().worst(), 8.7315706, 8.923438),
        (three.budget(0, 0.3).worst(), 0.46881374, 0.497359),
        (radio(), 0.93039111, 1.138378),
        (radio().worst(), 1.3060825, 1.485689),
    ] {
        assert_within(network.bound(), relaxed, 1e-6);
        assert!(network.bound() < exact);
    }
}

#[test]
fn one_source_within_a_budget_waits_after_each_delivery() {
    let one = network(&[(1.0, 0.5, 1, "age")]).budget(0, 0.1);
    assert_within(one.bound(), 11.55, 1e-9);
}

#[test]
fn coarse_tables_stay_just_under_the_closed_form() {
    // With a budget b a cycle lasts X = W/b on average. If each begins at the same age, then
    // mean h = X/2 + S + Var(G)/(2X) + 3/2, where G counts the polls for the first chunk.
    for (p, chunks, budget) in [
        (0.4, 50, 1e-3),
        (1e-3, 2, 0.01),
        (1e-6, 1, 0.5),
        (0.01, 1_000_000, 0.5),
    ] {
        let (cycle, service) = (f64::from(chunks) / p / budget, f64::from(chunks - 1) / p);
        let exact = cycle / 2.0 + service + (1.0 - p) / (p * p) / (2.0 * cycle) + 1.5;
        let bound = network(&[(1.0, p, chunks, "age")])
            .budget(0, budget)
            .bound();
        assert!((0.99 * exact..=exact).contains(&bound), "{bound}, {exact}");
    }
}

#[test]
fn for_the_age_itself_it_is_a_little_over_the_sharp_bound() {
    let ten = [[(5.0, 0.8, 2, "age"); 5], [(1.0, 0.4, 50, "age"); 5]].concat();
    // `index` reaches 353.
    assert!((339.5078..345.0).contains(&network(&ten).bound()));
}

fn drawn_source(chunks: u32) -> impl Strategy<Value = (f64, f64, u32, &'static str)> {
    let costs = vec![
        "age^2",
        "sqrt(age)",
        "exp(age/6)",
        "age > 5",
        "min(age, 9) - 4",
        "max(age - 6, 0)",
    ];
    let cost = prop::sample::select(costs);
    (1.0..4.0, 0.65..1.0, 1..=chunks, cost)
}

proptest! {
    #![proptest_config(crate::seeded(40))]

    #[test]
    fn one_source_attains_the_bound(source in drawn_source(3)) {
        let one = network(&[source]);
        prop_assert!((one.bound() - one.optimum()).abs() < 1e-4 * (1.0 + one.bound().abs()));
    }

    #[test]
    fn the_bound_is_under_the_optimum(
        long in drawn_source(2),
        short in prop::collection::vec(drawn_source(1), 1..=2),
        shares_radio: bool,
    ) {
        let mut drawn = network(&[&[long], &short[..]].concat()).channels(short.len() as u32);
        if shares_radio {
            drawn = drawn.first_two_on_a_radio();
        }
        let (bound, best) = (drawn.bound(), cost_optimum(&drawn.0, &drawn.1, 1e-4).unwrap());
        prop_assert!(bound <= best + 3e-4 * best.abs(), "{bound} against {best}");
        // The worst source is no better off than the mean, and a budget cannot help.
        let worst = drawn.worst();
        let free = worst.bound();
        prop_assert!(free >= bound - 1e-8 * bound.abs());
        prop_assert!(worst.budget(0, 0.2).bound() >= free - 1e-8 * free.abs());
    }
}
