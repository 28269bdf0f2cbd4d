//! A user's policy, in another program or in Rust.

use freshnet::{Error, Experiment, Policy, Scenario, SourceId, Status, View};

use crate::{
    engines::outcome,
    faults::{assert_all_go, children},
    support::{BINARY, Ended, Scratch, eventually, shipped},
};

fn under(scratch: &Scratch, arguments: &str, policy: &str) -> Ended {
    scratch
        .spawn(scratch.command(arguments).args([
            "--json",
            "--policy",
            "external",
            "--policy-command",
            policy,
        ]))
        .end()
}

/// A shell policy that polls source 0, and does `extra` before each answer.
fn script(extra: &str) -> String {
    format!(
        r#"read sources; echo ready; while IFS=':,' read -r key slot rest; do {extra}; echo "{{\"slot\": $slot, \"poll\": 0}}"; done"#
    )
}

#[test]
fn an_answer_may_name_the_size_of_its_grant() {
    let scratch = Scratch::with(
        "slots = 50\nmedium = { standard = '802.11a', rate = '54 Mbit/s' }\n[[source]]\nchunks = 12",
    );
    let granting = |size: &str| {
        let policy = script(":").replace("0}", &format!(r#"0, \"grant\": {size}}}"#));
        under(&scratch, "sim s.toml", &policy)
    };
    // One chunk a poll makes several decisions in each slot.
    for (size, grant) in [
        ("1", "1"),
        ("5", "5"),
        ("99999999999", "12"),
        ("null", "auto"),
    ] {
        let expected = scratch.json(&format!("sim s.toml --policy greedy --grant {grant}"));
        assert_eq!(
            outcome(&granting(size).expect(0).json()),
            outcome(&expected)
        );
    }
    for size in ["0", "-1", "2.5", "true", "[4]", r#"\"4\""#] {
        granting(size)
            .expect(1)
            .says("its `grant` is")
            .says("a whole number of chunks from 1");
    }
}

#[test]
#[ignore = "needs python3"]
fn the_python_example_is_the_built_in_greedy() {
    let scratch = Scratch::new();
    std::fs::copy(shipped("examples/greedy.py"), scratch.path("greedy.py")).unwrap();
    for scenario in ["mixed", "reference", "mixed --channels 2"] {
        let expected =
            outcome(&scratch.json(&format!("sim {scenario} --slots 2000 --policy greedy")));
        for engine in [
            "sim",
            "run --clock lockstep",
            "run --clock lockstep --transport quic",
        ] {
            assert_eq!(
                outcome(
                    &under(
                        &scratch,
                        &format!("{engine} {scenario} --slots 2000"),
                        "python3 greedy.py"
                    )
                    .expect(0)
                    .json()
                ),
                expected
            );
        }
    }
}

#[test]
fn a_policy_that_crashes_hangs_or_talks_nonsense_leaves_a_partial_report() {
    let scratch = Scratch::new();
    for (misdeed, cause) in [
        ("exit 3", "it ended (exit status: 3)"),
        ("sleep 600", "no answer within 2s"),
        ("echo banana", "it answered `banana`"),
        (r#"echo '{"slot": 6, "poll": 0}'"#, "not {\"slot\": 7"),
        (r#"echo '{"slot": 7, "pol": 0}'"#, "not {\"slot\": 7"),
        (r#"echo '{"slot": 7, "poll": 2}'"#, "the sources are 0 to 1"),
        ("yes | tr -d '\\n'", "longer than"),
    ] {
        let engine = if misdeed.starts_with("exit") {
            "run --clock lockstep"
        } else {
            "sim"
        };
        let policy = script(&format!("if [ $slot = 7 ]; then {misdeed}; fi"));
        let report = under(
            &scratch,
            &format!("{engine} two-sources --warmup 0 --timeout 2s"),
            &policy,
        )
        .expect(1)
        .says(cause)
        .says("slot 7")
        .json();
        assert!(
            report["status"] == "failed" && report["slots"] == 6,
            "{report}"
        );
    }
    under(&scratch, "run two-sources", "no-such-program")
        .expect(1)
        .says("exit status: 127");
}

/// The report's warnings about the policy command.
fn complaints(ended: &Ended) -> Vec<String> {
    let warnings: Vec<String> = serde_json::from_value(ended.json()["warnings"].take()).unwrap();
    warnings
        .into_iter()
        .filter(|warning| warning.contains("policy command"))
        .collect()
}

#[test]
fn a_policy_is_given_time_to_save_its_work() {
    for (engine, saving) in [
        // More last words than a pipe holds.
        ("sim", "seq 100000; sleep 1.2; echo weights > model"),
        ("sim", "(sleep 1.2; echo weights > model) &"),
        (
            "run --clock lockstep",
            "exec >&-; sleep 1.2; echo weights > model",
        ),
    ] {
        let scratch = Scratch::new();
        let arguments = format!("{engine} two-sources --slots 20 --warmup 0 --timeout 1min");
        let ended = under(&scratch, &arguments, &format!("{}; {saving}", script(":"))).expect(0);
        assert_eq!(scratch.read("model"), "weights\n", "{saving}");
        assert_eq!(complaints(&ended), [""; 0]);
    }
}

#[test]
fn a_policy_that_ends_badly_is_reported() {
    for (engine, ending, cause) in [
        (
            "sim",
            "sleep 600",
            "2s after its input ended (raise --timeout",
        ),
        ("run --clock lockstep", "exit 4", "(exit status: 4)"),
    ] {
        let arguments = format!("{engine} two-sources --slots 20 --warmup 0 --timeout 2s");
        let policy = format!("{}; {ending}", script(":"));
        let complaints = complaints(&under(&Scratch::new(), &arguments, &policy).expect(0));
        assert!(complaints.concat().contains(cause), "{complaints:?}");
    }
}

#[test]
fn an_interrupt_cuts_the_saving_short_and_says_so() {
    let scratch = Scratch::new();
    let sim = scratch.spawn(
        scratch
            .command("sim two-sources --slots 20 --warmup 0 --timeout 1h --json --policy-command")
            .arg(format!("{}; touch saving; sleep 600", script(":"))),
    );
    eventually("the saving", || {
        scratch.path("saving").exists().then_some(())
    });
    let policy = children(&sim);
    sim.signal(rustix::process::Signal::INT);
    assert!(complaints(&sim.end())[0].contains("interrupted, and was killed"));
    assert_all_go(&policy);
}

#[test]
fn a_policy_that_does_not_get_ready_is_told_what_to_change() {
    let scratch = Scratch::new();
    under(&scratch, "sim two-sources --timeout 200ms", "sleep 600")
        .expect(1)
        .says("did not print `ready` within 200ms; raise --timeout");
    under(&scratch, "sim two-sources", "read line; echo loading")
        .expect(1)
        .says("`loading`")
        .says("to standard error");
}

#[test]
fn a_slow_policy_misses_slots_and_its_latency_shows() {
    let report = under(
        &Scratch::new(),
        "run two-sources --slots 300 --warmup 0",
        &script("sleep 0.01"),
    )
    .expect(0)
    .says("were missed")
    .json();
    assert!(
        report["missed_slots"].as_u64().unwrap() >= 270
            && report["decision_ns"]["p50"].as_u64().unwrap() >= 10_000_000,
        "{report}"
    );
}

#[test]
fn an_interrupt_ends_a_hung_policy() {
    let scratch = Scratch::new();
    let sim = scratch.spawn(
        scratch
            .command("sim mixed --timeout 1h --json --policy-command")
            .arg(script("touch hung; sleep 600")),
    );
    eventually("the policy to hang", || {
        scratch.path("hung").exists().then_some(())
    });
    let policy = children(&sim);
    sim.signal(rustix::process::Signal::INT);
    assert_eq!(sim.end().expect(130).json()["status"], "interrupted");
    assert_all_go(&policy);
}

#[test]
#[ignore = "needs the examples, which `cargo test` builds and `cargo test --test cli` does not"]
fn the_rust_example_runs_a_testbed_that_equals_sim() {
    let scratch = Scratch::new();
    let example = std::path::Path::new(BINARY).with_file_name("examples/custom_policy");
    let stdout = scratch
        .spawn(&mut scratch.program(example))
        .end()
        .expect(0)
        .stdout;
    let (simulated, measured) = stdout
        .split_once("digest in memory ")
        .unwrap()
        .1
        .trim()
        .split_once(", over UDP ")
        .unwrap();
    assert!(
        simulated == measured
            && stdout.contains("10 sources under external, lockstep over UDP\ncomplete"),
        "{stdout}"
    );
}

#[test]
fn the_library_reports_a_policys_error_and_will_not_launch_unprepared() {
    struct GivesUp;
    impl Policy for GivesUp {
        fn decide(&mut self, view: &View) -> Result<Option<SourceId>, Error> {
            if view.slot().0 < 5 {
                Ok(None)
            } else {
                Err(Error::failure("enough"))
            }
        }
    }
    let scenario = Scenario::parse("warmup = 0\n[[source]]").unwrap();
    let report = Experiment::new(&scenario)
        .policy(GivesUp)
        .simulate()
        .unwrap();
    assert_eq!(
        (report.status(), report.error(), report.weighted_age_slots()),
        (Status::Failed, Some("enough"), Some(2.5))
    );
    assert!(
        Experiment::new(&scenario)
            .run()
            .unwrap_err()
            .to_string()
            .contains("serve_if_launched")
    );
}
