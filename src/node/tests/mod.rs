//! Both ends joined in virtual time, so that faults are instant and exact.

mod clocks;
mod faulty_link;
mod joining;
mod stopping;

use std::time::Duration;

use super::*;
use crate::{
    channel::{Channel, Link},
    model::{Grid, Profile, Sampling, SourceId, Window},
    wire::SourceConfig,
};

const SOURCE: SourceId = SourceId(0);
const MS: i64 = 1_000_000;

fn grid() -> Grid {
    Grid::new(Duration::from_millis(1))
}

fn config(chunks: u32, sampling: Sampling) -> SourceConfig {
    SourceConfig {
        source: SOURCE,
        realtime: true,
        chunk_bytes: 8,
        update_bytes: 8 * chunks,
        sampling,
        seed: 1,
        timeout: Duration::from_secs(10),
    }
}

/// A station with one source on a link that injects nothing.
fn station(config: &SourceConfig, slots: u64) -> Station {
    let setup = Setup {
        profiles: vec![Profile {
            sampling: config.sampling,
            ..Profile::new(1.0, 1.0, config.update_bytes / 8)
        }],
        thresholds: vec![None],
        window: Window::new(0, slots),
        grid: grid(),
        realtime: config.realtime,
        estimate_reliability: false,
    };
    Station::new(
        &setup,
        Channel::new(1, [Link::independent(1.0)]),
        [0].into_iter(),
    )
}

#[derive(Default)]
struct Completed {
    updates: Vec<Update>,
    contents: Vec<Vec<u8>>,
}

impl Observer for Completed {
    fn update(&mut self, update: Update) {
        self.updates.push(update);
    }

    fn content(&mut self, _: SourceId, bytes: &[u8]) {
        self.contents.push(bytes.to_vec());
    }
}
