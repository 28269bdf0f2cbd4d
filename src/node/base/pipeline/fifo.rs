//! A first-in, first-out queue, whose every sample is delivered in order.
//!
//! A complete update waits for those before it, so the first one under way must always be able to
//! end. If it is named, its missing chunks come before all others. If it is nameless, its ticket
//! stays open at the source until it finds a sample or a later ticket does. So it ends with the
//! answer to its latest poll, or to any poll after a later ticket's find, however often it is
//! polled meanwhile.

use super::{
    Asked,
    selective_repeat::{Order, lacks_polls},
    transfers::Transfers,
};
use crate::{
    model::{Queue, Sampling, Slot},
    node::base::transfer::Transfer,
    wire::Reply,
};

pub struct Fifo {
    /// When the queue will have a sample that no poll has claimed.
    due: Slot,
    /// Whether the latest answer told of a sample that was waiting.
    has_backlog: bool,
}

impl Fifo {
    pub fn new() -> Self {
        Self {
            due: Slot::FIRST,
            has_backlog: false,
        }
    }
}

impl Order for Fifo {
    fn begins(&mut self, transfers: &Transfers, slot: Slot) {
        match transfers.sampling {
            Sampling::Periodic(_) => self.due = transfers.next_sample_after(self.due.min(slot)),
            _ if self.has_backlog => {}
            _ => self.due = transfers.next_sample_after(slot),
        }
    }

    /// An answer has the last word only if no later poll has claimed a sample.
    fn hear(&mut self, transfers: &Transfers, reply: &Reply, asked: Option<Asked>) {
        self.has_backlog = reply.ready < reply.slot;
        let last = transfers.list.back().map(|last| last.ticket);
        if asked.is_some_and(|asked| Some(asked.ticket) >= last) {
            self.due = reply.ready;
        } else if let (Some(asked), true) = (asked, self.has_backlog && !transfers.is_legacy) {
            // The later tickets take a sample each, and a long backlog has more.
            let earlier = transfers
                .list
                .partition_point(|each| each.ticket <= asked.ticket);
            let taken = intervals(transfers, transfers.list.len() - earlier);
            self.due = self.due.min(Slot(reply.ready.0 + taken));
        }
    }

    fn wants_poll(&self, transfers: &Transfers, transfer: &Transfer) -> bool {
        let awaits_word = transfer.is_doubted && transfer.polls() > 0;
        // Repeats must not take the window from samples that wait.
        let is_tight = self.has_backlog && 2 * transfers.in_flight >= transfers.window;
        let may_repeat = !is_tight || transfers.is_legacy;
        !awaits_word && (may_repeat || transfer.unasked() > 0) && lacks_polls(transfers, transfer)
    }

    fn neediest(&self, transfers: &Transfers) -> Option<usize> {
        let mut oldest_first = transfers.list.iter();
        oldest_first.position(|transfer| self.wants_poll(transfers, transfer))
    }

    fn awaited(&self, transfers: &Transfers) -> usize {
        debug_assert!(!transfers.list[0].is_complete());
        0
    }

    fn next_sample(&self, transfers: &Transfers, _: &Transfer) -> Slot {
        if transfers.rests {
            self.due
        } else {
            Slot::FIRST
        }
    }

    /// A queue of one drops every sample until its last is complete, which no answer can tell.
    fn first_sample(&self, transfers: &Transfers) -> Slot {
        if transfers.queue != Queue::Fifo(1) || transfers.is_legacy || transfers.have.0 == 0 {
            return Slot::FIRST;
        }
        transfers.next_sample_after(Slot(transfers.since.0 - 1))
    }

    fn spacing(&self, _: &Transfers, _: &Transfer) -> u64 {
        0
    }

    /// Behind a backlog, each ticket gets the sample after the last one's.
    fn likely_sampled(&self, transfers: &Transfers, position: usize) -> Slot {
        let ticket = transfers.list[position].ticket;
        if !self.has_backlog || transfers.is_legacy {
            return ticket;
        }
        Slot(transfers.newest.0 + intervals(transfers, position + 1)).min(ticket)
    }

    /// The source may have given the ticket a sample, which later tickets then pass over.
    fn may_give_up(&self, transfers: &Transfers) -> bool {
        transfers.list.len() == 1
    }

    fn stays_open(&self, transfers: &Transfers, position: usize, polled: Slot) -> bool {
        let has_passed = |later: &Transfer| later.update.is_some() && later.named_by < polled;
        transfers.list[position].last_polled > polled
            && !transfers.list.range(position + 1..).any(has_passed)
    }

    /// A wrong guess would put the samples out of order.
    fn may_guess(&self, transfers: &Transfers, ahead: usize, polled: Slot) -> bool {
        let is_open = |transfer: &Transfer| transfer.update.is_none() && transfer.ticket < polled;
        !transfers.list.iter().take(ahead).any(is_open)
    }

    fn next_complete(&self, transfers: &Transfers, _: Option<usize>) -> Option<usize> {
        transfers.list.front()?.is_complete().then_some(0)
    }
}

/// The slots in which the source takes so many samples.
fn intervals(transfers: &Transfers, samples: usize) -> u64 {
    let interval = transfers.sampling.interval().unwrap_or_default();
    (samples as f64 * interval.div_duration_f64(transfers.grid.slot())) as u64
}
