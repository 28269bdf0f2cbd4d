//! A source: it answers each poll with one chunk.

use std::collections::VecDeque;

use super::{
    Content,
    payload::Payloads,
    pusher::Pusher,
    supply::{Demand, Sample, Supplied, Supply},
};
use crate::{
    limits,
    model::{Nanos, Slot, drift_allowance},
    node::search,
    wire::{Answer, Chunk, Go, Poll, Reply, Request, SourceConfig, UpdateId},
};

/// A first chunk may arrive long after later samples were taken, so several are kept.
const MOST_SAMPLES: usize = 2 * limits::POLL_WINDOW as usize;
/// The number of no sample.
const NOTHING: UpdateId = UpdateId(0);

/// Answers polls from the samples that it holds.
///
/// It does no I/O and reads no clock, and has nothing to do between polls. Polls may come twice or
/// out of order. A sample, once numbered, keeps its bytes and its stamp until it is dropped, which
/// is when the base station can no longer want it.
pub struct SourceNode {
    config: SourceConfig,
    supply: Supply,
    /// `None` if nobody reads the bytes.
    payloads: Option<Payloads>,
    /// Oldest first.
    kept: VecDeque<Kept>,
    /// The memory that those samples alone keep in use.
    held_bytes: u64,
    /// The sample that each ticket has picked, oldest first.
    tickets: VecDeque<(Slot, UpdateId)>,
    /// The latest poll that has picked a sample, and when the next is worth asking for.
    picked_in: Slot,
    ready: Slot,
    /// The start of slot 1 on the source's clock, and when that was last worked out.
    origin: Option<(Nanos, Nanos)>,
}

/// A sample that the base station may still want.
struct Kept {
    sample: Sample,
    /// The first slot in which a newer one is worth asking for.
    ready: Slot,
    /// The checksum up to the end of each chunk, as far as any has been asked for.
    checksums: Vec<u32>,
}

impl SourceNode {
    pub fn new(config: SourceConfig, content: Option<Content>) -> Self {
        Self {
            payloads: Some(Payloads::new(&config)),
            ..Self::without_payload(config, content)
        }
    }

    /// A source whose chunks come without their bytes.
    pub fn without_payload(config: SourceConfig, content: Option<Content>) -> Self {
        Self {
            config,
            supply: Supply::new(&config, content),
            payloads: None,
            kept: VecDeque::new(),
            held_bytes: 0,
            tickets: VecDeque::new(),
            picked_in: Slot::FIRST,
            ready: Slot::FIRST,
            origin: None,
        }
    }

    /// The same source, once it is told to send unpolled.
    pub(super) fn into_pusher(self, go: Go, now: Nanos) -> Pusher {
        Pusher::new(&self.config, self.supply.into_content(), go, now)
    }

