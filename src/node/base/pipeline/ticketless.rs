//! A source of release 0.1, which knows no tickets.
//!
//! Nothing more can be asked of an update until its first chunk has named it, and a longer update
//! holds up the next until then. That wait ends as any nameless update does.

use super::{
    selective_repeat::{Order, lacks_polls},
    transfers::Transfers,
};
use crate::{model::Slot, node::base::transfer::Transfer, wire::Request};

pub struct Ticketless;

impl Order for Ticketless {
    /// A further poll of a nameless update takes the place of the one in flight.
    fn before_ask(&self, transfer: &mut Transfer) {
        if transfer.update.is_none() {
            transfer.release(0);
        }
    }

    fn wants_poll(&self, transfers: &Transfers, transfer: &Transfer) -> bool {
        transfer.update.is_some() && lacks_polls(transfers, transfer)
    }

    fn next_sample(&self, transfers: &Transfers, last: &Transfer) -> Slot {
        if last.update.is_none() && last.chunks > 1 {
            return Slot::NEVER;
        }
        transfers.next_sample_after(last.ticket)
    }

    fn nameless_request(&self, transfers: &Transfers, _: Slot, _: u32) -> Request {
        transfers.next_sample()
    }
}
