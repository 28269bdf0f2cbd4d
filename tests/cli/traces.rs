//! Trace files that are easy to misread, and what `check` and the runs say of them.

mod in_time;

use serde_json::{Value, json};

use crate::support::{Ended, Scratch, assert_near, shipped};

const BY_SEQ: &str = "column = 'seq', sequence = 'seq'";
const RSSI_BY_SEQ: &str = "column = 'rssi', sequence = 'seq'";
/// The link that several fixtures record, each in its own format.
const TWENTY: &str = "11001110110001111011";

/// A scenario of one source, whose link is a fixture.
fn scenario(file: &str, options: &str) -> Scratch {
    let scratch = Scratch::with(&format!(
        "slots = 200\n[[source]]\nchannel = {{ trace = '{file}', {options} }}\n"
    ));
    scratch.write(
        file,
        std::fs::read(shipped("tests/fixtures/traces").join(file)).unwrap(),
    );
    scratch
}

fn check(file: &str, options: &str) -> Ended {
    scenario(file, options).run("check s.toml --json")
}

#[test]
fn a_file_with_one_meaning_is_read() {
    let joined = &format!("{BY_SEQ}, restarts = true")[..];
    for (file, options, entries) in [
        ("arrivals-only.csv", RSSI_BY_SEQ, "11000101"),
        ("bits-one-line.txt", "format = 'bits'", "1101101"),
        (
            "corrupt-flag.csv",
            "column = 'corrupt', values = 'lost'",
            "11011",
        ),
        ("fping.txt", "", "11011"),
        ("gzip.csv.gz", "", "101"),
        ("json.json", "", "1101"),
        ("leading-na.csv", "", "00011"),
        ("leading-na-lost.csv", "values = 'lost'", "011011"),
        ("mahimahi-fast-slot.txt", "bin = '200us'", &"1".repeat(50)),
        ("mahimahi-full.txt", "", "1111"),
        ("mahimahi-one.txt", "format = 'mahimahi'", "1"),
        (
            "minus-one.csv",
            "column = 'rtt_ms', loss_value = -1",
            "10011",
        ),
        ("ping-czech.txt", "", "1101"),
        ("ping-english.txt", "", "0011100000"),
        ("ping-german.txt", "", "0011100000"),
        ("ping-icmp-req-mixed.txt", "", "011"),
        ("ping-icmp-req.txt", "", "1101"),
        ("ping-nbsp.txt", "", "0011100000"),
        ("ping-stamped-two-runs.txt", "restarts = true", "10010110"),
        ("ping-totals-disagree.txt", "", "110011"),
        (
            "ping-two-runs-no-header.txt",
            "restarts = true",
            "100111111001",
        ),
        ("restart-high.csv", joined, "111111"),
        ("restart.csv", joined, "110011101101"),
        ("reversed.csv", "column = 'ok'", "00111"),
        ("seq-list.txt", "", "11011"),
        ("spaces.txt", "column = 2, sequence = 1", "11011"),
        ("two-nodes.csv", "sequence = 'seq', sender = 'a'", "101011"),
        ("units-dash.csv", RSSI_BY_SEQ, "101"),
        ("windows-french.txt", "", "101"),
        ("word-timeout-first.csv", "column = 'rtt'", "011"),
        ("word-timeout.csv", "column = 'rtt'", "101"),
        ("wrap-8bit.csv", BY_SEQ, "111011110111"),
        ("fping-duplicate.txt", "", "10110"),
        ("ping-loop-unreachable.txt", "restarts = true", TWENTY),
        ("riot-old.txt", "", TWENTY),
        ("short-header.txt", "column = 'delay(ms)'", TWENTY),
        ("status-successful.csv", "column = 'Status'", TWENTY),
        (
            "tshark-blank-seq.csv",
            "column = 2, sequence = 'rtp.seq'",
            TWENTY,
        ),
        ("windows-big5.txt", "", TWENTY),
        ("windows-date-lines.txt", "", TWENTY),
        ("windows-italian.txt", "", "0110111110"),
        ("windows-japanese-mixed.txt", "", TWENTY),
        ("windows-russian-ipv6.txt", "", TWENTY),
        ("windows-spanish-ipv6.txt", "", "0110111110"),
        ("wireshark-icmp.csv", "", TWENTY),
        ("zero-tail.csv", "column = 1, sequence = 1", TWENTY),
    ] {
        let scratch = scenario(file, &format!("time = false, {options}"));
        scratch.run("sim s.toml --out run").expect(0);
        assert_eq!(
            scratch.read("run/trace-1.txt").replace('\n', ""),
            entries,
            "{file}"
        );
    }
}

#[test]
fn any_other_is_refused_with_what_settles_it() {
    for (file, options, cause) in [
        (
            "arrivals-only.csv",
            "column = 'rssi'",
            "add sequence = \"seq\"",
        ),
        ("bits-one-line.txt", "", "format = \"bits\""),
        (
            "corrupt-flag.csv",
            "column = 'corrupt'",
            "values = \"lost\"",
        ),
        ("iperf3.json", "", "iperf3's JSON"),
        ("json-array.json", "", "JSON other than irtt's"),
        ("leading-na-lost.csv", "", "values = \"lost\""),
        ("minus-one.csv", "column = 'rtt_ms'", "loss_value = -1"),
        (
            "mtr-raw.txt",
            "",
            "mtr's raw output, which is not read; the formats that are read",
        ),
        ("ping-dead.txt", "", "no delivery at all"),
        (
            "ping-stamped-two-runs.txt",
            "",
            "line 5: a second ping starts here",
        ),
        (
            "ping-two-runs-no-header.txt",
            "",
            "line 5: the sequence number falls",
        ),
        ("prr.csv", "", "shares"),
        ("restart-high.csv", BY_SEQ, "restarts = true"),
        ("restart.csv", BY_SEQ, "line 6: the sequence number falls"),
        ("total-row.csv", RSSI_BY_SEQ, "line 5: `Total`"),
        ("two-nodes.csv", BY_SEQ, "pick one with `sender`"),
    ] {
        check(file, options).expect(2).says(cause);
    }
}

