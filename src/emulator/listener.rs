//! The base station of sources that just send, in real time: its link stage and its books.

use std::time::Duration;

use super::{
    Arrival, Observer, Outcome, Progress, Reception, Setup, SlotRecord, Summary,
    inbox::{Inbox, Taken},
    ledger::Ledger,
};
use crate::{
    channel::Channel,
    control::Glance,
    medium::AirTime,
    model::{Grid, Nanos, Slot, SourceId, Stamp, Timeline, View},
    wire::{Ack, Answer, Reply, UpdateId},
};

/// An update that nobody repairs is given up after so long without a chunk, beside any delay.
const LONGEST_PAUSE: Duration = Duration::from_secs(10);

/// The most chunks that a gap in the serial numbers stands for, so that a wild one overflows no sum.
const LONGEST_GAP: u64 = 1 << 20;

/// How one source sends.
#[derive(Clone, Copy)]
pub struct Sending {
    /// Whether it sends every sample that it keeps, and not only the newest.
    pub has_line: bool,
    /// How long a chunk is on the air of a medium.
    pub air_time: Duration,
}

/// It does no I/O and reads no clock. Times count from the start of slot 1.
pub struct Listener {
    sources: Vec<Heard>,
    channel: Channel,
    /// A medium's tries at a chunk, before it is lost.
    attempts: u32,
    repairs: bool,
    /// Chunks that are delayed, with their payload, or whose loss is not yet told.
    held: Timeline<(Reply<'static>, Option<Vec<u8>>)>,
    inbox: Inbox,
    /// For the driver to send.
    pub acks: Vec<Ack>,
    /// The first chunk of the current slot.
    record: Option<SlotRecord>,
    ledger: Ledger,
    grid: Grid,
    /// Tells the books the slot and the reliabilities.
    view: View,
}

struct Heard {
    sending: Sending,
    /// The highest serial number so far.
    serial: u64,
}

impl Listener {
    pub fn new(setup: &Setup, channel: Channel, sources: Vec<Sending>, repairs: bool) -> Self {
        let heard = |&sending| Heard { sending, serial: 0 };
        Self {
            sources: sources.iter().map(heard).collect(),
            channel,
            attempts: setup.medium.as_ref().map_or(1, |medium| medium.attempts()),
            repairs,
            held: Timeline::default(),
            inbox: Inbox::new(sources.iter().map(|source| source.has_line)),
            acks: Vec::new(),
            record: None,
            ledger: Ledger::new(setup),
            grid: setup.station.grid,
            view: View::new(&setup.station.profiles),
        }
    }

    /// The longest from a chunk's arrival to its acknowledgement.
    pub fn hold(&self, source: SourceId) -> Duration {
        let air_time = self.sources[source.index()].sending.air_time;
        self.channel.longest_delay(source) + air_time + self.grid.slot()
    }

    /// When [`catch_up`](Self::catch_up) next has a chunk to hand on, or the run ends.
    pub fn next_due(&self) -> Nanos {
        let end = self.grid.start(self.ledger.measured.end);
        self.held.next_due().map_or(end, |due| due.min(end))
    }

    pub fn glance(&mut self, source: SourceId, now: Nanos) -> Glance {
        self.ledger
            .glance(source, self.grid, now, self.view.slot(), 0)
    }

    /// Starts afresh with a process that has joined as `source`.
    pub fn admit(&mut self, source: SourceId) {
        self.sources[source.index()].serial = 0;
        self.ledger.highest[source.index()] = None;
        self.held.retain(|(reply, _)| reply.source != source);
        self.inbox.admit(source);
    }

    /// Takes a frame of one of its sources, whose stamp is on the base station's clock.
    pub fn receive(
        &mut self,
        reply: &Reply,
        now: Nanos,
        observer: &mut impl Observer,
    ) -> Reception {
        self.catch_up(now, observer);
        if self.is_over() {
            return Reception::Ignored;
        }
        let (source, slot) = (reply.source, self.slot());
        let counts = self.ledger.counts(source, slot);
        if !matches!(reply.answer, Answer::Chunk(_)) {
            counts.last_empty_poll = Some(slot);
            return Reception::OnTime;
        }
        // A gap in the serial numbers is a real loss, until a chunk comes out of order.
        let heard = &mut self.sources[source.index()];
        let sent = reply.slot.0.saturating_sub(heard.serial);
        heard.serial += sent;
        counts.polls += sent;
        counts.unanswered += sent as i64 - 1;

        let air_time = heard.sending.air_time;
        // No real radio tells how long it sent, so each chunk is taken to have had the mean time.
        let air = AirTime {
            payload: sent.min(LONGEST_GAP) * air_time.as_nanos() as u64,
            ..AirTime::default()
        };
        self.ledger.spend(source, slot, air);
        let counts = self.ledger.counts(source, slot);
        let passes = |attempt| self.channel.passes_attempt(source, self.grid, now, attempt);
        let bare = reply.with_payload(&[]);
        if !(0..self.attempts).any(passes) {
            counts.injected_losses += 1;
            self.log(source, Outcome::Lost, observer);
            // As in memory, a sender learns of a loss once the chunk is overdue, and at the end of a slot.
            let overdue = now + air_time + self.channel.longest_delay(source);
            let told = self.grid.start(self.grid.slot_at(overdue).next());
            self.held.add(told, (bare, None));
            return Reception::Dropped;
        }
        let delay = self.channel.delay(source, reply.slot).unwrap_or_default() + air_time;
        if delay.is_zero() {
            self.deliver(reply, now, observer);
            return Reception::OnTime;
        }
        self.held
            .add(now + delay, (bare, Some(reply.payload().to_vec())));
        Reception::Delayed
    }

