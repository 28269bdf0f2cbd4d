//! Costs of age, budgets and the worst source: in a run, a comparison and a sweep.

use serde_json::Value;

use crate::{
    support::{Scratch, assert_near, code_blocks},
    sweep::{number, rows},
};

/// Polled in every slot, its age is k ≥ 2 for a share 2^(1 − k) of the time.
const COIN: &str = "policy = 'greedy'\nslots = 100000\n[[source]]\nreliability = 0.5\n";

/// Perfect links. In turn, both ages are 2 and 3. Under `FAVOUR`, those of `a` are 2, 2 and 3, and
/// those of `b` are 2, 3 and 4.
fn pair(top: &str, a: &str, b: &str) -> Scratch {
    Scratch::with(&format!(
        "slots = 1200\n{top}\n[[source]]\nname = 'a'\n{a}\n[[source]]\nname = 'b'\n{b}\n"
    ))
}

const FAVOUR: &str = "cyclic:pattern=a*2/b";

fn compare(scratch: &Scratch, flags: &str) -> Value {
    scratch.json(&format!(
        "compare s.toml --policy round-robin --policy {FAVOUR} --seeds 2 {flags}"
    ))
}

fn ranks(comparison: &Value) -> [u64; 2] {
    [0, 1].map(|place| comparison["policies"][place]["rank"].as_u64().unwrap())
}

#[test]
fn a_cost_settles_on_its_closed_form() {
    let scratch = Scratch::with(COIN);
    let growth = (1.0f64 / 8.0).exp();
    for (cost, exact) in [
        ("age^2", 11.0),
        ("age>5", 1.0 / 16.0),
        ("exp(ms/8)", growth * growth / (2.0 - growth)),
        ("-2^-age", -1.0 / 6.0),
    ] {
        let report = scratch.json(&format!("sim s.toml --cost {cost}"));
        let [found, half_width] =
            ["weighted_cost", "weighted_cost_ci95"].map(|key| report[key].as_f64().unwrap());
        assert!((found - exact).abs() < 1.5 * half_width, "{cost}: {found}");
        assert!(half_width < 0.06 * exact.abs(), "{cost}: {half_width}");
        assert_eq!(report["settled"], true, "{cost}");
    }
}

#[test]
fn a_cost_that_the_run_cannot_show_has_not_settled() {
    let scratch = Scratch::with(COIN);
    // The run meets the first about 6 times. The second has no finite variance, and the third is 2^-39.
    for (cost, cause) in [
        ("age>14", "a few high ages"),
        ("1.5^age", "too rare for the run"),
        ("age>40", "never changed"),
        ("age+1e15*(age>40)", "too rare for the run"),
    ] {
        let report = scratch.json(&format!("sim s.toml --cost {cost}"));
        assert_eq!(report["settled"], false, "{cost}");
        let because = report["unsettled_because"].as_str().unwrap();
        assert!(because.contains(cause), "{because}");
    }
    let exact = pair("cost = 'age > 40'", "", "").json("sim s.toml --policy round-robin");
    assert_eq!(exact["weighted_cost"], 0.0);
    assert_eq!(exact["settled"], true);
    // The warm-up ends near the top of a tooth, which is then costly for its length.
    let regular = "sim s.toml --policy cyclic:pattern=a*30/b --warmup 58 --slots 10000";
    assert_eq!(
        pair("cost = 'age^2'", "", "").json(regular)["settled"],
        true
    );
}

#[test]
fn an_overflow_gives_no_figure_and_wins_no_ranking() {
    // e^age passes 1e100 at 231, and `b` waits for 300 slots.
    let scratch = pair("", "weight = 1e9", "cost = 'exp(age)'\nweight = 1e-9");
    let starving = "cyclic:pattern=a*300/b";
    let report = scratch.json(&format!("sim s.toml --policy {starving} --out r"));
    assert!(report["sources"][0]["mean_cost"].is_f64());
    assert!(report["sources"][1]["mean_cost"].is_null());
    assert!(report["weighted_cost"].is_null() && report["worst_weighted_cost"].is_null());
    assert_eq!(report["settled"], false);
    let shown = scratch.run("report r").expect(0).stdout.replace('\n', " ");
    assert!(shown.contains("overflowed") && shown.contains("from age 231"));
    for by in ["cost", "worst-cost"] {
        let comparison = scratch.json(&format!(
            "compare s.toml --policy {starving} --policy round-robin --rank-by {by}"
        ));
        assert_eq!(ranks(&comparison), [2, 1]);
        assert!(comparison["policies"][0]["score"].is_null());
        assert!(comparison["warnings"].to_string().contains("overflowed"));
    }
}

