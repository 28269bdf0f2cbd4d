use std::fs;

use rustix::process::Signal;

use super::{SWEEP, journal, outputs, rows};
use crate::support::{Scratch, eventually, shipped};

#[test]
fn a_signal_keeps_the_finished_runs_and_writes_no_results() {
    // The second point would take hours.
    let scratch =
        Scratch::with("policy = 'srp'\n[[vary]]\nkey = 'slots'\nvalues = [10, 1e12]\n[[source]]");
    let first = scratch.start("sweep s.toml --out o");
    eventually("a finished run", || {
        fs::read(journal(&scratch, "o", "1-of-1")?)
            .ok()
            .filter(|text| text.ends_with(b"\n"))
    });
    scratch
        .run("sweep s.toml --out o")
        .expect(2)
        .says("another freshnet is working");
    first.signal(Signal::KILL);
    first.end();

    let second = scratch.start("sweep s.toml --out o");
    eventually("the resumption", || {
        second
            .stderr()
            .contains("1 of 2 runs are already done")
            .then_some(())
    });
    second.signal(Signal::INT);
    assert_eq!(
        second
            .end()
            .expect(130)
            .says("interrupted after 1 of 2 runs")
            .stdout,
        ""
    );
    assert!(!scratch.path("o/results.csv").exists());
}

#[test]
fn torn_and_damaged_lines_are_run_again() {
    let scratch = Scratch::with(SWEEP);
    scratch.run("sweep s.toml --out o").expect(0);
    let (whole, path) = (
        outputs(&scratch, "o"),
        journal(&scratch, "o", "1-of-1").unwrap(),
    );
    let text = fs::read_to_string(&path).unwrap();
    let ten: String = text.split_inclusive('\n').take(10).collect();
    fs::write(
        &path,
        ten[..ten.len() - 30].replacen("\"age\":", "\"age\":1", 1),
    )
    .unwrap();
    fs::remove_file(scratch.path("o/results.csv")).unwrap();
    scratch
        .run("sweep s.toml --out o")
        .expect(0)
        .says("8 of 24 runs are already done")
        .says("damaged");
    assert_eq!(outputs(&scratch, "o"), whole);
    assert_eq!(fs::read_to_string(&path).unwrap(), text);
}

#[test]
fn other_results_are_never_mixed_in_or_overwritten() {
    let sweep =
        "slots = 100\n[sweep]\npolicies = ['srp']\n[[source]]\nchannel = { trace = 'link.txt' }\n";
    let scratch = Scratch::with(sweep);
    scratch.write("link.txt", "1\n0\n1\n1\n");
    scratch.run("sweep s.toml --out o").expect(0);
    let results = scratch.read("o/results.csv");
    let refused = |flags: &str| {
        drop(
            scratch
                .run(&format!("sweep s.toml --out o {flags}"))
                .expect(2)
                .says("different sweep"),
        )
    };
    refused("--slots 101");
    scratch.write("s.toml", format!("{sweep}weight = 2"));
    refused("");
    scratch.write(
        "s.toml",
        sweep.replace("[sweep]", "# A comment\n[sweep]\ntitle = 'New title'"),
    );
    scratch
        .run("sweep s.toml --out o")
        .expect(0)
        .says("1 of 1 runs are already done");
    assert!(scratch.read("o/plots/age.svg").contains("New title"));
    scratch.write("link.txt", "1\n1\n0\n1\n");
    refused("");
    assert_eq!(scratch.read("o/results.csv"), results);

    scratch.write("mine/results.csv", "mine");
    scratch
        .run("sweep s.toml --out mine")
        .expect(2)
        .says("not empty");
    assert_eq!(fs::read_dir(scratch.path("mine")).unwrap().count(), 1);
    assert_eq!(scratch.read("mine/results.csv"), "mine");
}

#[test]
fn only_new_policies_and_seeds_are_run() {
    let scratch = Scratch::with(SWEEP);
    let sweep = |policies: &str, flags: &str| {
        scratch.write("s.toml", SWEEP.replace("['nsrp', 'mwl1']", policies));
        scratch.run(&format!("sweep s.toml {flags}")).expect(0)
    };
    sweep("['nsrp', 'mwl1']", "--out o");
    sweep("['greedy']", "--out o").says("starting 12 runs");
    let all = "{ a = 'greedy', b = 'mwl1', c = 'nsrp', d = 'mwl1' }";
    sweep(all, "--out o --seeds 3").says("48 of 72 runs are already done");
    sweep(all, "--out fresh --seeds 3");
    assert_eq!(outputs(&scratch, "o"), outputs(&scratch, "fresh"));
}

