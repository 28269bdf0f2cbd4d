//! The one owner of a run's time, and how it goes on the paper's medium: a poll in each slot.

use std::time::Duration;

use super::{
    Arrival, Observer, Outcome, SlotRecord, Summary,
    air::Air,
    flights::{Flight, Flights},
    holding::Holding,
    ledger::Ledger,
};
use crate::{
    channel::Channel,
    error::{Error, Result},
    medium::Medium,
    model::{Grid, Nanos, Policy, Slot, SlotRange, SourceId, Threshold, View},
    node::{Asked, Fit, Station, StationConfig},
    wire::{Answer, Poll, PollId, Reply},
};

/// What a run needs to know of its scenario.
#[derive(Clone, Debug)]
pub struct Setup {
    pub station: StationConfig,
    pub thresholds: Vec<Option<Threshold>>,
    pub measured: SlotRange,
    /// Whether the run is meant to be stopped, long before the end of `measured`.
    pub is_open_ended: bool,
    /// If not, time is virtual: everything happens at the start of its slot.
    pub realtime: bool,
    /// Whether a chunk arrives a slot after it is sent, since the slot is its air time. That moves
    /// the instant of an update, and never the slot in which it counts.
    pub has_air_time: bool,
    /// Whether every sample and arrival is known to be at the edge of a slot.
    pub keeps_to_grid: bool,
    pub medium: Option<Medium>,
    pub chunk_bytes: u32,
}

/// What the link stage and the clock made of an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reception {
    OnTime,
    Late,
    /// An injected loss.
    Dropped,
    /// Held back by an injected delay.
    Delayed,
    /// A repeat, or an answer to no poll.
    Ignored,
}

/// Runs slots: it joins a `Station` to its sources through the link stage, and keeps the books.
///
/// `sim`, tuning and both clocks drive this one type, which is why they agree. It does no I/O and
/// reads no clock. Until it [`is_over`](Self::is_over), a driver:
///
/// 1. asks the policy through [`ask`](Self::ask), unless it must [`hold`](Self::hold);
/// 2. gives the choice to [`poll`](Self::poll), and carries the poll to its source;
/// 3. hands it whatever comes back with [`receive`](Self::receive);
/// 4. goes on to the next decision.
///
/// In virtual time, step 4 is [`advance`](Self::advance), and must wait until no answer is
/// [`awaited`](Self::awaited). In realtime it is [`catch_up`](Self::catch_up), as often as the clock
/// is read: answers may come at any later time, and a slot that passes without step 2 is missed.
/// Times count from the start of slot 1.
pub struct Emulator {
    pub(super) station: Station,
    pub(super) channel: Channel,
    pub(super) flights: Flights,
    /// `None` on the paper's medium.
    air: Option<Box<Air>>,
    /// `None` in virtual time.
    pub(super) holding: Option<Box<Holding>>,
    /// The size that the policy has named for its latest choice.
    pub(super) named_size: Option<u32>,
    /// The polls that have become overdue in the slot that is ending.
    pub(super) overdue: Vec<(PollId, Asked)>,
    pub(super) ledger: Ledger,
    pub(super) grid: Grid,
    pub(super) realtime: bool,
    is_pipelined: bool,
    pub(super) timeouts: Vec<Timeouts>,
    /// The current slot and its poll, once it has been decided.
    pub(super) record: Option<SlotRecord>,
    poll: Option<Poll>,
    /// Whether a chunk has been used in the current slot.
    used: bool,
    stopped: bool,
}

/// How long an answer from one source may take.
#[derive(Clone, Copy, Default)]
pub(super) struct Timeouts {
    /// Over the real path, before it is late.
    path: Duration,
    /// With any injected delay, before it is overdue.
    pub whole: Duration,
}

impl Emulator {
    pub fn new(setup: &Setup, channel: Channel) -> Self {
        let count = setup.thresholds.len();
        let mut emulator = Self {
            station: Station::new(&setup.station),
            channel,
            flights: Flights::default(),
            air: Air::new(setup),
            holding: None,
            named_size: None,
            overdue: Vec::new(),
            ledger: Ledger::new(setup),
            grid: setup.station.grid,
            realtime: setup.realtime,
            is_pipelined: setup.station.poll_window > 1,
            timeouts: vec![Timeouts::default(); count],
            record: None,
            poll: None,
            used: false,
            stopped: false,
        };
        for source in (0..count).map(SourceId::new) {
            emulator.set_path_timeout(source, Duration::ZERO);
        }
        emulator
    }

    #[inline]
    pub fn view(&self) -> &View {
        &self.station.view
    }

    #[inline]
    pub fn slot(&self) -> Slot {
        self.view().slot()
    }

