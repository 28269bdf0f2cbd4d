//! Whether one source process still answers.

use std::time::Duration;

use super::{offset::Offset, round_trip::RoundTrips};
use crate::model::{Nanos, Slot, SourceId};

/// So many unanswered requests in a row, of which the first is overdue, and a peer is polled no
/// more until it answers a ping.
const STRIKES: u32 = 16;
/// If the silence also lasts this long, it is an outage. A stall of the machine is shorter.
const OUTAGE: Duration = Duration::from_millis(500);
const KEEP_ALIVE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Presence {
    /// It has joined, and not yet answered a ping.
    New,
    Present,
    Suspect,
    Lost,
}

pub struct Peer {
    pub sources: Vec<SourceId>,
    pub offset: Offset,
    pub round_trips: RoundTrips,
    pub idle_round_trips: Option<RoundTrips>,
    pub presence: Presence,
    pub heard: Nanos,
    /// When the first of the unanswered requests was sent.
    pub silent_from: (Nanos, Slot),
    asked: Nanos,
    unanswered: u32,
}

impl Peer {
    pub fn new(offset: Offset) -> Self {
        let never = Nanos(i64::MIN);
        Self {
            sources: Vec::new(),
            offset,
            round_trips: RoundTrips::default(),
            idle_round_trips: None,
            presence: Presence::New,
            heard: never,
            silent_from: (never, Slot::FIRST),
            asked: never,
            unanswered: 0,
        }
    }

    /// Takes one more source. That shows it alive, though it answers no ping until it has them all.
    pub fn seat(&mut self, source: SourceId, now: Nanos, slot: Option<Slot>) {
        self.sources.push(source);
        self.heard = now;
        self.unanswered = 0;
        self.presence = Presence::New;
        self.ask(now, slot);
    }

    /// Notes a request.
    pub fn ask(&mut self, now: Nanos, slot: Option<Slot>) {
        if self.unanswered == 0 {
            self.silent_from = (now, slot.unwrap_or(Slot::FIRST));
        }
        self.unanswered = self.unanswered.saturating_add(1);
        self.asked = now;
    }

    /// Notes a poll, and tells whether it must be the last for now.
    pub fn poll(&mut self, now: Nanos, slot: Option<Slot>) -> bool {
        self.ask(now, slot);
        let struck_out = self.unanswered >= STRIKES
            && self.presence == Presence::Present
            && now.since(self.silent_from.0) >= self.round_trips.timeout();
        if struck_out {
            self.presence = Presence::Suspect;
        }
        struck_out
    }

    /// Notes an answer, and tells whether the peer was away.
    pub fn hear(&mut self, now: Nanos) -> bool {
        self.heard = now;
        self.unanswered = 0;
        std::mem::replace(&mut self.presence, Presence::Present) != Presence::Present
    }

    pub fn is_silent(&self) -> bool {
        self.unanswered > 0
    }

    /// Whether its silence has just become an outage.
    pub fn is_overdue(&self, now: Nanos) -> bool {
        self.unanswered >= STRIKES
            && self.presence != Presence::Lost
            && now.since(self.silent_from.0) >= OUTAGE.max(2 * self.round_trips.timeout())
    }

    pub fn is_due_a_ping(&self, now: Nanos) -> bool {
        let interval = match self.presence {
            _ if !self.is_silent() => KEEP_ALIVE,
            Presence::Lost => Duration::from_millis(100),
            _ => Duration::from_millis(20),
        };
        let waited = now.since(self.asked);
        waited >= interval && waited >= self.round_trips.timeout()
    }
}
