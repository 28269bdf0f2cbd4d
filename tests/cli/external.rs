//! Commands as policies in `compare` and `sweep`, and the timing of decisions.

use std::fs;

use crate::{
    support::{Ended, Scratch, shipped},
    sweep::{number, rows},
};

const SWEEP: &str = "slots = 200\n[sweep]\npolicies = ['greedy']\nseeds = 2
[[vary]]\nkey = 'chunks'\nvalues = [1, 3]\n[[source]]\ncount = 3\nreliability = 0.7\n";

/// The shipped copy of `greedy`, which leaves a line in `started` each time.
const MINE: &str = "mine=echo >> started; python3 greedy.py";

fn scratch(text: &str) -> Scratch {
    let scratch = Scratch::with(text);
    scratch.write(
        "greedy.py",
        fs::read(shipped("examples/greedy.py")).unwrap(),
    );
    scratch
}

fn with_external(scratch: &Scratch, arguments: &str, external: &str) -> Ended {
    let mut command = scratch.command(arguments);
    scratch.spawn(command.args(["--external", external])).end()
}

fn starts(scratch: &Scratch) -> usize {
    scratch.read("started").lines().count()
}

#[test]
#[ignore = "needs Python"]
fn a_command_meets_the_channels_of_the_built_in_policies() {
    let scratch = scratch("");
    let compare = "compare two-sources --policy greedy --slots 200 --seeds 2 --json";
    for engine in ["--jobs 2", "--clock lockstep"] {
        let ended = with_external(&scratch, &format!("{compare} {engine}"), MINE);
        let comparison = ended.expect(0).json();
        let [greedy, mine] = [0, 1].map(|place| &comparison["policies"][place]);
        let digests = |policy: &serde_json::Value| {
            [0, 1].map(|seed| policy["runs"][seed]["schedule_digest"].clone())
        };
        assert_eq!(digests(mine), digests(greedy));
        assert_ne!(digests(mine)[0], digests(mine)[1]);
        assert_eq!(mine["policy"], "mine");
        assert_eq!(mine["policy_command"], MINE[5..]);
    }
}

#[test]
#[ignore = "needs Python"]
fn a_sweep_runs_only_what_is_new() {
    let scratch = scratch(SWEEP);
    scratch.run("sweep s.toml").expect(0);
    let sweep = || with_external(&scratch, "sweep s.toml", MINE).expect(0);
    sweep().says("4 of 8 runs are already done");
    assert_eq!(starts(&scratch), 4);
    let results = rows(&scratch, "runs/s/results.csv");
    for point in results.chunks(4) {
        assert_eq!(point[3]["schedule_digest"], point[1]["schedule_digest"]);
        assert_eq!(point[3]["policy_command"], MINE[5..]);
    }
    assert!(scratch.read("runs/s/plots/age.svg").contains("mine"));

    scratch
        .run("sweep s.toml")
        .expect(0)
        .says("`mine` are left out");
    sweep().says("`mine` keeps its 4 runs");
    assert_eq!(starts(&scratch), 4);

    // The edited script polls the youngest source, and must not inherit the old results.
    scratch.write(
        "greedy.py",
        scratch.read("greedy.py").replace("max(ready", "min(ready"),
    );
    sweep().says("has changed");
    assert_eq!(starts(&scratch), 8);
    let summary = rows(&scratch, "runs/s/summary.csv");
    let age = |row: usize| number(&summary[row], "weighted_age_slots");
    assert!(age(1) > 10.0 * age(0));
}

