//! Reading a run's folder: after a kill, with damage, and from a newer release.

use std::fs;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::{
    page::sections,
    support::{Scratch, assert_near, eventually},
};

/// Kills `command` once its log is well past the warm-up.
fn kill(scratch: &Scratch, command: &str) {
    let running = scratch.start(&format!(
        "{command} --slots 1e9 --warmup 50 --timeout 2s --out killed"
    ));
    eventually("100 updates", || {
        scratch
            .read("killed/updates.csv")
            .lines()
            .nth(100)
            .map(drop)
    });
    running.signal(Signal::KILL);
    assert_eq!(running.end().code, None);
    assert!(!scratch.path("killed/report.json").exists());
}

#[test]
fn a_killed_run_gives_the_ages_of_a_run_that_ended_there() {
    let scratch = Scratch::new();
    let options = "two-sources --policy mwl1 --age-threshold 60slots";
    kill(&scratch, &format!("run {options} --clock lockstep"));
    let read = scratch
        .run("report killed")
        .expect(0)
        .says("killed is partial");
    assert!(read.stdout.contains("partial: the log covers"));
    let page = scratch.read("killed/report.html");
    assert!(page.contains("Partial: ") && !page.contains("sharp") && !page.contains("95%"));
    assert!(
        ["loss", "latency", "health"]
            .iter()
            .all(|unknown| !sections(&page).contains(unknown))
    );

    let partial = scratch.json("report killed");
    let whole = scratch.json(&format!(
        "sim {options} --warmup 50 --slots {}",
        partial["slots"]
    ));
    assert_eq!(partial["status"], "failed");
    // The log ends at its last update, which is within the last slot.
    let seconds = whole["weighted_age_seconds"].as_f64().unwrap();
    assert_near(&partial["weighted_age_seconds"], seconds, 0.01);
    assert_eq!(partial["partial"], true);
    assert_eq!(partial["weighted_age_slots"], whole["weighted_age_slots"]);
    for source in 0..2 {
        for key in ["mean_age_slots", "share_above_threshold", "updates"] {
            assert!(
                whole["sources"][source][key].as_f64() > Some(0.0)
                    || key == "share_above_threshold"
            );
            assert_eq!(
                partial["sources"][source][key], whole["sources"][source][key],
                "{key}"
            );
        }
    }
}

#[test]
fn a_killed_run_has_an_age_in_time() {
    for (command, delay) in [("run", 0), ("run", 3), ("sim", 0), ("sim", 3)] {
        let scratch = Scratch::with(&format!(
            "policy = 'greedy'\nclock = 'realtime'\n[[source]]\nchunks = 2\ndelay = '{delay}ms'"
        ));
        kill(&scratch, &format!("{command} s.toml"));
        assert!(scratch.json("report killed")["weighted_age_seconds"].is_f64());
    }
}

#[test]
fn a_torn_row_is_left_out_wherever_it_is_torn() {
    let scratch = Scratch::new();
    scratch.write(
        "run/scenario.toml",
        "slot = '1s'\nwarmup = 2\n[[source]]\nname = 'é'\nage_threshold = '2s'",
    );
    let whole = "source,update,generated_slot,received_slot,generated_ns,received_ns\n\
        é,1,3,4,2500000000,3500000000\né,2,6,6,5000000000,5500000000\n";
    let torn = "é,3,8,9,7000000000,8500000000".as_bytes();
    for length in [0, 1, 7, torn.len() - 3, torn.len()] {
        scratch.write(
            "run/updates.csv",
            [whole.as_bytes(), &torn[..length]].concat(),
        );
        let partial = scratch.json("report run");
        // h over slots 3 to 6 is 3 4 | 3 4. In time, from 2 s to 5.5 s, it is 2 to 3.5 s, then 1 to 3 s.
        assert_eq!(
            (&partial["slots"], &partial["weighted_age_slots"]),
            (&json!(4), &json!(3.5))
        );
        assert_near(
            &partial["weighted_age_seconds"],
            (1.5 * 2.75 + 2.0 * 2.0) / 3.5,
            1e-12,
        );
        assert_near(
            &partial["sources"][0]["share_above_threshold"],
            (1.5 + 1.0) / 3.5,
            1e-12,
        );
    }
    scratch.write("run/updates.csv", "");
    assert_eq!(
        scratch.json("report run")["weighted_age_slots"],
        Value::Null
    );
}

