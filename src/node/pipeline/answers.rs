//! What an answer, or the lack of one, does to the updates under way.

use std::mem;

use super::{Asked, Completion, Fit, Pipeline};
use crate::{
    model::{Sampling, Slot},
    node::{assembly::Corrupt, transfer::Transfer},
    wire::{Chunk, UpdateId},
};

impl Pipeline {
    /// Ends a poll's flight in `slot`.
    #[inline]
    pub fn release(&mut self, Asked(ticket, index): Asked, lost: bool, slot: Slot) {
        self.in_flight -= 1;
        self.pacing.observe(lost);
        if self.window == 1 {
            return;
        }
        let Some(position) = self.find(ticket) else {
            return;
        };
        let transfer = &mut self.transfers[position];
        transfer.release(index);
        // Until a chunk gets through, a source samples afresh. So does a pipeline, once nothing
        // is in flight or a whole round trip's polls have been lost.
        let is_hopeless =
            lost && self.sampling == Sampling::OnDemand && slot.0 - ticket.0 >= 2 * self.pacing.lag;
        let is_spent = transfer.sample.is_none() && (transfer.polls() == 0 || is_hopeless);
        // A queue may have given the ticket a sample, which later tickets then pass over.
        if is_spent && (!self.queue.is_fifo() || self.transfers.len() == 1) {
            self.close(position);
        }
    }

    /// Takes a chunk. It answers the poll of `polled`, which had `asked` if that is still
    /// in flight.
    #[inline]
    pub fn offer(&mut self, chunk: &Chunk, polled: Slot, asked: Option<Asked>) -> Fit {
        let Some(position) = self.place(chunk, polled, asked) else {
            return Fit::Stale;
        };
        let transfer = &mut self.transfers[position];
        let Some((_, sampled)) = transfer.sample else {
            return Fit::Stale;
        };
        let agrees = (chunk.count, chunk.sampled.slot) == (transfer.chunks, sampled.slot);
        if agrees && !transfer.take(chunk.index) {
            return Fit::Stale;
        }
        if !agrees || (self.has_payload && transfer.assembly.add(chunk) == Err(Corrupt)) {
            self.close(position);
            return Fit::Corrupt;
        }
        if transfer.is_complete() {
            self.finished = Some(position);
        }
        Fit::Used
    }

    /// Hands out an update that is complete in `slot`. Call it until there is none after each
    /// answer.
    #[inline]
    pub fn take_update(&mut self, slot: Slot) -> Option<Completion<'_>> {
        let position = if self.queue.is_fifo() {
            self.transfers.front()?.is_complete().then_some(0)?
        } else {
            self.finished.take()?
        };
        let (update, sampled) = self.transfers[position].sample?;
        let skipped = match mem::replace(&mut self.have, update) {
            UpdateId(0) => 0,
            before => update.0 - before.0 - 1,
        };
        self.newest = self.newest.max(sampled.slot);
        self.since = slot.next();
        for _ in 0..=position {
            self.close(0);
        }
        // A chunk that came out of order may have put an older sample behind this one.
        self.transfers
            .retain(|transfer| transfer.update().is_none_or(|other| other > update));
        Some(Completion {
            sampled,
            skipped,
            bytes: self.spare.last()?.assembly.bytes(),
        })
    }

    /// The position of the update that a chunk belongs to, if that is wanted.
    #[inline]
    fn place(&mut self, chunk: &Chunk, polled: Slot, asked: Option<Asked>) -> Option<usize> {
        if chunk.index >= chunk.count {
            return None;
        }
        let is_named = |transfer: &Transfer| transfer.update() == Some(chunk.update);
        let is_nameless = |position: &usize| self.transfers[*position].sample.is_none();
        let own = match asked {
            Some(Asked(ticket, _)) if self.window > 1 => self.find(ticket),
            // An overdue poll was most likely for the update that had begun last.
            _ => self
                .transfers
                .iter()
                .rposition(|transfer| transfer.ticket <= polled),
        };
        if let Some(own) = own
            && is_named(&self.transfers[own])
        {
            return Some(own);
        }
        let nameless = own.filter(is_nameless);
        if chunk.update <= self.have || self.transfers.iter().any(is_named) {
            // The source had no newer sample for this ticket.
            if let (Some(nameless), Some(_)) = (nameless, asked) {
                self.close(nameless);
            }
            let position = self.transfers.iter().position(is_named);
            return position.filter(|_| chunk.update > self.have);
        }
        // To guess which of a queue's tickets a late chunk belongs to could put it out of order.
        let is_open = |transfer: &Transfer| transfer.sample.is_none() && transfer.ticket < polled;
        if self.queue.is_fifo()
            && asked.is_none()
            && self.transfers.iter().take(own.unwrap_or(0)).any(is_open)
        {
            return None;
        }
        let was_given_up = self.window > 1 && asked.is_some() && own.is_none();
        let has_room = self.transfers.len() < self.most_transfers && self.find(polled).is_none();
        let position = match nameless {
            Some(position) => position,
            None if has_room && !was_given_up && (self.window > 1 || chunk.index == 0) => {
                self.begin(polled)
            }
            None => return None,
        };
        self.transfers[position].identify(chunk.update, chunk.sampled, chunk.count);
        self.transfers[position].named_by = polled;
        self.chunks = chunk.count;
        Some(position)
    }

    /// Gives up the update that the source no longer holds.
    pub fn abandon(&mut self, update: UpdateId) {
        self.transfers
            .retain(|transfer| transfer.update() != Some(update));
    }

    /// Gives up a ticket for which the source had no new sample in `polled`. A queue's ticket may
    /// still find one with a later poll, unless a later ticket has found one first.
    pub fn void(&mut self, Asked(ticket, _): Asked, polled: Slot) {
        let Some(position) = self.find(ticket) else {
            return;
        };
        let has_passed = |later: &Transfer| later.sample.is_some() && later.named_by < polled;
        let is_passed = self.transfers.range(position + 1..).any(has_passed);
        let transfer = &mut self.transfers[position];
        if transfer.sample.is_some() {
            return;
        }
        if self.queue.is_fifo() && transfer.last_polled > polled && !is_passed {
            transfer.is_doubted = true;
        } else {
            self.close(position);
        }
    }

    /// Takes the `ready` of the answer to the poll of `polled`, before that answer is used.
    #[inline]
    pub fn hear(&mut self, ready: Slot, polled: Slot, asked: Option<Asked>) {
        if self.queue.is_fifo() {
            let last = self.transfers.back().map(|last| last.ticket);
            let is_last_word = asked.is_some_and(|asked| Some(asked.0) >= last);
            self.backlog.hear(polled, ready, is_last_word);
        }
    }
}
