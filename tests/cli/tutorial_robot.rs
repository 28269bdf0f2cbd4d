//! The robot's tutorial, as a reader would type it.

use std::fs;

use crate::{
    support::{Scratch, code_blocks, shipped},
    sweep::rows,
};

#[test]
fn its_commands_run_and_show_what_it_says() {
    let scratch = Scratch::new();
    let log = "examples/robot-ping.txt";
    scratch.write(log, fs::read(shipped(log)).unwrap());
    let commands = code_blocks("docs/tutorial-robot.md", "sh").concat();
    let script = format!("set -e\nfreshnet() {{ \"$0\" \"$@\"; }}\n{commands}");
    let text = scratch
        .spawn(&mut scratch.shell(&script))
        .end()
        .expect(0)
        .stdout;
    for words in ["0.055", "0.491", "Deadlines met."] {
        assert!(text.contains(words), "`{words}` is not in:\n{text}");
    }
    for row in rows(&scratch, "decision/summary.csv") {
        let met = row["policy"] != "fair-fifo";
        assert_eq!(row["deadlines_met"], met.to_string(), "{row:?}");
    }
    for row in rows(&scratch, "runs/margin/summary.csv") {
        let met = match (&row["rate"][..2], row["policy"].as_str()) {
            // The tutorial calls this one close.
            ("16", _) => continue,
            ("12", _) | ("20" | "24", "fair-fifo") => "false",
            _ => "true",
        };
        assert_eq!(row["deadlines_met"], met, "{row:?}");
    }
}
