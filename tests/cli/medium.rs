//! Air time, shared radios, phases and queues that keep the last samples.

#[allow(dead_code)]
#[path = "../../benches/medium/cells.rs"]
mod cells;

use cells::Mode;
use freshnet::internal::{
    control::Control,
    scenario::{Document, Draft},
    sweep::Baseline,
};
use serde_json::Value;

use crate::{
    engines::assert_engines_agree,
    realtime::updates,
    support::{Scratch, assert_near, code_blocks},
    sweep::{number, rows},
};

const WIFI: &str = "[medium]\nstandard = '802.11a'\nrate = '54 Mbit/s'\nheader_bytes = 0\n";
/// A chunk of 1024 bytes takes 1 ms.
const PLAIN: &str =
    "[medium]\nrate = '8192 kbit/s'\nchunk_overhead = 0\npoll_time = 0\nheader_bytes = 0\n";

/// The report of a baseline's run.
pub fn baseline(scenario: &str, name: &str) -> Value {
    let draft = Draft::read(Document::inline("s.toml", scenario)).unwrap();
    let baseline = Baseline::parse(name).unwrap().unwrap();
    let report = baseline.simulate(&draft.resolve().unwrap(), &Control::default());
    serde_json::to_value(report).unwrap()
}

/// `cargo bench --bench medium` checks them all, over more seeds.
#[test]
fn the_recorded_figures_of_ns3_are_met() {
    let cells = cells::recorded()
        .into_iter()
        .filter(|cell| !["trial", "drawn"].contains(&cell.group.as_str()));
    for cell in cells.step_by(3) {
        let tolerance = match cell.mode {
            _ if !cell.is_of_age() => 0.02,
            Mode::Newest => 0.15,
            _ => 0.1,
        };
        let error = cell.by_freshnet(1) / cell.by_ns3() - 1.0;
        assert!(error.abs() < tolerance, "{error} for {cell:?}");
    }
}

#[test]
fn a_lone_sender_spends_its_time_as_the_manual_says() {
    // 34 + 7.5 × 9 + 184 + 16 + 28 µs for each frame, of which 8192 / 54 are payload.
    let found = baseline(&format!("{WIFI}[[source]]"), "best-effort");
    assert_near(&found["air_time"]["payload"], 151.7 / 329.5, 0.003);
    assert_near(&found["air_time"]["overhead"], 177.8 / 329.5, 0.003);
    assert_near(&found["sources"][0]["channel_share"], 1.0, 0.001);
}

#[test]
fn a_radio_has_its_own_rate() {
    // Each in turn: 1 ms and 4 ms.
    let radio = "[[radio]]\nname = 'far'\nrate = '2048 kbit/s'";
    let found = baseline(
        &format!("{PLAIN}{radio}\n[[source]]\n[[source]]\nradio = 'far'"),
        "fair-newest",
    );
    assert_near(&found["sources"][1]["channel_share"], 0.8, 0.001);
    assert_near(&found["sources"][1]["mean_age_seconds"], 6.5e-3, 0.001);
}

#[test]
fn best_effort_loses_an_update_with_any_chunk() {
    // Every 3 ms an update gets through with the chance s = 0.8³, so the age is 3 + 3 (1/s − 1/2).
    let source = "[[source]]\nchunks = 3\nreliability = 0.8";
    for medium in [PLAIN, "rate = '8192 kbit/s'\n"] {
        let found = baseline(&format!("slots = 200000\n{medium}{source}"), "best-effort");
        assert_near(
            &found["weighted_age_seconds"],
            3e-3 * (0.5 + 1.0 / 0.512),
            0.015,
        );
    }
}

#[test]
fn random_samples_on_a_medium_are_a_poisson_process() {
    // M/D/1 at ρ = 1/2, in service times: 1 / (2 (1 − ρ)) + 1/2 + (1 − ρ) e^ρ / ρ.
    let source = "[[source]]\nsampling.random = '2ms'";
    let found = baseline(&format!("slots = 300000\n{PLAIN}{source}"), "fair-fifo");
    assert_near(
        &found["weighted_age_seconds"],
        1e-3 * (1.5 + 0.5f64.exp()),
        0.015,
    );
}

