//! What one link does to polls and chunks, and its long-run figures.

use std::{sync::Arc, time::Duration};

use super::{Delays, Draws, Trace};
use crate::model::{Slot, SlotRange};

#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    pub loss: Loss,
    pub poll_loss: f64,
    pub delay: Duration,
    /// The delay is uniform within this much either side, and never negative.
    pub jitter: Duration,
}

/// How chunks are lost.
#[derive(Clone, Debug, PartialEq)]
pub enum Loss {
    /// Each chunk arrives with this probability.
    Independent(f64),
    Bursty(Bursts),
    /// The reliability from each slot on. Ascending, and starting at slot 1.
    Steps(Arc<[(Slot, f64)]>),
    Trace {
        trace: Arc<Trace>,
        offset: u64,
    },
}

/// The Gilbert-Elliott model: a good and a bad state, each with its reliability.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bursts {
    pub good_to_bad: f64,
    pub bad_to_good: f64,
    pub good: f64,
    pub bad: f64,
}

impl Link {
    pub fn independent(reliability: f64) -> Self {
        Self {
            loss: Loss::Independent(reliability),
            poll_loss: 0.0,
            delay: Duration::ZERO,
            jitter: Duration::ZERO,
        }
    }

    pub fn is_delayed(&self) -> bool {
        !(self.delay.is_zero() && self.jitter.is_zero()) || self.traced_delays().is_some()
    }

    /// Those that its trace replays, on top of `delay` and `jitter`.
    pub fn traced_delays(&self) -> Option<Delays> {
        match &self.loss {
            Loss::Trace { trace, .. } => trace.figures().delays,
            _ => None,
        }
    }

    pub fn mean_delay(&self) -> Duration {
        self.delay + (self.traced_delays()).map_or(Duration::ZERO, |delays| delays.mean)
    }

    /// The mean chance that a poll brings a chunk.
    pub fn reliability(&self, measured: SlotRange) -> f64 {
        self.loss.reliability(measured) * (1.0 - self.poll_loss)
    }

    /// The chance that a poll brings no chunk, given that the one in the slot before brought none.
    pub fn loss_after_loss(&self, measured: SlotRange) -> Option<f64> {
        let again = self.loss.loss_after_loss(measured);
        if self.poll_loss == 0.0 {
            return again;
        }
        // Polls are lost independently. Of two slots, both lose their poll, or one does and the
        // other its chunk, or both lose their chunk.
        let (lost, passed) = (self.poll_loss, 1.0 - self.poll_loss);
        let chunk = 1.0 - self.loss.reliability(measured);
        let both_chunks = chunk * again.unwrap_or(0.0);
        let both = lost * lost + 2.0 * lost * passed * chunk + passed * passed * both_chunks;
        Some(both / (lost + passed * chunk))
    }
}

impl Loss {
    fn reliability(&self, measured: SlotRange) -> f64 {
        match self {
            Loss::Independent(reliability) => *reliability,
            Loss::Bursty(bursts) => bursts.reliability(),
            Loss::Trace { trace, .. } => trace.reliability(),
            Loss::Steps(steps) => mean_over(steps, measured, |reliability| reliability),
        }
    }

    /// The chance that a chunk is lost, given that one was in the slot before.
    fn loss_after_loss(&self, measured: SlotRange) -> Option<f64> {
        match self {
            Loss::Independent(reliability) => (*reliability < 1.0).then_some(1.0 - reliability),
            Loss::Bursty(bursts) => bursts.loss_after_loss(),
            Loss::Trace { trace, .. } => trace.loss_after_loss(),
            // The few pairs of slots that straddle a step are left out.
            Loss::Steps(steps) => {
                let one = mean_over(steps, measured, |reliability| 1.0 - reliability);
                let two = mean_over(steps, measured, |reliability| (1.0 - reliability).powi(2));
                (one > 0.0).then(|| two / one)
            }
        }
    }
}

/// The mean over the window's slots of a function of their reliability.
fn mean_over(steps: &[(Slot, f64)], measured: SlotRange, of: fn(f64) -> f64) -> f64 {
    let within = |slot: Slot| slot.clamp(measured.first, measured.end).0;
    let ends = steps
        .iter()
        .skip(1)
        .map(|step| step.0)
        .chain([measured.end]);
    let parts = steps
        .iter()
        .zip(ends)
        .map(|(&(start, reliability), end)| of(reliability) * (within(end) - within(start)) as f64);
    parts.sum::<f64>() / measured.slots() as f64
}

impl Bursts {
    pub fn reliability(&self) -> f64 {
        self.good + self.share_bad() * (self.bad - self.good)
    }

    fn share_bad(&self) -> f64 {
        self.good_to_bad / (self.good_to_bad + self.bad_to_good)
    }

    pub(super) fn loss_after_loss(&self) -> Option<f64> {
        let (good, bad) = (1.0 - self.good, 1.0 - self.bad);
        let from_good = good * (good + self.good_to_bad * (bad - good));
        let from_bad = bad * (bad + self.bad_to_good * (good - bad));
        let loss = 1.0 - self.reliability();
        (loss > 0.0).then(|| (from_good + self.share_bad() * (from_bad - from_good)) / loss)
    }

    /// The chain's state in `slot`. It steps every slot, but a step often ends in one state
    /// wherever it began, so it is enough to walk back to the last such step.
    pub(super) fn is_bad(&self, draws: Draws, slot: Slot, known: Option<(Slot, bool)>) -> bool {
        let mut flipped = false;
        for step in (1..=slot.0).rev().map(Slot) {
            if let Some((_, bad)) = known.filter(|known| known.0 == step) {
                return bad != flipped;
            }
            let draw = draws.unit(step);
            let (from_good, from_bad) = (draw < self.good_to_bad, draw < 1.0 - self.bad_to_good);
            if from_good == from_bad {
                return from_good != flipped;
            }
            flipped ^= from_good;
        }
        (draws.unit(Slot(0)) < self.share_bad()) != flipped
    }
}
