//! The robot's tutorial, as a reader would type it.

use std::{env, fs};

use crate::{
    support::{Scratch, code_blocks, shipped},
    sweep::{number, rows},
};

const PAGE: &str = "docs/tutorial-robot.md";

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
    for words in ["0.055", "0.491", "Deadlines met."] {
        assert!(text.contains(words), "`{words}` is not in:\n{text}");
    }
    let decision = rows(&scratch, "decision/summary.csv");
    for row in &decision {
        let met = row["policy"] != "fair-fifo";
        assert_eq!(row["deadlines_met"], met.to_string(), "{row:?}");
    }
    let [scheduled, newest, plain] = ["adaptive", "fair-newest", "fair-fifo"].map(|policy| {
        let row = decision.iter().find(|row| row["policy"] == policy);
        number(row.unwrap(), "weighted_age_seconds")
    });
    assert!((0.75..0.85).contains(&(scheduled / newest)));
    assert!(plain > 8.0 * newest);
    for row in rows(&scratch, "runs/margin/summary.csv") {
        let verdict = match (&row["rate"][..2], row["policy"].as_str()) {
            // The tutorial calls this one close.
            ("16", _) => continue,
            ("12", _) | ("20" | "24", "fair-fifo") => "missed",
            _ => "met",
        };
        assert_eq!(row["verdict"], verdict, "{row:?}");
    }
}
