//! A source: it answers each poll with one chunk.

use std::collections::VecDeque;

use bytes::Bytes;

use super::{Content, Item, offset::drift_allowance, payload::Payloads, sampler::Sampler};
use crate::{
    limits,
    model::{Nanos, Sampling, Slot, Stamp},
    wire::{Answer, Chunk, Poll, Reply, Request, SourceConfig, UpdateId},
};

/// A first chunk may arrive long after later samples were taken, so several are kept.
const MOST_SAMPLES: usize = 2 * limits::POLL_WINDOW as usize;

/// Answers polls from the samples that it holds.
///
/// It does no I/O and reads no clock, and has nothing to do between polls. Polls may come twice or
/// out of order. A sample, once numbered, keeps its bytes and its stamp until it is dropped, which
/// is when the base station can no longer want it.
pub struct SourceNode {
    config: SourceConfig,
    sampler: Sampler,
    content: Option<Box<dyn Content>>,
    /// `None` if nobody reads the bytes.
    payloads: Option<Payloads>,
    /// Oldest first, numbered consecutively up to `taken`.
    samples: VecDeque<Sample>,
    taken: UpdateId,
    /// The memory that those samples alone keep in use.
    held_bytes: u64,
    /// The sample that each ticket has picked, oldest first.
    tickets: VecDeque<(Slot, UpdateId)>,
    /// The latest poll that has picked a sample.
    picked_in: Slot,
    /// The start of slot 1 on the source's clock, and when that was last worked out.
    origin: Option<(Nanos, Nanos)>,
}

struct Sample {
    /// Tells it from the source's other samples.
    key: Nanos,
    stamp: Stamp,
    /// The first slot in which a newer one is worth asking for.
    ready: Slot,
    bytes: Option<Bytes>,
    held_bytes: u64,
    /// The checksum up to the end of each chunk, as far as any has been asked for.
    checksums: Vec<u32>,
}

impl SourceNode {
    pub fn new(config: SourceConfig, content: Option<Box<dyn Content>>) -> Self {
        Self {
            payloads: Some(Payloads::new(&config)),
            ..Self::without_payload(config, content)
        }
    }

    /// A source whose chunks come without their bytes.
    pub fn without_payload(config: SourceConfig, content: Option<Box<dyn Content>>) -> Self {
        Self {
            config,
            sampler: Sampler::new(&config),
            content,
            payloads: None,
            samples: VecDeque::new(),
            taken: UpdateId(0),
            held_bytes: 0,
            tickets: VecDeque::new(),
            picked_in: Slot::FIRST,
            origin: None,
        }
    }

    /// Answers a poll taken at `now`, unless it asks for a sample and a later one has overtaken it.
    #[inline]
    pub fn answer(&mut self, poll: &Poll, now: Nanos) -> Option<Reply<'_>> {
        // The quickest poll tells best where the grid lies, within what the clocks may have drifted.
        let mut origin = Nanos(now - poll.sent);
        if self.config.realtime {
            if let Some((earlier, then)) = self.origin {
                origin = origin.min(earlier.shifted(drift_allowance(now - then)));
            }
            self.origin = Some((origin, now));
        }

