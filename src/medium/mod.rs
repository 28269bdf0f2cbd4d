//! Air time: how long polls and chunks hold a channel, on 802.11 or on a plain radio.

mod air_time;
mod contention;
mod mode;
mod polling;
mod timing;

use std::time::Duration;

pub use air_time::AirTime;
pub use contention::{Contention, Fate, Traffic};
pub use mode::{Mode, Standard, Wanted};
use polling::Rest;
pub use polling::{AirFrame, Polled};
pub use timing::LARGEST_DATAGRAM;
use timing::Timing;

use crate::{
    channel::{Draws, Purpose},
    model::{Grid, SourceId},
};

/// How a radio sends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Phy {
    Wifi(Mode),
    /// It neither backs off nor retries.
    Plain {
        /// In bits a second.
        rate: f64,
        chunk_overhead: Duration,
        poll_time: Duration,
    },
}

/// What is the same for every radio.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Overheads {
    /// In the program, at each end.
    pub turnaround: Duration,
    /// On each chunk, inside its datagram.
    pub header_bytes: u32,
    pub poll_bytes: u32,
}

/// One channel. For several, clone it: each remembers its own last exchange.
#[derive(Clone, Debug)]
pub struct Medium {
    /// For each source.
    radios: Vec<Radio>,
    /// In ns.
    turnaround: i64,
    /// The unit of the link models.
    grid: Grid,
    base_backoffs: Draws,
    rest: Rest,
}

#[derive(Clone, Debug)]
struct Radio {
    /// It stands for the radio.
    first_source: SourceId,
    timing: Timing,
    backoffs: Draws,
}

impl Medium {
    /// Each source comes as the first source on its radio, and how that radio sends.
    pub fn new(
        overheads: Overheads,
        grid: Grid,
        seed: u64,
        sources: impl Iterator<Item = (SourceId, Phy)>,
    ) -> Self {
        let radio = |(first_source, phy)| Radio {
            first_source,
            timing: Timing::new(phy, overheads),
            backoffs: Draws::new(seed, Purpose::Backoff, first_source),
        };
        Self {
            radios: sources.map(radio).collect(),
            turnaround: overheads.turnaround.as_nanos() as i64,
            grid,
            base_backoffs: Draws::new(seed, Purpose::BaseBackoff, SourceId::new(0)),
            rest: Rest::default(),
        }
    }

    /// The most tries that a radio gives a frame.
    pub fn attempts(&self) -> u32 {
        self.radios[0].timing.attempts
    }

    /// The chance that a frame gets through in the end, if each attempt does with `reliability`.
    pub fn delivery_chance(&self, reliability: f64) -> f64 {
        1.0 - power(1.0 - reliability, self.attempts())
    }
}

/// The same bits on every processor, which `powi` does not promise.
fn power(base: f64, exponent: u32) -> f64 {
    (0..exponent).fold(1.0, |product, _| product * base)
}

#[cfg(test)]
mod tests;
