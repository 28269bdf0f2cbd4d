//! Files of formats 2 and 3. As for format 1, the figures are pinned, not derived.

use std::{fs, path::PathBuf};

use freshnet::internal::store::SavedRun;
use serde_json::Value;

use crate::{
    format_1::{assert_kept, assert_same_results, assert_still_written, rows},
    page::sections,
    support::{Scratch, assert_near, shipped},
};

const FORMATS: [u32; 2] = [2, 3];

fn fixture(format: u32, name: &str) -> PathBuf {
    shipped(&format!("tests/fixtures/format-{format}/{name}"))
}

#[test]
fn pipelined_and_queued_runs_keep_their_schedules() {
    assert_schedules(2, &["digests.csv", "schedules/digests.csv"], 55);
}

#[test]
fn runs_with_a_medium_or_with_goals_keep_their_schedules() {
    assert_schedules(3, &["digests.csv"], 18);
}

fn assert_schedules(format: u32, tables: &[&str], count: usize) {
    let scratch = Scratch::new();
    let rows = Vec::from_iter(tables.iter().flat_map(|name| rows(&fixture(format, name))));
    assert_eq!(rows.len(), count);
    for row in rows {
        let flags = format!("--policy {} --window {}", row["policy"], row["window"]);
        let mut sim = scratch.command(&format!("sim --json {flags}"));
        let ended = scratch
            .spawn(sim.arg(fixture(format, &row["scenario"])))
            .end();
        let report = ended.expect(0).json();
        assert_eq!(report["schedule_digest"], row["schedule_digest"], "{row:?}");
        for (field, value) in row.iter().filter(|each| each.0.starts_with("weighted_")) {
            assert_near(&report[field], value.parse().unwrap(), 1e-12);
        }
    }
}

#[test]
fn a_saved_run_reads_back_whole() {
    for format in FORMATS {
        let (scratch, folder) = (Scratch::new(), fixture(format, "run"));
        let saved: Value =
            serde_json::from_slice(&fs::read(folder.join("report.json")).unwrap()).unwrap();
        let read = serde_json::to_value(SavedRun::open(&folder).unwrap().report()).unwrap();
        assert_kept(&saved, Some(&read), "report.json");
        let mut report = scratch.command("report --out page.html");
        scratch.spawn(report.arg(&folder)).end().expect(0);
        let page = scratch.read("page.html");
        for section in ["sawtooth", "schedule", "threshold", "latency"] {
            assert!(sections(&page).contains(&section), "{section}");
        }
    }
}

#[test]
fn an_unfinished_sweep_resumes() {
    for format in FORMATS {
        let scratch = Scratch::new();
        let mut copy = scratch.program("cp");
        copy.arg("-R")
            .arg(fixture(format, "unfinished-sweep"))
            .arg("out");
        scratch.spawn(&mut copy).end().expect(0);
        let mut sweep = scratch.command("sweep --out out");
        let ended = scratch
            .spawn(sweep.arg(fixture(format, "sweep.toml")))
            .end();
        ended.expect(0).says("6 of 12 runs are already done");
        assert_same_results(
            &fixture(format, "sweep-results.csv"),
            &scratch.path("out/results.csv"),
        );
    }
}

#[test]
fn every_released_field_is_still_written() {
    let capacity = "capacity --json --vary robot.count --policy adaptive,best-effort";
    for (format, released, command, scenario) in [
        (2, "run/report.json", "run --json", "run"),
        (2, "check.json", "check --json", "scenario.toml"),
        // In realtime, the machine decides whether a path's fields are null.
        (3, "lockstep.json", "run --json --clock lockstep", "run"),
        (3, "check.json", "check --json", "scenario.toml"),
        (3, "capacity.json", capacity, "fleet.toml"),
    ] {
        let scenario = fixture(format, scenario);
        assert_still_written(&fixture(format, released), command, &scenario);
    }
    for format in FORMATS {
        let (released, command) = (fixture(format, "analyze.json"), "analyze --optimum --json");
        assert_still_written(&released, command, "two-sources".as_ref());
    }
}

#[test]
fn a_saved_comparison_repeats() {
    for format in FORMATS {
        let (scratch, folder) = (Scratch::new(), fixture(format, "comparison"));
        let command = "compare --json --policy adaptive,greedy --seeds 3";
        assert_still_written(&folder.join("comparison.json"), command, &folder);
        let mut compare = scratch.command(&format!("{command} --out again"));
        scratch.spawn(compare.arg(&folder)).end().expect(0);
        for sheet in ["summary.csv", "sources.csv"] {
            let (released, today) = (
                rows(&folder.join(sheet)),
                rows(&scratch.path("again").join(sheet)),
            );
            assert_eq!(released.len(), today.len());
            for (released, today) in released.iter().zip(&today) {
                for (column, value) in released {
                    assert!(today.contains_key(column), "{sheet}: {column}");
                    if column.ends_with("age_slots") {
                        assert_eq!(&today[column], value, "{sheet}: {column}");
                    }
                }
            }
        }
    }
}
