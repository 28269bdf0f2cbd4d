//! One source's updates under way.
//!
//! How they are asked for is the source's discipline, and each has a file: `stop_and_wait`, and
//! the kinds of `selective_repeat`, which are `newest`, `ticketless`, `fleeting` and `fifo`.

mod fifo;
mod fleeting;
mod newest;
mod selective_repeat;
mod stop_and_wait;
mod ticketless;
mod transfers;

pub use transfers::{Completion, Fit};

use self::{
    fifo::Fifo, fleeting::Fleeting, newest::Newest, stop_and_wait::StopAndWait,
    ticketless::Ticketless, transfers::Transfers,
};
use super::{StationConfig, pacing::Pacing};
use crate::{
    model::{Profile, Progress, Queue, Sampling, Slot},
    wire::{Answer, Chunk, Reply, Request},
};

/// Keeps a grant's frame small, however scattered the lost chunks are.
const MOST_RUNS: u32 = 64;

/// Chooses what each poll of a source asks for, and puts the answers together.
///
/// Every [`ask`](Self::ask) must be followed by one [`receive`](Self::receive) or one
/// [`give_up`](Self::give_up) with what it asked. Chunks may also come twice, or after that. Their
/// bytes are filed by the sample that each names, so an update is never built from two.
///
/// Every discipline keeps two promises:
///
/// - The updates under way are in the order of their tickets, and none is as old as the newest
///   complete one.
/// - **Progress.** With nothing in flight, the next poll asks for a missing chunk or a new sample.
///   And whatever a policy polls, no update waits for something that no answer can bring.
pub struct Pipeline {
    transfers: Transfers,
    discipline: Box<dyn Discipline>,
}

/// Which chunk a poll is for.
#[derive(Clone, Copy, Debug)]
pub struct Asked {
    ticket: Slot,
    pub index: u32,
}

trait Discipline: Send + Sync {
    /// What to ask for in `slot`, unless the window is full.
    fn ask(&mut self, transfers: &mut Transfers, slot: Slot) -> Option<(Request, Asked)>;

    /// Ends a poll's flight in `slot`.
    fn release(&self, _: &mut Transfers, _: Asked, _lost: bool, _slot: Slot) {}

    /// Takes what any answer tells of the source's queue, before the answer is used.
    fn hear(&mut self, _: &Transfers, _: &Reply, _: Option<Asked>) {}

    /// The position of the update that a chunk belongs to, if that is wanted. The chunk answers
    /// the poll of `polled`, which had `asked` if that is still in flight.
    fn place(
        &self,
        transfers: &mut Transfers,
        chunk: &Chunk,
        polled: Slot,
        asked: Option<Asked>,
    ) -> Option<usize>;

    /// Takes the answer that the source had no new sample in `polled`.
    fn void(&self, _: &mut Transfers, _: Asked, _polled: Slot) {}

    /// The position of an update to hand out, given the one that has just become complete.
    fn next_complete(&self, _: &Transfers, finished: Option<usize>) -> Option<usize> {
        finished
    }

    /// What a policy may know.
    fn progress(&self, transfers: &Transfers) -> Progress;
}

impl Pipeline {
    pub fn new(profile: Profile, config: &StationConfig, most_transfers: usize) -> Self {
        let transfers = Transfers::new(profile, config, most_transfers);
        Self {
            discipline: discipline(&transfers, true),
            transfers,
        }
    }

    /// Starts over in `slot` with a new process, which numbers its samples anew.
    pub fn restart(&mut self, slot: Slot, takes_tickets: bool, update_bytes: usize) {
        self.transfers.restart(slot, update_bytes);
        self.discipline = discipline(&self.transfers, takes_tickets);
    }

    /// For chunks that come without their bytes, as in `sim`.
    pub fn expect_no_payload(&mut self) {
        self.transfers.has_payload = false;
    }

    pub fn pacing(&mut self) -> &mut Pacing {
        &mut self.transfers.pacing
    }

    /// Whether the source is left alone until the slot that its answers name.
    pub fn rests(&self) -> bool {
        self.transfers.rests
    }

    #[inline]
    pub fn ask(&mut self, slot: Slot) -> Option<(Request, Asked)> {
        let asked = self.discipline.ask(&mut self.transfers, slot)?;
        self.transfers.in_flight += 1;
        Some(asked)
    }

    pub fn is_full(&self) -> bool {
        self.transfers.window > 1 && self.transfers.in_flight >= self.transfers.window
    }

