//! A source that keeps no sample past its slot.
//!
//! Only an update's first poll can meet a sample. So an update that has likely met none must not
//! take the polls that could begin another. Otherwise all is as for the newest sample.

use super::{selective_repeat::Order, transfers::Transfers};
use crate::{
    model::{Sampling, Slot},
    node::base::transfer::Transfer,
};

pub struct Fleeting;

impl Order for Fleeting {
    /// In the slot of a periodic sample, the updates that were begun in other slots give way.
    fn before_poll(&self, transfers: &mut Transfers, slot: Slot) {
        let (rule, queue, grid) = (transfers.sampling, transfers.queue, transfers.grid);
        let has_sample = |slot: Slot| {
            slot == Slot::FIRST || rule.worth_asking_again(queue, grid, Slot(slot.0 - 1)) == slot
        };
        if matches!(rule, Sampling::Periodic(_)) && has_sample(slot) {
            let may_have_one = |each: &Transfer| each.update.is_some() || has_sample(each.ticket);
            transfers.list.retain(may_have_one);
        }
    }

    /// To go on with a nameless update of a random sample saves a round trip if it has met one,
    /// and wastes its polls if not.
    fn is_tended(&self, transfers: &Transfers, transfer: &Transfer) -> bool {
        let (Sampling::Random(mean), None) = (transfers.sampling, transfer.update) else {
            return true;
        };
        let misses = mean.div_duration_f64(transfers.grid.slot()) - 1.0;
        let wasted = misses * f64::from(transfers.chunks);
        transfers.chunks > 1 && wasted <= transfers.pacing.lag as f64
    }

    fn spacing(&self, transfers: &Transfers, last: &Transfer) -> u64 {
        if self.is_tended(transfers, last) {
            transfers.pacing.spacing()
        } else {
            0
        }
    }
}
