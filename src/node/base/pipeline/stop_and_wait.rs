//! A window of 1: every poll asks for the first missing chunk, whatever is in flight.
//!
//! At most one update is under way, and it begins when its first chunk arrives. No poll waits for
//! another, so nothing can stall.

use super::{Asked, Discipline, transfers::Transfers};
use crate::{
    model::{Progress, Slot},
    wire::{Chunk, Request},
};

pub struct StopAndWait;

impl Discipline for StopAndWait {
    fn ask(&mut self, transfers: &mut Transfers, slot: Slot) -> Option<(Request, Asked)> {
        let under_way = transfers.list.front();
        let index = under_way.map_or(0, |transfer| transfer.first_missing());
        let request = match under_way.and_then(|transfer| transfer.update) {
            Some(update) => Request::Chunk { update, index },
            None => transfers.next_sample(),
        };
        let ticket = slot;
        Some((request, Asked { ticket, index }))
    }

    fn place(
        &self,
        transfers: &mut Transfers,
        chunk: &Chunk,
        polled: Slot,
        _: Option<Asked>,
    ) -> Option<usize> {
        if transfers.list.is_empty() && chunk.update > transfers.have && chunk.index == 0 {
            transfers.begin(polled);
            transfers.name(0, chunk, polled);
        }
        (transfers.list.front()?.update == Some(chunk.update)).then_some(0)
    }

    fn progress(&self, transfers: &Transfers) -> Progress {
        debug_assert!(transfers.list.len() <= 1);
        let at_rest = transfers.at_rest();
        let Some(transfer) = transfers.list.front() else {
            return at_rest;
        };
        let sampled = Some(transfer.sampled.slot);
        Progress {
            in_flight: at_rest.in_flight,
            ..Progress::at_rest(at_rest.newest, sampled, transfer.chunks, transfer.received)
        }
    }
}
