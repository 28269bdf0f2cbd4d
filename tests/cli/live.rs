//! Samples from a running program, and updates to another.

use std::{
    fs::{self, File},
    io::{BufRead, BufReader, Read, Write},
    thread,
    time::Duration,
};

use rustix::process::Signal;
use serde_json::Value;

use crate::{
    engines::outcome,
    realtime::{assert_ages_follow_from_the_log, next_update, updates},
    support::{Scratch, assert_near, eventually, shipped},
};

const SENSOR: &str = "warmup = 0\n[[source]]\nname = 'a'\nreliability = 0.6\ndelay = '3ms'";
const FOREVER: &str = "run s.toml --duration forever --out r --json";

fn with_pipes(scenario: &str) -> Scratch {
    let scratch = Scratch::with(scenario);
    scratch
        .spawn(&mut scratch.shell("mkfifo in out"))
        .end()
        .expect(0);
    scratch
}

fn writer(scratch: &Scratch) -> File {
    File::options()
        .write(true)
        .open(scratch.path("in"))
        .unwrap()
}

/// The header and the bytes of the next update, unless the output has ended.
fn read_bytes(output: &mut impl BufRead) -> Option<(Value, Vec<u8>)> {
    let header: Value = serde_json::from_str(&output.lines().next()?.unwrap()).unwrap();
    let mut bytes = vec![0; header["bytes"].as_u64().unwrap() as usize + 1];
    output.read_exact(&mut bytes).unwrap();
    assert_eq!(bytes.pop(), Some(b'\n'));
    Some((header, bytes))
}

fn read_update(output: &mut impl BufRead) -> Option<(Value, String)> {
    read_bytes(output).map(|(header, bytes)| (header, String::from_utf8(bytes).unwrap()))
}

#[test]
fn a_queue_passes_on_every_line_in_order_though_the_writer_restarts() {
    let scratch = with_pipes(&format!(
        "{SENSOR}\nsampling = {{ periodic = '1ms' }}\nqueue = 500"
    ));
    let run = scratch.start(&format!("{FOREVER} --send a=in --deliver out"));
    let mut output = BufReader::new(File::open(scratch.path("out")).unwrap());
    let line = |number: usize| format!("{number},").repeat(1 + number * 7);
    for lines in [0..50, 50..100] {
        let text: String = lines.clone().map(|number| line(number) + "\r\n").collect();
        writer(&scratch).write_all(text.as_bytes()).unwrap();
        for number in lines {
            let (header, text) = read_update(&mut output).unwrap();
            assert_eq!((&header["source"], text), (&"a".into(), line(number)));
            assert!(header["age_ns"].as_i64().unwrap() >= 3_000_000);
        }
    }
    run.signal(Signal::INT);
    let report = run.end().expect(0).json();
    assert_eq!(read_update(&mut output), None);
    assert_eq!(report["sources"][0]["dropped_samples"], 0);
    assert_eq!(report["unread_updates"], 0);
    assert!(report["lower_bound"].is_null());
    assert_ages_follow_from_the_log(&scratch, "r", &report);
}

#[test]
fn samples_that_are_overtaken_in_a_pipe_are_counted() {
    let scratch = with_pipes(SENSOR);
    let run = scratch.start(&format!("{FOREVER} --send a=in --deliver out"));
    let mut output = BufReader::new(File::open(scratch.path("out")).unwrap());
    let mut input = writer(&scratch);
    writeln!(input, "first").unwrap();
    assert_eq!(read_update(&mut output).unwrap().1, "first");
    input
        .write_all(("middle\n".repeat(998) + "last\n").as_bytes())
        .unwrap();
    while read_update(&mut output).unwrap().1 != "last" {}
    run.signal(Signal::TERM);
    let source = &run.end().expect(0).json()["sources"][0];
    let [dropped, updates] =
        ["dropped_samples", "updates"].map(|key| source[key].as_u64().unwrap());
    assert!(dropped > 0 && dropped + updates == 1000, "{source}");
}

