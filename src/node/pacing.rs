//! What to ask of a source whose every chunk is in flight: nothing, a chunk again, or its next
//! update. `docs/pipelining.md` derives the rules.
//!
//! P is the source's period at the lower bound, and ρ its share of the slots. There, to complete an
//! update one slot sooner is worth 2ρ slots of the channel.

use super::transfer::Transfer;

/// The share of a round trip that a rescued chunk is taken to save, as later rounds are quicker.
const SAVED: f64 = 0.5;
/// The share of P after which the next update may begin, though the last is still in flight.
const OVERLAP: f64 = 0.5;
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

    /// Whether another poll for a chunk in flight is likely to save more than the slot it takes.
    pub fn is_worth_repeating(&self, transfer: &Transfer) -> bool {
        let copies = transfer.polls() / transfer.covered();
        let needed = self.all_lost(copies);
        // A rescue saves a round only as far as no other chunk needs that round.
        let others = self.shortfall(transfer) - needed;
        let saved = SAVED * 2.0 * self.share * (self.lag as f64).min(self.period);
        copies < MOST_COPIES
            && needed * (1.0 - self.loss_after_loss) * saved
                > (1.0 - needed) * (1.0 + others) * (1.0 - self.loss)
    }

    /// The chance that so many polls in a row are lost.
    fn all_lost(&self, copies: u32) -> f64 {
        (1..copies.min(MOST_COPIES)).fold(self.loss, |chance, _| chance * self.loss_after_loss)
    }
}
