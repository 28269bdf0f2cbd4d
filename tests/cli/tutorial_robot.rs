//! The robot's tutorial, as a reader would type it.

use std::{env, fs};

use crate::{
    support::{Scratch, code_blocks, shipped},
    sweep::{number, rows},
};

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
    assert!((0.28..0.38).contains(&(scheduled / newest)));
    assert!(plain > 8.0 * newest);
    for row in rows(&scratch, "runs/margin/summary.csv") {
        let verdict = match (&row["medium.rate"][..2], row["policy"].as_str()) {
            ("24", _) | (_, "fair-fifo") => "missed",
            ("54", _) => "met",
            // Too close for the prose to call.
            _ => continue,
        };
        assert_eq!(row["verdict"], verdict, "{row:?}");
    }
}

#[test]
fn with_a_radio_for_each_sensor_polling_gains_little_and_by_the_chunk_loses() {
    let commands = code_blocks(PAGE, "sh").concat();
    let (_, rest) = commands.split_once("my-robot.toml <<'END'\n").unwrap();
    let (robot, _) = rest.split_once("END").unwrap();
    let (top, rest) = robot.split_once("[[radio]]\nname = \"robot\"\n").unwrap();
    let (link, sources) = rest.split_once("\n\n").unwrap();
    let scratch = Scratch::with(&format!(
        "{top}{}",
        sources.replace("radio = \"robot\"", link)
    ));
    let [sending, polling, by_chunk] =
        ["fair-newest", "adaptive", "adaptive --grant 1"].map(|policy| {
            let comparison = scratch.json(&format!("compare s.toml --seeds 2 --policy {policy}"));
            comparison["policies"][0]["weighted_age_seconds"]
                .as_f64()
                .unwrap()
        });
    assert!(
        (1.0..1.1).contains(&(sending / polling)),
        "{sending} and {polling}"
    );
    assert!(by_chunk > 1.05 * sending);
}
