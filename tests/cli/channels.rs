//! Several channels: theory, the built-in policies, the baselines and the books.

use serde_json::Value;

use crate::support::{Scratch, assert_near};

const FOUR: [(f64, f64, u32); 4] = [(4.0, 0.5, 1), (2.0, 0.7, 1), (1.0, 0.9, 1), (1.0, 0.6, 1)];
const THREE: [(f64, f64, u32); 3] = [(1.0, 0.8, 4), (4.0, 0.6, 1), (2.0, 0.9, 1)];

/// The sources `a`, `b` and so on.
fn on_two_channels(sources: &[(f64, f64, u32)]) -> Scratch {
    let mut text = String::from("channels = 2\n");
    for (name, (weight, p, chunks)) in ('a'..).zip(sources) {
        text += &format!(
            "[[source]]\nname = '{name}'\nweight = {weight}\nreliability = {p}\nchunks = {chunks}\n"
        );
    }
    Scratch::with(&text)
}

/// The sources that are polled in each slot, by name, with a space after each slot.
fn schedule(scratch: &Scratch, policy: &str, slots: usize) -> String {
    let flags = format!("--warmup 0 --slots {slots} --slot-log --policy {policy}");
    let folder = policy.replace(|letter: char| !letter.is_alphabetic(), "");
    scratch.json(&format!("sim s.toml {flags} --out {folder}"));
    let mut polled = vec![Vec::new(); slots];
    let log = scratch.read(&format!("{folder}/slots.csv"));
    for row in log.lines().skip(1) {
        let cells: Vec<&str> = row.split(',').collect();
        polled[cells[0].parse::<usize>().unwrap() - 1].push(cells[1]);
    }
    polled.iter_mut().for_each(|names| names.sort_unstable());
    polled.iter().map(|names| names.concat() + " ").collect()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn the_default_policy_is_within_three_percent_of_the_optimum() {
    for (sources, optimum) in [(&FOUR[..], 6.5811), (&THREE, 8.6776)] {
        let report = on_two_channels(sources).json("sim s.toml --slots 200000");
        assert_near(&report["weighted_age_slots"], 1.0125 * optimum, 0.017);
        assert!((0.8 * optimum..optimum).contains(&number(&report["sharp_lower_bound"])));
    }
}

#[test]
fn analyze_gives_what_holds_and_says_why_the_rest_is_left_out() {
    let scratch = on_two_channels(&THREE);
    let analysis = scratch.json("analyze s.toml --optimum");
    assert_near(&analysis["optimum"], 8.6776, 1e-5);
    assert!(analysis["nsrp"].is_null() && analysis["max_weight_optimality_ratio"].is_null());
    assert_eq!(
        analysis["no_closed_forms_because"],
        "there are several channels"
    );
    let report = scratch.json("sim s.toml --policy nsrp --slots 100");
    assert!(report["predicted_weighted_age_slots"].is_null());
}

#[test]
fn srp_meets_its_closed_form() {
    // The first is polled in every slot, and the others in every second: h = (3L − 1)/(2pKμ) + 1.
    let scratch = on_two_channels(&[(50.0, 0.5, 1), (1.0, 0.5, 3), (4.0, 0.5, 1)]);
    for (policy, ages) in [
        ("srp", [3.0, 17.0, 5.0]),
        ("srp:mu=0.25/0.4/0.1", [5.0, 11.0, 11.0]),
    ] {
        let report = scratch.json(&format!("sim s.toml --policy {policy} --slots 200000"));
        let expected = (50.0 * ages[0] + ages[1] + 4.0 * ages[2]) / 3.0;
        assert_near(&report["predicted_weighted_age_slots"], expected, 1e-9);
        for (index, age) in ages.into_iter().enumerate() {
            assert_near(&report["sources"][index]["mean_age_slots"], age, 0.025);
        }
    }
    let report = scratch.json("sim s.toml --policy srp:mu=0.8/0.1/0.1 --slots 100");
    assert!(report["predicted_weighted_age_slots"].is_null());
}

#[test]
fn each_channel_stays_with_its_update_or_its_run() {
    let scratch = on_two_channels(&[(1.0, 1.0, 4), (1.0, 1.0, 2), (1.0, 1.0, 3), (1.0, 1.0, 1)]);
    assert_eq!(
        schedule(&scratch, "no-switching", 8),
        "ab ab ac ac cd ab ab ac "
    );
    assert_eq!(
        schedule(&scratch, "cyclic:pattern=a*3/b/idle*3/c*2", 8),
        "ab a a c ac ab a c "
    );
    let drawn = schedule(&scratch, "nsrp", 400);
    let slots: Vec<&str> = drawn.split_terminator(' ').collect();
    assert!(slots.iter().all(|polled| polled.len() == 2));
    for (name, chunks) in [('a', 4), ('b', 2), ('c', 3)] {
        let mut stays = slots.split(|polled| !polled.contains(name)).rev().skip(1);
        assert!(stays.all(|stay| stay.len() % chunks == 0), "{drawn}");
    }
}

#[test]
fn a_baseline_on_two_channels_is_two_networks_of_half_the_size() {
    let wifi = "[medium]\nstandard = '802.11a'\nrate = '6 Mbit/s'";
    let plain = "[medium]\nrate = '6 Mbit/s'\nchunk_overhead = '100us'\npoll_time = '100us'";
    for (medium, tolerance) in [("", 0.01), (plain, 0.01), (wifi, 0.08)] {
        let [half, whole] = [1, 2].map(|channels| {
            let count = 4 * channels;
            let text = format!(
                "channels = {channels}\nslots = 10000\nslot = '1ms'\n{medium}\n\
                 [[source]]\ncount = {count}\nchunks = 2"
            );
            let scratch = Scratch::with(&text);
            scratch.json("compare s.toml --policy best-effort --seeds 2")["policies"][0].clone()
        });
        let age = number(&half["weighted_age_seconds"]);
        assert_near(&whole["weighted_age_seconds"], age, tolerance);
    }
}

#[test]
fn time_is_booked_over_all_channels_and_a_share_is_of_one() {
    let plain = "[medium]\nrate = '6 Mbit/s'\nchunk_overhead = '100us'\npoll_time = '100us'";
    for medium in ["", plain] {
        let text = format!("channels = 4\nslots = 2000\n{medium}\n[[source]]\ncount = 3");
        let report = Scratch::with(&text).json("sim s.toml --policy greedy");
        assert_near(&report["idle_slots"], 500.0, 0.01);
        assert_near(&report["sources"][2]["channel_share"], 1.0, 0.01);
        if !medium.is_empty() {
            assert_near(&report["air_time"]["idle"], 0.25, 0.01);
        }
    }
}

#[test]
fn the_load_is_that_of_the_mean_channel_or_of_the_busiest_radio() {
    for (count, chunks, load) in [(6, 2, 0.6), (1, 12, 1.2)] {
        let text = format!(
            "channels = 2\nslot = '1ms'\n[[source]]\ncount = {count}\nchunks = {chunks}\n\
             sampling.periodic = '10ms'"
        );
        assert_near(
            &Scratch::with(&text).json("check s.toml")["load"],
            load,
            1e-9,
        );
    }
}