    /// The weighted age in the current slot.
    #[inline]
    pub fn weighted_age(&self) -> f64 {
        self.ledger.meter.weighted_age(self.slot())
    }

    /// A source's age in the current slot, by the books.
    pub fn age(&self, source: SourceId) -> u64 {
        self.ledger.meter.age(source, self.slot())
    }

    /// The weighted age over the slots that were measured so far.
    pub fn mean_age(&self) -> Option<f64> {
        self.ledger.mean_age(self.slot())
    }

    #[inline]
    pub fn is_over(&self) -> bool {
        self.stopped || self.slot() >= self.ledger.measured.end
    }

    pub fn is_decided(&self) -> bool {
        self.air
            .as_ref()
            .map_or(self.record.is_some(), |air| !air.is_due)
    }

    /// The time of the present decision, or else of the next as far as that is known.
    pub fn decision_time(&self) -> Nanos {
        match &self.air {
            Some(air) => air.first_free().1,
            None => self
                .grid
                .start(Slot(self.slot().0 + u64::from(self.is_decided()))),
        }
    }

    /// The source whose answer to the latest poll is still to come.
    #[inline]
    pub fn awaited(&self) -> Option<SourceId> {
        if let Some(air) = &self.air {
            return air.burst.awaited();
        }
        self.record
            .filter(|record| record.outcome == Outcome::Silent)?
            .source
    }

    /// Under a medium: the poll for the first chunk of the latest grant that is still to come.
    #[inline]
    pub fn awaited_chunk(&self) -> Option<Poll> {
        self.air.as_ref()?.burst.next_poll()
    }

    /// The chunks that the latest poll grants beside its own, and that are still to come.
    pub fn further_chunks(&self) -> Vec<u32> {
        self.air
            .iter()
            .flat_map(|air| air.burst.further())
            .collect()
    }

    #[inline]
    pub(super) fn on_air<T>(&mut self, act: impl FnOnce(&mut Self, &mut Air) -> T) -> Option<T> {
        let mut air = self.air.take()?;
        let outcome = act(self, &mut air);
        self.air = Some(air);
        Some(outcome)
    }

    /// Asks a policy for a source, and for the size of its grant where that can vary.
    #[inline]
    pub fn ask(&mut self, policy: &mut (impl Policy + ?Sized)) -> Result<Option<SourceId>> {
        let choice = self.decide(|view| policy.decide(view))?;
        if let Some(source) = choice
            && self.view().largest_grant > 1
        {
            self.named_size = policy.grant(self.view(), source);
        }
        Ok(choice)
    }

    /// Shows the view to a policy, and checks its choice.
    #[inline]
    pub fn decide(
        &mut self,
        policy: impl FnOnce(&View) -> Result<Option<SourceId>>,
    ) -> Result<Option<SourceId>> {
        let choice = policy(self.view())?;
        if let Some(source) = choice
            && source.index() >= self.timeouts.len()
        {
            return Err(self.no_such_source(source));
        }
        self.station.view.mark_seen();
        Ok(choice)
    }

    #[cold]
    fn no_such_source(&self, source: SourceId) -> Error {
        Error::failure(format!(
            "the policy chose source {} in slot {}, but the sources are 0 to {}",
            source.index(),
            self.slot().0,
            self.timeouts.len() - 1
        ))
    }

    /// Acts on the policy's choice. Returns the poll to send, unless the slot idles or the link
    /// stage drops the poll. In virtual time `now` only dates the poll for the driver.
    #[inline]
    pub fn poll(&mut self, choice: Option<SourceId>, now: Nanos) -> Option<Poll> {
        let poll = self.start_poll(choice, now)?;
        if self.holding.is_some() {
            self.note_poll(&poll);
        }
        Some(poll)
    }

    #[inline]
    fn start_poll(&mut self, choice: Option<SourceId>, now: Nanos) -> Option<Poll> {
        if self.air.is_some() {
            let poll = self.on_air(|emulator, air| emulator.grant(air, choice))??;
            return Some(Poll { sent: now, ..poll });
        }
        let slot = self.slot();
        let sent = self.time_in(slot, now);
        let polled = choice.and_then(|source| self.station.poll(source, sent));
        let Some((poll, asked)) = polled else {
            self.record = Some(SlotRecord {
                source: None,
                outcome: self.why_idle(),
            });
            return None;
        };
        self.poll = Some(poll);
        let deadline = sent + self.timeouts[poll.source.index()].whole;
        self.flights.await_answer(poll.id(), asked, deadline);
        let passes = self.channel.passes_poll(poll.source, slot);
        let counts = self.ledger.counts(poll.source, slot);
        let outcome = if passes {
            counts.unanswered += 1;
            Outcome::Silent
        } else {
            counts.injected_losses += 1;
            Outcome::PollLost
        };
        self.record = Some(SlotRecord {
            source: Some(poll.source),
            outcome,
        });
        passes.then_some(Poll { sent: now, ..poll })
    }

