//! What every discipline keeps: the updates under way, and the newest complete one.

use std::{collections::VecDeque, mem};

use crate::{
    model::{Grid, Profile, Progress, Queue, Sampling, Slot, Stamp},
    node::{
        base::{StationConfig, pacing::Pacing, transfer::Transfer},
        search,
    },
    wire::{Chunk, Request, UpdateId},
};

pub struct Transfers {
    /// Oldest first.
    pub list: VecDeque<Transfer>,
    /// Kept for their memory. The last is the update that was completed last.
    spare: Vec<Transfer>,
    most: usize,
    pub window: u32,
    pub in_flight: u32,
    pub sampling: Sampling,
    pub queue: Queue,
    pub grid: Grid,
    pub is_legacy: bool,
    /// Whether the source is left alone until its next sample is due. Of a random one that would
    /// be a guess.
    pub rests: bool,
    pub has_payload: bool,
    pub pacing: Pacing,
    /// The newest complete update, when it was sampled, and the slot after it was completed.
    pub have: UpdateId,
    pub newest: Slot,
    pub since: Slot,
    /// The length of the latest update seen.
    pub chunks: u32,
}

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

impl Transfers {
    pub fn new(profile: Profile, config: &StationConfig, most: usize) -> Self {
        let rests = config.is_legacy || !matches!(profile.sampling, Sampling::Random(_));
        Self {
            list: VecDeque::new(),
            spare: Vec::new(),
            most: match (profile.sampling, profile.queue) {
                (Sampling::OnDelivery, _) => 1,
                (_, Queue::Fifo(length) | Queue::KeepLast(length)) if rests => {
                    most.min(length as usize)
                }
                _ => most,
            },
            window: config.poll_window,
            in_flight: 0,
            sampling: profile.sampling,
            queue: profile.queue,
            grid: config.ticks(),
            is_legacy: config.is_legacy,
            rests,
            has_payload: true,
            pacing: Pacing::new(profile.reliability),
            have: UpdateId(0),
            newest: Slot::FIRST,
            since: Slot::FIRST,
            chunks: profile.chunks,
        }
    }

    /// Forgets all of an earlier process, and sets room aside for an update, off the slot's path.
    pub fn restart(&mut self, slot: Slot, update_bytes: usize) {
        self.since = slot;
        self.have = UpdateId(0);
        self.spare.extend(mem::take(&mut self.list));
        if update_bytes > 0 {
            let mut transfer = Transfer::new();
            transfer.assembly.reserve(update_bytes);
            self.spare.push(transfer);
        }
    }

    pub fn has_room(&self) -> bool {
        self.list.len() < self.most
    }

    /// The first slot in which a sample newer than that of `slot` is worth asking for.
    #[inline]
    pub fn next_sample_after(&self, slot: Slot) -> Slot {
        if !self.rests {
            return Slot::FIRST;
        }
        self.sampling
            .worth_asking_again(self.queue, self.grid, slot)
    }

    /// Asks for the first chunk of whatever sample is next.
    pub fn next_sample(&self) -> Request {
        let Self { have, since, .. } = *self;
        Request::Sample { have, since }
    }

    /// Adds an update under this ticket, and returns its position.
    #[inline]
    pub fn begin(&mut self, ticket: Slot) -> usize {
        let mut transfer = self.spare.pop().unwrap_or_else(Transfer::new);
        transfer.reset(ticket, self.chunks);
        let position = self.list.partition_point(|other| other.ticket < ticket);
        self.list.insert(position, transfer);
        position
    }

    #[inline]
    pub fn close(&mut self, position: usize) {
        self.spare.extend(self.list.remove(position));
    }

    #[inline]
    pub fn find(&self, ticket: Slot) -> Option<usize> {
        search::position(&self.list, ticket, |transfer| transfer.ticket)
    }

    /// Takes the word of a chunk, which answers the poll of `polled`, on which sample an update is.
    pub fn name(&mut self, position: usize, chunk: &Chunk, polled: Slot) {
        self.list[position].identify(chunk, polled);
        self.chunks = chunk.count;
    }

    /// Files a chunk under the update that it has named.
    #[inline]
    pub fn add(&mut self, position: usize, chunk: &Chunk) -> Fit {
        let transfer = &mut self.list[position];
        let agrees = (chunk.count, chunk.sampled.slot) == (transfer.chunks, transfer.sampled.slot);
        if agrees && !transfer.take(chunk.index) {
            return Fit::Stale;
        }
        if !agrees || (self.has_payload && transfer.assembly.add(chunk).is_err()) {
            self.close(position);
            return Fit::Corrupt;
        }
        Fit::Used
    }

    /// Hands out an update that is complete in `slot`, and gives up those before it.
    #[inline]
    pub fn complete(&mut self, position: usize, slot: Slot) -> Completion<'_> {
        let Transfer {
            update, sampled, ..
        } = self.list[position];
        let update = update.unwrap_or(self.have);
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
        self.list
            .retain(|transfer| transfer.update.is_none_or(|other| other > update));
        Completion {
            sampled,
            skipped,
            bytes: self.spare.last().map_or(&[], |last| last.assembly.bytes()),
        }
    }

    /// Gives up the update that the source no longer holds.
    pub fn abandon(&mut self, update: UpdateId) {
        self.list.retain(|transfer| transfer.update != Some(update));
    }

    /// The progress with no update under way.
    #[inline]
    pub fn at_rest(&self) -> Progress {
        let settled = (self.sampling == Sampling::OnDelivery).then_some(self.since);
        Progress {
            in_flight: self.in_flight.min(self.window),
            ..Progress::at_rest(self.newest, settled, self.chunks, 0)
        }
    }

    pub fn are_in_order(&self) -> bool {
        let is_wanted = |transfer: &Transfer| transfer.update.is_none_or(|it| it > self.have);
        self.list.iter().is_sorted_by_key(|each| each.ticket) && self.list.iter().all(is_wanted)
    }
}