        let (update, index, have) = match poll.request {
            Request::Chunk { update, index } => (update, index, UpdateId(0)),
            Request::Sample { have, since } => {
                (self.pick(poll, have, since, origin, now)?, 0, have)
            }
            Request::Ticket {
                have,
                since,
                ticket,
                index,
                oldest,
            } => {
                while self
                    .tickets
                    .pop_front_if(|first| first.0 < oldest)
                    .is_some()
                {}
                let update = match self.tickets.binary_search_by_key(&ticket, |entry| entry.0) {
                    Ok(position) => self.tickets[position].1,
                    Err(position) if position < self.tickets.len() => return None,
                    Err(_) => {
                        let unwanted = self.tickets.front().map_or(self.taken, |first| first.1);
                        self.drop_before(unwanted);
                        let update = self.pick(poll, have, since, origin, now)?;
                        if self.tickets.len() == MOST_SAMPLES {
                            self.tickets.pop_front();
                        }
                        self.tickets.push_back((ticket, update));
                        update
                    }
                };
                (update, index, have)
            }
        };
        let position = self.position(update);
        let ready = position.map_or(Slot::FIRST, |position| self.samples[position].ready);
        let answer = match position {
            _ if update <= have => Answer::NothingNew,
            Some(position) => Answer::Chunk(self.chunk(position, update, index)),
            None => Answer::Gone(update),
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

    /// Brings the samples up to date, and returns the number of the newest.
    fn pick(
        &mut self,
        poll: &Poll,
        have: UpdateId,
        since: Slot,
        origin: Nanos,
        now: Nanos,
    ) -> Option<UpdateId> {
        if poll.slot < self.picked_in {
            return None;
        }
        self.picked_in = poll.slot;
        self.drop_before(UpdateId(have.0.saturating_add(1)).min(self.taken));
        // A sample in flight must stay, so a source that is full takes no newer one.
        if self.held_bytes > limits::UPDATE_BYTES {
            return Some(self.taken);
        }
        let sample = self.newest(poll, since, origin, now);
        match self.samples.back_mut() {
            Some(newest) if newest.key == sample.key => newest.ready = sample.ready,
            _ => {
                self.held_bytes += sample.held_bytes;
                self.samples.push_back(sample);
                self.taken.0 += 1;
                self.drop_before(UpdateId(self.taken.0.saturating_sub(MOST_SAMPLES as u64)));
            }
        }
        Some(self.taken)
    }

    /// The newest sample under the rule, or as another program made it.
    fn newest(&mut self, poll: &Poll, since: Slot, origin: Nanos, now: Nanos) -> Sample {
        let (grid, realtime) = (poll.grid, self.config.realtime);
        let due = self.sampler.newest(grid, poll.slot, since);
        let time = match self.config.sampling {
            _ if !realtime => due.stamp.time,
            Sampling::OnDemand => now,
            _ => origin.shifted(due.stamp.time.0).min(now),
        };
        let mut sample = Sample {
            key: due.stamp.time,
            stamp: Stamp { time, ..due.stamp },
            ready: due.ready,
            bytes: None,
            held_bytes: 0,
            checksums: Vec::new(),
        };
        let Some(content) = &mut self.content else {
            return sample;
        };
        let ordinal = due.ordinal.unwrap_or(self.taken.0);
        let Item {
            bytes,
            is_copy,
            produced,
        } = content.take(ordinal, realtime.then_some(now));
        if is_copy {
            sample.held_bytes = bytes.len() as u64;
        }
        sample.bytes = Some(bytes);
        if let Some(produced) = produced {
            let slot = grid.slot_at(Nanos(produced.at - origin)).min(poll.slot);
            sample.key = produced.at;
            sample.stamp = Stamp {
                slot,
                time: produced.at,
            };
            sample.ready = grid.first_slot_from(Nanos(produced.look_again - origin));
        }
        sample
    }

    fn drop_before(&mut self, kept: UpdateId) {
        let wanted = (self.taken.0 + 1).saturating_sub(kept.0);
        while self.samples.len() as u64 > wanted
            && let Some(sample) = self.samples.pop_front()
        {
            self.held_bytes -= sample.held_bytes;
        }
    }

    #[inline]
    fn position(&self, update: UpdateId) -> Option<usize> {
        let newer = self.taken.0.checked_sub(update.0)?;
        (self.samples.len() as u64)
            .checked_sub(newer + 1)
            .map(|position| position as usize)
    }

    /// A chunk past the end gives the last, since the base station may have guessed the length.
    #[inline]
    fn chunk(&mut self, position: usize, update: UpdateId, index: u32) -> Chunk<'_> {
        let Sample {
            stamp,
            bytes,
            checksums,
            ..
        } = &mut self.samples[position];
        let length = bytes
            .as_ref()
            .map_or(self.config.update_bytes, |bytes| bytes.len() as u32);
        let count = length.div_ceil(self.config.chunk_bytes);
        let index = index.min(count - 1);
        let (payload, checksum) = match &mut self.payloads {
            Some(payloads) => payloads.cut(update, bytes.as_deref(), index, checksums),
            None => (&[][..], 0),
        };
        Chunk {
            update,
            index,
            count,
            sampled: *stamp,
            checksum,
            payload,
        }
    }
}