    /// This slot's poll, if the link stage dropped it.
    pub fn dropped_poll(&self, sent: Nanos) -> Option<Poll> {
        if let Some(air) = &self.air {
            return Some(Poll {
                sent,
                ..air.burst.dropped()?
            });
        }
        let was_dropped = self.record?.outcome == Outcome::PollLost;
        was_dropped.then_some(Poll { sent, ..self.poll? })
    }

    /// This slot's poll again, after the real network lost it or its answer.
    pub fn repeat_poll(&mut self, sent: Nanos) -> Option<Poll> {
        let source = self.awaited()?;
        let further = self.further_chunks().len() as i64;
        let counts = self.ledger.counts(source, self.slot());
        counts.repeated_polls += 1;
        counts.unanswered += 1 + further;
        Some(Poll {
            sent,
            ..self.awaited_chunk().or(self.poll)?
        })
    }

    /// Takes an answer whose stamp is on the base station's clock. In virtual time `now` is unused.
    #[inline]
    pub fn receive(
        &mut self,
        reply: &Reply,
        now: Nanos,
        observer: &mut impl Observer,
    ) -> Reception {
        let Reply { source, slot, .. } = *reply;
        if source.index() >= self.timeouts.len() {
            return Reception::Ignored;
        }
        if self.holding.is_some() {
            self.note_answer(reply, now);
        }
        if self.air.is_some() {
            let gathered = self.on_air(|emulator, air| emulator.gather(air, reply, now));
            return gathered.unwrap_or(Reception::Ignored);
        }
        if reply.latest_slot() > self.slot() {
            return Reception::Ignored;
        }
        self.ledger.counts(source, slot).unanswered -= 1;
        let is_earlier = slot < self.slot();
        let is_expected = if is_earlier {
            self.realtime
        } else {
            self.awaited() == Some(source)
        };
        if !is_expected {
            return Reception::Ignored;
        }
        let now = self.time_in(slot, now);
        let counts = self.ledger.counts(source, slot);
        if !self.channel.passes_chunk(source, slot) {
            counts.injected_losses += 1;
            if !self.settle(slot, Outcome::Lost) {
                observer.arrival(self.arrival(reply, Outcome::Lost));
            }
            return Reception::Dropped;
        }
        let is_late = is_earlier
            && (!self.is_pipelined || now.since(reply.sent) > self.timeouts[source.index()].path);
        counts.late_chunks += u64::from(is_late);
        if let Some(delay) = self.channel.delay(source, slot) {
            let arrival = now + delay;
            // An injected delay alone never makes an answer overdue.
            let earliest = if self.realtime {
                self.grid.start(self.grid.slot_at(arrival))
            } else {
                now
            };
            let asked = self.flights.claim(reply.id(), earliest);
            self.flights.hold(reply, asked, arrival);
            self.settle(slot, Outcome::Delayed);
            return Reception::Delayed;
        }
        let asked = self.flights.claim(reply.id(), Nanos(0));
        self.deliver(reply, asked, now, observer);
        if is_late {
            Reception::Late
        } else {
            Reception::OnTime
        }
    }

    #[inline]
    fn time_in(&self, slot: Slot, now: Nanos) -> Nanos {
        if self.realtime {
            now
        } else {
            self.grid.start(slot)
        }
    }

    /// Hands the station an answer that has come through the link stage, and books what it made.
    #[inline]
    pub(super) fn deliver(
        &mut self,
        reply: &Reply,
        asked: Option<Asked>,
        now: Nanos,
        observer: &mut impl Observer,
    ) {
        if self.is_over() {
            return;
        }
        let (source, slot) = (reply.source, self.view().slot_of(reply.slot));
        let (ticks, slots) = (self.view().grid, self.grid);
        let usual_chunks = self.view().source(source).usual_chunks();
        let (ledger, current) = (&mut self.ledger, self.station.view.slot());
        let mut newest = None;
        let fit = self.station.receive(reply, asked, |mut completion| {
            completion.sampled.time = completion.sampled.time.min(now);
            completion.sampled.slot = slots
                .slot_at(ticks.start(completion.sampled.slot))
                .min(current);
            ledger.counts(source, current).skipped_samples += completion.skipped;
            let update = ledger.complete(source, completion.sampled, current, now, observer);
            observer.content(update, completion.bytes);
            newest = Some(update);
        });
        if let Some(update) = newest {
            self.station.view.note_update(update);
        }
        let counts = self.ledger.counts(source, slot);
        let outcome = match (fit, &reply.answer) {
            (Some(Fit::Used), Answer::Chunk(chunk)) => {
                counts.chunks += 1;
                counts.resized_chunks += u64::from(chunk.count != usual_chunks);
                counts.bytes += chunk.payload.len() as u64;
                self.used = true;
                Outcome::Delivered
            }
            (Some(Fit::Corrupt), _) => {
                counts.corrupt_chunks += 1;
                Outcome::Stale
            }
            (Some(_), _) => {
                counts.stale_chunks += 1;
                Outcome::Stale
            }
            (None, _) => {
                counts.empty_polls += 1;
                counts.last_empty_poll = Some(slot);
                Outcome::Empty
            }
        };
        if !self.settle(slot, outcome) {
            self.ledger.note(Some(source), outcome);
            observer.arrival(self.arrival(reply, outcome));
        }
    }

