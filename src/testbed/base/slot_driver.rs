//! The steps of a slot over sockets, which both clocks share.

use std::{
    net::SocketAddr,
    time::{Duration, SystemTime},
};

use super::{exchange::Exchange, tap::Tap};
use crate::{
    emulator::Emulator,
    error::Result,
    model::{Nanos, Slot, SlotRange, SourceId},
    node::Change,
    platform,
    policy::Policy,
    results::{Ending, Timing},
    store::Recorder,
    transport::Wait,
    wire::{Frame, PeerId, Poll},
};

pub struct SlotDriver<'a> {
    pub exchange: &'a mut Exchange,
    pub emulator: &'a mut Emulator,
    pub policy: &'a mut dyn Policy,
    pub recorder: &'a mut Recorder,
    pub timing: &'a mut Timing,
    /// The time from one poll for a chunk to the next.
    pub turn: Duration,
    pub realtime: bool,
    pub measured: SlotRange,
    /// The start of slot 1, on the monotonic clock and on the wall clock.
    pub epoch: (Nanos, SystemTime),
    pub address: SocketAddr,
}

impl SlotDriver<'_> {
    /// The time since the start of slot 1.
    #[inline]
    pub fn now(&self) -> Nanos {
        Nanos(platform::now() - self.epoch.0)
    }

    /// Asks the policy, between two readings of the clock. Returns its
    /// choice and the later reading.
    #[inline]
    pub fn decide(&mut self) -> Result<(Option<SourceId>, Nanos)> {
        let before = platform::now();
        let choice = self.emulator.ask(self.policy)?;
        let after = platform::now();
        if self.measured.contains(self.emulator.slot()) {
            self.timing.decision.record(after - before);
        }
        Ok((choice, Nanos(after - self.epoch.0)))
    }

    /// Sends a poll, with the rest of its grant. A source that knows no grants gets a poll for
    /// each chunk.
    #[inline]
    pub fn send(&mut self, poll: Poll) {
        let roster = &mut self.exchange.roster;
        roster.slot = Some(self.emulator.slot());
        let Some(peer) = roster.polled(poll.source, self.epoch.0.shifted(poll.sent.0)) else {
            return;
        };
        let further = self.emulator.further_chunks();
        if !further.is_empty() && roster.features(poll.source).takes_grants {
            return self.transmit(peer, &Frame::Grant(poll, further), poll.sent);
        }
        self.transmit(peer, &Frame::Poll(poll), poll.sent);
        for index in further {
            self.transmit(peer, &Frame::Poll(poll.for_chunk(index)), poll.sent);
        }
    }

    #[inline]
    fn transmit(&mut self, peer: PeerId, frame: &Frame, sent: Nanos) {
        self.exchange.transport.send(peer, frame);
        if self.recorder.captures() {
            self.capture(peer, frame.to_bytes(), sent, true, None);
        }
    }

    /// Acts on a choice, and sends the poll unless the slot idles or the link stage takes it.
    #[inline]
    pub fn poll(&mut self, choice: Option<SourceId>, now: Nanos) {
        if let Some(source) = choice
            && self.realtime
        {
            self.emulator
                .set_path_timeout(source, self.exchange.roster.path_timeout(source));
        }
        match self.emulator.poll(choice, now) {
            Some(poll) => self.send(poll),
            None if self.recorder.captures() => {
                if let Some(poll) = self.emulator.dropped_poll(now)
                    && let Some(peer) = self.exchange.roster.peer_of(poll.source)
                {
                    self.capture(
                        peer,
                        Frame::Poll(poll).to_bytes(),
                        now,
                        true,
                        Some("injected drop"),
                    );
                }
            }
            None => {}
        }
    }

    /// Takes one frame, if one comes, and returns when it did.
    #[inline]
    pub fn receive(&mut self, wait: Wait) -> Result<Option<Nanos>> {
        let Some(arrival) = self.exchange.receive_in_run(wait, self.epoch.0)? else {
            return Ok(None);
        };
        let now = Nanos(arrival.clock - self.epoch.0);
        let Some(reply) = arrival.reply else {
            if !matches!(arrival.frame, Frame::Reply(_)) {
                self.exchange.flush();
            }
            return Ok(Some(now));
        };
        if self.realtime {
            self.emulator.catch_up(now, self.recorder);
        }
        let reception = self.emulator.receive(&reply, now, self.recorder);
        if self
            .measured
            .contains(self.emulator.view().slot_of(reply.slot))
        {
            self.timing.round_trip.record(now - reply.sent);
        }
        if self.recorder.captures() {
            let (peer, bytes) = (arrival.peer, arrival.frame.to_bytes());
            self.capture(peer, bytes, now, false, Tap::comment(reception));
        }
        Ok(Some(now))
    }

    /// The chores between slots: the roster, progress, and reasons to stop.
    #[inline]
    pub fn tend(&mut self, now: Nanos) -> Result<(), Ending> {
        let slot = self.emulator.slot();
        self.exchange.roster.slot = Some(slot);
        self.exchange.control.set_progress(slot.0 - Slot::FIRST.0);
        self.exchange.control.offer_age(|| self.emulator.mean_age());
        self.exchange
            .offer_glances(|source| self.emulator.glance(source, now));
        self.exchange.tend(self.epoch.0.shifted(now.0))?;
        let (emulator, realtime) = (&mut *self.emulator, self.realtime);
        self.exchange.changes(|change, exchange| {
            exchange.announce(change, slot);
            match change {
                Change::Restarted(source) => {
                    emulator.admit(source, exchange.roster.features(source).takes_tickets, 0);
                }
                // Lockstep waits for a silent source, since passing it over would change the schedule.
                Change::Absent(source) if realtime => emulator.set_absent(source, true),
                Change::Back(source) if realtime => emulator.set_absent(source, false),
                _ => {}
            }
        });
        Ok(self.recorder.check()?)
    }

    /// Ends the slots, and takes the answers still under way, which are late and not lost.
    /// Updates that are still on the air are handed on when they arrive.
    pub fn stop(&mut self, round_trip: Duration) -> Result<()> {
        self.emulator.stop(self.recorder);
        let deadline = self.now() + (4 * round_trip).max(Duration::from_millis(20));
        loop {
            let now = self.now();
            let is_on_air = self.recorder.release(now).is_some();
            if now >= deadline && (!is_on_air || self.exchange.control.signal().is_some()) {
                break;
            }
            self.receive(Wait::Exactly(Duration::from_millis(1)))?;
        }
        Ok(())
    }

    #[cold]
    fn capture(
        &mut self,
        peer: PeerId,
        frame: Vec<u8>,
        now: Nanos,
        outward: bool,
        comment: Option<&'static str>,
    ) {
        let tap = Tap {
            address: self.address,
            started: self.epoch.1,
        };
        if let Some(packet) = tap.packet(self.exchange, peer, frame, now, outward, comment) {
            self.recorder.packet(packet);
        }
    }
}
