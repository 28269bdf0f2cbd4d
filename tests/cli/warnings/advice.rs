//! What a warning or an error advises can be followed, and helps.

use serde_json::Value;

use crate::support::Scratch;

/// Each `--flag VALUE` or `--flag to VALUE` in a text, as it would be typed.
fn flags_in(text: &str) -> Vec<String> {
    let words = text.split_whitespace().filter(|&word| word != "to");
    let words: Vec<&str> = words
        .map(|word| word.trim_end_matches([',', ';']))
        .collect();
    let is_flag = |pair: &&[&str]| pair[0].starts_with("--") && pair[1] != "until";
    words
        .windows(2)
        .filter(is_flag)
        .map(|pair| pair.join(" "))
        .collect()
}

fn warning_with(report: &Value, words: &str) -> Option<String> {
    let warnings = report["warnings"].as_array().unwrap().iter();
    let mut warnings = warnings.filter_map(Value::as_str);
    warnings.find(|text| text.contains(words)).map(Into::into)
}

#[test]
fn the_flags_of_a_warning_end_it() {
    let steps = "[[source]]\nchannel = { steps = [{ slot = 1, reliability = 0.9 }, \
        { slot = 5000, reliability = 0.5 }, { slot = 14000, reliability = 0.7 }] }";
    let bursts = "[[source]]\nchannel = { reliability = 0.9, burst = 100 }";
    let filling = "[[source]]\nsampling = { periodic = '10ms' }\nchunks = 11\nqueue = 100";
    let slow = "[[source]]\nsampling = { periodic = '1min' }";
    let deadline = "sim s.toml --duration 1s --age-threshold 400ms --must-hold 99.99%";
    for (scenario, command, words) in [
        ("", "sim mixed --duration 5s", "too short for a reliable"),
        ("", "sim wifi-robot --duration 500ms", "raise --duration"),
        ("", "sim mixed --slots 2000", "fewer than 3 updates"),
        ("", "compare mixed --policy srp --duration 2s", "raise"),
        ("", "sim two-sources --slots 1", "raise --slots"),
        ("", "sim mixed --policy max-weight --slots 1e5", "debt"),
        (steps, "sim s.toml", "changes in slot"),
        (bursts, "sim s.toml --duration 30s", "not settled"),
        (
            filling,
            "sim s.toml --warmup 0 --duration 9s",
            "not settled",
        ),
        (slow, "sim s.toml --duration 5s", "fewer than 3 updates"),
        (bursts, deadline, "undecided"),
    ] {
        let scratch = Scratch::with(scenario);
        let mut command = command.to_owned();
        let mut warning = warning_with(&scratch.json(&command), words);
        assert!(warning.is_some(), "`{command}` does not say `{words}`");
        // A short run knows little of the long one, which may then ask for more.
        for _ in 0..3 {
            let Some(text) = warning else { break };
            command += &format!(" {}", flags_in(&text).join(" "));
            warning = warning_with(&scratch.json(&command), words);
        }
        assert_eq!(warning, None, "{command}");
    }
}

#[test]
fn each_flag_that_is_offered_for_missed_slots_is_taken() {
    let scratch = Scratch::with("duration = '50ms'\n[[source]]\nname = 'a'");
    for (feed, flags, offered) in [
        (":", "--slot 1us", 2),
        (":", "--rate 8Gbit/s", 2),
        ("seq 100", "--slot 1us --send a=-", 1),
    ] {
        let run = |more: &str| {
            let script = format!("{feed} | \"$0\" run s.toml {flags} --json {more}");
            let ended = scratch.spawn(&mut scratch.shell(&script)).end();
            ended.expect(0).json()
        };
        let warning = warning_with(&run(""), "slots were missed").unwrap();
        let advised = flags_in(&warning);
        assert_eq!(advised.len(), offered, "{warning}");
        for flag in advised {
            let report = run(&flag);
            assert!(
                report["clock"] == "lockstep" || report["slot_seconds"].as_f64() > Some(1.5e-6)
            );
        }
    }
}

#[test]
fn the_value_that_an_error_advises_is_taken() {
    let periodic = "sampling = { periodic = @ }";
    for (line, wrong, advised) in [
        ("age_threshold = '1s'\nmust_hold = @", "99.9", "0.999"),
        ("reliability = @", "57.7", "0.577"),
        (periodic, "30", "\"30 Hz\""),
        (periodic, "'30 fps'", "\"30 Hz\""),
        (periodic, "'30/s'", "\"30 Hz\""),
        (periodic, "'0.2 kHz'", "\"200 Hz\""),
        ("sampling = { random = @ }", "20", "\"20 Hz\""),
        ("age_threshold = @", "0.2", "\"0.2s\""),
        ("@", "packet_loss = 0.1", "reliability = 0.9"),
        ("channel = { @ }", "loss = 0.055", "reliability = 0.945"),
        (
            "channel = { @, burst = 5 }",
            "Loss-Rate = '7%'",
            "reliability = 0.93",
        ),
    ] {
        let check = |value: &str| {
            Scratch::with(&format!("[[source]]\n{}", line.replace('@', value))).run("check s.toml")
        };
        let error = check(wrong).expect(2).says(advised).stderr;
        let (_, after) = error.rsplit_once(advised).unwrap();
        assert!(!after.starts_with(char::is_numeric), "{error}");
        check(advised).expect(0);
    }
}

#[test]
fn a_share_that_is_more_likely_the_one_above_is_questioned() {
    let scratch = Scratch::with("[[source]]\nage_threshold = '9ms'\nmust_hold = '0.1%'");
    let warning = warning_with(&scratch.json("sim s.toml --out saved"), "must_hold").unwrap();
    assert!(warning.contains("\"99.9%\""), "{warning}");
    assert!(warning_with(&scratch.json("sim saved"), "must_hold").is_some());
}

#[test]
fn a_flag_that_leaves_a_sources_own_value_says_so() {
    let scratch = Scratch::with(
        "[[source]]\nname = 'own'\nage_threshold = '9ms'\nmust_hold = '90%'\n[[source]]",
    );
    for command in ["sim s.toml", "compare s.toml --policy greedy"] {
        for (flag, key) in [
            ("--must-hold 99%", "must_hold"),
            ("--age-threshold 5ms", "age_threshold"),
        ] {
            let ended = scratch.run(&format!("{command} {flag}")).expect(0);
            ended.says(&format!("`own` keeps its own `{key}`"));
        }
    }
    let agreeing = scratch.run("sim s.toml --must-hold 90% --age-threshold 9ms");
    assert!(!agreeing.expect(0).stderr.contains("keeps"));
}
