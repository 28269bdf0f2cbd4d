use std::{fs, os::unix::fs::PermissionsExt};

use super::{SWEEP, journal, outputs};
use crate::support::Scratch;

#[test]
fn a_merge_names_what_is_missing_and_equals_one_run() {
    let scratch = Scratch::with(SWEEP);
    scratch.run("sweep s.toml --out whole").expect(0);
    for (shard, folder) in [(1, "a"), (3, "b")] {
        scratch
            .run(&format!("sweep s.toml --shard {shard}/3 --out {folder}"))
            .expect(0)
            .says("starting 8 runs");
    }
    let third = journal(&scratch, "b", "3-of-3").unwrap();
    fs::write(
        &third,
        fs::read_to_string(&third)
            .unwrap()
            .split_inclusive('\n')
            .take(5)
            .collect::<String>(),
    )
    .unwrap();
    let merge = "sweep s.toml --out merged --merge a b";
    let failed = scratch
        .run(merge)
        .expect(1)
        .says("shard 2/3 is missing")
        .says("shard 3/3 is unfinished, at 5 of 8");
    assert!(!failed.stderr.contains("1/3") && !scratch.path("merged/results.csv").exists());

    for shard in [2, 3] {
        scratch
            .run(&format!("sweep s.toml --shard {shard}/3 --out b"))
            .expect(0);
    }
    scratch.run(merge).expect(0);
    assert_eq!(outputs(&scratch, "merged"), outputs(&scratch, "whole"));
    scratch
        .run("sweep s.toml --slots 10 --out other --merge a")
        .expect(2)
        .says("different sweep");
}

#[test]
fn a_shard_must_be_one_of_its_count() {
    let scratch = Scratch::with(SWEEP);
    for shard in ["0/4", "5/4", "1/0", "2"] {
        scratch
            .run(&format!("sweep s.toml --shard {shard}"))
            .expect(2)
            .says("--shard");
    }
}

#[test]
#[ignore = "needs GNU parallel"]
fn gnu_parallel_spreads_a_sweep() {
    let scratch = Scratch::with(SWEEP);
    let script = "HOME=$PWD parallel --jobs 7 --quote \"$0\" sweep s.toml --jobs 1 --shard {}/7 ::: $(seq 7)";
    scratch.spawn(&mut scratch.shell(script)).end().expect(0);
    scratch.run("sweep s.toml --merge").expect(0);
    scratch.run("sweep s.toml --out whole").expect(0);
    assert_eq!(outputs(&scratch, "runs/s"), outputs(&scratch, "whole"));
}

#[test]
#[ignore = "needs user namespaces"]
fn shards_with_one_process_id_share_a_folder() {
    let scratch = Scratch::with(SWEEP);
    let script = "umask 027; for i in $(seq 12); do \
                  unshare -rpf \"$0\" sweep s.toml --jobs 1 --shard $i/12 & done; wait";
    let shards = scratch.spawn(&mut scratch.shell(script)).end().expect(0);
    assert!(!shards.stderr.contains("error"), "{}", shards.stderr);
    let journal = fs::metadata(journal(&scratch, "runs/s", "1-of-12").unwrap()).unwrap();
    assert_eq!(journal.permissions().mode() & 0o777, 0o640);
    scratch.run("sweep s.toml --merge").expect(0);
    scratch.run("sweep s.toml --out whole").expect(0);
    assert_eq!(outputs(&scratch, "runs/s"), outputs(&scratch, "whole"));
}
