//! A sender in real time: it paces its chunks, and learns of them from acknowledgements.

use std::time::Duration;

use super::{Content, Sender, SentChunk, payload::Payloads, unacked::Unacked};
use crate::{
    model::{Grid, Nanos, Slot},
    wire::{Ack, Answer, Go, Reply, SourceConfig},
};

const FINE: Grid = Grid::CONTINUOUS;
/// How much of its pace it makes up after a late waking.
const CATCH_UP: i64 = 5_000_000;
/// Between its looks for another program's samples.
const LOOK_EVERY: Duration = Duration::from_micros(500);

pub struct Pusher {
    sender: Sender,
    payloads: Payloads,
    /// `None` if it repairs nothing.
    unacked: Option<Unacked>,
    /// The latest leave to send, and when it came.
    go: Go,
    heard: Nanos,
    /// The start of slot 1, on the source's clock.
    origin: Nanos,
    /// The chunks sent so far, and as of the latest leave.
    serial: u64,
    serial_at_go: u64,
    /// When its pace allows the next chunk, and until when it expects to have none.
    free: Nanos,
    idle_until: Nanos,
    wake: Nanos,
    /// The time that it has lost by waking too late.
    overslept: Duration,
}

impl Pusher {
    pub fn new(config: &SourceConfig, content: Option<Content>, go: Go, now: Nanos) -> Self {
        let origin = Nanos(now - go.sent);
        let mut sender = Sender::new(config, go.repairs, content);
        sender.start_in(FINE, FINE.slot_at(go.sent), origin);
        Self {
            sender,
            payloads: Payloads::new(config),
            unacked: go.repairs.then(|| Unacked::new(go.hold)),
            go,
            heard: now,
            origin,
            serial: 0,
            serial_at_go: u64::MAX,
            free: now,
            idle_until: Nanos::NEVER,
            wake: now,
            overslept: Duration::ZERO,
        }
    }

    /// When [`step`](Self::step) next has work, unless a frame comes first.
    pub fn wake(&self) -> Nanos {
        self.wake
    }

    /// Takes a new leave to send. If another program has given it nothing since the last, it says so.
    pub fn renew(&mut self, go: Go, now: Nanos) -> Option<Reply<'static>> {
        (self.go, self.heard, self.wake) = (go, now, self.wake.min(now));
        let has_sent = std::mem::replace(&mut self.serial_at_go, self.serial) != self.serial;
        let is_dry = self.sender.is_fed() && !has_sent && self.sender.oldest().is_none();
        is_dry.then(|| self.reply(now, Answer::NothingNew))
    }

    pub fn acknowledge(&mut self, ack: &Ack, now: Nanos) {
        let is_own = ack.serial <= self.serial && (self.origin..=now).contains(&ack.clock);
        if let Some(unacked) = self.unacked.as_mut().filter(|_| is_own)
            && let Some(chunk) = unacked.settle(ack, now)
        {
            self.sender.catch_up(FINE, self.tick(now));
            self.learn(chunk, ack.has_arrived, now);
            self.wake = self.wake.min(now);
        }
    }

    /// Does what is due at `now`, and sends at most one chunk.
    pub fn step(&mut self, now: Nanos, send: impl FnOnce(Reply)) {
        if now.since(self.heard) >= Go::LEASE {
            (self.wake, self.idle_until) = (Nanos::NEVER, Nanos::NEVER);
            return;
        }
        self.overslept += now.since(self.wake.shifted(CATCH_UP));
        self.sender.catch_up(FINE, self.tick(now));
        while let Some(chunk) = self.unacked.as_mut().and_then(|all| all.take_lost(now)) {
            self.learn(chunk, false, now);
        }
        if now >= self.free && self.can_send() {
            self.send(now, send);
        }
        let mut wake = self.free;
        if !self.can_send() {
            self.idle_until = if self.is_window_full() {
                Nanos::NEVER
            } else {
                self.origin.shifted(self.sender.next_sample().0)
            };
            wake = wake.max(self.idle_until);
        }
        if self.sender.is_fed() {
            wake = wake.min(now + LOOK_EVERY);
        }
        let loss = self.unacked.as_ref().and_then(Unacked::next_loss);
        self.wake = loss.map_or(wake, |(due, _)| due.min(wake)).max(now);
    }

    fn can_send(&mut self) -> bool {
        self.sender.oldest_unsent().is_some() && !self.is_window_full()
    }

    fn is_window_full(&self) -> bool {
        self.unacked.as_ref().is_some_and(Unacked::is_full)
    }

    fn send(&mut self, now: Nanos, send: impl FnOnce(Reply)) {
        let Some(sent) = self.sender.send(Nanos(now - self.origin)) else {
            return;
        };
        // An idle source saves up nothing.
        let ready = std::mem::replace(&mut self.idle_until, self.origin).min(now);
        self.free = self.free.max(ready).max(now.shifted(-CATCH_UP)) + self.go.gap;
        self.serial += 1;
        let reply = self.reply(now, Answer::NothingNew);
        if let Some(mut chunk) = self.sender.cut(sent, &mut self.payloads) {
            chunk.sampled.slot = Slot(1 + self.overslept.as_micros() as u64);
            chunk.sampled.time = self.origin.shifted(chunk.sampled.time.0);
            send(Reply {
                answer: Answer::Chunk(chunk),
                ..reply
            });
        }
        match &mut self.unacked {
            Some(unacked) => unacked.add(self.serial, sent, now),
            None => self.learn(sent, true, now),
        }
    }

    fn learn(&mut self, chunk: SentChunk, has_arrived: bool, now: Nanos) {
        self.sender.learn(chunk, has_arrived, self.tick(now));
    }

    fn tick(&self, now: Nanos) -> Slot {
        FINE.slot_at(Nanos(now - self.origin))
    }

    fn reply(&self, now: Nanos, answer: Answer<'static>) -> Reply<'static> {
        Reply {
            source: self.go.source,
            slot: Slot(self.serial.max(1)),
            sent: self.go.sent,
            clock: now,
            ready: Slot(self.sender.oldest().unwrap_or_default().0),
            answer,
        }
    }
}

#[cfg(test)]
mod tests;
