//! Traces that play in time and with their delays, steps at times, and long delays.

use serde_json::{Value, json};

use crate::{
    engines::outcome,
    realtime::updates,
    support::{Scratch, assert_near},
};

/// `ping -D -i 0.01` for 1 s. Probes 41 to 60 are lost, and the others take `rtt` ms.
fn ping(rtt: impl Fn(u64) -> u64) -> String {
    let reply = |number: u64| {
        let came = 10 * (number - 1) + rtt(number);
        format!(
            "[{}.{:03}000] 64 bytes from 192.0.2.1: icmp_seq={number} ttl=63 time={} ms\n",
            1_748_561_216 + came / 1000,
            came % 1000,
            rtt(number)
        )
    };
    (1..=40).chain(61..=100).map(reply).collect()
}

fn with_ping(scenario: &str, rtt: impl Fn(u64) -> u64) -> Scratch {
    let scratch = Scratch::with(scenario);
    scratch.write("p.txt", ping(rtt));
    scratch
}

fn source(options: &str) -> String {
    format!("[[source]]\nchannel = {{ trace = 'p.txt', {options} }}\n")
}

const TWO_LOOPS: &str = "warmup = 0\nduration = '2s'\n";
const MEDIUM: &str = "[medium]\nrate = '100 Mbit/s'\nchunk_overhead = '10us'\npoll_time = '10us'\n";

fn highest_age(report: &Value) -> &Value {
    &report["sources"][0]["age_seconds"]["max"]
}

#[test]
fn an_outage_lasts_as_long_as_in_the_log_whatever_the_slot() {
    for (slot, seconds) in [("1ms", 0.001), ("250us", 0.00025), ("auto", 0.001)] {
        let text = format!("slot = '{slot}'\n{TWO_LOOPS}{}", source("delay = false"));
        // The stamps are those of the replies, so these round trips would move the outage.
        let report = with_ping(&text, |number| 3 * number).json("sim s.toml");
        assert_near(highest_age(&report), 0.2 + seconds, 1e-9);
    }
}

#[test]
fn earlier_formats_keep_one_entry_a_slot() {
    for (format, options, outage) in [
        (1, "", 20),
        (2, "", 20),
        (3, "time = false", 20),
        (2, "time = true", 200),
        (2, "interval = '3ms'", 60),
    ] {
        let text = format!("format = {format}\n{TWO_LOOPS}{}", source(options));
        let report = with_ping(&text, |_| 1).json("sim s.toml");
        assert_eq!(
            report["sources"][0]["age_slots"]["max"],
            outage + 2,
            "{text}"
        );
    }
}

#[test]
fn a_radio_on_a_medium_meets_the_outages_and_delays_of_its_log() {
    let radio = source("delay = true").replace("[[source]]", "[[radio]]\nname = 'r'");
    let text = format!("{TWO_LOOPS}{MEDIUM}{radio}[[source]]\nradio = 'r'\ncount = 2");
    let scratch = with_ping(&text, |number| if number <= 40 { 5 } else { 30 });
    for policy in ["round-robin", "fair-newest"] {
        let report = scratch.json(&format!("sim s.toml --policy {policy}"));
        // The last sample before the outage is from 400 ms, and the next comes at 600 + 30 ms.
        for source in report["sources"].as_array().unwrap() {
            assert_near(&source["age_seconds"]["max"], 0.23, 0.03);
        }
    }
}

#[test]
fn each_chunk_is_held_for_the_delay_of_its_entry() {
    let rtt = |number: u64| 2 + number / 3;
    let text = format!(
        "{TWO_LOOPS}{}delay = '4ms'",
        source("delay = true, offset = 7")
    );
    let scratch = with_ping(&text, rtt);
    scratch.json("sim s.toml --policy round-robin --out r");
    let log = updates(&scratch, "r");
    assert!(log.len() > 1000);
    for update in log {
        let number = ((update.generated_slot as u64 - 1) / 10 + 7) % 100 + 1;
        assert!(!(41..=60).contains(&number));
        let held = update.received_slot - update.generated_slot;
        assert_eq!(held as u64, 4 + rtt(number), "probe {number}");
    }
}

