//! One source's updates under way, by selective repeat.

use std::{collections::VecDeque, mem};

use super::{
    assembly::Corrupt, backlog::Backlog, pacing::Pacing, sampler, search, transfer::Transfer,
};
use crate::{
    model::{Expected, Grid, Profile, Progress, Queue, Sampling, Slot, Stamp},
    wire::{Chunk, Request, UpdateId},
};

/// Only so many of the newest updates get further polls. Older ones finish or are overtaken.
const TENDED: usize = 4;

/// Chooses what each poll of a source asks for, and puts the answers together.
///
/// Every [`ask`](Self::ask) must be followed by one [`release`](Self::release), when its answer
/// comes or is overdue. Chunks may come in any order, twice, or after their release. Their bytes
/// are filed by the sample that each names, so an update is never built from two.
///
/// An update that is complete overtakes older ones, except from a first-in, first-out queue, whose
/// every sample is delivered in order. With a window of 1 every poll asks for the first missing chunk, whatever is in flight.
pub struct Pipeline {
    window: u32,
    /// How many updates may be under way at once.
    most_transfers: usize,
    sampling: Sampling,
    queue: Queue,
    backlog: Backlog,
    grid: Grid,
    /// If not, nothing more can be asked of an update until its first chunk has named it.
    pub takes_tickets: bool,
    /// If not, chunks come without their bytes, as in `sim`.
    pub has_payload: bool,
    pub pacing: Pacing,
    /// The newest complete update, when it was sampled, and the slot after it was completed.
    have: UpdateId,
    newest: Slot,
    since: Slot,
    /// The length of the latest update seen.
    chunks: u32,
    in_flight: u32,
    /// Oldest first.
    transfers: VecDeque<Transfer>,
    /// The position of one that has just become complete.
    finished: Option<usize>,
    /// Kept for their memory. The last is the update that was completed last.
    spare: Vec<Transfer>,
}

/// Which chunk a poll is for: its update's ticket, and its index.
#[derive(Clone, Copy, Debug)]
pub struct Asked(Slot, u32);

/// What became of a chunk.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fit {
    Used,
    /// It had come before, or its update is no longer wanted.
    Stale,
    /// Its update failed verification, and is given up.
    Corrupt,
}

/// An update whose every byte has been verified.
#[derive(Clone, Copy, Debug)]
pub struct Completion<'a> {
    pub sampled: Stamp,
    /// The numbers that the source has passed over since the last one.
    pub skipped: u64,
    pub bytes: &'a [u8],
}

impl Pipeline {
    pub fn new(profile: Profile, grid: Grid, window: u32, most_transfers: usize) -> Self {
        let overlaps = window > 1 && profile.sampling != Sampling::OnDelivery;
        let most_transfers = match profile.queue {
            _ if !overlaps => 1,
            Queue::Fifo(length) => most_transfers.min(length as usize),
            _ => most_transfers,
        };
        Self {
            window,
            most_transfers,
            queue: profile.queue,
            backlog: Backlog::new(),
            finished: None,
            sampling: profile.sampling,
            grid,
            takes_tickets: true,
            has_payload: true,
            pacing: Pacing::new(profile.reliability),
            have: UpdateId(0),
            newest: Slot::FIRST,
            since: Slot::FIRST,
            chunks: profile.chunks,
            in_flight: 0,
            transfers: VecDeque::new(),
            spare: Vec::new(),
        }
    }

    /// Sets room aside for an update, off the slot's path.
    pub fn reserve(&mut self, update_bytes: usize) {
        let mut transfer = Transfer::new();
        transfer.assembly.reserve(update_bytes);
        self.spare.push(transfer);
    }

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
    fn neediest(&self) -> Option<usize> {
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
    fn awaited(&self) -> usize {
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
    fn next_update_due(&self) -> Slot {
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

    /// Adds an update under this ticket, and returns its position.
    #[inline]
    fn begin(&mut self, ticket: Slot) -> usize {
        let mut transfer = self.spare.pop().unwrap_or_else(Transfer::new);
        transfer.reset(ticket, self.chunks);
        let position = self
            .transfers
            .partition_point(|other| other.ticket < ticket);
        self.transfers.insert(position, transfer);
        position
    }

    #[inline]
    fn close(&mut self, position: usize) {
        self.spare.extend(self.transfers.remove(position));
    }

    #[inline]
    fn find(&self, ticket: Slot) -> Option<usize> {
        search::position(&self.transfers, ticket, |transfer| transfer.ticket)
    }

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

    /// Hands out an update that is complete in `slot`. Call it until there is none after each answer.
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
        self.chunks = chunk.count;
        Some(position)
    }

    /// Gives up the update that the source no longer holds.
    pub fn abandon(&mut self, update: UpdateId) {
        self.transfers
            .retain(|transfer| transfer.update() != Some(update));
    }

    /// Gives up a ticket for which the source had no new sample in `polled`. A queue's ticket may
    /// still find one with a later poll.
    pub fn void(&mut self, Asked(ticket, _): Asked, polled: Slot) {
        let Some(position) = self.find(ticket) else {
            return;
        };
        let transfer = &mut self.transfers[position];
        if transfer.sample.is_some() {
            return;
        }
        if self.queue.is_fifo() && transfer.last_polled > polled {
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

    /// Starts over in `slot` with a new process, which numbers its samples anew.
    pub fn restart(&mut self, slot: Slot) {
        self.since = slot;
        self.backlog = Backlog::new();
        self.have = UpdateId(0);
        self.spare.extend(mem::take(&mut self.transfers));
    }

    /// What a policy may know.
    #[inline]
    pub fn progress(&self) -> Progress {
        let settled = (self.sampling == Sampling::OnDelivery).then_some(self.since);
        let mut progress = Progress::at_rest(self.newest, settled, self.chunks, 0);
        progress.in_flight = self.in_flight.min(self.window);
        if !self.transfers.is_empty() {
            let neediest = self.neediest();
            let position = neediest.unwrap_or(self.awaited());
            let transfer = &self.transfers[position];
            progress.sampled = Some(self.sampled(transfer));
            progress.chunks = transfer.chunks;
            progress.received = transfer.received;
            if neediest.is_some() {
                let before = position
                    .checked_sub(1)
                    .map(|at| self.sampled(&self.transfers[at]));
                progress.expected = Expected {
                    newest: self.newest.max(before.unwrap_or(Slot::FIRST)),
                    sampled: progress.sampled,
                    covered: transfer.chunks - self.pacing.work_left(transfer),
                    is_started: true,
                };
            } else {
                progress.expected.newest = self.newest.max(self.sampled(transfer));
                progress.waits_until = self.next_update_due();
            }
        }
        if self.window > 1 && self.in_flight >= self.window {
            progress.waits_until = Slot::NEVER;
        }
        progress
    }

    /// When an update was sampled, or was most likely to be.
    fn sampled(&self, transfer: &Transfer) -> Slot {
        match (transfer.sample, self.sampling) {
            (Some((_, stamp)), _) => stamp.slot,
            (None, Sampling::OnDelivery) => self.since,
            (None, _) => transfer.ticket,
        }
    }
}
