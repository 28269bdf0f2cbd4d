//! A grant: one poll, the burst that it brings, and when the medium delivers each chunk.
//!
//! Air time depends on what the source sends, so the answers are gathered first, and then put on
//! the air together. In realtime, those that are not in by then are taken to have the usual size.

use std::time::Duration;

use super::{
    Arrival, Emulator, Observer, Outcome, Reception, Setup, SlotRecord,
    air::Air,
    flights::{Flight, Held},
};
use crate::{
    medium::{AirFrame, Polled},
    model::{Nanos, Slot, SourceId},
    node::Asked,
    wire::{Answer, Poll, Reply},
};

pub struct Burst {
    /// `None` once it is on the air.
    open: Option<Open>,
    /// What its poll asks for, in rising order, and what has come of that.
    asked: Vec<Asked>,
    answers: Vec<Gathered>,
    /// The first of them that has no answer.
    first_missing: usize,
    frames: Vec<AirFrame>,
    /// No answer can be to a later poll.
    latest: Slot,
    chunk_bytes: u32,
    update_bytes: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Open {
    poll: Poll,
    arrives: bool,
    lane: usize,
    /// `None` without a medium.
    polled: Option<Polled>,
}

enum Gathered {
    Missing,
    /// With when it really came.
    Answer(Held, Nanos),
    /// An earlier answer has said that there is no such chunk.
    Needless,
}

impl Burst {
    pub fn new(setup: &Setup) -> Self {
        Self {
            open: None,
            asked: Vec::new(),
            answers: Vec::new(),
            first_missing: 0,
            frames: Vec::new(),
            latest: Slot::FIRST,
            chunk_bytes: setup.chunk_bytes,
            update_bytes: setup.station.update_bytes.clone(),
        }
    }

    /// The source whose answers are still to come.
    #[inline]
    pub fn awaited(&self) -> Option<SourceId> {
        Some(self.next_poll()?.source)
    }

    /// The poll for the first chunk that is still to come.
    #[inline]
    pub fn next_poll(&self) -> Option<Poll> {
        let open = self.open.as_ref().filter(|open| open.arrives)?;
        Some(
            open.poll
                .for_chunk(self.asked.get(self.first_missing)?.index),
        )
    }

    /// The chunks after that one which are still to come.
    pub fn further(&self) -> impl Iterator<Item = u32> {
        let all = self
            .asked
            .iter()
            .zip(&self.answers)
            .skip(self.first_missing + 1);
        all.filter(|each| matches!(each.1, Gathered::Missing))
            .map(|each| each.0.index)
    }

    /// Its poll, if the link dropped it.
    pub fn dropped(&self) -> Option<Poll> {
        Some(self.open.filter(|open| !open.arrives)?.poll)
    }

    pub fn abandon(&mut self) {
        self.open = None;
    }

    /// Keeps an answer, and tells how many of the chunks asked for it settles.
    #[inline]
    fn gather(&mut self, reply: &Reply, came: Nanos) -> i64 {
        let mut settled = 0;
        for (asked, answer) in self
            .asked
            .iter()
            .zip(&mut self.answers)
            .skip(self.first_missing)
        {
            if matches!(answer, Gathered::Missing) && reply.settles(asked.index) {
                *answer = match settled {
                    0 => Gathered::Answer(Held::new(reply), came),
                    _ => Gathered::Needless,
                };
                settled += 1;
                if !reply.ends_burst() {
                    break;
                }
            }
        }
        let is_settled = |answer: &Gathered| !matches!(answer, Gathered::Missing);
        while self.answers.get(self.first_missing).is_some_and(is_settled) {
            self.first_missing += 1;
        }
        settled
    }

