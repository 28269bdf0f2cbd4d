//! The age behind a real bottleneck, against the best slot that could be set by hand.

use std::time::Duration;

use crate::{
    measure::{Product, Target, number, row},
    pipelining::{FLEET, NAMES, run},
    relay::bottleneck,
};

/// The capacity changes a second before the warm-up ends.
const CHANGE: Duration = Duration::from_secs(2);
const WARMUP_MICROS: u32 = 3_000_000;

pub fn all() {
    let product = Product::with(FLEET);
    for transport in ["udp", "quic"] {
        let age = |capacities, flags: &str| {
            let link = bottleneck(capacities, CHANGE);
            let flags = format!("--duration 10s {flags}");
            let report = run(&product, transport, &flags, &NAMES, Some(link));
            1e3 * number(&report["weighted_age_seconds"])
        };
        let slot = |micros: u32| format!("--slot {micros}us --warmup {}", WARMUP_MICROS / micros);
        let unlimited = |micros| slot(micros) + " --no-congestion-control";
        let [fast, slow] = [500, 125].map(|capacity| {
            let slots = [101, 105].map(|percent| percent * 10_000 / capacity);
            let [first, second] = slots.map(|micros| age([capacity; 2], &unlimited(micros)));
            first.min(second)
        });
        let most = Target::RatioAtMost;
        for (work, capacities, flags, best, target) in [
            (
                "half the slot, no limit",
                [500; 2],
                unlimited(1000),
                fast,
                Target::None,
            ),
            ("half the slot", [500; 2], slot(1000), fast, most(1.2)),
            (
                "an automatic slot",
                [500; 2],
                "--slot auto".into(),
                fast,
                most(1.2),
            ),
            (
                "after a fall to a quarter",
                [500, 125],
                slot(1000),
                slow,
                most(1.25),
            ),
            (
                "after a fourfold rise",
                [125, 500],
                slot(1000),
                fast,
                most(1.25),
            ),
        ] {
            let work = format!("weighted age in ms, {work}, {transport}");
            row(&work, (age(capacities, &flags), best), target);
        }
    }
}
