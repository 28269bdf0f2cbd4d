//! Many sources, many slots, and two cores.

use std::{
    fs,
    process::Stdio,
    thread,
    time::{Duration, Instant},
};

use crate::{
    measure::{Product, Target, in_turn, lone, median, number, row},
    sockets::TEN,
};

fn network(sources: usize) -> Product {
    let half = sources / 2;
    Product::with(&format!(
        "warmup = 0\n[[source]]\ncount = {half}\nweight = 5\nchunks = 2\nreliability = 0.8\n[[source]]\ncount = {half}\nchunks = 50\nreliability = 0.4"
    ))
}

/// The sum of some `kB` lines of a process's file in `/proc`, in MiB.
fn mebibytes(pid: &str, file: &str, keys: &[&str]) -> f64 {
    let text = fs::read_to_string(format!("/proc/{pid}/{file}")).unwrap_or_default();
    let lines = text
        .lines()
        .filter(|line| keys.iter().any(|key| line.starts_with(key)));
    lines
        .map(|line| {
            line.split_whitespace()
                .nth(1)
                .unwrap()
                .parse::<f64>()
                .unwrap()
        })
        .sum::<f64>()
        / 1024.0
}

/// Runs to the end, showing `look` the process every 20 ms. Returns the seconds that it took.
fn watch(product: &Product, arguments: &str, mut look: impl FnMut(&str)) -> f64 {
    let start = Instant::now();
    let mut child = product
        .command(arguments)
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    while child.try_wait().unwrap().is_none() {
        look(&child.id().to_string());
        thread::sleep(Duration::from_millis(20));
    }
    let output = child.wait_with_output().unwrap();
    assert!(
        output.status.success(),
        "{arguments}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    start.elapsed().as_secs_f64()
}

pub fn sweep() {
    let sweeps_a_minute = |jobs: u32| {
        // In a new folder each time, or it would only resume.
        let (product, start) = (Product::with(""), Instant::now());
        product.output(&format!("sweep paper-weight --jobs {jobs}"));
        60.0 / start.elapsed().as_secs_f64()
    };
    row(
        "`sweep paper-weight` on two cores against one, a minute",
        in_turn(5, || sweeps_a_minute(2), || sweeps_a_minute(1)),
        Target::RatioAtLeast(1.8),
    );
}

pub fn all() {
    for transport in ["udp", "quic"] {
        let (product, mut private) = (network(1000), 0.0f64);
        let seconds = watch(
            &product,
            &format!("run s.toml --slots 2000 --transport {transport} --out r"),
            |pid| {
                let children = fs::read_to_string(format!("/proc/{pid}/task/{pid}/children"))
                    .unwrap_or_default();
                for child in children.split_whitespace().step_by(100) {
                    // Before it is itself, a child still shows the launcher's memory.
                    if fs::read_to_string(format!("/proc/{child}/cmdline"))
                        .is_ok_and(|command| command.contains("--supervised"))
                    {
                        private = private.max(mebibytes(child, "smaps_rollup", &["Private_Dirty"]));
                    }
                }
            },
        );
        lone(
            &format!("1000 processes over {transport}: private MiB each"),
            private,
            Some(2.0),
        );
        lone(
            &format!("1000 processes over {transport}: seconds to start and stop"),
            seconds - 2.0,
            None,
        );
    }
    let overhead = |product: &Product, arguments: &str| {
        let start = Instant::now();
        let slots = number(&product.report(arguments)["elapsed_seconds"]);
        start.elapsed().as_secs_f64() - slots
    };
    lone(
        "10,000 sources, --pack 100: seconds to start and stop",
        overhead(
            &network(10_000),
            "run s.toml --clock lockstep --slots 50000 --pack 100",
        ),
        Some(5.0),
    );
    for policy in ["max-weight", "index", "nsrp"] {
        lone(
            &format!("sim of 100,000 sources, {policy}: the same"),
            overhead(
                &network(100_000),
                &format!("sim s.toml --slots 1000 --policy {policy}"),
            ),
            Some(5.0),
        );
    }

    let product = Product::with(TEN);
    for (command, slots) in [("sim", 10_000_000), ("run --clock lockstep", 100_000)] {
        let cost = |slots: u64| {
            let mut peak = 0.0f64;
            let seconds = watch(
                &product,
                &format!("{command} s.toml --slots {slots}"),
                |pid| peak = peak.max(mebibytes(pid, "status", &["VmHWM"])),
            );
            (seconds, peak)
        };
        let rounds: Vec<_> = (0..5).map(|_| (cost(10 * slots), cost(slots))).collect();
        let medians = |figure: fn(&(f64, f64)) -> f64| {
            let (long, short) = rounds
                .iter()
                .map(|(long, short)| (figure(long), figure(short)))
                .unzip();
            (median(long), median(short))
        };
        row(
            &format!("{command}, ten times the slots: seconds"),
            medians(|cost| cost.0),
            Target::RatioAtMost(11.0),
        );
        row(
            &format!("{command}, ten times the slots: peak MiB"),
            medians(|cost| cost.1),
            Target::RatioAtMost(1.1),
        );
    }
}