#[test]
fn check_shows_how_a_trace_was_read() {
    let scratch = scenario("wrap-8bit.csv", BY_SEQ);
    let found = scratch.json("check s.toml");
    let trace = &found["sources"][0]["trace"];
    assert_eq!(trace, &found["traces"][0]);
    for (field, value) in [
        ("format", json!("csv")),
        ("column", json!("seq")),
        ("order", json!("oldest-first")),
        ("wraps", json!(1)),
        ("counter_bits", json!(8)),
        ("entries", json!(12)),
    ] {
        assert_eq!(trace[field], value, "{field}");
    }
    assert_near(&trace["loss"], 2.0 / 12.0, 1e-12);
    assert_eq!(found["warnings"], json!([]));
    let text = scratch.run("check s.toml").expect(0).stdout;
    assert!(
        text.contains("each row is a delivery") && text.contains("1, at 8 bits"),
        "{text}"
    );
}

#[test]
fn check_shows_the_code_page_and_the_lines_skipped() {
    let scratch = scenario("windows-date-lines.txt", "");
    let found = scratch.json("check s.toml");
    assert_eq!(
        found["traces"][0]["skipped"],
        json!([{
            "reason": "a date or a divider",
            "count": 20,
            "lines": [1, 3, 5, 7, 9, 11, 13, 15, 17, 19],
            "first": "Thu 01/02/2025 10:00:00.10",
        }])
    );
    assert_eq!(found["warnings"], json!([]));
    let text = scratch.run("check s.toml").stdout;
    assert!(text.contains("skipped   20 lines (1, 3, "), "{text}");
    let text = scenario("windows-big5.txt", "").run("check s.toml").stdout;
    assert!(text.contains("encoding  taken for Big5"), "{text}");
}

#[test]
fn every_command_warns_once() {
    const WARNING: &str = "its totals say that 6 of 6 packets arrived, but its lines show 4 of 6";
    let scratch = scenario("ping-totals-disagree.txt", "");
    let sweep = "[sweep]\npolicies = ['srp']\n[[vary]]\nkey = 'weight'\nvalues = [1, 2]\n";
    scratch.write("sweep.toml", scratch.read("s.toml") + sweep);
    for command in [
        "check s.toml",
        "check sweep.toml",
        "sim s.toml --out run",
        "run s.toml --clock lockstep",
        "compare s.toml --policy srp,greedy",
        "sweep sweep.toml",
    ] {
        let ended = scratch.run(command).expect(0);
        let said = (ended.stdout + &ended.stderr).replace("\n  ", " ");
        assert_eq!(said.matches(WARNING).count(), 1, "{command}: {said}");
    }
    let saved: Value = serde_json::from_str(&scratch.read("run/report.json")).unwrap();
    let checked = scratch.json("check sweep.toml");
    assert_eq!(checked["points"], 2);
    for found in [saved, checked, scratch.json("check s.toml")] {
        assert!(found["warnings"][0].as_str().unwrap().contains(WARNING));
    }
}

#[test]
fn lost_polls_count_in_the_chance_of_a_loss_after_a_loss() {
    // A slot's loss is 1 where its chunk is lost, and 1/2 elsewhere. Each figure is the mean
    // product of two slots' losses in a row, over the mean loss.
    for (link, expected) in [
        ("reliability = 0.9", 0.55),
        // Pairs of chunks: both lost 0.4, one lost 0.2, none lost 0.4.
        (
            "channel = { reliability = 0.5, burst = 5 }",
            (0.4 + 0.1 + 0.1) / 0.75,
        ),
        (
            "channel = { steps = [{ slot = 1, reliability = 1 }, \
             { slot = 501, reliability = 0 }] }",
            (0.125 + 0.5) / 0.75,
        ),
        (
            "channel = { trace = 't' }",
            (0.25 + 0.5 + 1.0 + 0.5) / 4.0 / 0.75,
        ),
    ] {
        let scratch = Scratch::with(&format!(
            "warmup = 0\nslots = 1000\n[[source]]\n{link}\npoll_loss = 0.5"
        ));
        scratch.write("t", "1\n0\n0\n1\n");
        assert_near(
            &scratch.json("check s.toml")["sources"][0]["loss_after_loss"],
            expected,
            1e-9,
        );
    }
}

#[test]
fn check_keeps_the_figures_of_tiny_numbers() {
    for (source, row) in [
        (
            "weight = 2.5e-7\nreliability = 0.9996",
            "2.5e-7 1 on-demand independent 0.00040 0.00040",
        ),
        (
            "weight = 0.001\nreliability = 0.999999",
            "0.001 1 on-demand independent 1.0e-6",
        ),
        ("reliability = 0.0001", "independent 0.99990"),
    ] {
        let text = Scratch::with(&format!("[[source]]\n{source}"))
            .run("check s.toml")
            .stdout;
        let words: Vec<&str> = text.split_whitespace().collect();
        assert!(words.join(" ").contains(row), "{text}");
    }
}