#[test]
fn damage_is_refused_with_its_file_and_line() {
    let scratch = Scratch::with(
        "slots = 20\nwarmup = 0\npolicy = 'round-robin'\n[[source]]\nname = 'a'\ncount = 2",
    );
    scratch
        .run("run s.toml --clock lockstep --out run")
        .expect(0);
    let (third, last) = (
        "a-1,2,3,3,2000000,2000000\n",
        "a-2,10,20,20,19000000,19000000\n",
    );
    let cases = [
        (
            "report.json",
            "\"format\": 3",
            "\"format\": 4, \"slots\": []",
            "format 4 needs a newer one",
        ),
        (
            "report.json",
            "\"complete\"",
            "\"done\"",
            "run/report.json:3: unknown variant `done`",
        ),
        (
            "scenario.toml",
            "format = 3",
            "format = 4",
            "format 4 needs a newer one",
        ),
        (
            "scenario.toml",
            "count = 2",
            "count = 3",
            "differ in their sources",
        ),
        (
            "scenario.toml",
            "chunks = 1",
            "chunks = 2",
            "differ in their links or update lengths",
        ),
        (
            "updates.csv",
            "source,",
            "name,",
            "run/updates.csv:1: the header must be",
        ),
        (
            "updates.csv",
            third,
            "a-1,2,3\n",
            "run/updates.csv:4: a row needs 6 cells",
        ),
        (
            "updates.csv",
            third,
            "b,2,3,3,0,0\n",
            "run/updates.csv:4: the scenario has no source `b`",
        ),
        (
            "updates.csv",
            third,
            "a-1,2,3,x,0,0\n",
            "run/updates.csv:4: `x` is not a whole number",
        ),
        (
            "updates.csv",
            third,
            "a-1,2,4,3,0,0\n",
            "run/updates.csv:4: `generated_slot`",
        ),
        (
            "updates.csv",
            third,
            "a-1,2,1,1,0,0\n",
            "run/updates.csv:4: `received_slot` must be from 2 to 20",
        ),
        (
            "updates.csv",
            third,
            "a-1,2,3,3,0,9223372036854775807\n",
            "run/updates.csv:4: `received_ns`",
        ),
        (
            "updates.csv",
            third,
            "",
            "run/updates.csv:5: this is update 3 of its source, where 2 is due",
        ),
        (
            "updates.csv",
            last,
            "a-2,10,20,20,19000000,190",
            "run/updates.csv:21: the file is cut short",
        ),
        (
            "updates.csv",
            last,
            "",
            "19 measured updates, but report.json counts 20",
        ),
        (
            "excerpt.csv",
            "\n2,a-2,delivered",
            "\n2,a-2,eaten",
            "run/excerpt.csv:3: `eaten` is not an outcome",
        ),
        (
            "excerpt.csv",
            "\n2,a-2",
            "\n9,a-2",
            "run/excerpt.csv:3: this is slot 9, where 2 is due",
        ),
        ("latency.hlog", ",HIST", ",AAAA", "run/latency.hlog:5: "),
    ];
    for (file, from, to, message) in cases {
        let file = format!("run/{file}");
        let sound = scratch.read(&file);
        scratch.write(&file, sound.replacen(from, to, 1));
        scratch.run("report run").expect(2).says(message);
        scratch.write(&file, sound);
    }
    scratch
        .run("report missing")
        .expect(2)
        .says("missing: there is no such folder");
    scratch
        .run("report .")
        .expect(2)
        .says("is not a run's folder");

    // A log that was deleted to save room costs only its charts.
    fs::remove_file(scratch.path("run/updates.csv")).unwrap();
    scratch.run("report run").expect(0);
    let page = scratch.read("run/report.html");
    assert!(
        page.contains("updates.csv is missing")
            && sections(&page).starts_with(&[
                "figures",
                "distribution",
                "network",
                "weighted",
                "ages",
                "schedule"
            ])
    );
}