/// The fingerprints are those that release 0.1.0 gave these files.
#[test]
fn the_release_s_folders_are_known_whatever_they_hold() {
    let sources = "age_threshold = '5ms'\nwarmup = 7\nslots = 50\ntransport = 'quic'
[[source]]\nname = 'é'\ncount = 2\nchannel = { trace = 'link.txt', stagger = 1 }
[[source]]\nchannel = { reliability = 0.8, burst = 4 }\nsampling = { periodic = '2.5ms' }
[[source]]\nsize = 1500\npoll_loss = 0.1\nsampling = 'on-delivery'\nage_threshold = '9 slots'
[[source]]\ndelay = '2ms'\njitter = '10us'\nsampling = { random = '1s' }\nweight = 1e-5
channel = { steps = [{ slot = 1, reliability = 1 }, { slot = 9, reliability = 0.5 }] }";
    for (policy, fingerprint) in [
        ("round-robin", "5480de19ebb45f30"),
        ("cyclic:pattern=1*2/2/3/4/5", "d83a0b03176fb9f9"),
        ("nsrp:mu=0.2/0.2/0.2/0.2/0.2", "9bce215c6ed6838d"),
        ("max-weight:gamma=2", "7e1482fe37d5ac33"),
        ("index:due=1", "6011358d32c15c8d"),
    ] {
        let scratch = Scratch::with(&format!("{sources}\n[sweep]\npolicies = ['{policy}']"));
        scratch.write("link.txt", "1\n0\n1\n1\n");
        scratch.write(&format!("o/journal-{fingerprint}/shard-1-of-1.log"), "");
        let changed = scratch.run("sweep s.toml --out o --slots 51");
        changed.expect(2).says("different sweep");
        scratch.run("sweep s.toml --out o").expect(0);
    }
}

#[test]
fn the_release_s_corrected_results_are_run_again() {
    let scratch = Scratch::with(
        "format = 1\nslots = 50\n[sweep]\npolicies = ['greedy', 'srp']
[[vary]]\nkey = 'delay'\nvalues = ['0ms', '8ms']
[[source]]\nchunks = 2\nsampling = { periodic = '20ms' }",
    );
    // The release wrote it before `srp` was added.
    let journal = include_str!("released-journal.log");
    scratch.write("o/journal-d3c0d53b1f6794ae/shard-1-of-1.log", journal);
    let resumed = scratch.run("sweep s.toml --out o");
    resumed.expect(0).says("1 of 4 runs are already done");
}

#[test]
fn a_folder_takes_more_values_and_keeps_the_runs_of_those_taken_out() {
    let scratch = Scratch::new();
    let sweep = |values: &str, folder: &str| {
        scratch.write("s.toml", SWEEP.replace("[1, 2, 4]", values));
        scratch.run(&format!("sweep s.toml --out {folder}"))
    };
    sweep("[1, 4]", "o").expect(0);
    sweep("[4, 8]", "o")
        .expect(0)
        .says("8 of 16 runs are already done");
    sweep("[1, 2, 4, 8]", "o")
        .expect(0)
        .says("24 of 32 runs are already done");
    sweep("[1, 2, 4, 8]", "fresh").expect(0);
    assert_eq!(outputs(&scratch, "o"), outputs(&scratch, "fresh"));
    sweep("[3]", "o").expect(2).says("different sweep");
}

#[test]
fn no_measurement_stands_in_for_another() {
    let scratch = Scratch::with(
        "slot = '200us'\nslots = 100\n[sweep]\npolicies = { a = 'greedy', b = 'greedy' }
[[vary]]\nkey = 'window'\nvalues = [1, 64, 'auto', 1]\n[[source]]\nchunks = 2",
    );
    let sweep = |flags: &str| {
        let command = format!("sweep s.toml --clock realtime --out o {flags}");
        scratch.run(&command).expect(0)
    };
    sweep("");
    let first = scratch.read("o/results.csv");
    sweep("").says("8 of 8 runs are already done");
    assert_eq!(scratch.read("o/results.csv"), first);
    sweep("--pack 2").says("8 saved runs will be made again");
    sweep("").says("8 of 8 runs are already done");
    assert_eq!(scratch.read("o/results.csv"), first);
}

/// Release 0.2.0 wrote each journal, from the sweep beside it.
#[test]
fn only_the_runs_that_a_correction_can_touch_are_made_again() {
    for (name, outdated, start) in [
        ("queues", 4, "8 of 12 runs are already done"),
        ("arrivals", 2, "4 of 6 runs are already done"),
        ("format-2", 2, "4 of 6 runs are already done"),
        ("rate", 2, "starting 2 runs"),
        ("deadline", 2, "a figure that is now needed"),
        ("slots", 2, "a figure that is now needed"),
    ] {
        let scratch = Scratch::new();
        let mut copy = scratch.program("cp");
        copy.arg("-R")
            .arg(shipped("tests/cli/sweep/of-0.2").join(name))
            .arg("o");
        scratch.spawn(&mut copy).end().expect(0);
        let old = journal(&scratch, "o", "1-of-1").unwrap();
        let before = fs::read(&old).unwrap();
        let resumed = scratch.run("sweep o/sweep.toml --out o").expect(0);
        resumed
            .says(&format!("{outdated} saved runs will be made again"))
            .says(start);
        scratch.run("sweep o/sweep.toml --out fresh").expect(0);
        assert_eq!(digests(&scratch, "o"), digests(&scratch, "fresh"));
        assert_eq!(fs::read(old).unwrap(), before);
        let again = scratch.run("sweep o/sweep.toml --out o").expect(0);
        assert!(!again.stderr.contains("made again"), "{}", again.stderr);
    }
}

fn digests(scratch: &Scratch, folder: &str) -> Vec<String> {
    let runs = rows(scratch, &format!("{folder}/results.csv"));
    runs.iter()
        .map(|run| run["schedule_digest"].clone())
        .collect()
}
