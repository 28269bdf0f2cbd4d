//! The robot's tutorial, as a reader would type it.

use std::{env, fs};

use serde_json::Value;

use crate::support::{Scratch, code_blocks, shipped};

const PAGE: &str = "docs/tutorials/tutorial-robot.md";

/// Each `text` block of the page must be a paragraph of what its commands printed. With
/// `FRESHNET_REFRESH` set, the likest paragraph takes its place.
fn check_printed(output: &str) {
    let paragraphs: Vec<&str> = output.split("\n\n").map(str::trim_end).collect();
    let mut page = fs::read_to_string(shipped(PAGE)).unwrap();
    for block in code_blocks(PAGE, "text") {
        let shown = block.trim_end();
        let likest = paragraphs
            .iter()
            .min_by_key(|printed| strsim::levenshtein(shown, printed));
        let printed = *likest.unwrap();
        if env::var_os("FRESHNET_REFRESH").is_some() {
            page = page.replace(shown, printed);
            fs::write(shipped(PAGE), &page).unwrap();
        } else {
            assert!(
                shown == printed,
                "the page shows\n{shown}\nbut the command prints\n{printed}\nsee CONTRIBUTING.md"
            );
        }
    }
}

#[test]
fn its_commands_run_and_show_what_it_says() {
    let scratch = Scratch::new();
    let log = "examples/robot-ping.txt";
    scratch.write(log, fs::read(shipped(log)).unwrap());
    let commands = code_blocks(PAGE, "sh").concat();
    let script = format!("set -e\nfreshnet() {{ \"$0\" \"$@\"; echo; }}\n{commands}");
    let ended = scratch.spawn(&mut scratch.shell(&script)).end();
    let text = ended.expect(0).stdout;
    check_printed(&text);

    // What its prose says.
    assert!(text.contains("Deadlines met."), "{text}");
    let load = scratch.json("check my-fleet.toml")["load"]
        .as_f64()
        .unwrap();
    assert!((1.9..2.2).contains(&load), "{load}");
    let found: Value = serde_json::from_str(&scratch.read("found/capacity.json")).unwrap();
    let figures = |policy: &str| {
        let mut rows = found["policies"].as_array().unwrap().iter();
        let row = rows.find(|row| row["policy"] == policy).unwrap();
        let mut trials = row["trials"].as_array().unwrap().iter();
        let at_limit = trials.find(|trial| trial["value"] == row["limit"]).unwrap();
        ["value", "weighted_age_seconds"].map(|field| at_limit[field].as_f64().unwrap())
    };
    let ([scheduled, age], [in_turn, age_in_turn]) = (figures("adaptive"), figures("round-robin"));
    for baseline in ["fair-fifo", "fair-newest", "best-effort"] {
        assert!((1.0..=2.0).contains(&figures(baseline)[0]), "{baseline}");
    }
    assert!(
        in_turn <= 3.0 && scheduled >= 6.0,
        "{in_turn} and {scheduled}"
    );
    assert!(age > age_in_turn);
}
