//! A measured link: one delivery or loss for each slot.

use std::fmt::{self, Debug, Formatter};

use serde::Serialize;

/// At least one entry, replayed in a loop.
#[derive(Clone)]
pub struct Trace {
    entries: Vec<bool>,
    deliveries: usize,
    reading: Reading,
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

// A trace is its entries. A saved copy is read in another way, and is still the same trace.
impl PartialEq for Trace {
    fn eq(&self, other: &Self) -> bool {
        self.entries == other.entries
    }
}

impl Debug for Trace {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.debug_struct("Trace")
            .field("entries", &self.entries)
            .field("deliveries", &self.deliveries)
            .finish()
    }
}

impl Trace {
    /// `None` unless something is delivered.
    pub fn new(entries: Vec<bool>) -> Option<Self> {
        let deliveries = entries.iter().filter(|&&delivered| delivered).count();
        (deliveries > 0).then_some(Self {
            entries,
            deliveries,
            reading: Reading::default(),
        })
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

    pub fn delivers(&self, position: u64) -> bool {
        self.entries[(position % self.entries.len() as u64) as usize]
    }

    pub fn reliability(&self) -> f64 {
        self.deliveries as f64 / self.entries.len() as f64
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