#[test]
fn a_bad_cost_or_budget_is_refused_with_its_place() {
    for (line, cause) in [
        ("cost = 'age * (200 - age)'", "falls at age 101"),
        ("cost = 'ln(age - 1)'", "not finite at age 1"),
        ("cost = 'age +'", "at the end"),
        ("budget = 0", "budget"),
        ("budget = '120%'", "budget"),
    ] {
        let ended = pair("", "", line).run("check s.toml").expect(2);
        ended.says("s.toml:8").says(cause);
    }
    let scratch = pair("", "cost = 'age^2'", "");
    let refused = scratch.run("sim s.toml --cost 1/age").expect(2);
    refused.says("falls at age 2");
    let kept = scratch.run("sim s.toml --cost age^3").expect(0);
    kept.says("keeps its own `cost`");
}

#[test]
fn a_comparison_is_ranked_by_the_scenarios_objective() {
    // With a weight of 4, `a` is worth favouring: (4 · 7/3 + 3) / 2 against (4 + 1) · 2.5 / 2.
    let scratch = pair("", "weight = 4", "");
    let plain = compare(&scratch, "");
    assert_eq!(
        (&plain["rank_by"], ranks(&plain)),
        (&"weighted".into(), [2, 1])
    );

    // By cubes it is not: (4 · 43/3 + 33) / 2 against (4 + 1) · 17.5 / 2.
    let cubes = compare(&scratch, "--cost age^3");
    assert_eq!((&cubes["rank_by"], ranks(&cubes)), (&"cost".into(), [1, 2]));
    assert_near(&cubes["policies"][0]["weighted_cost"], 43.75, 1e-12);
    assert_near(&cubes["policies"][1]["score"], 271.0 / 6.0, 1e-12);
    assert_near(
        &cubes["policies"][1]["sources"][1]["mean_cost"],
        33.0,
        1e-12,
    );
    assert_eq!(
        ranks(&compare(&scratch, "--cost age^3 --rank-by weighted")),
        [2, 1]
    );

    let worst = compare(&scratch, "--cost age^3 --objective worst");
    assert_eq!(
        (&worst["rank_by"], ranks(&worst)),
        (&"worst-cost".into(), [2, 1])
    );
    assert_near(&worst["policies"][0]["score"], 70.0, 1e-12);
    assert_near(
        &worst["policies"][1]["worst_weighted_cost"],
        172.0 / 3.0,
        1e-12,
    );
}

#[test]
fn a_policy_that_breaks_a_budget_ranks_last() {
    let scratch = pair("", "weight = 4\nbudget = '50%'", "");
    let comparison = compare(&scratch, "--out c");
    assert_eq!(ranks(&comparison), [1, 2]);
    let [in_turn, favouring] = [0, 1].map(|place| &comparison["policies"][place]);
    assert_eq!(in_turn["budgets_kept"], true);
    assert_eq!(favouring["budgets_kept"], false);
    assert_eq!(favouring["sources"][0]["budget_kept"], false);
    assert_eq!(rows(&scratch, "c/summary.csv")[1]["budgets_kept"], "false");
    assert!(
        scratch
            .read("c/report.html")
            .contains("Budgets broken by cyclic")
    );

    let sim = format!("sim s.toml --policy {FAVOUR} --out r");
    let sentence = "a broke its budget: 66.67% of the channel, where 50% is allowed";
    assert!(scratch.run(&sim).expect(0).stdout.contains(sentence));
    assert!(scratch.read("r/report.html").contains(sentence));

    let all_break = compare(&pair("", "budget = '40%'", ""), "");
    assert!(
        all_break["warnings"]
            .to_string()
            .contains("no policy keeps")
    );
}

