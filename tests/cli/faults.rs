//! Signals, full disks, closed pipes and other things that happen to a run.

use std::{collections::BTreeSet, fs, net::UdpSocket, process::Stdio};

use rustix::process::{Pid, Signal, kill_process};

use crate::{
    realtime::{assert_ages_follow_from_the_log, next_update, updates},
    support::{Ended, Running, Scratch, eventually},
};

const ENDLESS: &str =
    "slots = 1e9\nwarmup = 0\npolicy = 'greedy'\n[[source]]\nname = 'a'\ncount = 3\nchunks = 2";

/// The processes that `parent` has started, in that order.
pub fn children(parent: &Running) -> Vec<Pid> {
    let listed = std::process::Command::new("pgrep")
        .args(["-P", &parent.pid().to_string()])
        .output()
        .unwrap();
    String::from_utf8(listed.stdout)
        .unwrap()
        .lines()
        .map(|pid| Pid::from_raw(pid.parse().unwrap()).unwrap())
        .collect()
}

/// An orphan may stay a zombie where nothing reaps it, and that counts as gone.
pub fn assert_all_go(processes: &[Pid]) {
    let alive = |pid: &Pid| {
        let state = std::process::Command::new("ps")
            .args(["-o", "stat=", "-p", &pid.to_string()])
            .output()
            .unwrap()
            .stdout;
        state
            .trim_ascii()
            .first()
            .is_some_and(|&state| state != b'Z')
    };
    eventually("the processes to exit", || {
        (!processes.iter().any(alive)).then_some(())
    });
}

