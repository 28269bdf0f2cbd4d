//! The chunks that a sender has in flight, and when it takes one as lost.

use std::{collections::BTreeMap, time::Duration};

use super::SentChunk;
use crate::{model::Nanos, wire::Ack};

/// It bounds the table, and is far above what a path holds.
const MOST_IN_FLIGHT: usize = 1 << 14;
const FIRST_ROUND_TRIP: Duration = Duration::from_millis(100);
/// Outlasts a usual stall of either machine.
const LEAST_SILENCE: Duration = Duration::from_millis(20);
const LONGEST_BACKOFF: Duration = Duration::from_secs(1);

/// A chunk is lost if a later one was acknowledged and its own time is up. With no such sign, only
/// the last is given up, at growing intervals. So a queue that is merely long draws few repeats.
pub struct Unacked {
    /// By serial number, each with when it was sent.
    flights: BTreeMap<u64, (SentChunk, Nanos)>,
    highest_acked: u64,
    round_trip: Duration,
    /// The last acknowledgement or time-out, and the time-outs since an acknowledgement.
    last_event: Nanos,
    timeouts: u32,
    /// The longest that the base station holds an acknowledgement back.
    hold: Duration,
}

impl Unacked {
    pub fn new(hold: Duration) -> Self {
        Self {
            flights: BTreeMap::new(),
            highest_acked: 0,
            round_trip: FIRST_ROUND_TRIP,
            last_event: Nanos(i64::MIN),
            timeouts: 0,
            hold,
        }
    }

    pub fn is_full(&self) -> bool {
        self.flights.len() >= MOST_IN_FLIGHT
    }

    pub fn add(&mut self, serial: u64, chunk: SentChunk, now: Nanos) {
        self.flights.insert(serial, (chunk, now));
    }

    /// The chunk that an acknowledgement is about, unless that was given up.
    pub fn settle(&mut self, ack: &Ack, now: Nanos) -> Option<SentChunk> {
        self.highest_acked = self.highest_acked.max(ack.serial);
        self.round_trip = now.since(ack.clock);
        (self.last_event, self.timeouts) = (now, 0);
        Some(self.flights.remove(&ack.serial)?.0)
    }

    /// When the next chunk will be lost if nothing comes, and which.
    pub fn next_loss(&self) -> Option<(Nanos, u64)> {
        let (&first, &(_, sent)) = self.flights.first_key_value()?;
        if first < self.highest_acked {
            return Some((sent + self.round_trip * 5 / 4 + self.hold, first));
        }
        let (&last, &(_, sent)) = self.flights.last_key_value()?;
        let silence = 2 * self.round_trip + self.hold + LEAST_SILENCE;
        let backed_off = (silence * (1 << self.timeouts.min(6))).min(silence + LONGEST_BACKOFF);
        Some((sent.max(self.last_event) + backed_off, last))
    }

    pub fn take_lost(&mut self, now: Nanos) -> Option<SentChunk> {
        let (_, serial) = self.next_loss().filter(|&(due, _)| due <= now)?;
        if serial >= self.highest_acked {
            (self.last_event, self.timeouts) = (now, self.timeouts.saturating_add(1));
        }
        Some(self.flights.remove(&serial)?.0)
    }
}