#[test]
fn sources_on_one_radio_wait_in_one_queue() {
    // The small sample comes 1 ms after ten chunks have been queued. On a radio of its own it has
    // the next turn, and otherwise it arrives after 10 ms.
    for medium in [PLAIN, "rate = '8192 kbit/s'\n"] {
        for (radio, delay) in [("", 1e-3), ("radio = 'robot'", 10e-3)] {
            let text = format!(
                "{medium}[[radio]]\nname = 'robot'\n\
                 [[source]]\nradio = 'robot'\nchunks = 10\nsampling.periodic = '20ms'\n\
                 [[source]]\n{radio}\nsampling.periodic = '20ms'\nphase = '1ms'"
            );
            for name in ["fair-fifo", "fair-newest", "best-effort"] {
                let found = baseline(&text, name);
                assert_near(
                    &found["sources"][1]["mean_age_seconds"],
                    10e-3 + delay,
                    1e-6,
                );
            }
        }
    }
}

#[test]
fn sources_on_one_radio_meet_one_link() {
    let link = "channel = { reliability = 0.6, burst = 5 }";
    let outcomes = |text: &str| {
        let scratch = Scratch::with(text);
        scratch.json("sim s.toml --policy round-robin --slots 500 --slot-log --out r");
        let log = scratch.read("r/slots.csv");
        log.lines()
            .map(|row| row.contains("lost"))
            .collect::<Vec<_>>()
    };
    let alone = outcomes(&format!("[[source]]\n{link}"));
    let shared = format!("[[radio]]\nname = 'r'\n{link}\n[[source]]\ncount = 3\nradio = 'r'");
    assert_eq!(outcomes(&shared), alone);
    assert_ne!(outcomes(&format!("[[source]]\ncount = 3\n{link}")), alone);
}

#[test]
fn a_phase_moves_every_sample_but_the_first() {
    let scratch =
        Scratch::with("slots = 40\n[[source]]\nsampling.periodic = '10ms'\nphase = '3ms'");
    for (command, folder) in [("sim", "a"), ("run --clock lockstep", "b")] {
        scratch.json(&format!("{command} s.toml --out {folder}"));
        let slots = updates(&scratch, folder)
            .into_iter()
            .map(|update| (update.generated_slot, update.received_slot));
        assert_eq!(
            slots.collect::<Vec<_>>(),
            [1, 4, 14, 24, 34, 44].map(|slot| (slot, slot))
        );
    }
}

#[test]
fn random_phases_spread_over_the_period_and_follow_the_seed() {
    let scratch = Scratch::with(
        "slots = 2000\nwarmup = 0\n[[source]]\ncount = 40\nsampling.periodic = '2s'\nphase = 'random'",
    );
    let phases = |seed: u32| -> Vec<i64> {
        scratch.json(&format!(
            "sim s.toml --policy greedy --seed {seed} --out r{seed}"
        ));
        let slots = updates(&scratch, &format!("r{seed}"))
            .into_iter()
            .map(|update| update.generated_slot);
        slots.filter(|&slot| slot > 1).collect()
    };
    let first = phases(1);
    let early = first.iter().filter(|&&slot| slot <= 1000).count();
    assert!(first.len() >= 37 && (10..=30).contains(&early), "{first:?}");
    assert_ne!(first, phases(2));
}

#[test]
fn a_queue_that_keeps_the_last_sends_the_oldest_of_them() {
    // A sample comes every slot and takes four. The oldest of the last three is 2 slots old when it
    // is begun, so h runs from 7 to 10.
    let text = "[[source]]\nchunks = 4\nsampling.periodic = '1ms'\nqueue = { keep_last = 3 }";
    assert_eq!(baseline(text, "fair-fifo")["weighted_age_slots"], 8.5);
    for command in ["sim", "run --clock lockstep"] {
        let found = Scratch::with(text).json(&format!("{command} s.toml --slots 400"));
        assert_eq!(found["weighted_age_slots"], 8.5, "{command}");
        assert_eq!(found["sources"][0]["dropped_samples"], 300);
    }
}