#[test]
fn a_signal_gives_a_partial_report_and_leaves_no_source() {
    for (signal, code, transport) in [(Signal::INT, 130, "udp"), (Signal::TERM, 143, "quic")] {
        let scratch = Scratch::with(ENDLESS);
        let run = scratch.start(&format!(
            "run s.toml --out r --json --transport {transport}"
        ));
        next_update(&scratch, "r", "a-3", 20);
        let sources = children(&run);
        assert_eq!(sources.len(), 3);
        run.signal(signal);
        let report = run.end().expect(code).json();
        assert_eq!(report["status"], "interrupted");
        assert!(scratch.read("r/report.json").contains("\"interrupted\""));
        assert_ages_follow_from_the_log(&scratch, "r", &report);
        assert_all_go(&sources);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn many_sources_end_up_on_the_base_stations_cpu_wherever_they_start() {
    let scratch = Scratch::with(&ENDLESS.replace("count = 3", "count = 64"));
    let run = scratch.start("run s.toml --clock lockstep --out r");
    next_update(&scratch, "r", "a-64", 0);
    let cpus = |pid| rustix::thread::sched_getaffinity(Some(pid)).unwrap();
    let (sources, home) = (children(&run), cpus(run.pid()));
    assert_eq!(sources.len(), 64);
    assert!(sources.into_iter().all(|source| cpus(source) == home));
    assert!(home.count() == 1 || run.stderr().contains("whichever CPUs"));
}

#[test]
fn a_simulation_can_be_interrupted_too() {
    let scratch = Scratch::with("slots = 1e12\nwarmup = 0\n[[source]]\nname = 'a'\nchunks = 10000");
    let sim = scratch.start("sim s.toml --out r");
    next_update(&scratch, "r", "a", 0);
    sim.signal(Signal::INT);
    assert!(
        sim.end()
            .expect(130)
            .stdout
            .contains("interrupted: a partial result")
    );
}

#[test]
fn no_source_outlives_a_killed_launcher() {
    let scratch = Scratch::with(ENDLESS);
    let run = scratch.start("run s.toml --out r");
    next_update(&scratch, "r", "a-3", 0);
    let sources = children(&run);
    assert_eq!(sources.len(), 3);
    run.signal(Signal::KILL);
    assert_all_go(&sources);
}

#[test]
fn a_second_interrupt_exits_at_once() {
    // A pipe that nobody reads holds up the report, so only the second signal can end the run.
    let scratch = Scratch::with("slots = 1e12\n[[source]]\ncount = 1000");
    let mut command = scratch.command("sim s.toml --policy round-robin --warmup 0 --json --out r");
    let mut sim = command
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    eventually("the run to start", || {
        scratch.path("r/updates.csv").exists().then_some(())
    });
    kill_process(Pid::from_child(&sim), Signal::INT).unwrap();
    eventually("the partial report", || {
        scratch.path("r/report.json").exists().then_some(())
    });
    assert!(sim.try_wait().unwrap().is_none());
    kill_process(Pid::from_child(&sim), Signal::INT).unwrap();
    assert_eq!(
        eventually("the exit", || sim.try_wait().unwrap()).code(),
        Some(130)
    );
}

#[test]
fn a_stopped_source_is_an_outage_in_realtime_and_nothing_in_lockstep() {
    let scratch = Scratch::with(ENDLESS);
    for clock in ["realtime", "lockstep"] {
        let run = scratch.start(&format!("run s.toml --clock {clock} --out {clock} --json"));
        let before = next_update(&scratch, clock, "a-1", 0);
        let source = children(&run)[0];
        kill_process(source, Signal::STOP).unwrap();
        std::thread::sleep(std::time::Duration::from_secs(1));
        if clock == "realtime" {
            eventually("the outage to be noticed", || {
                run.stderr().contains("does not answer").then_some(())
            });
        }
        kill_process(source, Signal::CONT).unwrap();
        // The log may lag, so the first round of updates can be from before the source went on.
        let mut latest = before;
        for name in ["a-2", "a-1", "a-3", "a-2", "a-1"] {
            latest = next_update(&scratch, clock, name, latest);
        }
        run.signal(Signal::INT);
        let report = run.end().expect(130).json();
        if clock == "realtime" {
            // While one source was out, the log has updates of the others and none of its own.
            let outage = &report["outages"][0];
            let [from, until] =
                ["from_slot", "until_slot"].map(|key| outage[key].as_i64().unwrap());
            let served: BTreeSet<String> = updates(&scratch, clock)
                .into_iter()
                .filter(|update| (from + 1..until - 1).contains(&update.received_slot))
                .map(|update| update.source)
                .collect();
            assert_eq!(outage["source"], "a-1");
            assert_eq!(Vec::from_iter(served), ["a-2", "a-3"], "{outage}");
            assert_ages_follow_from_the_log(&scratch, clock, &report);
            assert_eq!(outage["restarted"], false);
        } else {
            let simulated = scratch.json(&format!(
                "sim s.toml --slots {}",
                report["slots"].as_u64().unwrap()
            ));
            assert_eq!(report["schedule_digest"], simulated["schedule_digest"]);
            assert!(
                report["outages"] == serde_json::json!([])
                    && report["repeated_polls"].as_u64().unwrap() > 0
            );
        }
    }
}

#[test]
fn a_built_in_name_says_when_it_hides_something_of_the_users() {
    let scratch = Scratch::with("[[source]]\nname = 'mine'");
    let sim = |name: &str| {
        scratch
            .run(&format!("sim {name} --slots 100 --policy greedy --json"))
            .expect(0)
    };
    let is_mine = |ended: Ended| ended.json()["sources"][0]["name"] == "mine";
    scratch.write("robot/notes.txt", "");
    scratch.write("robot.toml", scratch.run("example robot").stdout);
    assert!(!sim("robot").stderr.contains("built-in"));

    fs::remove_file(scratch.path("robot/notes.txt")).unwrap();
    sim("s.toml --out robot");
    assert!(!is_mine(
        sim("robot")
            .says("the built-in `robot`")
            .says("write ./robot")
    ));
    assert!(is_mine(sim("./robot")));

    scratch.write("mixed.toml", scratch.read("s.toml"));
    assert!(!is_mine(sim("mixed").says("write mixed.toml")));
}

#[test]
fn the_log_of_quic_is_shown_beside_our_own() {
    let scratch = Scratch::new();
    let mut run = scratch.command("run two-sources --transport quic --clock lockstep --slots 5");
    scratch
        .spawn(run.env("RUST_LOG", "quinn=trace"))
        .end()
        .expect(0)
        .says("trace quinn_proto")
        .says("saved in");
}

#[test]
fn a_run_is_never_overwritten() {
    let scratch = Scratch::new();
    scratch.write("r/notes.txt", "mine");
    for command in ["run", "sim"] {
        scratch
            .run(&format!("{command} mixed --out r"))
            .expect(2)
            .says("never overwritten");
    }
    scratch
        .run("run mixed --pcap r/notes.txt")
        .expect(2)
        .says("never overwritten");
    scratch
        .run("keygen r/notes.txt")
        .expect(2)
        .says("never overwritten");
    assert_eq!(
        (
            scratch.read("r/notes.txt").as_str(),
            fs::read_dir(scratch.path("r")).unwrap().count()
        ),
        ("mine", 1)
    );

    let together = [(); 3].map(|()| scratch.start("run two-sources --clock lockstep --slots 500"));
    together
        .into_iter()
        .for_each(|run| drop(run.end().expect(0)));
    assert_eq!(fs::read_dir(scratch.path("runs")).unwrap().count(), 3);
}

#[test]
fn a_place_that_cannot_be_written_is_found_before_the_run() {
    let scratch = Scratch::with(ENDLESS);
    for flag in ["--out s.toml/r", "--keep s.toml/k", "--pcap s.toml/p"] {
        assert_eq!(
            scratch
                .run(&format!("run s.toml {flag}"))
                .expect(1)
                .says("cannot write s.toml/")
                .stdout,
            ""
        );
    }
}

#[test]
#[ignore = "needs root, to mount a small disk"]
fn a_full_disk_fails_the_run_and_keeps_the_result() {
    let scratch = Scratch::with(ENDLESS);
    fs::create_dir(scratch.path("disk")).unwrap();
    let on_disk = |size: &str| {
        let script = format!(
            "mount -t tmpfs -o size={size} none disk && exec \"$0\" run s.toml --clock lockstep --out disk/r --json"
        );
        scratch
            .spawn(scratch.program("unshare").args([
                "--mount",
                "sh",
                "-c",
                &script,
                crate::support::BINARY,
            ]))
            .end()
            .expect(1)
    };
    assert_eq!(on_disk("64k").says("the disk is full").stdout, "");
    let report = on_disk("600k").says("No space left").json();
    assert!(report["status"] == "failed" && report["slots"].as_u64().unwrap() > 1000);
}

#[test]
fn closed_or_full_outputs_cause_no_panic() {
    let scratch = Scratch::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    for arguments in [
        "run two-sources --slots 50 --out r",
        "example mixed",
        "completions bash",
        "check mixed",
    ] {
        let status = scratch
            .command(arguments)
            .stdout(writer.try_clone().unwrap())
            .stderr(writer.try_clone().unwrap())
            .status()
            .unwrap();
        assert_eq!(status.code(), Some(0), "{arguments}");
    }
    assert!(scratch.read("r/report.json").contains("\"complete\""));
    scratch
        .spawn(&mut scratch.shell("\"$0\" run two-sources --slots 50 --out closed >&- <&-"))
        .end()
        .expect(0);
    assert!(
        scratch
            .read("closed/updates.csv")
            .lines()
            .all(|line| line.split(',').count() == 6)
    );
    if cfg!(target_os = "linux") {
        Ended::from(
            scratch
                .shell("\"$0\" sim mixed >/dev/full")
                .output()
                .unwrap(),
        )
        .expect(1)
        .says("cannot write to standard output");
    }
}

#[test]
fn a_port_in_use_is_named() {
    let taken = UdpSocket::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap();
    let scratch = Scratch::new();
    scratch
        .run(&format!("base mixed --listen {address}"))
        .expect(1)
        .says(&format!("{address}: the port is in use"));
    assert!(!scratch.path("runs").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn a_source_that_fails_to_start_fails_the_run() {
    // The launcher can read this path, and the source, which has no standard output, cannot.
    let scratch = Scratch::with(ENDLESS);
    let script = r#"echo; exec "$0" run s.toml --json --send a-2=/dev/stdout"#;
    let ended = scratch.spawn(&mut scratch.shell(script)).end().expect(1);
    assert_eq!(
        ended
            .says("content must be a file")
            .says("source `a-2` ended before the run began")
            .json()["status"],
        "failed"
    );
}

#[test]
fn the_descriptor_limit_is_raised_or_explained_first() {
    let scratch = Scratch::with("slots = 200\nclock = 'lockstep'\n[[source]]\ncount = 60");
    let limited = |limit: &str, flags: &str| {
        scratch
            .spawn(&mut scratch.shell(&format!(
                "ulimit {limit} 40; exec \"$0\" run s.toml {flags}"
            )))
            .end()
    };
    limited("-n", "").expect(1).says("ulimit -n").says("--pack");
    assert!(!scratch.path("runs").exists());
    limited("-n", "--pack 30").expect(0);
    limited("-Sn", "").expect(0);
}

#[test]
fn a_run_leaves_its_neighbour_alone() {
    let scratch = Scratch::with(ENDLESS);
    let neighbour = scratch.start("run s.toml --out long --json");
    next_update(&scratch, "long", "a-1", 0);
    let (sources, short) = (children(&neighbour), scratch.json("run s.toml --slots 100"));
    next_update(
        &scratch,
        "long",
        "a-1",
        next_update(&scratch, "long", "a-1", 0),
    );
    assert_eq!(children(&neighbour), sources);
    neighbour.signal(Signal::INT);
    let long = neighbour.end().expect(130).json();
    assert!(
        long["cpu"].is_null() || long["cpu"] != short["cpu"],
        "both took CPU {}",
        long["cpu"]
    );
    assert_eq!(
        (&long["stray_packets"], &long["outages"]),
        (&0.into(), &serde_json::json!([]))
    );
}

#[test]
#[ignore = "needs faketime"]
fn a_step_of_the_wall_clock_changes_nothing() {
    let scratch = Scratch::with(ENDLESS);
    scratch.write("offset", "+0");
    // The wrapper sets the library up; without its own setting, the library reads the file anew each time.
    let mut command = scratch.program("faketime");
    command.args([
        "-m",
        "--exclude-monotonic",
        "-f",
        "+0",
        "env",
        "-u",
        "FAKETIME",
        crate::support::BINARY,
    ]);
    command
        .env("FAKETIME_TIMESTAMP_FILE", scratch.path("offset"))
        .env("FAKETIME_NO_CACHE", "1");
    let run = scratch.spawn(command.args("run s.toml --slots 1500 --out r --json".split(' ')));
    next_update(&scratch, "r", "a-1", 0);
    scratch.write("offset", "-1d");
    let report = run.end().expect(0).json();
    assert!(
        report["weighted_age_seconds"].as_f64().unwrap() < 1.5
            && report["elapsed_seconds"].as_f64().unwrap() >= 1.5,
        "{report}"
    );
    assert_ages_follow_from_the_log(&scratch, "r", &report);
}
