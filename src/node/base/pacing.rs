//! What to ask of a source whose every chunk is in flight: nothing, a chunk again, or its next
//! update. `docs/background/pipelining.md` derives the rules.
//!
//! P is the source's period at the lower bound, and ρ its share of the slots. There, to complete an
//! update one slot sooner is worth 2ρ slots of the channel.

use super::transfer::{Gap, Transfer};

// These three were fitted once, on `mixed` with delays of 1 to 20 slots.
/// How much each other chunk that will be missing takes from the worth of a rescue.
const CROWDING: f64 = 0.25;
/// How quickly a repeat loses its worth as it falls behind the poll that it backs up.
const HASTE: f64 = 2.0;
/// The share of P after which the next update may begin, though the last is still in flight.
const OVERLAP: f64 = 0.25;
const MOST_COPIES: u32 = 8;
/// Each outcome moves the estimates of loss by this share.
const GAIN: f64 = 1.0 / 128.0;

pub struct Pacing {
    share: f64,
    period: f64,
    /// How many slots after its own a poll's outcome is known.
    pub lag: u64,
    /// The share of polls that are lost, and of those that follow a lost one. They are learned,
    /// since real losses and bursts are in no scenario.
    loss: f64,
    loss_after_loss: f64,
    last_was_lost: bool,
}

impl Pacing {
    pub fn new(reliability: f64) -> Self {
        Self {
            share: 0.0,
            period: 0.0,
            lag: 0,
            loss: 1.0 - reliability,
            loss_after_loss: 1.0 - reliability,
            last_was_lost: false,
        }
    }

    /// Takes the source's P, and the polls that one of its updates needs.
    pub fn fit(&mut self, period: f64, polls: f64) {
        self.period = period;
        self.share = polls / period;
    }

    #[inline]
    pub fn observe(&mut self, lost: bool) {
        let outcome = f64::from(u8::from(lost));
        self.loss += GAIN * (outcome - self.loss);
        let gain = GAIN * f64::from(u8::from(self.last_was_lost));
        self.loss_after_loss += gain * (outcome - self.loss_after_loss);
        self.last_was_lost = lost;
    }

    /// The least slots from the start of one update to the start of the next, while they overlap.
    pub fn spacing(&self) -> u64 {
        ((OVERLAP * self.period) as u64).max(1)
    }

    /// The chunks that will still be missing once the polls in flight are in, on average.
    pub fn shortfall(&self, transfer: &Transfer) -> f64 {
        let unasked = f64::from(transfer.unasked());
        let Some(copies) = transfer.polls().checked_div(transfer.covered()) else {
            return unasked;
        };
        let with_one_more = f64::from(transfer.polls() % transfer.covered());
        let rescued = with_one_more * (1.0 - self.loss_after_loss);
        unasked + self.all_lost(copies) * (f64::from(transfer.covered()) - rescued)
    }

    /// The chunk in flight for which another poll is likely to save more than the slot it takes.
    #[inline(always)]
    pub fn worth_repeating(&self, transfer: &Transfer) -> Option<u32> {
        if transfer.unasked() > 0 || self.lag == 0 {
            return None;
        }
        self.best_repeat(transfer)
    }

    #[inline(never)]
    fn best_repeat(&self, transfer: &Transfer) -> Option<u32> {
        // What a slot saved is worth, in slots of the channel, if the repeat gets through.
        let worth = 2.0 * self.share * (1.0 - self.loss_after_loss) / (1.0 - self.loss);
        let lag = (self.lag as f64).min(self.period);
        if worth * lag * self.loss <= 1.0 - self.loss {
            return None;
        }
        let missing: f64 = transfer.gaps().map(|gap| self.all_lost(gap.polls)).sum();
        let gain = |gap: &Gap| {
            let needed = self.all_lost(gap.polls);
            // Its loss would be known after this many slots anyway.
            let waited = (transfer.last_polled.0 - gap.since.0) as f64;
            let saved = (self.lag as f64 - HASTE * waited).min(self.period);
            // A rescue saves that time only as far as no other chunk needs it.
            worth * saved * needed / (1.0 + CROWDING * (missing - needed)) - (1.0 - needed)
        };
        let candidates = transfer.gaps().filter(|gap| gap.polls < MOST_COPIES);
        let (best, gain) = candidates
            .map(|gap| (gap.index, gain(gap)))
            .max_by(|a, b| a.1.total_cmp(&b.1))?;
        (gain > 0.0).then_some(best)
    }

    /// The chunks that are likely to need another poll: at least one.
    #[inline]
    pub fn work_left(&self, transfer: &Transfer) -> u32 {
        ((self.shortfall(transfer) + 0.5) as u32).clamp(1, transfer.chunks)
    }

    /// The chance that so many polls in a row are lost.
    fn all_lost(&self, copies: u32) -> f64 {
        (1..copies.min(MOST_COPIES)).fold(self.loss, |chance, _| chance * self.loss_after_loss)
    }
}