#[test]
fn a_saved_run_keeps_times_and_delays_and_every_engine_agrees() {
    let mut digests = Vec::new();
    for options in [
        "",
        "delay = true",
        "time = false, delay = true",
        "interval = '7ms'",
    ] {
        let text = format!(
            "slots = 1500\n{}count = 2",
            source(&format!("stagger = 13, {options}"))
        );
        let scratch = with_ping(&text, |number| 1 + number % 7);
        let first = scratch.json("sim s.toml --out r");
        std::fs::remove_file(scratch.path("p.txt")).unwrap();
        let again = scratch.json("run r --clock lockstep --out again");
        assert_eq!(outcome(&again), outcome(&first), "{options}");
        assert_eq!(
            scratch.read("again/trace-1.txt"),
            scratch.read("r/trace-1.txt")
        );
        assert!(!digests.contains(&first["schedule_digest"]));
        digests.push(first["schedule_digest"].clone());
    }
}

#[test]
fn a_sweep_tells_apart_traces_that_differ_only_in_times_or_delays() {
    let ages = |scratch: &Scratch| {
        let found = scratch.json("compare s.toml --seeds 1 --policy round-robin --out c");
        found["policies"][0]["weighted_age_slots"].clone()
    };
    let sweep = format!(
        "{TWO_LOOPS}policy = 'round-robin'\n{}[sweep]\nseeds = 1\n[[vary]]\nkey = 'channel.interval'\nvalues = ['2ms', '4ms']",
        source("delay = true")
    );
    let scratch = with_ping(&sweep, |_| 3);
    scratch.run("sweep s.toml --out w").expect(0);
    let runs = scratch.read("w/results.csv");
    let mut rows = runs.lines().map(|row| row.split(',').collect::<Vec<_>>());
    let header = rows.next().unwrap();
    let column = header
        .iter()
        .position(|&name| name == "weighted_age_slots")
        .unwrap();
    assert_ne!(rows.next().unwrap()[column], rows.next().unwrap()[column]);

    let scratch = with_ping(&format!("{TWO_LOOPS}{}", source("delay = true")), |_| 3);
    let before = ages(&scratch);
    scratch.write("p.txt", ping(|_| 9));
    let rerun = scratch.run("compare s.toml --seeds 1 --policy round-robin --out c --json");
    assert!(
        !rerun.stdout.contains(&before.to_string()),
        "{}",
        rerun.stdout
    );
}

#[test]
fn delays_that_matter_are_never_left_out_in_silence() {
    let warnings = |options, rtt: u64| {
        let scratch = with_ping(&source(options), |number| if number == 9 { rtt } else { 1 });
        scratch.json("check s.toml")["warnings"].to_string()
    };
    assert!(warnings("", 34_000).contains("up to 34.0 s, are left out"));
    assert_eq!(warnings("", 2), "[]");
    assert_eq!(warnings("delay = false", 34_000), "[]");
    assert_eq!(warnings("delay = true", 34_000), "[]");
}

#[test]
fn a_verdict_waits_for_the_whole_time_of_a_trace() {
    let deadline = "age_threshold = '10ms'\nmust_hold = '90%'\nwarmup = 0\n";
    let scratch = with_ping(&format!("{deadline}{}", source("")), |_| 1);
    // These slots outnumber the entries, and end before the outage.
    let short = scratch.json("sim s.toml --slots 390");
    assert_eq!(short["verdict"], "undecided");
    assert!(short["warnings"].to_string().contains("it lasts 1.00 s"));
    assert!(short["sources"][0]["deadline"]["slots_to_decide"].as_u64() >= Some(1000));
    assert_eq!(
        scratch.json("sim s.toml --slots 20000")["verdict"],
        "missed"
    );
}

