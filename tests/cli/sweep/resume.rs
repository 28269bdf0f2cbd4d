use std::fs;

use rustix::process::Signal;

use super::{SWEEP, journal, outputs};
use crate::support::{Scratch, eventually};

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
    refused("--seeds 2");
    for changed in [format!("{sweep}weight = 2"), sweep.replace("srp", "nsrp")] {
        scratch.write("s.toml", changed);
        refused("");
    }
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