#[test]
fn no_sample_is_lost_between_writers_that_come_and_go_quickly() {
    let scratch = with_pipes(&format!(
        "{SENSOR}\nsampling = {{ periodic = '1ms' }}\nqueue = 1000"
    ));
    let run = scratch.start(&format!("{FOREVER} --send a=in --deliver out"));
    let mut output = BufReader::new(File::open(scratch.path("out")).unwrap());
    for number in 0..120 {
        let line = format!("{number}\n");
        writer(&scratch).write_all(line.as_bytes()).unwrap();
        thread::sleep(Duration::from_millis(number % 4));
    }
    for number in 0..120 {
        assert_eq!(read_update(&mut output).unwrap().1, number.to_string());
    }
    run.signal(Signal::INT);
    assert_eq!(
        run.end().expect(0).json()["sources"][0]["dropped_samples"],
        0
    );
}

#[test]
fn a_reader_that_restarts_begins_with_a_whole_record() {
    let scratch = with_pipes(SENSOR);
    let run = scratch.start(&format!("{FOREVER} --send a=in --deliver out"));
    let mut input = writer(&scratch);
    writeln!(input, "first").unwrap();
    let out = scratch.path("out");
    File::open(&out).unwrap().read_exact(&mut [0; 9]).unwrap();
    // No update follows, so no failed write can tell the run that the reader has gone.
    let descriptors = format!("/proc/{}/fd", run.pid().as_raw_nonzero());
    eventually("the run to close the pipe", || {
        let mut open = fs::read_dir(&descriptors).unwrap().flatten();
        (!open.any(|file| file.path().read_link().is_ok_and(|path| path == out))).then_some(())
    });
    let mut output = BufReader::new(File::open(&out).unwrap());
    writeln!(input, "second").unwrap();
    assert_eq!(read_update(&mut output).unwrap().1, "second");
    run.signal(Signal::INT);
    assert_eq!(run.end().expect(0).json()["unread_updates"], 1);
}

#[test]
fn binary_frames_that_are_read_as_lines_draw_a_warning() {
    let frame: Vec<u8> = (0..8000).map(|index| index as u8).collect();
    let scratch = with_pipes(&format!(
        "{SENSOR}\nsize = 8000\nage_threshold = '20s'\nmust_hold = '90%'"
    ));
    for framing in ["lines", "length"] {
        let run = scratch.start(&format!(
            "run s.toml --duration forever --out {framing} --json --send a=in --framing {framing} --deliver out"
        ));
        let mut output = BufReader::new(File::open(scratch.path("out")).unwrap());
        let mut input = writer(&scratch);
        for _ in 0..4 {
            input.write_all(&8000u32.to_be_bytes()).unwrap();
            input.write_all(&frame).unwrap();
            read_bytes(&mut output).unwrap();
        }
        run.signal(Signal::INT);
        let ended = run.end().expect(0);
        let warnings = ended.json()["warnings"].to_string();
        let is_cut = framing == "lines";
        assert_eq!(ended.stderr.contains("binary data"), is_cut);
        assert_eq!(warnings.contains("--framing length"), is_cut, "{warnings}");
        assert_eq!(warnings.contains("may be that of scraps"), is_cut);
        assert!(!is_cut || ended.json()["verdict"] == "undecided");
    }
}

#[test]
fn samples_far_from_their_size_draw_a_warning_whose_advice_helps() {
    let warnings = |size: &str, bytes: usize| {
        let scratch = Scratch::with(&format!(
            "slots = 3000\n[[source]]\nname = 'a'\nsize = {size}"
        ));
        scratch.write("frame", vec![1; bytes]);
        scratch.json("sim s.toml --send a=frame")["warnings"].to_string()
    };
    for bytes in [100, 40_000] {
        let warning = warnings("10000", bytes);
        let advised = warning.split("`size = ").nth(1).expect(&warning);
        let advised = advised.split('`').next().unwrap();
        assert!(!warnings(advised, bytes).contains("`size`"));
    }
    assert!(!warnings("10000", 12_000).contains("`size`"));
}

#[test]
fn a_stalled_reader_holds_up_no_slot_and_its_losses_are_counted() {
    let scratch = with_pipes("warmup = 0\nslots = 3000\nclock = 'lockstep'\n[[source]]");
    let run = scratch.start("run s.toml --deliver out --json");
    let mut output = File::open(scratch.path("out")).unwrap();
    let report = run.end().expect(0).says("did not take").json();
    assert_eq!(outcome(&report), outcome(&scratch.json("sim s.toml")));
    let mut taken = Vec::new();
    output.read_to_end(&mut taken).unwrap();
    let whole = taken
        .windows(10)
        .filter(|bytes| bytes == b"{\"source\":")
        .count() as u64;
    assert!((1..100).contains(&whole));
    assert_eq!(report["unread_updates"], 3000 - whole);
}

