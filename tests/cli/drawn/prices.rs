//! What `adaptive` must do for deadlines, budgets, costs and the worst source, on any network.

use freshnet::{Experiment, Scenario, internal::results::Report};

use super::{
    DEFAULT,
    draw::{Dice, Loss, Network},
    draws,
};

const SHORT: u64 = 5000;
const LONG: u64 = 60_000;
const COSTS: [&str; 5] = [
    "age^2",
    "ln(age)",
    "exp(ms/40)",
    "age > 30",
    "min(age, 20) - 50",
];

/// A network, with more keys for the scenario, and for each source by its position.
fn run(network: &Network, slots: u64, top: &str, keys: impl Fn(usize) -> String) -> Report {
    let plain = network.without_deadlines().text(slots, "");
    let mut tables = plain.split("[[source]]\n");
    let mut text = format!("policy = '{DEFAULT}'\n{top}\n{}", tables.next().unwrap());
    for (index, table) in tables.enumerate() {
        text += &format!("[[source]]\n{}\n{table}", keys(index));
    }
    let report = Experiment::new(&Scenario::parse(&text).unwrap()).simulate();
    report.unwrap().inner().clone()
}

fn require(holds: bool, fault: impl FnOnce() -> String) -> Result<(), String> {
    holds.then_some(()).ok_or_else(fault)
}

/// No source may have under a twentieth of the updates that it had with no goals.
fn none_starves(report: &Report, plain: &Report) -> Result<(), String> {
    let mut pairs = report.sources.iter().zip(&plain.sources);
    pairs.try_for_each(|(own, plain)| {
        require(20 * (own.updates + 1) > plain.updates, || {
            format!(
                "{} has {} updates of {}",
                own.name, own.updates, plain.updates
            )
        })
    })
}

/// The first source gets a deadline that a higher weight would meet, and then one that nothing can.
fn check_deadlines(network: &Network, slots: u64, plain: &Report) -> Result<(), String> {
    let mut favoured = network.clone();
    favoured.sources[0].weight *= 16.0;
    let ages = run(&favoured, slots, "", |_| String::new()).sources[0].age_slots;
    let within = |threshold: u64| {
        run(network, slots, "", |index| match index {
            0 => format!("age_threshold = '{threshold} slots'\nmust_hold = '90%'"),
            _ => String::new(),
        })
    };
    let threshold = ages.unwrap().p95 * 5 / 4;
    let report = within(threshold);
    require(report.deadlines_met == Some(true), || {
        let share = report.sources[0].share_above_threshold;
        format!("the age is over {threshold} for {share:?} of the time")
    })?;
    none_starves(&report, plain)?;
    none_starves(&within((ages.unwrap().p50 * 2 / 3).max(1)), plain)
}

/// Every other source gets half of the air time that it took.
fn check_budgets(network: &Network, slots: u64, plain: &Report, top: &str) -> Result<(), String> {
    let budget = |index: usize| (plain.sources[index].channel_share.unwrap() / 2.0).max(0.01);
    let report = run(network, slots, top, |index| match index % 2 {
        0 => format!("budget = {}", budget(index)),
        _ => String::new(),
    });
    require(report.budgets_kept == Some(true), || {
        let shares = report
            .sources
            .iter()
            .map(|one| (one.channel_share, one.budget));
        format!("{top}: budgets are broken: {:?}", Vec::from_iter(shares))
    })?;
    if top.is_empty() {
        none_starves(&report, plain)?;
    }
    Ok(())
}

/// To heed a cost must be about as good, by that cost, as to heed the age.
fn check_cost(network: &Network, slots: u64, cost: &str) -> Result<(), String> {
    let top = format!("cost = '{cost}'");
    let own = run(network, slots, &top, |_| String::new()).weighted_cost;
    let text = format!("policy = 'round-robin'\n{top}\n{}", network.text(slots, ""));
    let report = Experiment::new(&Scenario::parse(&text).unwrap()).simulate();
    let Some(in_turn) = report.unwrap().inner().weighted_cost else {
        return Ok(());
    };
    // An exponential's mean is that of its rarest ages, so only its logarithm is steady.
    let scaled = |value: f64| {
        if cost.starts_with("exp") {
            value.ln()
        } else {
            value
        }
    };
    let most = scaled(in_turn) + scaled(in_turn).abs() + 0.5;
    require(own.is_some_and(|own| scaled(own) <= most), || {
        format!("`{cost}` costs {own:?}, and in turn {in_turn}")
    })
}

#[test]
fn drawn_goals_are_heeded_and_starve_nobody() {
    let mut faults = Vec::new();
    for seed in 0..draws() / 5 {
        let mut dice = Dice::new(seed);
        let network = Network::draw(&mut dice).with_air(&mut dice);
        let network = &network.with_each(|source| {
            if source.loss == Loss::Trace {
                source.loss = Loss::Bursty(0.7, 3);
            }
        });
        let (top, cost) = (dice.pick(&["", "objective = 'worst'"]), dice.pick(&COSTS));
        let check = |slots| {
            let plain = run(network, slots, "", |_| String::new());
            check_deadlines(network, slots, &plain)?;
            check_budgets(network, slots, &plain, top)?;
            check_cost(network, slots, cost)
        };
        if let Err(fault) = check(SHORT).or_else(|_| check(LONG)) {
            faults.push(format!("draw {seed}: {fault}\n{}", network.text(LONG, "")));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}
