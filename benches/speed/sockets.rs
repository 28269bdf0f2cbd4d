//! The real binary over loopback, against the bare loops.

use std::{fs, time::Duration};

use freshnet::internal::testbed::{Cpu, Placement};

use crate::{
    bare,
    measure::{Product, Target, in_turn, lone, median, number, row},
};

/// Round robin goes to each process in turn, as the baselines do.
pub const TEN: &str = "warmup = 0\npolicy = 'round-robin'
[[source]]\ncount = 5\nweight = 5\nchunks = 2\nreliability = 0.8\n[[source]]\ncount = 5\nchunks = 50\nreliability = 0.4";

/// The CPU that ours and the baselines are put on, as `run` would choose it.
pub fn cpu() -> Cpu {
    Placement::choose(Cpu::Auto)
        .unwrap()
        .cpu()
        .map_or(Cpu::Any, Cpu::Number)
}

pub fn flag(cpu: Cpu) -> String {
    match cpu {
        Cpu::Number(number) => format!("--cpu {number}"),
        _ => "--cpu any".into(),
    }
}

pub fn placed<T>(cpu: Cpu, work: impl FnOnce() -> T) -> T {
    let _placement = Placement::choose(cpu).unwrap();
    work()
}

pub fn lockstep() {
    let (product, cpu) = (Product::with(TEN), cpu());
    let rate = |transport: &str, slots: usize, cpu| {
        let report = product.report(&format!(
            "run s.toml --clock lockstep --transport {transport} --slots {slots} {}",
            flag(cpu)
        ));
        slots as f64 / number(&report["elapsed_seconds"]) / 1e3
    };
    let udp = in_turn(
        21,
        || rate("udp", 30_000, cpu),
        || placed(cpu, || bare::udp_rate(30_000)) / 1e3,
    );
    row(
        "lockstep over UDP, thousand slots/s",
        udp,
        Target::RatioAtLeast(0.8),
    );
    let quic = in_turn(
        21,
        || rate("quic", 10_000, cpu),
        || placed(cpu, || bare::quic_rate(10_000)) / 1e3,
    );
    row(
        "lockstep over QUIC, thousand slots/s",
        quic,
        Target::RatioAtLeast(0.85),
    );
    row(
        "lockstep over UDP on one CPU, against --cpu any",
        in_turn(
            3,
            || rate("udp", 10_000, cpu),
            || rate("udp", 10_000, Cpu::Any),
        ),
        Target::None,
    );
}

pub fn realtime() {
    let (product, cpu) = (Product::with(TEN), cpu());
    for micros in [200, 50] {
        let slots = 1_000_000 / micros;
        let ours = || {
            100.0
                * number(
                    &product.report(&format!(
                        "run s.toml --slot {micros}us --slots {slots} {}",
                        flag(cpu)
                    ))["missed_slots"],
                )
                / slots as f64
        };
        let missed = in_turn(11, ours, || {
            placed(cpu, || {
                bare::missed_percent(Duration::from_micros(micros), slots)
            })
        });
        row(
            &format!("realtime, {micros} µs slots, % missed"),
            missed,
            Target::ExcessAtMost(1.0),
        );
    }

    let before = children_cpu_seconds();
    let report = product.report("run s.toml --slot 10ms --slots 500");
    lone(
        "realtime, 10 ms slots, % of a core for all processes",
        100.0 * (children_cpu_seconds() - before) / number(&report["elapsed_seconds"]),
        Some(10.0),
    );

    let reports: Vec<_> = (0..3).map(|_| product.report("run mixed")).collect();
    let gap = |report: &serde_json::Value| {
        let mean_weight = report["sources"]
            .as_array()
            .unwrap()
            .iter()
            .map(|source| number(&source["weight"]))
            .sum::<f64>()
            / 10.0;
        100.0
            * (number(&report["weighted_age_seconds"])
                / ((number(&report["weighted_age_slots"]) - 1.5 * mean_weight) * 1e-3)
                - 1.0)
                .abs()
    };
    lone(
        "`run mixed`: % between real age and (h - 1.5) slots",
        median(reports.iter().map(gap).collect()),
        Some(1.0),
    );
    lone(
        "`run mixed`: median decision, ns",
        median(
            reports
                .iter()
                .map(|report| number(&report["decision_ns"]["p50"]))
                .collect(),
        ),
        None,
    );
}

/// The processor time of this process's finished children, and of theirs.
fn children_cpu_seconds() -> f64 {
    let stat = fs::read_to_string("/proc/self/stat").unwrap();
    let ticks: f64 = stat
        .rsplit_once(") ")
        .unwrap()
        .1
        .split(' ')
        .skip(13)
        .take(2)
        .map(|field| field.parse::<f64>().unwrap())
        .sum();
    // The kernel counts these in hundredths of a second, whatever its own tick.
    ticks / 100.0
}
