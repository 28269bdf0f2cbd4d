//! A measured link: deliveries and losses, each for a slot or for a time, and perhaps their delays.

use std::{
    fmt::{self, Debug, Formatter},
    sync::Arc,
    time::Duration,
};

use serde::Serialize;

use crate::model::{Grid, Nanos};

/// At least one entry, replayed in a loop.
#[derive(Clone)]
pub struct Trace {
    entries: Vec<bool>,
    pace: Pace,
    /// In ns, for each entry. A loss has that of the delivery before it.
    delays: Option<Vec<u64>>,
    figures: Figures,
    reading: Reading,
}

/// How long each entry holds.
#[derive(Clone, Debug, PartialEq)]
pub enum Pace {
    BySlot,
    Every(Duration),
    /// When each starts, in ns that rise from 0, and then when the last one ends.
    At(Arc<[u64]>),
}

impl Pace {
    /// The time that a loop of so many entries takes, unless that depends on the slot.
    pub fn length(&self, entries: usize) -> Option<Duration> {
        match self {
            Self::BySlot => None,
            Self::Every(interval) => Some(interval.saturating_mul(entries as u32)),
            Self::At(starts) => Some(Duration::from_nanos(starts[entries])),
        }
    }
}

/// A trace in a few numbers. Each entry counts by how long it holds.
#[derive(Clone, Copy, Debug, Default)]
pub struct Figures {
    pub reliability: f64,
    /// The mean length of a run of losses: in s if `is_in_time`, and else in entries.
    pub outage: Option<f64>,
    pub is_in_time: bool,
    pub delays: Option<Delays>,
}

/// Over the deliveries.
#[derive(Clone, Copy, Debug)]
pub struct Delays {
    pub mean: Duration,
    pub deviation: Duration,
    pub longest: Duration,
}

/// How a file became a trace.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Reading {
    /// As the scenario names it.
    pub file: String,
    pub format: &'static str,
    pub gzip: bool,
    /// The legacy code page that the file was taken for.
    pub encoding: Option<&'static str>,
    pub column: Option<String>,
    pub sequence: Option<String>,
    pub sender: Option<String>,
    /// A table's column of times, and that of delays, which may not be replayed.
    pub time: Option<String>,
    pub delay: Option<String>,
    /// With all the times and delays of the log, whether or not they are replayed.
    #[serde(skip)]
    pub figures: Figures,
    /// What counts as a loss, in words.
    pub meaning: String,
    pub order: &'static str,
    /// The counter's width, if it wrapped.
    pub counter_bits: Option<u32>,
    pub wraps: u64,
    pub restarts: u64,
    /// Packets that arrived after a later one.
    pub late: u64,
    pub duplicates: u64,
    pub skipped: Vec<Skipped>,
    pub warnings: Vec<String>,
}

/// The lines that gave no entry for one reason.
#[derive(Clone, Debug, Serialize)]
pub struct Skipped {
    pub reason: &'static str,
    pub count: usize,
    /// The numbers of the first few.
    pub lines: Vec<usize>,
    /// The text of the first.
    pub first: String,
}

// A trace is what it plays. A saved copy is read in another way, and is still the same trace.
impl PartialEq for Trace {
    fn eq(&self, other: &Self) -> bool {
        self.entries == other.entries && self.pace == other.pace && self.delays == other.delays
    }
}

impl Debug for Trace {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.debug_struct("Trace")
            .field("entries", &self.entries)
            .field("pace", &self.pace)
            .field("delays", &self.delays)
            .finish()
    }
}

impl Trace {
    /// `None` unless something is delivered.
    pub fn new(entries: Vec<bool>) -> Option<Self> {
        let trace = Self {
            entries,
            pace: Pace::BySlot,
            delays: None,
            figures: Figures::default(),
            reading: Reading::default(),
        };
        (trace.entries.contains(&true)).then(|| trace.timed(Pace::BySlot, None))
    }

    pub fn timed(mut self, pace: Pace, delays: Option<Vec<u64>>) -> Self {
        (self.pace, self.delays) = (pace, delays);
        self.figures = self.summarise();
        self
    }

    pub fn with_reading(self, reading: Reading) -> Self {
        Self { reading, ..self }
    }

    pub fn reading(&self) -> &Reading {
        &self.reading
    }

    pub fn entries(&self) -> &[bool] {
        &self.entries
    }

    pub fn pace(&self) -> &Pace {
        &self.pace
    }

    pub fn delays(&self) -> Option<&[u64]> {
        self.delays.as_deref()
    }

    pub fn figures(&self) -> Figures {
        self.figures
    }

    /// The time of one loop, unless each entry is a slot.
    pub fn length(&self) -> Option<Duration> {
        self.pace.length(self.entries.len())
    }

    /// The entry that holds at `instant`, if the one at `offset` starts at instant 0.
    pub fn entry_at(&self, offset: u64, grid: Grid, instant: Nanos) -> usize {
        let count = self.entries.len();
        let grid = match &self.pace {
            Pace::BySlot => grid,
            Pace::Every(interval) => Grid::new(*interval),
            Pace::At(starts) => {
                let time = (starts[offset as usize] + instant.0.max(0) as u64) % starts[count];
                return starts.partition_point(|&start| start <= time) - 1;
            }
        };
        ((offset + grid.slot_at(instant).0 - 1) % count as u64) as usize
    }

    pub fn reliability(&self) -> f64 {
        self.figures.reliability
    }

    fn summarise(&self) -> Figures {
        let count = self.entries.len();
        let (weight, unit): (&dyn Fn(usize) -> f64, f64) = match &self.pace {
            Pace::BySlot => (&|_| 1.0, 1.0),
            Pace::Every(interval) => (&|_| 1.0, interval.as_secs_f64()),
            Pace::At(starts) => (&move |at| (starts[at + 1] - starts[at]) as f64, 1e-9),
        };
        let those = |delivered| (0..count).filter(move |&at| self.entries[at] == delivered);
        let [up, down] = [true, false].map(|delivered| those(delivered).map(weight).sum::<f64>());
        let outages = those(false)
            .filter(|at| self.entries[(at + 1) % count])
            .count();
        let delays = self.delays.as_ref().map(|delays| {
            let mean_of = |of: &dyn Fn(f64) -> f64| {
                let parts = those(true).map(|at| weight(at) * of(delays[at] as f64));
                parts.sum::<f64>() / up
            };
            let mean = mean_of(&|delay| delay);
            let variance = mean_of(&|delay| (delay - mean) * (delay - mean));
            Delays {
                mean: Duration::from_nanos(mean.round() as u64),
                deviation: Duration::from_nanos(variance.sqrt().round() as u64),
                longest: Duration::from_nanos(delays.iter().copied().max().unwrap_or(0)),
            }
        });
        Figures {
            reliability: up / (up + down),
            outage: (outages > 0).then(|| unit * down / outages as f64),
            is_in_time: self.pace != Pace::BySlot,
            delays,
        }
    }

    /// The chance of a loss right after a loss.
    pub fn loss_after_loss(&self) -> Option<f64> {
        let after_loss = self.entries.windows(2).filter(|pair| !pair[0]);
        let (losses, repeats) = after_loss.fold((0u64, 0u64), |(losses, repeats), pair| {
            (losses + 1, repeats + u64::from(!pair[1]))
        });
        (losses > 0).then(|| repeats as f64 / losses as f64)
    }

    pub fn longest_burst(&self) -> usize {
        self.entries
            .split(|&delivered| delivered)
            .map(<[bool]>::len)
            .max()
            .unwrap_or(0)
    }
}