#[test]
fn a_sweep_varies_the_medium_and_the_radios() {
    let scratch = Scratch::with(&format!(
        "slots = 2000\n{PLAIN}[[radio]]\nname = 'robot'\n[[source]]\nradio = 'robot'\n\
         [sweep]\npolicies = ['fair-newest']\n\
         [[vary]]\nkey = 'medium.rate'\nvalues = ['8192 kbit/s', '4096 kbit/s']\n\
         [[vary]]\nkey = 'robot.count'\nvalues = [1, 4]\n\
         [[vary]]\nkey = 'robot.reliability'\nvalues = [1]"
    ));
    scratch.run("sweep s.toml --out r").expect(0);
    // N in turn, with chunks of c ms: c (1 + N/2).
    for (row, ms) in rows(&scratch, "r/results.csv")
        .iter()
        .zip([1.5, 3.0, 3.0, 6.0])
    {
        assert_near(&number(row, "weighted_age_seconds").into(), ms / 1e3, 1e-3);
    }
}

#[test]
fn a_mistake_is_shown_with_its_line() {
    let robot = "[[radio]]\nname = 'robot'\n";
    for (text, line, mend) in [
        (WIFI.replace("54", "50"), 3, "the nearest are 48 and 54"),
        (WIFI.replace("11a", "11ax"), 2, "\"802.11ac\""),
        (
            format!("{WIFI}width = 40"),
            3,
            "there is no 802.11a at 40 MHz",
        ),
        (format!("{WIFI}poll_time = '1ms'"), 5, "for a plain radio"),
        (format!("{WIFI}slots = 9"), 5, "above the [medium] table"),
        (format!("{PLAIN}poll_bytes = 9"), 6, "needs a `standard`"),
        (
            format!("rate = '9 Mbit/s'\n{WIFI}"),
            1,
            "belongs in that table",
        ),
        (format!("chunk_bytes = 3000\n{WIFI}"), 5, "holds 2268 bytes"),
        (
            "[medium]\nrate = '9 Mbit/s'".into(),
            1,
            "needs a `standard`",
        ),
        ("[medium]\nstandard = '802.11n'".into(), 1, "needs a `rate`"),
        ("standard = '802.11n'".into(), 1, "in the [medium] table"),
        (format!("grant = 'all'\n{WIFI}"), 1, "a number or \"auto\""),
        (
            format!("slot = '1s'\n{WIFI}[[source]]\ndelay = '900s'"),
            6,
            "over the limit of 60s",
        ),
        (robot.into(), 2, "no source is on this radio"),
        (format!("{robot}weight = 2"), 3, "in a [[source]] table"),
        (format!("{robot}rate = '6 Mbit/s'"), 2, "needs a [medium]"),
        (
            format!("{robot}[[source]]\nradio = 'robto'"),
            3,
            "did you mean `robot`",
        ),
        (
            format!("{robot}[[source]]\nradio = 'robot'\ndelay = 0"),
            3,
            "`delay` belongs in",
        ),
        ("[[source]]\nphase = 'random'".into(), 1, "needs `sampling`"),
        (
            "[[source]]\nsampling.periodic = '5ms'\nphase = '5ms'".into(),
            1,
            "shorter than",
        ),
    ] {
        let ended = Scratch::with(&format!("{text}\n[[source]]")).run("check s.toml");
        ended.expect(2).says(&format!("s.toml:{line}: ")).says(mend);
    }
}

