//! A run as it goes: news of its sources, and its deadlines so far.

use std::{fs::File, io::Write};

use rustix::process::Signal;

use crate::support::{Scratch, eventually};

#[test]
fn a_stop_in_the_data_is_logged_and_shows_in_the_deadlines_so_far() {
    let scratch = Scratch::with(
        "warmup = 0\nslot = '5ms'\nmust_hold = '99%'\n\
         [[source]]\nname = 'camera'\nsampling.periodic = '50ms'\nage_threshold = '100ms'\n\
         [[source]]\nname = 'steady'\nage_threshold = '1h'",
    );
    scratch
        .spawn(&mut scratch.shell("mkfifo in"))
        .end()
        .expect(0);
    let run = scratch.start("run s.toml --duration forever --out r --send camera=in");
    let mut pipe = File::options()
        .write(true)
        .open(scratch.path("in"))
        .unwrap();
    let logged = |words: &str| eventually(words, || run.stderr().contains(words).then_some(()));
    writeln!(pipe, "frame").unwrap();
    logged("warning: no data from `camera`");

    let so_far = eventually("the log to show the stop", || {
        let so_far = scratch.json("report r");
        (so_far["deadlines_met"] == false).then_some(so_far)
    });
    assert_eq!(so_far["sources"][0]["deadline"]["met"], false);
    assert_eq!(so_far["sources"][1]["deadline"]["met"], true);
    assert!(so_far["sources"][0]["deadline"]["verdict"].is_null());
    let text = scratch.run("report r").expect(0).stdout;
    assert!(
        text.contains("camera has so far missed its deadline"),
        "{text}"
    );

    writeln!(pipe, "frame").unwrap();
    logged("data from `camera` again");
    run.signal(Signal::INT);
    let log = run.end().stderr;
    assert!(
        !log.contains("data from `steady`") && !log.contains('\x1b'),
        "{log}"
    );
}