#[test]
fn a_watched_file_may_appear_after_the_start() {
    let scratch = Scratch::with(SENSOR);
    let run = scratch.start(&format!("{FOREVER} --send a=frame --keep kept"));
    eventually("some slots", || {
        (scratch.read("r/excerpt.csv").lines().count() > 50).then_some(())
    });
    assert!(updates(&scratch, "r").is_empty());
    scratch.write("draft", "at last");
    fs::rename(scratch.path("draft"), scratch.path("frame")).unwrap();
    next_update(&scratch, "r", "a", 0);
    run.signal(Signal::INT);
    run.end().expect(0).says("frame is not there yet");
    assert_eq!(scratch.read("kept/a"), "at last");
}

#[test]
fn a_file_that_never_appears_gives_no_settled_age() {
    let ended = Scratch::with(SENSOR).run("run s.toml --slots 500 --send a=typo --json");
    assert_eq!(
        ended.expect(0).says("never had a sample").json()["settled"],
        false
    );
}

#[test]
fn a_run_that_goes_on_until_it_is_stopped_is_complete_and_repeats() {
    let scratch =
        Scratch::with("warmup = 100\n[[source]]\nname = 'a'\nchunks = 2\nreliability = 0.5");
    let run = scratch.start(&format!("{FOREVER} --clock lockstep"));
    next_update(&scratch, "r", "a", 5000);
    run.signal(Signal::INT);
    let report = run.end().expect(0).json();
    assert_eq!(report["status"], "complete");
    assert_eq!(report["slots"], report["planned_slots"]);
    let again = scratch.json("sim r");
    assert_eq!(outcome(&report), outcome(&again));
    // The batches differ, but both intervals estimate the same width.
    let width = again["weighted_age_slots_ci95"].as_f64().unwrap();
    let ratio = report["weighted_age_slots_ci95"].as_f64().unwrap() / width;
    assert!((0.2..5.0).contains(&ratio), "{ratio}");
    scratch.run("report r").expect(0);
}

#[test]
fn a_pipe_that_cannot_serve_is_refused() {
    let scratch = with_pipes(&format!("{SENSOR}\ncount = 2"));
    for (arguments, words) in [
        ("run s.toml --send a=in", "only one source"),
        ("sim s.toml --send a-1=in", "only a realtime run"),
        (
            "run s.toml --send a-1=- --clock lockstep",
            "only a realtime run",
        ),
        ("sim s.toml --send a-1=missing", "no such file"),
        ("run s.toml --send a-1=no/folder", "no/folder"),
        ("run s.toml --deliver s.toml", "never overwritten"),
        ("run s.toml --deliver - --json", "standard output"),
        ("run s.toml --deliver /dev/stdout --json", "standard output"),
        ("sim s.toml --send a-1=/dev/stdin", "only a realtime run"),
    ] {
        scratch.run(arguments).expect(2).says(words);
    }
}

#[test]
#[ignore = "needs python3"]
fn the_age_that_another_program_sees_is_that_of_the_report() {
    let scratch = Scratch::new();
    let [script, scenario] = ["py", "toml"].map(|kind| shipped(&format!("examples/live.{kind}")));
    let pipeline = r#"python3 "$1" camera |
        "$0" run "$2" --send camera=- --framing length --deliver - --out r | python3 "$1" viewer"#;
    let ended = scratch
        .spawn(scratch.shell(pipeline).args([script, scenario]))
        .end()
        .expect(0);
    let seen: f64 = ended
        .stdout
        .split(' ')
        .nth_back(1)
        .unwrap()
        .parse()
        .unwrap();
    let report: Value = serde_json::from_str(&scratch.read("r/report.json")).unwrap();
    // The delay alone is a quarter of the age, and the wait for the next frame another.
    assert_near(
        &report["sources"][0]["mean_age_seconds"],
        seen / 1000.0,
        0.15,
    );
}
