//! Many polls in flight: each asks for a chunk that has neither come nor been asked for.
//!
//! An update begins with its first poll, whose slot is its ticket. It is nameless until a chunk
//! tells which sample the source has picked for that ticket.

use super::{Asked, Discipline, transfers::Transfers};
use crate::{
    model::{Expected, Progress, Sampling, Slot},
    node::base::transfer::Transfer,
    wire::{Chunk, Reply, Request},
};

/// Only so many of the newest updates get further polls. Older ones finish or are overtaken.
const TENDED: usize = 4;

/// What differs between the kinds of selective repeat. The defaults suit a source that keeps its
/// newest sample.
pub trait Order: Send + Sync {
    /// Prepares for the poll of `slot`.
    fn before_poll(&self, _: &mut Transfers, _slot: Slot) {}

    /// Prepares the update that is about to be polled.
    fn before_ask(&self, _: &mut Transfer) {}

    /// Notes that the poll of `slot` begins an update.
    fn begins(&mut self, _: &Transfers, _slot: Slot) {}

    /// Whether an update counts among those that may get further polls.
    fn is_tended(&self, _: &Transfers, _: &Transfer) -> bool {
        true
    }

    fn wants_poll(&self, transfers: &Transfers, transfer: &Transfer) -> bool {
        lacks_polls(transfers, transfer)
    }

    /// Of the updates that want a poll, the one nearest to its end. One that is no nearer than a
    /// newer one would be overtaken.
    #[inline]
    fn neediest(&self, transfers: &Transfers) -> Option<usize> {
        match transfers.list.len() {
            0 => None,
            1 => {
                let only = &transfers.list[0];
                (self.is_tended(transfers, only) && self.wants_poll(transfers, only)).then_some(0)
            }
            _ => self.nearest_to_its_end(transfers),
        }
    }

    #[inline(never)]
    fn nearest_to_its_end(&self, transfers: &Transfers) -> Option<usize> {
        let newest_first = transfers.list.iter().enumerate().rev();
        let tended = newest_first.filter(|each| self.is_tended(transfers, each.1));
        let (mut neediest, mut least) = (None, f64::INFINITY);
        for (position, transfer) in tended.take(TENDED) {
            let shortfall = transfers.pacing.shortfall(transfer);
            if shortfall < least {
                least = shortfall;
                if self.wants_poll(transfers, transfer) {
                    neediest = Some(position);
                }
            }
        }
        neediest
    }

    /// Of the updates under way, the one whose arrival will count.
    fn awaited(&self, transfers: &Transfers) -> usize {
        transfers.list.len() - 1
    }

    /// The first slot in which an update after `last` can find a sample.
    fn next_sample(&self, transfers: &Transfers, last: &Transfer) -> Slot {
        transfers.next_sample_after(last.ticket)
    }

    /// The first slot worth a poll, with no update under way.
    fn first_sample(&self, _: &Transfers) -> Slot {
        Slot::FIRST
    }

    /// The least slots from the start of `last` to that of the next update.
    fn spacing(&self, transfers: &Transfers, _last: &Transfer) -> u64 {
        transfers.pacing.spacing()
    }

    /// What to ask of a nameless update, which is about to be polled for the chunk `index`.
    fn nameless_request(&self, transfers: &Transfers, ticket: Slot, index: u32) -> Request {
        Request::Ticket {
            have: transfers.have,
            since: transfers.since,
            ticket,
            index,
            oldest: transfers.list[0].ticket,
        }
    }

    /// When a nameless update was most likely sampled.
    fn likely_sampled(&self, transfers: &Transfers, position: usize) -> Slot {
        match transfers.sampling {
            Sampling::OnDelivery => transfers.since,
            _ => transfers.list[position].ticket,
        }
    }

    /// Whether a nameless update may be given up when its polls are lost.
    fn may_give_up(&self, _: &Transfers) -> bool {
        true
    }

    /// Whether a nameless update may still find a sample, though the poll of `polled` found none.
    fn stays_open(&self, _: &Transfers, _position: usize, _polled: Slot) -> bool {
        false
    }

    /// Whether a late chunk of a new sample may be filed behind the first `ahead` updates.
    fn may_guess(&self, _: &Transfers, _ahead: usize, _polled: Slot) -> bool {
        true
    }

    fn hear(&mut self, _: &Transfers, _: &Reply, _: Option<Asked>) {}

    fn next_complete(&self, _: &Transfers, finished: Option<usize>) -> Option<usize> {
        finished
    }
}

/// Whether an update has a chunk that no poll asks for, or one that is worth a second poll.
#[inline]
pub fn lacks_polls(transfers: &Transfers, transfer: &Transfer) -> bool {
    transfer.unasked() > 0
        || (!is_renewable(transfers) && transfers.pacing.worth_repeating(transfer).is_some())
}

/// Whether a fresh update costs no more than a repeated chunk.
fn is_renewable(transfers: &Transfers) -> bool {
    transfers.chunks == 1 && transfers.sampling == Sampling::OnDemand
}

/// The first slot in which an update after `last` can begin, and the first in which it should.
fn next_update(order: &impl Order, transfers: &Transfers, last: &Transfer) -> (Slot, Slot) {
    if !transfers.has_room() {
        return (Slot::NEVER, Slot::NEVER);
    }
    let possible = order.next_sample(transfers, last);
    let spaced = last.ticket.0.saturating_add(order.spacing(transfers, last));
    (possible, possible.max(Slot(spaced)))
}