    /// Hands on what is due by `now`, and ends the slots before it.
    pub fn catch_up(&mut self, now: Nanos, observer: &mut impl Observer) {
        while !self.is_over() {
            let end = self.grid.start(self.slot().next());
            match self.held.take_before(end.min(now.shifted(1))) {
                Some((due, (reply, Some(payload)))) => {
                    self.deliver(&reply.with_payload(&payload), due, observer);
                }
                Some((_, (reply, None))) => self.acknowledge(&reply, false),
                None if end <= now => self.end_slot(observer),
                None => return,
            }
        }
    }

    fn acknowledge(&mut self, reply: &Reply, has_arrived: bool) {
        self.acks.extend(self.repairs.then_some(Ack {
            source: reply.source,
            serial: reply.slot.0,
            clock: reply.clock,
            has_arrived,
        }));
    }

    fn deliver(&mut self, reply: &Reply, now: Nanos, observer: &mut impl Observer) {
        let (source, slot, Answer::Chunk(chunk)) = (reply.source, self.slot(), &reply.answer)
        else {
            return;
        };
        self.acknowledge(reply, true);
        if self.repairs {
            self.inbox.forget_before(source, UpdateId(reply.ready.0));
        } else {
            (self.inbox).forget_idle(source, LONGEST_PAUSE + self.hold(source), now);
        }
        let taken = self.inbox.take(source, chunk, now);
        let counts = self.ledger.counts(source, slot);
        let mut outcome = Outcome::Stale;
        match taken {
            Taken::Stale => counts.stale_chunks += 1,
            Taken::Corrupt => counts.corrupt_chunks += 1,
            Taken::Used | Taken::Completes(..) => {
                let usual_chunks = self.view.source(source).usual_chunks();
                counts.chunks += 1;
                counts.resized_chunks += u64::from(chunk.count != usual_chunks);
                counts.bytes += chunk.payload.len() as u64;
                outcome = Outcome::Delivered;
            }
        }
        self.log(source, outcome, observer);
        if let Taken::Completes(time, bytes) = taken {
            let time = time.min(now);
            let sampled = Stamp {
                slot: self.grid.slot_at(time),
                time,
            };
            self.ledger.count_skipped(source, slot, chunk.update);
            let update = self.ledger.complete(source, sampled, slot, now, observer);
            observer.content(update, &bytes);
        }
    }

    /// A slot's record tells of its first chunk, and any others are logged as arrivals.
    fn log(&mut self, source: SourceId, outcome: Outcome, observer: &mut impl Observer) {
        self.ledger.note(Some(source), outcome);
        if self.record.is_none() {
            let source = Some(source);
            self.record = Some(SlotRecord { source, outcome });
            return;
        }
        observer.arrival(Arrival {
            slot: self.slot(),
            source,
            outcome,
            poll_slot: self.slot(),
        });
    }

    fn end_slot(&mut self, observer: &mut impl Observer) {
        let slot = self.slot();
        let idle = SlotRecord {
            source: None,
            outcome: Outcome::Idle,
        };
        match self.record.take() {
            Some(record) => observer.slot(slot, record),
            None => self.ledger.count(slot, idle, observer),
        }
        self.ledger.reach(slot.next());
        self.view.pass_slots(1);
    }

    /// Ends the run, with the current slot if anything has happened in it.
    pub fn finish(mut self, observer: &mut impl Observer) -> Summary {
        if self.record.is_some() {
            self.end_slot(observer);
        }
        self.ledger.finish(&self.view)
    }
}

impl Progress for Listener {
    fn slot(&self) -> Slot {
        self.view.slot()
    }

    fn is_over(&self) -> bool {
        self.slot() >= self.ledger.measured.end
    }

    fn mean_age(&self) -> Option<f64> {
        self.ledger.mean_age(self.slot())
    }
}
