//! A source: it answers each poll with one chunk.

use std::collections::VecDeque;

use bytes::Bytes;

use super::{
    Content, Item,
    assembly::continue_checksum,
    offset::drift_allowance,
    sampler::{Sampler, first_slot_from},
};
use crate::{
    channel::{Draws, Purpose},
    limits,
    model::{Nanos, Sampling, Slot},
    wire::{Answer, Chunk, Poll, Reply, Request, SourceConfig, Stamp, UpdateId},
};

/// A first chunk may arrive long after later samples were taken, so several are kept.
const MOST_SAMPLES: usize = 2 * limits::DELAY_SLOTS as usize;

pub struct SourceNode {
    config: SourceConfig,
    sampler: Sampler,
    content: Option<Box<dyn Content>>,
    /// Oldest first, numbered consecutively.
    samples: VecDeque<Sample>,
    newest_poll: Slot,
    ready: Slot,
    /// The start of slot 1 on the source's clock, and when that was last worked out.
    origin: Option<(Nanos, Nanos)>,
    filler: Filler,
}

struct Sample {
    update: UpdateId,
    /// Tells it from the source's other samples.
    key: Nanos,
    stamp: Stamp,
    bytes: Option<Bytes>,
    /// How many chunks have been checksummed, and the checksum up to the last of them.
    summed: (u32, u32),
}

/// Generated payload, different in every chunk of every update.
struct Filler {
    draws: Draws,
    buffer: Vec<u8>,
}

impl Filler {
    fn fill(&mut self, update: UpdateId, index: u32, length: usize) {
        let step = self.draws.word(update.0 << 20 | u64::from(index)) | 1;
        self.buffer.resize(length.next_multiple_of(8), 0);
        let mut word = 0u64;
        for bytes in self.buffer.as_chunks_mut().0 {
            word = word.wrapping_add(step);
            *bytes = word.to_le_bytes();
        }
    }
}

impl SourceNode {
    pub fn new(config: SourceConfig, content: Option<Box<dyn Content>>) -> Self {
        Self {
            config,
            sampler: Sampler::new(&config),
            content,
            samples: VecDeque::new(),
            newest_poll: Slot::FIRST,
            ready: Slot::FIRST,
            origin: None,
            filler: Filler {
                draws: Draws::new(config.seed, Purpose::Payload, config.source),
                buffer: Vec::new(),
            },
        }
    }

    /// Answers a poll taken at `now`, unless a later poll has overtaken it.
    pub fn answer(&mut self, poll: &Poll, now: Nanos) -> Option<Reply<'_>> {
        if poll.slot < self.newest_poll {
            return None;
        }
        self.newest_poll = poll.slot;
        // The quickest poll tells best where the grid lies, within what the clocks may have drifted.
        let seen = Nanos(now - poll.sent);
        let origin = self.origin.map_or(seen, |(origin, then)| {
            seen.min(origin.shifted(drift_allowance(now - then)))
        });
        self.origin = Some((origin, now));

        let wanted = match poll.request {
            Request::Sample { have, since } => self
                .sample(poll, have, since, origin, now)
                .map(|update| (update, 0)),
            Request::Chunk { update, index } => Some((update, index)),
        };
        let ready = self.ready;
        let answer = wanted.map_or(Answer::NothingNew, |(update, index)| {
            self.chunk(update, index)
                .map_or(Answer::Gone(update), Answer::Chunk)
        });
        Some(Reply {
            source: poll.source,
            slot: poll.slot,
            sent: poll.sent,
            clock: now,
            ready,
            answer,
        })
    }

    /// Brings the samples up to date, and returns the newest if it is newer than `have`.
    fn sample(
        &mut self,
        poll: &Poll,
        have: UpdateId,
        since: Slot,
        origin: Nanos,
        now: Nanos,
    ) -> Option<UpdateId> {
        let (grid, realtime) = (poll.grid, self.config.realtime);
        let due = self.sampler.newest(grid, poll.slot, since);
        let taken = self.samples.back().map_or(0, |sample| sample.update.0);
        let item = self
            .content
            .as_mut()
            .map(|content| content.take(due.ordinal.unwrap_or(taken), realtime.then_some(now)));
        let (key, stamp) = if let Some(Item {
            produced: Some(produced),
            ..
        }) = item
        {
            self.ready = first_slot_from(grid, Nanos(produced.look_again - origin));
            (
                produced.at,
                Stamp {
                    slot: grid.slot_at(Nanos(produced.at - origin)).min(poll.slot),
                    time: produced.at,
                },
            )
        } else {
            self.ready = due.ready;
            let time = match self.config.sampling {
                _ if !realtime => due.time,
                Sampling::OnDemand => now,
                _ => origin.shifted(due.time.0).min(now),
            };
            (
                due.time,
                Stamp {
                    slot: grid.slot_at(due.time),
                    time,
                },
            )
        };
        if self.samples.back().is_none_or(|newest| newest.key != key) {
            self.make_room(have);
            let bytes = item.map(|item| item.bytes);
            self.samples.push_back(Sample {
                update: UpdateId(taken + 1),
                key,
                stamp,
                bytes,
                summed: (0, 0),
            });
        }
        self.samples
            .back()
            .map(|sample| sample.update)
            .filter(|&update| update > have)
    }

    /// Drops the samples that the base station is past, and the oldest if too many remain.
    fn make_room(&mut self, have: UpdateId) {
        while let Some(oldest) = self.samples.front() {
            let bytes = oldest.bytes.as_ref().map_or(0, Bytes::len) * self.samples.len();
            if oldest.update > have
                && self.samples.len() < MOST_SAMPLES
                && bytes as u64 <= limits::UPDATE_BYTES
            {
                break;
            }
            self.samples.pop_front();
        }
    }

    fn chunk(&mut self, update: UpdateId, index: u32) -> Option<Chunk<'_>> {
        let position = update.0.checked_sub(self.samples.front()?.update.0)?;
        let Sample {
            stamp,
            bytes,
            summed,
            ..
        } = self.samples.get_mut(usize::try_from(position).ok()?)?;
        let (step, total) = (
            self.config.chunk_bytes as usize,
            bytes
                .as_ref()
                .map_or(self.config.update_bytes as usize, Bytes::len),
        );
        let count = total.div_ceil(step) as u32;
        if index >= count {
            return None;
        }
        let range = |index: u32| index as usize * step..total.min((index as usize + 1) * step);
        if summed.0 > index + 1 {
            *summed = (0, 0);
        }
        // Chunks are asked for in order, so this is one step, or none for a repeat.
        for next in summed.0.min(index)..=index {
            let payload = match bytes {
                Some(bytes) => &bytes[range(next)],
                None => {
                    self.filler.fill(update, next, range(next).len());
                    &self.filler.buffer[..range(next).len()]
                }
            };
            if next == summed.0 {
                *summed = (next + 1, continue_checksum(summed.1, payload));
            }
        }
        let payload = match bytes {
            Some(bytes) => &bytes[range(index)],
            None => &self.filler.buffer[..range(index).len()],
        };
        Some(Chunk {
            update,
            index,
            count,
            sampled: *stamp,
            checksum: summed.1,
            payload,
        })
    }
}