#[test]
#[ignore = "needs Python"]
fn no_file_makes_a_command_run() {
    let scratch = scratch("");
    let mut sim = scratch.command("sim two-sources --slots 50 --out saved --json");
    let report = scratch
        .spawn(sim.args(["--policy-command", &MINE[5..]]))
        .end();
    assert_eq!(report.expect(0).json()["policy_command"], MINE[5..]);
    scratch.run("report saved").expect(0);
    assert!(
        scratch
            .read("saved/report.html")
            .contains("echo &gt;&gt; started")
    );
    scratch.run("sim saved").expect(2).says("--policy-command");
    scratch.run("sweep saved").expect(2).says("--external");
    scratch.run("compare saved --policy srp").expect(0);
    for policies in ["['external']", "{ mine = 'echo >> started' }"] {
        scratch.write("s.toml", SWEEP.replace("['greedy']", policies));
        scratch.run("sweep s.toml").expect(2);
    }
    assert_eq!(starts(&scratch), 1);
}

#[test]
fn a_failing_command_is_named_and_the_rest_is_kept() {
    let scratch = scratch(SWEEP);
    let compare = "compare two-sources --policy srp --jobs 1 --json";
    let ended = with_external(&scratch, compare, "broken=exit 7").expect(1);
    let comparison = ended.says("broken, seed 1").says("7").json();
    assert_eq!(comparison["status"], "failed");
    assert_eq!(comparison["policies"][0]["runs"][0]["status"], "complete");
    with_external(
        &scratch,
        "sweep s.toml -j 1 --timeout 50ms",
        "mute=cat >/dev/null",
    )
    .expect(1)
    .says("point 1, mute, seed 1")
    .says("--timeout");
    scratch
        .run("sweep s.toml")
        .expect(0)
        .says("1 of 4 runs are already done");

    for (external, cause) in [
        ("python3 greedy.py", "LABEL=COMMAND"),
        ("python3 greedy.py --rate=2", "LABEL=COMMAND"),
        ("=true", "the label"),
        ("mine= ", "empty"),
        ("greedy=true", "twice"),
    ] {
        for command in ["compare mixed", "sweep s.toml"] {
            with_external(&scratch, command, external)
                .expect(2)
                .says(cause);
        }
    }
}

#[test]
#[ignore = "needs Python"]
fn timing_in_memory_changes_no_schedule_and_counts_every_slot() {
    let scratch = scratch("");
    let command = "compare mixed --policy index --slots 2000 --seeds 1";
    let [plain, timed] = ["", "--time-decisions"]
        .map(|flag| scratch.json(&format!("{command} {flag}"))["policies"][0]["runs"][0].clone());
    assert_eq!(timed["schedule_digest"], plain["schedule_digest"]);
    assert_eq!(timed["decision_ns"]["count"], 2000);

    scratch.write(
        "slow.py",
        scratch.read("greedy.py").replace(
            "    ready = [",
            "    __import__('time').sleep(0.002)\n    ready = [",
        ),
    );
    let command = "compare mixed --policy none --slots 20 --seeds 1 --rank-by decision --json";
    let slow = with_external(&scratch, command, "slow=python3 slow.py")
        .expect(0)
        .json();
    assert!(slow["policies"][0]["decision_ns"]["p50"].as_u64() > Some(1_990_000));
}

#[test]
fn a_sweep_times_decisions_in_memory_and_over_sockets() {
    let scratch = scratch(SWEEP);
    scratch.run("sweep s.toml").expect(0);
    let plain = rows(&scratch, "runs/s/results.csv");
    for (flags, folder) in [
        ("--time-decisions", "runs/s"),
        ("--clock lockstep --pack 3", "runs/s-lockstep-udp"),
    ] {
        scratch
            .run(&format!("sweep s.toml {flags}"))
            .expect(0)
            .says("starting 4 runs");
        let timed = rows(&scratch, &format!("{folder}/results.csv"));
        for (timed, plain) in timed.iter().zip(&plain) {
            assert_eq!(timed["schedule_digest"], plain["schedule_digest"]);
            assert!(number(timed, "decision_max_ns") > 0.0);
        }
        assert!(
            scratch
                .path(&format!("{folder}/plots/decision.svg"))
                .exists()
        );
    }
    scratch.run("check latency").expect(0);
}
