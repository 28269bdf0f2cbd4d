//! Time from event to event, under a medium or with several channels. The policy is asked whenever
//! a channel is free, and slots are only the unit of the books.

use std::time::Duration;

use super::{Emulator, Observer, Outcome, Setup, SlotRecord, burst::Burst, flights::Flight};
use crate::{
    medium::Medium,
    model::{Nanos, Slot, SourceId},
};

/// The channels, and how far the run has come on them.
pub struct Air {
    pub lanes: Vec<Lane>,
    pub now: Nanos,
    /// The latest grant.
    pub burst: Burst,
    /// Whether a channel is free, and the policy has yet to be asked.
    pub is_due: bool,
    /// The time of a poll for one chunk. An idle policy is asked again after it, at the latest.
    turn: Duration,
    /// Whether the current slot has had a poll, and until when some channel is in use.
    pub has_poll: bool,
    pub busy_until: Nanos,
    /// In realtime, the ns that were lost to late decisions and are not yet booked as missed slots.
    lost: i64,
    /// The same for those in which the real path was full.
    held: i64,
}

/// One channel.
pub struct Lane {
    /// `None` carries one chunk a slot.
    pub medium: Option<Medium>,
    pub free: Nanos,
    /// The source whose radio can use no other channel meanwhile.
    pub holder: Option<SourceId>,
    /// Its grant's source and time in ns. The view learns of them when the channel is free.
    pub spent: Option<(SourceId, u64)>,
}

impl Air {
    /// `None` on the paper's medium.
    pub fn new(setup: &Setup) -> Option<Box<Self>> {
        let lane = |_| Lane {
            medium: setup.medium.clone(),
            free: Nanos(0),
            holder: None,
            spent: None,
        };
        (setup.medium.is_some() || setup.station.channels > 1).then(|| {
            Box::new(Self {
                lanes: (0..setup.station.channels).map(lane).collect(),
                now: Nanos(0),
                burst: Burst::new(setup),
                is_due: true,
                turn: setup.station.turn(),
                has_poll: false,
                busy_until: Nanos(0),
                lost: 0,
                held: 0,
            })
        })
    }

    pub fn has_medium(&self) -> bool {
        self.lanes[0].medium.is_some()
    }

    /// The channel that is free first, and when.
    pub fn first_free(&self) -> (usize, Nanos) {
        let times = self.lanes.iter().map(|lane| lane.free).enumerate();
        times.min_by_key(|lane| lane.1).unwrap_or_default()
    }
}

impl Emulator {
    /// Leaves the free channels idle until something can have changed.
    pub(super) fn idle(&mut self, air: &mut Air, why: Outcome) {
        air.is_due = false;
        let mut until = self.grid.start(self.slot().next());
        if air.has_medium() {
            let freed = air.lanes.iter().map(|lane| lane.free);
            let known = [self.flights.next_due(), self.view().next_waking()];
            let events = freed.chain(known.into_iter().flatten());
            until = events
                .filter(|&event| event > air.now)
                .fold(air.now + air.turn, Nanos::min);
        }
        let channels = air.lanes.len() as i64;
        for lane in air.lanes.iter_mut().filter(|lane| lane.free <= air.now) {
            air.held += i64::from(why == Outcome::Held) * (until - air.now) / channels;
            lane.free = until;
        }
    }

    /// In virtual time: goes on to the next decision.
    pub(super) fn leap(&mut self, air: &mut Air, observer: &mut impl Observer) {
        self.send_burst(air, observer);
        self.pass_time(air, air.first_free().1, observer);
        air.is_due = true;
    }

    /// In realtime: goes on as far as the clock allows.
    ///
    /// A decision counts from the moment at which its channel was free, if it comes within a turn
    /// or in the same slot. So the machine's small delays do not add up, and longer ones are missed.
    pub(super) fn follow_clock(&mut self, air: &mut Air, now: Nanos, observer: &mut impl Observer) {
        if air.burst.awaited().is_some() && now < air.first_free().1 {
            return;
        }
        self.send_burst(air, observer);
        let free = air.first_free().1;
        air.is_due = now >= free;
        let earliest = if air.has_medium() {
            now.shifted(-(air.turn.as_nanos() as i64))
        } else {
            self.grid.start(self.grid.slot_at(now))
        };
        let start = free.max(earliest).min(now);
        let channels = air.lanes.len() as i64;
        for lane in air.lanes.iter_mut().filter(|lane| lane.free < start) {
            air.lost += (start - lane.free) / channels;
            lane.free = start;
        }
        self.pass_time(air, start, observer);
    }

    /// Ends the current slot if anything has happened in it.
    pub(super) fn end_last_slot(&mut self, air: &mut Air, observer: &mut impl Observer) {
        air.burst.abandon();
        if !self.is_over() && (air.has_poll || air.now > Nanos(0)) {
            let end = self.grid.start(self.slot().next());
            self.pass_time(air, end.shifted(-1), observer);
            self.move_to(air, end, observer);
        }
    }

    /// Hands the station all that is due until `end`, and frees the radios whose grants are over.
    fn pass_time(&mut self, air: &mut Air, end: Nanos, observer: &mut impl Observer) {
        let last = self.grid.start(self.ledger.measured.end);
        // What arrives as a medium falls free is known to the next decision. What arrives at the
        // start of a slot belongs to that slot.
        let horizon = end.shifted(air.has_medium().into()).min(last);
        while let Some((due, flight)) = self.flights.take_before(horizon) {
            self.move_to(air, due, observer);
            match flight {
                Flight::Answer(held, asked) => self.deliver(&held.reply(), asked, due, observer),
                Flight::Poll(poll, asked) | Flight::Awaited(poll, asked, _) => {
                    self.overdue.push((poll, asked));
                }
                Flight::Needless(source, asked) => self.station.cancel(source, asked),
            }
        }
        for (poll, asked) in self.overdue.drain(..) {
            self.station.give_up(poll, asked);
        }
        self.move_to(air, end.min(last), observer);
        for lane in air.lanes.iter_mut().filter(|lane| lane.free <= end) {
            if let Some((source, nanos)) = lane.spent.take() {
                self.station.view.spend(source, nanos);
            }
            if let Some(holder) = lane.holder.take() {
                self.station.view.set_radio_busy(holder, false);
            }
        }
        self.station.show_changes();
    }

    /// Books the slots that end by `time`.
    #[inline]
    fn move_to(&mut self, air: &mut Air, time: Nanos, observer: &mut impl Observer) {
        if time <= air.now {
            return;
        }
        air.now = time;
        let mut slot = self.slot();
        while self.grid.start(slot.next()) <= time {
            if let Some(outcome) = self.unused(air, slot) {
                let source = None;
                self.ledger
                    .count(slot, SlotRecord { source, outcome }, observer);
            }
            slot = slot.next();
            self.ledger.reach(slot);
        }
        self.station.pass_to(self.view().grid.slot_at(time), slot);
    }

    /// Whether a slot that has ended was missed, held, or idle on every channel.
    fn unused(&self, air: &mut Air, slot: Slot) -> Option<Outcome> {
        let length = self.grid.slot().as_nanos() as i64;
        let was_busy = std::mem::take(&mut air.has_poll) || air.busy_until > self.grid.start(slot);
        if air.lost >= length {
            air.lost -= length;
            return Some(Outcome::Missed);
        }
        if air.held >= length {
            air.held -= length;
            return Some(Outcome::Held);
        }
        (!was_busy).then_some(Outcome::Idle)
    }
}
