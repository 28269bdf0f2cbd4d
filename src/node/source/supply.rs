//! Where a source's samples come from: its rule and queue, or another program.

use bytes::Bytes;

use super::{
    Content,
    sampler::{Due, Sampler},
};
use crate::{
    model::{Grid, Nanos, Queue, Sampling, Slot, Stamp},
    wire::{SourceConfig, UpdateId},
};

/// A poll that asks for a new sample.
#[derive(Clone, Copy)]
pub struct Demand {
    pub grid: Grid,
    pub slot: Slot,
    /// The newest update that the base station has, which was complete before `since`.
    pub have: UpdateId,
    pub since: Slot,
    /// The source's clock now, and at the start of slot 1.
    pub now: Nanos,
    pub origin: Nanos,
}

pub struct Sample {
    pub number: UpdateId,
    pub stamp: Stamp,
    /// `None` if they are generated.
    pub bytes: Option<Bytes>,
    /// Whether the bytes take memory of their own, and are not those of an earlier sample.
    pub is_copy: bool,
}

pub enum Supplied {
    New(Sample),
    /// The last sample is still the newest.
    Same,
    Nothing,
}

pub struct Supply {
    rule: Sampling,
    queue: Queue,
    realtime: bool,
    sampler: Sampler,
    has_started: bool,
    content: Option<Content>,
    /// The samples supplied so far, and the last one's number, time under the rule, and bytes.
    supplied: u64,
    last: UpdateId,
    last_due: Option<Nanos>,
    last_bytes: Option<Bytes>,
}

impl Supply {
    pub fn new(config: &SourceConfig, content: Option<Content>) -> Self {
        Self {
            rule: config.sampling,
            queue: config.queue,
            realtime: config.realtime,
            sampler: Sampler::new(config),
            has_started: false,
            content,
            supplied: 0,
            last: UpdateId(0),
            last_due: None,
            last_bytes: None,
        }
    }

    pub fn into_content(self) -> Option<Content> {
        self.content
    }

    /// The number of the last sample supplied.
    pub fn last(&self) -> UpdateId {
        self.last
    }

    /// The sample to send next, and the first slot in which the one after is worth asking for.
    #[inline]
    pub fn next(&mut self, demand: Demand) -> (Supplied, Slot) {
        let Demand { grid, slot, .. } = demand;
        if self.realtime && matches!(self.content, Some(Content::Fed(_))) {
            return self.next_fed(demand);
        }
        if !std::mem::replace(&mut self.has_started, true) {
            self.sampler.start_in(grid, demand.since.min(slot));
        }
        let mut ready = self.rule.worth_asking_again(self.queue, grid, slot);
        let due = match self.queue {
            Queue::Fifo(length) | Queue::KeepLast(length) => {
                if let Queue::KeepLast(_) = self.queue {
                    self.sampler.keep_last(grid, slot, self.last, length);
                } else {
                    self.sampler
                        .tend_line(grid, slot, demand.have, demand.since, length);
                }
                let Some(due) = self.sampler.next_in_line(self.last) else {
                    return (Supplied::Nothing, ready);
                };
                if let Some(behind) = due.number.and_then(|own| self.sampler.next_in_line(own)) {
                    ready = grid.first_slot_from(behind.stamp.time);
                }
                due
            }
            _ => self.sampler.newest(grid, slot, demand.since),
        };
        if self.queue == Queue::None && grid.first_slot_from(due.stamp.time) < slot {
            return (Supplied::Nothing, ready);
        }
        if self.last_due.replace(due.stamp.time) == Some(due.stamp.time) {
            return (Supplied::Same, ready);
        }
        (Supplied::New(self.sample(due, demand)), ready)
    }

    #[inline]
    fn sample(&mut self, due: Due, Demand { now, origin, .. }: Demand) -> Sample {
        let time = match self.rule {
            _ if !self.realtime => due.stamp.time,
            Sampling::OnDemand => now,
            _ => origin.shifted(due.stamp.time.0).min(now),
        };
        self.last = due.number.unwrap_or(UpdateId(self.last.0 + 1));
        let ordinal = match self.rule {
            Sampling::Periodic(_) => self.last.0 - 1,
            _ => self.supplied,
        };
        self.supplied += 1;
        let mut is_copy = false;
        let bytes = match &mut self.content {
            None => None,
            Some(Content::Recorded(recording)) => Some(recording.frame(ordinal, now)),
            Some(Content::Fed(feed)) => {
                if let Some(produced) = feed.next(now) {
                    self.last_bytes = Some(produced.bytes);
                    is_copy = true;
                }
                self.last_bytes.clone()
            }
        };
        Sample {
            number: self.last,
            stamp: Stamp { time, ..due.stamp },
            bytes,
            is_copy,
        }
    }

    fn next_fed(&mut self, demand: Demand) -> (Supplied, Slot) {
        let Demand {
            grid, now, origin, ..
        } = demand;
        let Some(Content::Fed(feed)) = &mut self.content else {
            return (Supplied::Nothing, Slot::FIRST);
        };
        let produced = feed.next(now);
        let ready = grid.first_slot_from(Nanos(feed.look_again(now) - origin));
        let Some(produced) = produced else {
            return match self.queue {
                Queue::Newest => (Supplied::Same, ready),
                _ => (Supplied::Nothing, ready),
            };
        };
        self.last.0 += 1 + produced.skipped;
        let time = produced.at.min(now);
        let sample = Sample {
            number: self.last,
            stamp: Stamp {
                slot: grid.slot_at(Nanos(time - origin)).min(demand.slot),
                time,
            },
            bytes: Some(produced.bytes),
            is_copy: true,
        };
        (Supplied::New(sample), ready)
    }
}