#[test]
fn each_key_is_an_axis_of_a_sweep() {
    let scratch = pair(
        &format!(
            "[sweep]\npolicies = ['round-robin', '{FAVOUR}']
            [[vary]]\nkey = 'cost'\nvalues = ['age', 'age^3', 'age > 9', '-1 / age']
            [[vary]]\nkey = 'objective'\nvalues = ['mean', 'worst']
            [[vary]]\nkey = 'budget'\nsource = 'a'\nvalues = ['50%', '70%']"
        ),
        "weight = 4",
        "",
    );
    scratch.run("sweep s.toml --out w").expect(0);
    let summary = scratch.read("w/summary.csv");
    let favouring = Vec::from_iter(
        rows(&scratch, "w/summary.csv")
            .into_iter()
            .skip(1)
            .step_by(2),
    );
    let column = |name: &str| Vec::from_iter(favouring[..8].iter().map(|row| &*row[name]));
    assert_eq!(column("rank"), ["2", "1", "2", "1", "2", "2", "2", "1"]);
    assert_eq!(column("budgets_kept"), ["false", "true"].repeat(4));
    for (place, score) in [(1, 37.0 / 6.0), (3, 28.0 / 3.0), (5, 271.0 / 6.0), (9, 0.0)] {
        assert!((number(&favouring[place], "score") - score).abs() < 1e-9);
    }
    assert_eq!(rows(&scratch, "w/sources.csv")[1]["mean_cost"], "2.5");
    assert_eq!(rows(&scratch, "w/results.csv")[0]["weighted_cost"], "6.25");
    assert!(!scratch.read("w/report.html").contains("NaN"));
    scratch.run("sweep s.toml --out w").expect(0);
    assert_eq!(scratch.read("w/summary.csv"), summary);
}

#[test]
fn goals_are_checked_saved_and_held_against_the_report() {
    let scratch = pair(
        "cost = 'age^2'\nobjective = 'worst'",
        "budget = 0.6",
        "cost = 'ms'",
    );
    let checked = scratch.json("check s.toml");
    assert_eq!(checked["objective"], "worst");
    assert_eq!(checked["sources"][0]["budget"], 0.6);
    let shown = scratch.run("check s.toml").expect(0).stdout;
    assert!(
        ["age^2", "60%", "worst"]
            .iter()
            .all(|part| shown.contains(part))
    );

    let report = scratch.json("sim s.toml --policy round-robin --out r");
    assert_eq!(report["worst_weighted_cost"], 6.5);
    assert_eq!(scratch.json("sim r")["sources"], report["sources"]);
    let edited = scratch.read("r/scenario.toml").replace("age^2", "age^3");
    scratch.write("r/scenario.toml", edited);
    scratch.run("report r").expect(2).says("costs, budgets");
}

#[test]
fn a_command_is_told_the_goals() {
    let deadline = "age_threshold = '5ms'\nmust_hold = '90%'";
    let scratch = pair(
        "objective = 'worst'",
        "cost = 'age^2'\nbudget = '25%'",
        deadline,
    );
    let script = r#"read -r line; echo "$line" > lines; echo ready; n=0
        while read -r line; do echo "$line" >> lines; n=$((n + 1))
        echo "{\"slot\": $n, \"poll\": 1}"; done"#;
    let mut command = scratch.command("sim s.toml --slots 4 --warmup 0 --policy-command");
    scratch.spawn(command.arg(script)).end().expect(0);
    let lines = scratch.read("lines");
    let lines: Vec<Value> = Vec::from_iter(lines.lines().map(|line| line.parse().unwrap()));
    let (first, last) = (&lines[0], &lines[4]);
    assert_eq!(first["objective"], "worst");
    assert_eq!(first["sources"][0]["cost"], "age^2");
    assert_eq!(first["sources"][0]["budget"], 0.25);
    assert_eq!(first["sources"][1]["deadline"]["age_seconds"], 0.005);
    assert_eq!(last["cost"].to_string(), "[16.0,2.0]");
    assert_eq!(last["channel_seconds"].to_string(), "[0.0,0.003]");
    assert_eq!(last["time_seconds"], 0.003);
}

#[test]
fn the_manuals_scenario_runs() {
    let scratch = Scratch::with(&code_blocks("docs/tasks/costs.md", "toml")[0]);
    let report = scratch.json("sim s.toml --policy round-robin --slots 2000");
    assert_eq!(report["budgets_kept"], false);
}