#[test]
fn the_keys_that_fit_a_log_can_be_pasted() {
    // Half of the replies take 10 ms and half 14: a deviation of 2 ms, which ± 2√3 ms has too.
    let scratch = with_ping(&source(""), |number| 10 + 4 * (number % 2));
    let fit = &scratch.json("check s.toml")["traces"][0]["fit"];
    let keys = json!({ "reliability": 0.8, "burst": "200ms", "delay": "12ms", "jitter": "3.46ms", "has_long_tail": false });
    assert_eq!(*fit, keys);

    let printed = scratch.run("check s.toml").expect(0).stdout;
    let (_, lines) = printed.split_once("a link like it:\n").unwrap();
    scratch.write("s.toml", format!("[[source]]\n{lines}"));
    let pasted = &scratch.json("check s.toml")["sources"][0];
    assert_near(&pasted["loss"], 0.2, 1e-9);
    assert_near(&pasted["loss_after_loss"], 1.0 - 1.0 / 200.0, 1e-9);
    assert_eq!(pasted["delayed"], true);
    let radio = format!("{MEDIUM}[[radio]]\nname = 'r'\n{lines}[[source]]\nradio = 'r'");
    scratch.write("s.toml", radio);
    scratch.run("sim s.toml --slots 100").expect(0);

    // An outage that is shorter than the slot is no burst.
    scratch.write("s.toml", format!("slot = '1s'\n{}", source("")));
    assert!(scratch.json("check s.toml")["traces"][0]["fit"]["burst"].is_null());
}

#[test]
fn steps_at_times_begin_with_the_next_slot() {
    let steps = |down: &str, up: &str| {
        format!(
            "warmup = 0\nslots = 2000\n[[source]]\nchannel.steps = [{{ time = '0s', reliability = 1 }}, \
             {{ {down}, reliability = 0 }}, {{ {up}, reliability = 1 }}]"
        )
    };
    let scratch = Scratch::with(&steps("time = '100ms'", "time = '0.2501s'"));
    for (slot, down, up) in [("500us", 201, 502), ("2ms", 51, 127), ("auto", 101, 252)] {
        scratch.write(
            "slots.toml",
            steps(&format!("slot = {down}"), &format!("slot = {up}")),
        );
        let in_slots = scratch.json(&format!("sim slots.toml --slot {slot}"));
        let in_time = scratch.json(&format!("sim s.toml --slot {slot} --out r{slot}"));
        assert_eq!(in_time["sources"][0]["age_slots"]["max"], up - down + 2);
        assert_eq!(in_time["schedule_digest"], in_slots["schedule_digest"]);
        let again = scratch.json(&format!("sim r{slot}"));
        assert_eq!(again["schedule_digest"], in_slots["schedule_digest"]);
    }
    scratch
        .run("sim s.toml --slot 1s")
        .expect(2)
        .says("two begin in slot 2");
    scratch.write("s.toml", steps("time = '2s'", "slot = 7"));
    scratch.run("check s.toml").expect(2).says("ascend");
}

#[test]
fn the_limit_on_delay_is_a_time() {
    let check = |top: &str, delay: &str| {
        Scratch::with(&format!("{top}\n[[source]]\ndelay = '{delay}'")).run("check s.toml")
    };
    check("slot = '1us'", "700ms")
        .expect(0)
        .says("at most 1024 chunks in flight");
    check("slot = '1us'", "2s").expect(2).says("limit of 1s");
    check("", "60s").expect(0);
    check("", "61s").expect(2).says("limit of 60s");
    check("slot = '1s'", "1000s").expect(0);

    // A chunk in every slot, so the age is the delay and half a slot.
    let scratch =
        Scratch::with("warmup = 2000\nslot = '500us'\n[[source]]\ncount = 2\ndelay = '600ms'");
    let report = scratch.json("sim s.toml --policy round-robin");
    assert_near(&report["weighted_age_seconds"], 0.6005, 1e-9);
}
