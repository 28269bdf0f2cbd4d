//! Which chunk of which update a poll asks for.

use super::{Asked, Pipeline};
use crate::{
    model::{Sampling, Slot},
    node::{sampler, transfer::Transfer},
    wire::Request,
};

/// Only so many of the newest updates get further polls. Older ones finish or are overtaken.
const TENDED: usize = 4;

impl Pipeline {
    /// What to ask for in `slot`, unless the window is full.
    #[inline]
    pub fn ask(&mut self, slot: Slot) -> Option<(Request, Asked)> {
        if self.window == 1 {
            self.in_flight += 1;
            let index = self.transfers.front().map_or(0, Transfer::first_missing);
            return Some((self.request(0, index), Asked(slot, index)));
        }
        if self.in_flight >= self.window {
            return None;
        }
        let position = match self.neediest() {
            Some(position) => position,
            None if self.should_begin(slot) => {
                if self.queue.is_fifo() {
                    self.backlog
                        .claim(self.sampling, self.queue, self.grid, slot);
                }
                self.begin(slot)
            }
            None => self.awaited(),
        };
        let transfer = &mut self.transfers[position];
        if transfer.sample.is_none() && !self.takes_tickets {
            transfer.release(0);
        }
        let repeat = self.pacing.worth_repeating(transfer);
        let asked = Asked(transfer.ticket, transfer.ask(slot, repeat));
        self.in_flight += 1;
        Some((self.request(position, asked.1), asked))
    }

    #[inline]
    fn request(&self, position: usize, index: u32) -> Request {
        let Self { have, since, .. } = *self;
        match self.transfers.get(position) {
            Some(&Transfer {
                sample: Some((update, _)),
                ..
            }) => Request::Chunk { update, index },
            Some(transfer) if self.takes_tickets => Request::Ticket {
                have,
                since,
                ticket: transfer.ticket,
                index,
                oldest: self.transfers[0].ticket,
            },
            _ => Request::Sample { have, since },
        }
    }

    /// Of the updates that want a poll, the one nearest to its end. One that is no nearer than a
    /// newer one would be overtaken.
    #[inline]
    pub(super) fn neediest(&self) -> Option<usize> {
        if self.transfers.len() == 1 {
            return self.wants_poll(&self.transfers[0]).then_some(0);
        }
        if self.queue.is_fifo() {
            return self
                .transfers
                .iter()
                .position(|transfer| self.wants_poll(transfer));
        }
        let mut least = f64::INFINITY;
        let mut neediest = None;
        for (position, transfer) in self.transfers.iter().enumerate().rev().take(TENDED) {
            let shortfall = self.pacing.shortfall(transfer);
            if shortfall < least {
                least = shortfall;
                if self.wants_poll(transfer) {
                    neediest = Some(position);
                }
            }
        }
        neediest
    }

    /// Of the updates under way, the one whose arrival will count.
    pub(super) fn awaited(&self) -> usize {
        if self.queue.is_fifo() {
            0
        } else {
            self.transfers.len() - 1
        }
    }

    #[inline]
    fn wants_poll(&self, transfer: &Transfer) -> bool {
        let is_doubted = transfer.is_doubted && transfer.polls() > 0;
        if is_doubted || (transfer.sample.is_none() && !self.takes_tickets) {
            return false;
        }
        transfer.unasked() > 0
            || (!self.is_renewable() && self.pacing.worth_repeating(transfer).is_some())
    }

    /// Whether a fresh update costs no more than a repeated chunk.
    fn is_renewable(&self) -> bool {
        self.chunks == 1 && self.sampling == Sampling::OnDemand
    }

    /// For when no update wants a poll. Before its time, a policy that insists gets the next update
    /// only if the last is likely to arrive as it is.
    fn should_begin(&self, slot: Slot) -> bool {
        let Some(last) = self.transfers.back() else {
            return true;
        };
        let is_safe = || self.is_renewable() || self.pacing.shortfall(last) < 0.5;
        slot >= self.next_update_due() || (slot >= self.next_sample(last) && is_safe())
    }

    /// The slot from which the source is ready for another update.
    pub(super) fn next_update_due(&self) -> Slot {
        let Some(last) = self.transfers.back() else {
            return Slot::FIRST;
        };
        if self.queue.is_fifo() {
            return self.next_sample(last);
        }
        let spaced = Slot(last.ticket.0.saturating_add(self.pacing.spacing()));
        self.next_sample(last).max(spaced)
    }

    /// The first slot in which an update after `last` can begin.
    fn next_sample(&self, last: &Transfer) -> Slot {
        let is_held_up = last.sample.is_none() && !self.takes_tickets && last.chunks > 1;
        if is_held_up || self.transfers.len() >= self.most_transfers {
            return Slot::NEVER;
        }
        if self.queue.is_fifo() {
            return self.backlog.due;
        }
        sampler::worth_asking_again(self.sampling, self.queue, self.grid, last.ticket)
    }
}
