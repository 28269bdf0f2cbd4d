//! The medium against ns-3: `cargo bench --bench medium [-- agreement | speed]`.
//!
//! Agreement is with the figures in `recorded.csv`. Speed needs the program that `ns3.py` builds.

mod cells;
#[allow(dead_code)]
#[path = "../common/mod.rs"]
mod common;
mod plot;

use std::{
    fs,
    path::Path,
    process::{Command, ExitCode},
    time::Instant,
};

use cells::{Cell, Mode};
use common::verdict;

const SEEDS: u32 = 5;
const PROGRAM: &str = "target/ns3-cell";
const PLOT: &str = "docs/images/ns3-agreement.svg";

fn main() -> ExitCode {
    common::run(&[("agreement", &|_| agreement()), ("speed", &|_| speed())])
}

fn agreement() -> bool {
    let mut results = Vec::new();
    println!(
        "group, phy, sources, mode, policy, grant, one radio, loss: ns-3, freshnet (its seeds)"
    );
    for cell in cells::recorded() {
        let mut runs: Vec<f64> = (1..=SEEDS).map(|seed| cell.by_freshnet(seed)).collect();
        runs.sort_by(f64::total_cmp);
        let (theirs, ours) = (cell.by_ns3(), runs.iter().sum::<f64>() / f64::from(SEEDS));
        println!(
            "{} {} {} {:?} {} {} {} {}: {theirs:.3} {ours:.3} {:+.1}% ({:.3} to {:.3})",
            cell.group,
            cell.phy,
            cell.sources,
            cell.mode,
            cell.policy,
            cell.grant,
            cell.one_radio,
            cell.loss,
            100.0 * (ours / theirs - 1.0),
            runs[0],
            runs[runs.len() - 1]
        );
        results.push((cell, ours / theirs - 1.0));
    }
    let judge = |what: &str, is_in: &dyn Fn(&Cell) -> bool, median: f64, worst: Option<f64>| {
        let chosen = results.iter().filter(|(cell, _)| is_in(cell));
        let mut errors: Vec<f64> = chosen.map(|(_, error)| error.abs()).collect();
        errors.sort_by(f64::total_cmp);
        println!("{what}, {} cells", errors.len());
        let highest = errors[errors.len() - 1];
        let met = verdict("  median error", errors[errors.len() / 2], median);
        let Some(worst) = worst else {
            println!("  worst: {highest:.4}");
            return met;
        };
        verdict("  worst", highest, worst) && met
    };
    let mut met = judge(
        "time for a chunk",
        &|cell| !cell.is_of_age(),
        0.01,
        Some(0.03),
    );
    met &= judge(
        "fair-fifo",
        &|cell| cell.mode == Mode::Fifo,
        0.05,
        Some(0.15),
    );
    for (origin, is_drawn) in [("fitted", false), ("drawn", true)] {
        let is = |cell: &Cell, mode| {
            cell.mode == mode && cell.is_of_age() && (cell.group == "drawn") == is_drawn
        };
        let polled = |cell: &Cell| is(cell, Mode::Poll);
        met &= judge(&format!("polling, {origin}"), &polled, 0.03, Some(0.10));
        for (standards, is_a) in [("802.11a", true), ("802.11n and ac", false)] {
            let sent = |cell: &Cell| is(cell, Mode::Newest) && (cell.standard() == "a") == is_a;
            met &= judge(
                &format!("best-effort, {standards}, {origin}"),
                &sent,
                0.05,
                is_a.then_some(0.15),
            );
        }
    }
    fs::write(PLOT, plot::draw(&results)).expect("the plot can be written");
    met
}

/// Both run each cell here and now. Neither is timed while it sets up.
fn speed() -> bool {
    if !Path::new(PROGRAM).exists() {
        println!("speed: skipped, since benches/medium/ns3.py has not built {PROGRAM}");
        return true;
    }
    let is_timed = |cell: &Cell| {
        let is_robot = cell.group == "robot" && cell.loss == 0.0 && cell.one_radio == 0;
        let is_polled = cell.policy == "age" && cell.grant == 4;
        let is_crowd = cell.sources == "40x150@5000";
        cell.phy == "a54"
            && match cell.mode {
                Mode::Newest => is_robot || is_crowd,
                _ => is_robot && is_polled,
            }
    };
    let mut met = true;
    for mut cell in cells::recorded().into_iter().filter(is_timed) {
        let mode = format!("{:?}", cell.mode).to_lowercase();
        let output = Command::new(PROGRAM)
            .arg(format!("--sources={}", cell.sources))
            .arg(format!("--mode={mode}"))
            .arg(format!("--grant={}", cell.grant))
            .args(["--warmup=0", "--seconds=3"])
            .output()
            .expect("the program runs");
        let figures: serde_json::Value = serde_json::from_slice(&output.stdout).expect("JSON");
        let theirs = 3.0 / figures["cpu_seconds"].as_f64().expect("it gives its time");
        (cell.warmup, cell.seconds) = (0.0, 100.0);
        let pace = |seed| {
            let start = Instant::now();
            cell.run(seed);
            cell.seconds / start.elapsed().as_secs_f64()
        };
        let ours = (1..=SEEDS).map(pace).fold(0.0, f64::max);
        println!(
            "{}, {mode}: simulated seconds a second: ns-3 {theirs:.2}, freshnet {ours:.0}, {:.0} times",
            cell.sources,
            ours / theirs
        );
        met &= verdict("  time, as a share of ns-3's", theirs / ours, 1.0 / 200.0);
    }
    met
}
