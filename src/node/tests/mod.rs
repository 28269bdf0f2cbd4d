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
    wire::Terms,
};

const SOURCE: SourceId = SourceId(0);
const MS: i64 = 1_000_000;

fn grid() -> Grid {
    Grid::new(Duration::from_millis(1))
}

fn terms(chunks: u32, sampling: Sampling) -> Terms {
    Terms {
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
fn station(terms: &Terms, slots: u64) -> Station {
    let setup = Setup {
        profiles: vec![Profile {
            sampling: terms.sampling,
            ..Profile::new(1.0, 1.0, terms.update_bytes / 8)
        }],
        thresholds: vec![None],
        window: Window::new(0, slots),
        grid: grid(),
        realtime: terms.realtime,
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

impl Journal for Completed {
    fn update(&mut self, update: Update) {
        self.updates.push(update);
    }

    fn content(&mut self, _: SourceId, bytes: &[u8]) {
        self.contents.push(bytes.to_vec());
    }
}
