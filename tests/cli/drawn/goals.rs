//! What must hold of costs, budgets and the objective, beside any other keys.

use freshnet::{
    Experiment, Scenario, Simulation, SourceId,
    internal::scenario::{Document, Draft},
};
use serde_json::Value;

use super::{
    draw::{Dice, Loss, Network},
    number,
};

const SLOTS: u64 = 1500;
/// Each follows from another figure of the report.
const COSTS: [&str; 4] = ["", "2 * age - 30", "ms > 12", "1000 * seconds"];
const BUDGETS: [f64; 3] = [0.05, 0.3, 1.0];
/// None of them heeds a goal.
const POLICIES: [&str; 5] = ["round-robin", "greedy", "srp", "fair-fifo", "fair-newest"];

fn draw(dice: &mut Dice) -> (Network, String, String) {
    let network = Network::draw(dice).with_air(dice).with_each(|source| {
        if source.loss == Loss::Trace {
            source.loss = Loss::Independent(0.8);
        }
    });
    let plain = format!("age_threshold = '12 slots'\n{}", network.text(SLOTS, ""));
    let mut tables = plain.split("[[source]]\n");
    let objective = dice.pick(&["mean", "worst"]);
    let mut text = format!("objective = '{objective}'\n{}", tables.next().unwrap());
    for table in tables {
        text += &format!("[[source]]\nbudget = {}\n{table}", dice.pick(&BUDGETS));
        let cost = dice.pick(&COSTS);
        if !cost.is_empty() {
            text += &format!("cost = '{cost}'\n");
        }
    }
    (network, plain, text)
}

fn run(policy: &str, text: &str) -> Value {
    let scenario = Scenario::parse(&format!("policy = '{policy}'\n{text}")).unwrap();
    serde_json::from_str(&Experiment::new(&scenario).simulate().unwrap().to_json()).unwrap()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, place: &str) {
    let is_close = (found - expected).abs() <= 1e-9 * (1.0 + expected.abs());
    assert!(is_close, "{found} is not {expected} in\n{place}");
}

#[test]
fn drawn_goals_are_measured_and_saved_and_change_no_heedless_schedule() {
    for seed in 0..100 {
        let mut dice = Dice::new(seed);
        let (network, plain, text) = draw(&mut dice);
        let policy = dice.pick(&POLICIES);
        let (report, place) = (run(policy, &text), format!("{policy} on\n{text}"));
        let digest = &run(policy, &plain)["schedule_digest"];
        assert_eq!(&report["schedule_digest"], digest, "{place}");
        let resolve = |text: &str| Draft::read(Document::inline("drawn", text))?.resolve();
        let scenario = resolve(&text).unwrap();
        let saved = resolve(&scenario.files()[0].1).unwrap();
        assert_eq!(saved.goals(), scenario.goals(), "{place}");

        let (mut weighted, mut is_kept) = (Vec::new(), true);
        for (source, drawn) in report["sources"]
            .as_array()
            .unwrap()
            .iter()
            .zip(&network.sources)
        {
            let (age, cost) = (
                number(&source["mean_age_slots"]),
                number(&source["mean_cost"]),
            );
            match source["cost"].as_str() {
                Some("2 * age - 30") => assert_close(cost, 2.0 * age - 30.0, &place),
                // A source with a deadline has a threshold of its own.
                Some("ms > 12") if !source["deadline"].is_null() => {}
                Some("ms > 12") => {
                    assert_close(cost, number(&source["share_above_threshold"]), &place);
                }
                _ => assert_close(cost, age, &place),
            }
            weighted.push(drawn.weight * cost);
            is_kept &= number(&source["channel_share"]) <= 1.01 * number(&source["budget"]);
        }
        let mean = weighted.iter().sum::<f64>() / weighted.len() as f64;
        assert_close(number(&report["weighted_cost"]), mean, &place);
        let worst = weighted.into_iter().fold(f64::MIN, f64::max);
        assert_close(number(&report["worst_weighted_cost"]), worst, &place);
        assert_eq!(report["budgets_kept"], is_kept, "{place}");
    }
}

#[test]
fn the_steps_and_the_view_of_drawn_goals_add_up_to_the_report() {
    for seed in 0..100 {
        let mut dice = Dice::new(seed);
        let (network, _, text) = draw(&mut dice);
        let text = format!("warmup = 0\n{text}");
        let count = network.sources.len();
        let mut simulation = Simulation::new(&Scenario::parse(&text).unwrap());
        let (mut total, mut slots, mut longest) = (0.0, 0.0, 0.0f64);
        while !simulation.is_over() {
            let step = simulation.step(Some(SourceId::new(dice.below(count))));
            let step = step.unwrap();
            total += step.cost * step.slots;
            slots += step.slots;
            longest = longest.max(step.slots);
        }
        let sources = simulation.view().sources();
        let spent = Vec::from_iter(sources.map(|source| source.channel_time().as_secs_f64()));
        let report: Value = serde_json::from_str(&simulation.finish().to_json()).unwrap();
        let cost = number(&report["weighted_cost"]);
        let has_medium = network.medium.is_some();
        if has_medium {
            // An update counts from the next step and not from the next slot, and weights are to 5.
            let error = 2.0 * 5.0 * (1.0 + longest) + 0.05 * cost.abs();
            assert!((total / slots - cost).abs() <= error, "{text}");
        } else {
            assert_close(total / slots, cost, &text);
        }
        for (source, seconds) in report["sources"].as_array().unwrap().iter().zip(spent) {
            // The last grant may not be over.
            let error = if has_medium { 0.04 } else { 1e-12 };
            let share = seconds * 1000.0 / SLOTS as f64;
            let found = number(&source["channel_share"]);
            assert!((found - share).abs() <= error, "{found}, {share}: {text}");
        }
    }
}
