//! Both ends joined in virtual time, so that faults are instant and exact.

mod bottleneck;
mod clocks;
mod faulty_link;
mod joining;
mod stopping;

use std::time::Duration;

use super::*;
use crate::{
    channel::{Channel, Link},
    model::{Grid, Profile, Queue, Sampling, SlotRange, SourceId, Update},
    node::{SourceNode, StationConfig},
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
        queue: Queue::Newest,
        seed: 1,
        timeout: Duration::from_secs(10),
    }
}

/// One source on a link that injects nothing.
fn emulator(config: &SourceConfig, poll_window: u32, slots: u64) -> Emulator {
    let profile = Profile {
        sampling: config.sampling,
        queue: config.queue,
        ..Profile::new(1.0, 1.0, config.update_bytes / 8)
    };
    let setup = Setup {
        station: StationConfig {
            profiles: vec![profile],
            goals: Default::default(),
            update_bytes: vec![config.update_bytes],
            grid: grid(),
            poll_window,
            estimate_reliability: false,
            is_legacy: false,
            channels: 1,
            medium_turn: None,
            grant: None,
        },
        thresholds: vec![None],
        measured: SlotRange::new(0, slots),
        is_open_ended: false,
        realtime: config.realtime,
        has_air_time: false,
        keeps_to_grid: false,
        medium: None,
        chunk_bytes: 1,
    };
    Emulator::new(&setup, Channel::new(1, [Link::independent(1.0)]))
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

    fn content(&mut self, _: Update, bytes: &[u8]) {
        self.contents.push(bytes.to_vec());
    }
}
