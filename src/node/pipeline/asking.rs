//! Which chunk of which update a poll asks for.

use super::{Asked, Pipeline};
use crate::{
    model::{Queue, Sampling, Slot},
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
        if self.queue == Queue::None && !self.is_legacy {
            self.make_way(slot);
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

    /// A periodic sample that is not kept must be asked for in its own slot. So an update that was
    /// begun in another slot, and can have found nothing, gives way then.
    fn make_way(&mut self, slot: Slot) {
        let has_sample = |slot: Slot| {
            let before = Slot(slot.0 - 1);
            slot == Slot::FIRST
                || sampler::worth_asking_again(self.sampling, self.queue, self.grid, before) == slot
        };
        if matches!(self.sampling, Sampling::Periodic(_)) && has_sample(slot) {
            self.transfers
                .retain(|transfer| transfer.sample.is_some() || has_sample(transfer.ticket));
        }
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
        let is_tended = |(_, transfer): &(usize, &Transfer)| !self.is_long_shot(transfer);
        let newest_first = self.transfers.iter().enumerate().rev();
        for (position, transfer) in newest_first.filter(is_tended).take(TENDED) {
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
        if is_doubted
            || self.is_long_shot(transfer)
            || (transfer.sample.is_none() && !self.takes_tickets)
        {
            return false;
        }
        // Repeats must not take the window from samples that wait.
        if self.backlog.is_waiting && 2 * self.in_flight >= self.window && !self.is_legacy {
            return transfer.unasked() > 0;
        }
        transfer.unasked() > 0
            || (!self.is_renewable() && self.pacing.worth_repeating(transfer).is_some())
    }

    /// Whether an update was begun on a random sample that is not kept, and so most likely found
    /// none. Further polls then do better to try again, unless they would save a round trip.
    fn is_long_shot(&self, transfer: &Transfer) -> bool {
        let (Sampling::Random(mean), Queue::None) = (self.sampling, self.queue) else {
            return false;
        };
        let misses = mean.div_duration_f64(self.grid.slot()) - 1.0;
        let is_dear = self.chunks == 1 || misses * f64::from(self.chunks) > self.pacing.lag as f64;
        !self.is_legacy && transfer.sample.is_none() && is_dear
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
        if self.queue.is_fifo() || self.is_long_shot(last) {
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
        if !self.rests {
            return Slot::FIRST;
        }
        if self.queue.is_fifo() {
            return self.backlog.due;
        }
        sampler::worth_asking_again(self.sampling, self.queue, self.grid, last.ticket)
    }
}