    /// Answers a poll taken at `now`, unless it asks for a sample and a later one has overtaken it.
    #[inline]
    pub fn answer(&mut self, poll: &Poll, now: Nanos) -> Option<Reply<'_>> {
        let origin = self.find_origin(poll, now);
        let demand = |have, since| Demand {
            grid: poll.grid,
            slot: poll.slot,
            have,
            since,
            now,
            origin,
        };
        let (update, index, have) = match poll.request {
            Request::Chunk { update, index } => (update, index, NOTHING),
            Request::Sample { have, since } => (self.pick(demand(have, since))?, 0, have),
            Request::Ticket {
                have,
                since,
                ticket,
                index,
                oldest,
            } => (
                self.redeem(ticket, oldest, demand(have, since))?,
                index,
                have,
            ),
        };
        let (ready, answer) = match self.position(update) {
            _ if update <= have => (self.ready, Answer::NothingNew),
            Some(position) => {
                let ready = self.kept[position].ready;
                (ready, Answer::Chunk(self.chunk(position, index)))
            }
            None => (Slot::FIRST, Answer::Gone(update)),
        };
        Some(Reply {
            source: poll.source,
            slot: poll.slot,
            sent: poll.sent,
            clock: now,
            ready,
            answer,
        })
    }

    /// The quickest poll tells best where the grid lies, within what the clocks may have drifted.
    #[inline]
    fn find_origin(&mut self, poll: &Poll, now: Nanos) -> Nanos {
        let mut origin = Nanos(now - poll.sent);
        if self.config.realtime {
            if let Some((earlier, then)) = self.origin {
                origin = origin.min(earlier.shifted(drift_allowance(now - then)));
            }
            self.origin = Some((origin, now));
        }
        origin
    }

    /// The sample that a ticket stands for. A new ticket picks one.
    #[inline]
    fn redeem(&mut self, ticket: Slot, oldest: Slot, demand: Demand) -> Option<UpdateId> {
        while self.tickets.pop_front_if(|old| old.0 < oldest).is_some() {}
        match self.tickets.binary_search_by_key(&ticket, |entry| entry.0) {
            Ok(position) => return Some(self.tickets[position].1),
            Err(position) if position < self.tickets.len() => return Some(NOTHING),
            Err(_) => {}
        }
        let is_fifo = self.config.queue.is_fifo();
        if !is_fifo {
            let wanted = self.tickets.front().map(|first| first.1);
            self.drop_before(wanted.unwrap_or(self.supply.last()));
        }
        let update = self.pick(demand)?;
        // A queue's ticket stays open until it has found a sample.
        if update != NOTHING || !is_fifo {
            if self.tickets.len() == MOST_SAMPLES {
                self.tickets.pop_front();
            }
            self.tickets.push_back((ticket, update));
        }
        Some(update)
    }

    /// The number of the sample to send next.
    #[inline]
    fn pick(&mut self, demand: Demand) -> Option<UpdateId> {
        if demand.slot < self.picked_in {
            return None;
        }
        self.picked_in = demand.slot;
        self.drop_before(UpdateId(demand.have.0.saturating_add(1)));
        let is_fifo = self.config.queue.is_fifo();
        if is_fifo && let Some(unclaimed) = self.first_unclaimed() {
            return Some(unclaimed);
        }
        // A sample in flight must stay, so a source that is full takes no newer one.
        if self.held_bytes > limits::UPDATE_BYTES {
            return Some(if is_fifo { NOTHING } else { self.supply.last() });
        }
        let (supplied, ready) = self.supply.next(demand);
        self.ready = ready;
        match supplied {
            Supplied::Nothing => return Some(NOTHING),
            Supplied::Same => {
                if let Some(newest) = self.kept.back_mut() {
                    newest.ready = ready;
                }
            }
            Supplied::New(sample) => self.keep(sample),
        }
        Some(self.supply.last())
    }

    /// The first kept sample that no ticket stands for.
    fn first_unclaimed(&self) -> Option<UpdateId> {
        let claimed = self.tickets.back().map_or(NOTHING, |last| last.1);
        let position = self
            .kept
            .partition_point(|kept| kept.sample.number <= claimed);
        Some(self.kept.get(position)?.sample.number)
    }

    #[inline]
    fn keep(&mut self, sample: Sample) {
        if self.kept.len() == MOST_SAMPLES {
            self.drop_before(self.kept[1].sample.number);
        }
        self.held_bytes += held_by(&sample);
        self.kept.push_back(Kept {
            sample,
            ready: self.ready,
            checksums: Vec::new(),
        });
    }

    #[inline]
    fn drop_before(&mut self, wanted: UpdateId) {
        while let Some(kept) = self.kept.pop_front_if(|kept| kept.sample.number < wanted) {
            self.held_bytes -= held_by(&kept.sample);
        }
    }

    #[inline]
    fn position(&self, update: UpdateId) -> Option<usize> {
        search::position(&self.kept, update, |kept| kept.sample.number)
    }

    /// A chunk past the end gives the last, since the base station may have guessed the length.
    #[inline]
    fn chunk(&mut self, position: usize, index: u32) -> Chunk<'_> {
        let Kept {
            sample, checksums, ..
        } = &mut self.kept[position];
        let bytes = sample.bytes.as_deref();
        let length = bytes.map_or(self.config.update_bytes, |bytes| bytes.len() as u32);
        let count = length.div_ceil(self.config.chunk_bytes);
        let index = index.min(count - 1);
        let (payload, checksum) = match &mut self.payloads {
            Some(payloads) => payloads.cut(sample.number, bytes, index, checksums),
            // A medium needs the length of a chunk that is not of the usual size.
            None => {
                let mut chunks = bytes
                    .unwrap_or_default()
                    .chunks(self.config.chunk_bytes as usize);
                (chunks.nth(index as usize).unwrap_or_default(), 0)
            }
        };
        Chunk {
            update: sample.number,
            index,
            count,
            sampled: sample.stamp,
            checksum,
            payload,
        }
    }
}

fn held_by(sample: &Sample) -> u64 {
    match &sample.bytes {
        Some(bytes) if sample.is_copy => bytes.len() as u64,
        _ => 0,
    }
}