#[test]
fn the_manuals_example_is_checked_and_compared_in_air_time() {
    let scratch = Scratch::with(&code_blocks("docs/reference/medium.md", "toml")[0]);
    scratch.run("check s.toml").expect(0);
    let command = "compare s.toml --policy none --baselines --seeds 2 --duration 1s --out r";
    let shown = scratch.run(command).expect(0).stdout;
    assert!(
        shown.contains("best-effort") && shown.contains("back-off"),
        "{shown}"
    );
    assert!(
        scratch
            .read("r/report.html")
            .contains("Where the air time went")
    );
    for row in rows(&scratch, "r/summary.csv") {
        assert!(number(&row, "air_time_collisions") > 0.01);
        let sources = rows(&scratch, "r/sources.csv");
        let own = sources
            .iter()
            .filter(|source| source["policy"] == row["policy"]);
        let used: f64 = own.map(|source| number(source, "channel_share")).sum();
        assert_near(&(used + number(&row, "air_time_idle")).into(), 1.0, 1e-9);
    }
}

#[test]
fn check_gives_the_load_in_air_time() {
    // A chunk takes 329.5 µs, and a poll of 79 bytes 34 + 44 + 16 + 28.
    let source = "[[source]]\nchunks = 10\nsampling.periodic = '10ms'";
    let found = Scratch::with(&format!("{WIFI}{source}")).json("check s.toml");
    assert_near(&found["load"], 0.3295, 1e-6);
    assert_near(&found["load_with_polls"], 0.3417, 1e-6);
    assert_near(&found["capacity_bits_per_second"], 8192.0 / 329.5e-6, 1e-6);
}

#[test]
fn every_engine_makes_the_same_first_decisions() {
    // The first source's second sample is under one turn younger than the other's first.
    let sources = "[[source]]\ncount = 2\nsampling.random = '1ms'\nqueue.keep_last = 3
        [[source]]\nchunks = 3\nweight = 10\nreliability = 0.7";
    let scratch = Scratch::with(&format!("slots = 40\nwarmup = 0\n{WIFI}{sources}"));
    for policy in ["greedy", "index", "whittle", "adaptive"] {
        assert_engines_agree(&scratch, &format!("s.toml --policy {policy}"));
    }
}

#[test]
fn empty_answers_take_time_on_a_radio_with_no_overheads() {
    let source = "[[source]]\nsampling.random = '10ms'";
    let scratch = Scratch::with(&format!("slots = 50\n{PLAIN}{source}"));
    let report = scratch.json("sim s.toml --policy greedy");
    // A sample takes 1 ms, and each other µs has one poll.
    let source = &report["sources"][0];
    let busy = 1000.0 * source["updates"].as_f64().unwrap();
    assert_near(&source["empty_polls"], 50_000.0 - busy, 0.03);
}

#[test]
fn a_verdict_does_not_depend_on_the_slot() {
    // To pass 60 ms, the link must lose all attempts for over 20 ms, which are more than 20.
    let source = "[[source]]\nsampling.periodic = '30 Hz'\nreliability = 0.7
        age_threshold = '60ms'\nmust_hold = '99%'";
    let scratch = Scratch::with(&format!("duration = '100s'\n{WIFI}{source}"));
    for slot in ["1ms", "100ms", "1s"] {
        let report = scratch.json(&format!("sim s.toml --slot {slot}"));
        assert_eq!(report["verdict"], "met", "{slot}");
    }
}

#[test]
fn max_weights_targets_are_judged_in_air_time() {
    // A chunk of the first takes a tenth of the time of one of the second, and so it has √10 times
    // as many. Debts this heavy are paid at once.
    let sources = "[[source]]\nsize = 100\n[[source]]\nsize = 1000";
    let scratch = Scratch::with(&format!("duration = '3s'\n{PLAIN}{sources}"));
    let report = scratch.json("sim s.toml --policy max-weight:gamma=1,v=100");
    let chunks = |index: usize| report["sources"][index]["chunks"].as_f64().unwrap();
    assert_near(&(chunks(0) / chunks(1)).into(), 10f64.sqrt(), 0.1);
    assert!(!report["warnings"].to_string().contains("debt"), "{report}");
}
