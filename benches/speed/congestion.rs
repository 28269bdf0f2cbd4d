//! The age behind a real bottleneck, against the best slot that could be set by hand.

use std::time::Duration;

use crate::{
    measure::{Product, Target, number, row},
    pipelining::{FLEET, NAMES, run},
    relay::bottleneck,
};

/// In chunks a second.
const FAST: u32 = 500;
const SLOW: u32 = 125;
/// Half of what fits the fast link, in µs.
const SHORT_SLOT: u32 = 1000;
/// The capacity changes then, and the measurement begins a second later.
const CHANGE: Duration = Duration::from_secs(2);
const UNLIMITED: &str = "--no-congestion-control";

pub fn steady(transport: &str) {
    let best = best_fixed(transport, FAST);
    let half = slot(SHORT_SLOT, 1);
    for (work, flags, target) in [
        (
            "half the slot, no limit",
            format!("{half} {UNLIMITED}"),
            Target::None,
        ),
        ("half the slot", half, Target::RatioAtMost(1.2)),
        (
            "an automatic slot",
            "--slot auto".into(),
            Target::RatioAtMost(1.2),
        ),
    ] {
        let work = format!("weighted age in ms, {work}, {transport}");
        row(&work, (age(transport, [FAST; 2], &flags), best), target);
    }
}

pub fn fall(transport: &str) {
    change(transport, "a fall to a quarter", [FAST, SLOW]);
}

pub fn rise(transport: &str) {
    change(transport, "a fourfold rise", [SLOW, FAST]);
}

fn change(transport: &str, work: &str, capacities: [u32; 2]) {
    let flags = slot(SHORT_SLOT, CHANGE.as_secs() as u32 + 1);
    let ours = age(transport, capacities, &flags);
    row(
        &format!("weighted age in ms, after {work}, {transport}"),
        (ours, best_fixed(transport, capacities[1])),
        Target::RatioAtMost(1.25),
    );
}

/// With no limit, the better of two slots that are 1% and 5% longer than a chunk's time.
fn best_fixed(transport: &str, capacity: u32) -> f64 {
    let [first, second] = [101, 105].map(|percent| {
        let flags = slot(percent * 10_000 / capacity, 1);
        age(transport, [capacity; 2], &format!("{flags} {UNLIMITED}"))
    });
    first.min(second)
}

fn slot(micros: u32, warmup_seconds: u32) -> String {
    let warmup = warmup_seconds * 1_000_000 / micros;
    format!("--slot {micros}us --warmup {warmup}")
}

/// In ms.
fn age(transport: &str, capacities: [u32; 2], flags: &str) -> f64 {
    let (link, flags) = (
        bottleneck(capacities, CHANGE),
        format!("--duration 10s {flags}"),
    );
    let report = run(&Product::with(FLEET), transport, &flags, &NAMES, Some(link));
    1e3 * number(&report["weighted_age_seconds"])
}
