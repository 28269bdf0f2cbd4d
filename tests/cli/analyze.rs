//! `analyze`, against values from an independent implementation.

use crate::support::{Scratch, assert_near};

#[test]
fn the_closed_forms_are_printed() {
    let scratch = Scratch::new();
    let analysis = scratch.json("analyze mixed");
    assert_near(&analysis["lower_bound"], 273.6962, 1e-6);
    assert_near(&analysis["tight_lower_bound"], 302.1962, 1e-6);
    assert_near(&analysis["sharp_lower_bound"], 339.5078, 1e-6);
    assert_near(&analysis["srp"]["weighted_age_slots"], 777.4168, 1e-6);
    assert_near(&analysis["nsrp"]["weighted_age_slots"], 681.4052, 1e-6);
    assert_eq!(
        analysis["nsrp"]["probabilities"].as_array().unwrap().len(),
        10
    );
    assert!(analysis.get("optimum").is_none());

    // μ goes as √(α(3L − 1)/p), which is 5.590 for an imu and 19.300 for a camera.
    let text = scratch.run("analyze mixed").expect(0).stdout;
    assert!(
        text.lines()
            .any(|line| line.starts_with("camera-1 to camera-5") && line.contains("0.1551")),
        "{text}"
    );
}

#[test]
fn the_optimum_is_found_or_refused() {
    let scratch = Scratch::new();
    assert_near(
        &scratch.json("analyze two-sources --optimum")["optimum"],
        21.8694,
        1e-5,
    );
    assert_eq!(
        scratch
            .run("analyze mixed --optimum --json")
            .expect(2)
            .says("too large")
            .stdout,
        ""
    );
}

#[test]
fn nothing_is_claimed_outside_the_theory() {
    let scratch =
        Scratch::with("[[source]]\nchunks = 2\nchannel = { reliability = 0.5, burst = 10 }");
    let analysis = scratch.json("analyze s.toml");
    for field in [
        "lower_bound",
        "tight_lower_bound",
        "sharp_lower_bound",
        "srp",
        "nsrp",
        "max_weight_optimality_ratio",
    ] {
        assert!(analysis[field].is_null(), "{field}");
    }
    assert!(
        scratch
            .run("analyze s.toml")
            .expect(0)
            .stdout
            .contains("not independent")
    );
    scratch
        .run("analyze s.toml --optimum")
        .expect(2)
        .says("not independent");
}

const SQUARES: &str = "cost = 'age^2'\n[[source]]\nreliability = 0.8\nchunks = 4\n\
                       [[source]]\nweight = 4\nreliability = 0.6";
/// Alone, it does best by waiting 18 slots after each delivery, for a mean age of 11.55.
const FRUGAL: &str = "[[source]]\nreliability = 0.5\nbudget = '10%'";

#[test]
fn a_cost_has_its_own_optimum_and_bound() {
    let scratch = Scratch::with(SQUARES);
    let analysis = scratch.json("analyze s.toml --optimum");
    assert_near(&analysis["optimum"], 96.464, 2e-5);
    assert_near(&analysis["sharp_lower_bound"], 11.4066, 1e-5);
    assert!(analysis["cost_lower_bound"].as_f64().unwrap() < 96.464);
    let text = scratch.run("analyze s.toml --optimum").expect(0).stdout;
    let (of_cost, of_age) = text.split_once("weighted age in slots").unwrap();
    assert!(
        of_cost.contains("96.46") && !of_age.contains("96.46"),
        "{text}"
    );
    let report = scratch.json("sim s.toml --policy greedy --slots 1e4");
    assert_eq!(report["cost_lower_bound"], analysis["cost_lower_bound"]);
}

#[test]
fn a_budget_has_a_bound_and_no_optimum() {
    let scratch = Scratch::with(FRUGAL);
    let analysis = scratch.json("analyze s.toml");
    assert_near(&analysis["cost_lower_bound"], 11.55, 1e-9);
    let refused = scratch.run("analyze s.toml --optimum").expect(2);
    refused.says("a source has a budget");
}

#[test]
fn closeness_to_the_best_is_said_of_the_objective_and_only_where_it_is_proved() {
    let said = |scenario: &str, policy: &str| {
        let command = format!("sim s.toml --slots 2e4 --policy {policy}");
        let text = Scratch::with(scenario).run(&command).stdout;
        text.split_whitespace().collect::<Vec<_>>().join(" ")
    };
    // In turn, each age is 2 and then 3, which is the best for any cost and for the worst source.
    let pair = "[[source]]\ncount = 2";
    for (goal, figure) in [
        ("cost = 'age^3'", "weighted cost"),
        ("objective = 'worst'", "worst weighted cost"),
    ] {
        let text = said(&format!("{goal}\n{pair}"), "round-robin");
        let claim = format!("The {figure} is at most 0.0% above the best possible");
        assert!(text.contains(&claim), "{text}");
    }
    let text = said(&format!("cost = 'age - 10'\n{pair}"), "round-robin");
    assert!(
        text.contains("No policy has a long-run weighted cost under -7.50"),
        "{text}"
    );
    let text = said(&format!("{pair}\nbudget = '50%'"), "round-robin");
    assert!(text.contains("best possible within the budgets"), "{text}");
    for unproved in [
        FRUGAL,
        "cost = '3^age'\n[[source]]\nreliability = 0.5",
        "cost = 'age^2'\n[[source]]\ndelay = '2ms'",
    ] {
        let text = said(unproved, "greedy");
        assert!(text.contains("Weighted age"), "{text}");
        assert!(
            !text.contains("best possible") && !text.contains("Under the bound"),
            "{text}"
        );
    }
}

#[test]
fn a_cost_with_no_finite_mean_has_no_bound_and_never_settles() {
    // Each higher age is half as likely, and over twice as costly.
    let scratch = Scratch::with("cost = '2.01^age'\n[[source]]\nreliability = 0.5");
    assert!(scratch.json("analyze s.toml")["cost_lower_bound"].is_null());
    let report = scratch.json("sim s.toml --policy greedy --slots 1e4");
    let cause = report["unsettled_because"].as_str().unwrap();
    assert!(cause.contains("its mean is infinite"), "{cause}");
}

#[test]
fn a_comparison_sets_the_objective_beside_its_bound() {
    // In turn, the mean of h³ is 17.5 and is the best. Two polls of one for each of the other break
    // its budget.
    let scratch = Scratch::with(
        "cost = 'age^3'\nslots = 6000\n[[source]]\nname = 'a'\nbudget = '50%'\n[[source]]\nname = 'b'",
    );
    let command = "compare s.toml --policy round-robin,cyclic:pattern=a*2/b";
    assert_near(&scratch.json(command)["cost_lower_bound"], 17.5, 1e-8);
    let text = scratch.run(command).expect(0).stdout;
    let last_cell = |policy: &str| {
        let mut rows = text.lines().skip_while(|line| !line.ends_with("× bound"));
        let row = rows.find(|line| line.starts_with(policy));
        row.and_then(|row| row.split_whitespace().last())
    };
    assert_eq!(last_cell("round-robin"), Some("1.00"), "{text}");
    assert_eq!(last_cell("cyclic"), Some("-"), "{text}");
    let claim = "The weighted cost of round-robin is at most 0.0% above the best possible within";
    let text = Vec::from_iter(text.split_whitespace()).join(" ");
    assert!(text.contains(claim), "{text}");
}
