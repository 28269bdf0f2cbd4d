//! A measured link: one delivery or loss for each slot.

/// At least one entry, replayed in a loop.
#[derive(Clone, Debug, PartialEq)]
pub struct Trace {
    entries: Vec<bool>,
    deliveries: usize,
}

impl Trace {
    /// `None` unless something is delivered.
    pub fn new(entries: Vec<bool>) -> Option<Self> {
        let deliveries = entries.iter().filter(|&&delivered| delivered).count();
        (deliveries > 0).then_some(Self {
            entries,
            deliveries,
        })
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
