//! Costs and channel shares, slot by slot from a run's logs.

use std::fs;

use serde_json::Value;

use super::{Run, model::Ages};
use crate::support::{Scratch, assert_near};

type Cost = fn(f64) -> f64;

/// Each source's weight and cost, as a scenario has it and as Rust has it, with slots of 2 ms.
const SOURCES: [(f64, &str, Cost); 4] = [
    (2.0, "age^2 - 100", |h| h * h - 100.0),
    (0.5, "exp(min(ms, 400) / 200)", |h| {
        (h.min(200.0) / 100.0).exp()
    }),
    (30.0, "(age > 6) + ln(age)", |h| f64::from(h > 6.0) + h.ln()),
    (1.0, "", |h| h),
];

fn scenario(top: &str) -> Scratch {
    let mut text = format!("slot = '2ms'\nwarmup = 37\nslots = 500\n{top}\n");
    for (index, (weight, cost, _)) in SOURCES.into_iter().enumerate() {
        text += &format!(
            "[[source]]\nname = '{index}'\nweight = {weight}\nchunks = {}\nreliability = 0.8\n\
             sampling.periodic = '21ms'\ndelay = '{index}ms'\nbudget = '20%'\n",
            1 + index % 2
        );
        if !cost.is_empty() {
            text += &format!("cost = '{cost}'\n");
        }
    }
    Scratch::with(&text)
}

#[track_caller]
fn assert_costs(run: &Run, report: &Value) {
    let [warmup, slots] = ["warmup", "slots"].map(|key| report[key].as_i64().unwrap());
    let mut weighted = Vec::new();
    for (index, (weight, _, cost)) in SOURCES.into_iter().enumerate() {
        let ages = Ages::of(&run.updates(index), warmup, slots).each;
        let mean = ages.iter().map(|&age| cost(age as f64)).sum::<f64>() / slots as f64;
        assert_near(&report["sources"][index]["mean_cost"], mean, 1e-10);
        weighted.push(weight * mean);
    }
    let mean = weighted.iter().sum::<f64>() / 4.0;
    assert_near(&report["weighted_cost"], mean, 1e-10);
    let worst = (0..4).max_by(|&a, &b| weighted[a].total_cmp(&weighted[b]));
    let worst = worst.unwrap();
    assert_near(&report["worst_weighted_cost"], weighted[worst], 1e-10);
    assert_eq!(report["worst_source"], worst.to_string());
}

#[test]
fn every_engine_has_the_cost_of_its_logged_updates() {
    let medium = "medium = { standard = '802.11a', rate = '12 Mbit/s' }";
    for top in ["", "channels = 2", medium] {
        for command in [
            "sim --policy greedy",
            "sim --policy fair-fifo",
            "run --policy greedy --clock lockstep",
            "run --policy greedy --clock realtime",
            "run --policy fair-newest --clock realtime",
        ] {
            println!("{command} with `{top}`");
            let run = Run::new(scenario(top), command);
            assert_costs(&run, &run.report);
            for source in run.report["sources"].as_array().unwrap() {
                // A chunk takes from 0.7 to 1.5 ms on that medium, and otherwise a slot.
                let [share, chunks] = ["channel_share", "chunks"].map(|key| source[key].as_f64());
                let least = if top == medium { 0.35 } else { 1.0 } * chunks.unwrap() / 500.0;
                assert!(least > 0.0 && (least..=1.0).contains(&share.unwrap()));
            }
            assert_eq!(run.scratch.json("report r"), run.report);
            fs::remove_file(run.scratch.path("r/report.json")).unwrap();
            assert_costs(&run, &run.scratch.run("report r --json").json());
        }
    }
}

#[test]
fn a_channel_share_is_the_share_of_the_logged_polls() {
    let run = Run::new(scenario(""), "sim --policy greedy");
    let mut verdicts = Vec::new();
    for index in 0..4 {
        let polls = run.polls[37..].iter().filter(|&&poll| poll == Some(index));
        let (polls, source) = (polls.count(), &run.report["sources"][index]);
        assert_near(&source["channel_share"], polls as f64 / 500.0, 1e-12);
        assert_eq!(source["budget_kept"], polls <= 101);
        verdicts.push(polls <= 101);
    }
    assert!(verdicts.contains(&true) && verdicts.contains(&false));
    assert_eq!(run.report["budgets_kept"], false);
}