/// For when no update wants a poll. Before its time, a policy that insists gets the next update
/// only if the last is likely to arrive as it is.
fn should_begin(order: &impl Order, transfers: &Transfers, slot: Slot) -> bool {
    let Some(last) = transfers.list.back() else {
        return true;
    };
    let (possible, due) = next_update(order, transfers, last);
    let is_safe = || is_renewable(transfers) || transfers.pacing.shortfall(last) < 0.5;
    slot >= due || (slot >= possible && is_safe())
}

impl<O: Order> Discipline for O {
    fn ask(&mut self, transfers: &mut Transfers, slot: Slot) -> Option<(Request, Asked)> {
        if transfers.in_flight >= transfers.window {
            return None;
        }
        self.before_poll(transfers, slot);
        let position = match self.neediest(transfers) {
            Some(position) => position,
            None if should_begin(self, transfers, slot) => {
                self.begins(transfers, slot);
                transfers.begin(slot)
            }
            None => self.awaited(transfers),
        };
        let transfer = &mut transfers.list[position];
        self.before_ask(transfer);
        let repeat = transfers.pacing.worth_repeating(transfer);
        let index = transfer.ask(slot, repeat);
        let ticket = transfer.ticket;
        let request = match transfer.update {
            Some(update) => Request::Chunk { update, index },
            None => self.nameless_request(transfers, ticket, index),
        };
        Some((request, Asked { ticket, index }))
    }

    fn release(&self, transfers: &mut Transfers, asked: Asked, lost: bool, slot: Slot) {
        let Some(position) = transfers.find(asked.ticket) else {
            return;
        };
        let transfer = &mut transfers.list[position];
        transfer.release(asked.index);
        if transfer.update.is_some() {
            return;
        }
        // Until a chunk gets through, a source samples afresh. So does a pipeline, once nothing
        // is in flight or a whole round trip's polls have been lost.
        let is_hopeless = lost
            && transfers.sampling == Sampling::OnDemand
            && slot.0.saturating_sub(asked.ticket.0) >= 2 * transfers.pacing.lag;
        if (transfer.polls() == 0 || is_hopeless) && self.may_give_up(transfers) {
            transfers.close(position);
        }
    }

    fn hear(&mut self, transfers: &Transfers, reply: &Reply, asked: Option<Asked>) {
        Order::hear(self, transfers, reply, asked);
    }

    fn place(
        &self,
        transfers: &mut Transfers,
        chunk: &Chunk,
        polled: Slot,
        asked: Option<Asked>,
    ) -> Option<usize> {
        let list = &transfers.list;
        let own = match asked {
            Some(asked) => transfers.find(asked.ticket),
            // An overdue poll was most likely for the update that had begun last.
            None => list.iter().rposition(|transfer| transfer.ticket <= polled),
        };
        let is_named = |transfer: &Transfer| transfer.update == Some(chunk.update);
        if own.is_some_and(|own| is_named(&list[own])) {
            return own;
        }
        let nameless = own.filter(|&own| list[own].update.is_none());
        if chunk.update <= transfers.have || list.iter().any(is_named) {
            // The source had no newer sample for this ticket.
            if let (Some(nameless), Some(_)) = (nameless, asked) {
                transfers.close(nameless);
            }
            return transfers.list.iter().position(is_named);
        }
        if asked.is_none() && !self.may_guess(transfers, own.unwrap_or(0), polled) {
            return None;
        }
        let was_given_up = asked.is_some() && own.is_none();
        let has_room = transfers.has_room() && transfers.find(polled).is_none();
        let position = match nameless {
            Some(position) => position,
            None if has_room && !was_given_up => transfers.begin(polled),
            None => return None,
        };
        transfers.name(position, chunk, polled);
        Some(position)
    }

    fn void(&self, transfers: &mut Transfers, asked: Asked, polled: Slot) {
        let found = transfers.find(asked.ticket);
        let Some(position) = found.filter(|&at| transfers.list[at].update.is_none()) else {
            return;
        };
        if self.stays_open(transfers, position, polled) {
            transfers.list[position].is_doubted = true;
        } else {
            transfers.close(position);
        }
    }

    fn next_complete(&self, transfers: &Transfers, finished: Option<usize>) -> Option<usize> {
        Order::next_complete(self, transfers, finished)
    }

    fn progress(&self, transfers: &Transfers) -> Progress {
        let mut progress = transfers.at_rest();
        if let Some(last) = transfers.list.back() {
            let sampled = |position: usize| match &transfers.list[position] {
                transfer if transfer.update.is_some() => transfer.sampled.slot,
                _ => self.likely_sampled(transfers, position),
            };
            let neediest = self.neediest(transfers);
            let position = neediest.unwrap_or_else(|| self.awaited(transfers));
            let transfer = &transfers.list[position];
            progress.sampled = Some(sampled(position));
            progress.chunks = transfer.chunks;
            progress.received = transfer.received;
            if neediest.is_some() {
                let before = position.checked_sub(1).map_or(Slot::FIRST, sampled);
                progress.expected = Expected {
                    newest: transfers.newest.max(before),
                    sampled: progress.sampled,
                    covered: transfer.chunks - transfers.pacing.work_left(transfer),
                    is_started: true,
                };
            } else {
                progress.expected.newest = transfers.newest.max(sampled(position));
                progress.waits_until = next_update(self, transfers, last).1;
            }
        } else {
            progress.waits_until = self.first_sample(transfers);
        }
        if transfers.in_flight >= transfers.window {
            progress.waits_until = Slot::NEVER;
        }
        progress
    }
}