    /// Lists the frames of its answer. In memory, generated chunks come without their bytes.
    fn list_frames(&mut self, open: Open) {
        let update_bytes = self.update_bytes[open.poll.source.index()];
        let usual = |index: u32| {
            let before = index.saturating_mul(self.chunk_bytes);
            update_bytes
                .saturating_sub(before)
                .clamp(1, self.chunk_bytes)
        };
        self.frames.clear();
        for (asked, answer) in self
            .asked
            .iter()
            .zip(&self.answers)
            .filter(|_| open.arrives)
        {
            let bytes = match answer {
                Gathered::Needless => continue,
                Gathered::Missing => usual(asked.index),
                Gathered::Answer(held, _) => match held.reply().answer {
                    Answer::Chunk(chunk) if chunk.payload.is_empty() => usual(chunk.index),
                    Answer::Chunk(chunk) => chunk.payload.len() as u32,
                    _ => 0,
                },
            };
            self.frames.push(AirFrame {
                bytes,
                ..AirFrame::default()
            });
        }
    }
}

impl Emulator {
    /// Polls a source on the first free channel, or else idles. Returns the poll, unless it is lost.
    pub(super) fn grant(&mut self, air: &mut Air, choice: Option<SourceId>) -> Option<Poll> {
        air.is_due = false;
        let Some(source) = choice.filter(|&source| self.station.can_poll(source)) else {
            self.idle(air, self.why_idle());
            return None;
        };
        let (slot, (lane, _)) = (self.slot(), air.first_free());
        let is_shared = air.lanes.len() > 1;
        let (burst, channel) = (&mut air.burst, &mut air.lanes[lane]);
        let medium = channel.medium.as_mut();
        let polled = medium.map(|medium| medium.poll(&mut self.channel, source, air.now));
        // The source takes its sample when the poll reaches it.
        let tick = polled.map_or(slot, |polled| self.view().grid.slot_at(polled.answered));
        let (size, room) = (self.named_size.take(), self.room(source));
        let poll = self
            .station
            .grant(source, tick, size, room, &mut burst.asked)?;
        let arrives = match polled {
            Some(polled) => polled.arrives,
            None => self.channel.passes_poll(source, slot),
        };
        burst.open = Some(Open {
            poll,
            arrives,
            lane,
            polled,
        });
        burst
            .answers
            .resize_with(burst.asked.len(), || Gathered::Missing);
        burst.first_missing = 0;
        burst.latest = burst.latest.max(tick);

        // Until the answers tell better.
        let chunks = burst.asked.len() as u32;
        channel.free = match polled {
            Some(_) => air.now + self.view().source(source).air_time(chunks),
            None => self.grid.start(slot.next()),
        };
        if is_shared {
            channel.holder = Some(source);
            self.station.view.set_radio_busy(source, true);
        }
        let counts = self.ledger.counts(source, slot);
        counts.polls += 1;
        counts.unanswered += i64::from(arrives) * i64::from(chunks);
        burst.next_poll()
    }

    /// Takes an answer. In virtual time `now` is unused.
    pub(super) fn gather(&mut self, air: &mut Air, reply: &Reply, now: Nanos) -> Reception {
        if reply.latest_slot() > air.burst.latest {
            return Reception::Ignored;
        }
        let is_open = air
            .burst
            .open
            .is_some_and(|open| open.poll.id() == reply.id());
        let (settled, reception) = if is_open {
            let came = if self.realtime { now } else { Nanos(0) };
            (air.burst.gather(reply, came), Reception::Delayed)
        } else if self.realtime {
            self.gather_late(reply, now)
        } else {
            (0, Reception::Ignored)
        };
        // A source that gets a poll for each chunk may say many times that it has no more.
        let answered = settled.max(i64::from(!reply.ends_burst()));
        let slot = self.view().slot_of(reply.slot);
        self.ledger.counts(reply.source, slot).unanswered -= answered;
        if is_open && settled == 0 {
            return Reception::Ignored;
        }
        reception
    }

    /// Takes an answer whose grant is on the air already, with its fate drawn.
    fn gather_late(&mut self, reply: &Reply, now: Nanos) -> (i64, Reception) {
        let source = reply.source;
        let (asked, arrival) = match self.flights.claim_chunk(reply) {
            Some((asked, arrival)) => (Some(asked), arrival.max(now)),
            None if self.flights.is_doomed(reply) => return (1, Reception::Dropped),
            None => (None, now),
        };
        let due = arrival + self.channel.delay(source, reply.slot).unwrap_or_default();
        self.flights.hold(reply, asked, due);
        let mut settled = 1;
        while reply.ends_burst()
            && let Some((asked, _)) = self.flights.claim_chunk(reply)
        {
            self.flights.add(due, Flight::Needless(source, asked));
            settled += 1;
        }
        if asked.is_some() {
            return (settled, Reception::Delayed);
        }
        let slot = self.view().slot_of(reply.slot);
        self.ledger.counts(source, slot).late_chunks += 1;
        (settled, Reception::Late)
    }

