//! The manual's job array, on a real Slurm.

use std::{fs, os::unix::fs::PermissionsExt};

use super::outputs;
use crate::support::{BINARY, Scratch, code_blocks, shipped};

const SWEEP: &str = "slots = 200
[sweep]\npolicies = ['srp', 'mwl1', 'greedy']\nseeds = 2
[[vary]]\nkey = 'chunks'\nvalues = { from = 1, to = 32 }
[[source]]\ncount = 2\nreliability = 0.8\n";

/// It polls the first source. In task 17 it hangs while the file `hold` exists.
const POLICY: &str = r#"if [ "$SLURM_ARRAY_TASK_ID" = 17 ] && [ -e hold ]; then
    touch held; exec sleep 100
fi
read -r briefing; echo ready
exec sed -u 's/,.*/,"poll":0}/'"#;

/// Cancels task 17 halfway. The manual's own commands are in the two files that it sources.
const STEPS: &str = r#". "$0"
PATH=$PWD/bin:$PATH
. ./submit.sh
await test -e held
await sh -c 'test -s runs/lengths/journal-*/shard-17-of-32.log'
scancel "${job}_17"
await is_queue_empty
cat slurm-*.out > first.log
test ! -e runs/lengths/results.csv
rm hold slurm-*.out
. ./submit-again.sh
await is_queue_empty
cat slurm-*.out > second.log"#;

#[test]
#[ignore = "needs root, slurm-wlm and munge"]
fn the_job_array_survives_a_cancelled_task() {
    let scratch = Scratch::new();
    let blocks = code_blocks("docs/tasks/experiments.md", "sh");
    for (file, sign) in [
        ("shards.sh", "#SBATCH"),
        ("submit.sh", "--parsable shards.sh"),
        ("submit-again.sh", "--array=17"),
    ] {
        scratch.write(
            file,
            blocks.iter().find(|block| block.contains(sign)).unwrap(),
        );
    }
    scratch.write("lengths.toml", SWEEP);
    scratch.write("first.sh", POLICY);
    scratch.write("hold", "");
    let flags = "--external 'first=sh first.sh' --timeout 100s";
    scratch.write(
        "bin/freshnet",
        format!("#!/bin/sh\nexec '{BINARY}' \"$@\" {flags}\n"),
    );
    fs::set_permissions(
        scratch.path("bin/freshnet"),
        fs::Permissions::from_mode(0o755),
    )
    .unwrap();

    let mut cluster = scratch.program("unshare");
    cluster
        .args("--net --uts --pid --fork --kill-child --mount-proc bash -ec".split(' '))
        .arg(STEPS)
        .arg(shipped("tests/cli/sweep/one-node-slurm.sh"));
    scratch.spawn(&mut cluster).end().expect(0);

    let (first, second) = (scratch.read("first.log"), scratch.read("second.log"));
    assert!(first.contains("CANCELLED"), "{first}");
    assert!(first.contains("shard 17/32 is unfinished"), "{first}");
    assert!(!first.contains("is missing"), "{first}");
    assert!(second.contains("runs are already done"), "{second}");
    let mut whole = scratch.program(scratch.path("bin/freshnet"));
    whole.args(["sweep", "lengths.toml", "--out", "whole"]);
    scratch.spawn(&mut whole).end().expect(0);
    assert_eq!(
        outputs(&scratch, "runs/lengths"),
        outputs(&scratch, "whole")
    );
}
