//! One source's updates under way, by selective repeat.

mod answers;
mod asking;

use std::{collections::VecDeque, mem};

use super::{StationConfig, backlog::Backlog, pacing::Pacing, search, transfer::Transfer};
use crate::{
    model::{Expected, Grid, Profile, Progress, Queue, Sampling, Slot, Stamp},
    wire::UpdateId,
};

/// Chooses what each poll of a source asks for, and puts the answers together.
///
/// Every [`ask`](Self::ask) must be followed by one [`release`](Self::release), when its answer
/// comes or is overdue. Chunks may come in any order, twice, or after their release. Their bytes
/// are filed by the sample that each names, so an update is never built from two.
///
/// An update that is complete overtakes older ones, except from a first-in, first-out queue, whose
/// every sample is delivered in order. With a window of 1 every poll asks for the first missing
/// chunk, whatever is in flight.
pub struct Pipeline {
    window: u32,
    /// How many updates may be under way at once.
    most_transfers: usize,
    sampling: Sampling,
    queue: Queue,
    /// Whether the source is left alone until its next sample is due. Of a random one that is only
    /// a guess.
    pub rests: bool,
    is_legacy: bool,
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
    pub fn new(profile: Profile, config: &StationConfig, most_transfers: usize) -> Self {
        let (grid, window) = (config.grid, config.poll_window);
        let rests = config.is_legacy || !matches!(profile.sampling, Sampling::Random(_));
        let overlaps = window > 1 && profile.sampling != Sampling::OnDelivery;
        let most_transfers = match profile.queue {
            _ if !overlaps => 1,
            Queue::Fifo(length) if rests => most_transfers.min(length as usize),
            _ => most_transfers,
        };
        Self {
            window,
            most_transfers,
            queue: profile.queue,
            rests,
            is_legacy: config.is_legacy,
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
            progress.sampled = Some(self.sampled(position));
            progress.chunks = transfer.chunks;
            progress.received = transfer.received;
            if neediest.is_some() {
                let before = position.checked_sub(1).map(|at| self.sampled(at));
                progress.expected = Expected {
                    newest: self.newest.max(before.unwrap_or(Slot::FIRST)),
                    sampled: progress.sampled,
                    covered: transfer.chunks - self.pacing.work_left(transfer),
                    is_started: true,
                };
            } else {
                progress.expected.newest = self.newest.max(self.sampled(position));
                progress.waits_until = self.next_update_due();
            }
        }
        if self.window > 1 && self.in_flight >= self.window {
            progress.waits_until = Slot::NEVER;
        }
        progress
    }

    /// When an update was sampled, or was most likely to be.
    fn sampled(&self, position: usize) -> Slot {
        let transfer = &self.transfers[position];
        match (transfer.sample, self.sampling) {
            (Some((_, stamp)), _) => stamp.slot,
            (None, Sampling::OnDelivery) => self.since,
            // Behind a backlog, each ticket gets the sample after the last one's.
            (None, rule) if self.backlog.is_waiting && !self.is_legacy => {
                let interval = rule.interval().unwrap_or_default();
                let later = (position + 1) as f64 * interval.div_duration_f64(self.grid.slot());
                Slot(self.newest.0 + later as u64).min(transfer.ticket)
            }
            (None, _) => transfer.ticket,
        }
    }
}