    #[inline]
    fn arrival(&self, reply: &Reply, outcome: Outcome) -> Arrival {
        Arrival {
            slot: self.slot(),
            source: reply.source,
            outcome,
            poll_slot: self.view().slot_of(reply.slot),
        }
    }

    /// Sets the outcome of the poll of `slot`, and tells whether that slot was still open.
    #[inline]
    fn settle(&mut self, slot: Slot, outcome: Outcome) -> bool {
        let is_current = slot == self.slot();
        match &mut self.record {
            Some(record) if is_current => record.outcome = outcome,
            _ => return false,
        }
        true
    }

    /// In virtual time: goes on to the next decision.
    #[inline]
    pub fn advance(&mut self, observer: &mut impl Observer) {
        if self.air.is_none() {
            return self.advance_to(self.slot().next(), observer);
        }
        self.on_air(|emulator, air| emulator.leap(air, observer));
    }

    /// In realtime: goes on to `now`.
    pub fn catch_up(&mut self, now: Nanos, observer: &mut impl Observer) {
        if self.air.is_none() {
            self.advance_to(self.grid.slot_at(now), observer);
        } else if !self.is_over() {
            self.on_air(|emulator, air| emulator.follow_clock(air, now, observer));
        }
    }

    /// Ends every slot before `slot`. Those that were never decided are missed.
    #[inline]
    pub(super) fn advance_to(&mut self, slot: Slot, observer: &mut impl Observer) {
        while self.slot() < slot && !self.is_over() {
            let ending = self.slot();
            let end = self.grid.start(ending.next());
            while let Some((due, flight)) = self.flights.take_before(end) {
                match flight {
                    Flight::Answer(held, asked) => {
                        self.deliver(&held.reply(), asked, due, observer)
                    }
                    Flight::Poll(poll, asked) => self.overdue.push((poll, asked)),
                    // Only a burst has these.
                    Flight::Awaited(..) | Flight::Needless(..) => {}
                }
            }
            let missed = SlotRecord {
                source: None,
                outcome: Outcome::Missed,
            };
            self.ledger
                .close(ending, self.record.take().unwrap_or(missed), observer);
            for (poll, asked) in self.overdue.drain(..) {
                self.station.give_up(poll, asked);
            }
            self.station.end_slot();
            self.used = false;
        }
    }

    /// Sets how long the real path to `source` may take, beside any injected delay.
    pub fn set_path_timeout(&mut self, source: SourceId, path: Duration) {
        let whole = path + self.channel.longest_delay(source);
        self.timeouts[source.index()] = Timeouts { path, whole };
        self.station.set_timeout(source, whole);
    }

    /// An absent source is not ready, and is never polled.
    pub fn set_absent(&mut self, source: SourceId, absent: bool) {
        self.station.view.set_absent(source, absent);
    }

    /// Starts afresh with a process that has joined as `source`, and sets room aside for its
    /// updates.
    pub fn admit(&mut self, source: SourceId, takes_tickets: bool, update_bytes: usize) {
        self.flights.forget(source);
        self.station.admit(source, takes_tickets, update_bytes);
    }

    /// Ends the run, with the current slot if anything has happened in it. Answers that still
    /// come are counted, and not used.
    pub fn stop(&mut self, observer: &mut impl Observer) {
        if self.air.is_some() {
            self.on_air(|emulator, air| emulator.end_last_slot(air, observer));
            self.stopped = true;
            return;
        }
        if !self.realtime && self.awaited().is_some() {
            // A virtual slot has not happened until its outcome is known. So a partial run equals
            // `sim` too.
            self.record = None;
        }
        if self.is_decided() || self.used {
            self.advance_to(self.slot().next(), observer);
        }
        self.stopped = true;
    }

    pub fn finish(mut self, observer: &mut impl Observer) -> Summary {
        self.stop(observer);
        self.ledger.finish(&self.station.view)
    }
}