    /// Adds further chunks of the update that was `asked` for last, up to `most` in all.
    pub fn ask_more(&mut self, slot: Slot, most: u32, asked: &mut Vec<Asked>) {
        let (transfers, mut last) = (&mut self.transfers, asked[0]);
        let Some(position) = transfers.find(last.ticket) else {
            return;
        };
        let transfer = &mut transfers.list[position];
        let room = transfers.window.saturating_sub(transfers.in_flight);
        let mut runs = 0;
        for _ in 0..(most - 1).min(room).min(transfer.unasked()) {
            let index = transfer.ask(slot, None);
            runs += u32::from(index != last.index + 1);
            last.index = index;
            asked.push(last);
            transfers.in_flight += 1;
            if runs == MOST_RUNS {
                break;
            }
        }
    }

    /// Ends the flight of a chunk that the source has turned out not to have.
    pub fn cancel(&mut self, asked: Asked, slot: Slot) {
        self.transfers.in_flight -= 1;
        self.discipline
            .release(&mut self.transfers, asked, false, slot);
    }

    /// Takes an answer in `slot`, and tells what became of its chunk if it has one. `completed`
    /// hears of each update that is now complete, oldest first.
    #[inline]
    pub fn receive(
        &mut self,
        reply: &Reply,
        asked: Option<Asked>,
        slot: Slot,
        mut completed: impl FnMut(Completion),
    ) -> Option<Fit> {
        let Self {
            transfers,
            discipline,
        } = self;
        discipline.hear(transfers, reply, asked);
        let (mut fit, mut finished, mut is_own) = (None, None, false);
        match (&reply.answer, asked) {
            (Answer::Chunk(chunk), _) if chunk.index >= chunk.count => fit = Some(Fit::Stale),
            (Answer::Chunk(chunk), _) => {
                let position = discipline.place(transfers, chunk, reply.slot, asked);
                fit = Some(position.map_or(Fit::Stale, |at| transfers.add(at, chunk)));
                if let (Some(position), Some(Fit::Used)) = (position, fit) {
                    let transfer = &transfers.list[position];
                    finished = transfer.is_complete().then_some(position);
                    is_own = asked.is_some_and(|asked| asked.ticket == transfer.ticket);
                }
            }
            (&Answer::Gone(update), _) => transfers.abandon(update),
            (Answer::NothingNew, Some(asked)) => discipline.void(transfers, asked, reply.slot),
            (Answer::NothingNew, None) => {}
        }
        while let Some(position) = discipline.next_complete(transfers, finished.take()) {
            completed(transfers.complete(position, slot));
        }
        match (asked, &reply.answer) {
            // To use the very chunk that was asked for has ended its polls.
            (Some(asked), Answer::Chunk(chunk)) if is_own && asked.index == chunk.index => {
                self.land(false);
            }
            (Some(asked), _) => self.release(asked, false, slot),
            (None, _) => {}
        }
        fit
    }

    /// Takes a poll as lost.
    #[inline]
    pub fn give_up(&mut self, asked: Asked, slot: Slot) {
        self.release(asked, true, slot);
    }

    #[inline]
    fn land(&mut self, lost: bool) {
        self.transfers.in_flight -= 1;
        self.transfers.pacing.observe(lost);
    }

    #[inline]
    fn release(&mut self, asked: Asked, lost: bool, slot: Slot) {
        self.land(lost);
        self.discipline
            .release(&mut self.transfers, asked, lost, slot);
    }

    #[inline]
    pub fn progress(&self) -> Progress {
        let progress = self.discipline.progress(&self.transfers);
        debug_assert!(self.transfers.are_in_order());
        debug_assert!(
            self.transfers.in_flight > 0 || progress.waits_until != Slot::NEVER,
            "a source waits for an answer, with no poll in flight"
        );
        progress
    }
}

fn discipline(transfers: &Transfers, takes_tickets: bool) -> Box<dyn Discipline> {
    match (transfers.queue, transfers.sampling) {
        _ if transfers.window == 1 => Box::new(StopAndWait),
        _ if !takes_tickets => Box::new(Ticketless),
        (Queue::Fifo(_) | Queue::KeepLast(_), _) => Box::new(Fifo::new()),
        (Queue::None, Sampling::Periodic(_) | Sampling::Random(_)) if !transfers.is_legacy => {
            Box::new(Fleeting)
        }
        _ => Box::new(Newest),
    }
}