    /// Puts the open grant's answers on the air, which tells when its channel is free.
    pub(super) fn send_burst(&mut self, air: &mut Air, observer: &mut impl Observer) {
        let Some(open) = air.burst.open.take() else {
            return;
        };
        let (poll, source, slot) = (open.poll.id(), open.poll.source, self.slot());
        let (burst, lane) = (&mut air.burst, &mut air.lanes[open.lane]);
        burst.list_frames(open);
        let mut end = self.grid.start(slot);
        let mut spent = self.grid.slot().as_nanos() as u64;
        if let (Some(medium), Some(polled)) = (&mut lane.medium, open.polled) {
            let exchange = medium.answer(&mut self.channel, polled, &mut burst.frames);
            self.ledger.spend(source, slot, exchange.air);
            spent = exchange.air.total();
            (lane.free, end) = (exchange.free, exchange.free);
        } else if let Some(frame) = burst.frames.first_mut() {
            frame.attempts = 1;
            frame.arrival = self.channel.passes_chunk(source, slot).then_some(end);
        }
        lane.spent = Some((source, spent));
        (air.has_poll, air.busy_until) = (true, air.busy_until.max(lane.free));
        self.book_burst(open, &burst.frames, observer);

        let timeout = self.timeouts[source.index()].whole;
        let deadline = end + timeout;
        let (mut frames, mut due) = (burst.frames.iter(), deadline);
        for (&asked, answer) in burst.asked.iter().zip(burst.answers.drain(..)) {
            let flight = match answer {
                Gathered::Needless => Flight::Needless(source, asked),
                answer => {
                    due = deadline;
                    match (answer, frames.next().and_then(|frame| frame.arrival)) {
                        (Gathered::Answer(held, came), Some(arrival)) => {
                            due = arrival.max(came) + self.delay_of(open, asked);
                            Flight::Answer(held, Some(asked))
                        }
                        (_, Some(arrival)) => Flight::Awaited(poll, asked, arrival),
                        (_, None) => {
                            // A gap shows once the chunk after it is due.
                            let next = frames.clone().find_map(|frame| frame.arrival);
                            due = next.unwrap_or(end) + timeout;
                            Flight::Poll(poll, asked)
                        }
                    }
                }
            };
            self.flights.add(due, flight);
        }
    }

    /// Each chunk of a burst has a draw of its own.
    fn delay_of(&self, open: Open, asked: Asked) -> Duration {
        let place = open.polled.map_or(0, |_| u64::from(asked.index) << 43);
        let position = Slot(open.poll.slot.0 ^ place);
        self.channel
            .delay(open.poll.source, position)
            .unwrap_or_default()
    }

    fn book_burst(&mut self, open: Open, frames: &[AirFrame], observer: &mut impl Observer) {
        let (source, slot) = (open.poll.source, self.slot());
        let outcome = if open.arrives {
            Outcome::Delayed
        } else {
            Outcome::PollLost
        };
        self.ledger.note(Some(source), outcome);
        let record = SlotRecord {
            source: Some(source),
            outcome,
        };
        observer.slot(slot, record);
        let counts = self.ledger.counts(source, slot);
        counts.attempts += u64::from(!open.arrives);
        counts.injected_losses += u64::from(!open.arrives);
        for frame in frames {
            counts.attempts += u64::from(frame.attempts);
            counts.injected_losses +=
                u64::from(frame.attempts - u32::from(frame.arrival.is_some()));
            if frame.arrival.is_none() {
                observer.arrival(Arrival {
                    slot,
                    source,
                    outcome: Outcome::Lost,
                    poll_slot: slot,
                });
            }
        }
    }
}
