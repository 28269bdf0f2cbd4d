//! A link with a rate, a queue, a delay, jitter and loss. Times are in seconds.

use std::collections::{BTreeMap, VecDeque};

use crate::model::SourceId;

/// The chunks that a queue holds.
const BUFFER: usize = 1000;

/// Pairs are what holds before and after the network's change.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    /// In chunks a second.
    pub capacity: [f64; 2],
    pub round_trip: [f64; 2],
    /// Up to so much is added to each round trip: half to the poll, and half to the answer.
    pub jitter: f64,
    /// Whether the answer gets its half after the queue, which then cannot even it out.
    pub jitters_late: bool,
    pub loss: f64,
    /// The share of its capacity that another flow takes, at random times.
    pub cross_traffic: f64,
    /// The chunks that pass at once after a pause, as in a token bucket.
    pub burst: f64,
    /// Whether its senders have a queue each and take turns, as on Wi-Fi.
    pub is_fair: bool,
}

impl Link {
    pub const FAST: Self = Self::new(1e9, 0.0);

    pub const fn new(capacity: f64, round_trip: f64) -> Self {
        Self {
            capacity: [capacity; 2],
            round_trip: [round_trip; 2],
            jitter: 0.0,
            jitters_late: false,
            loss: 0.0,
            cross_traffic: 0.0,
            burst: 0.0,
            is_fair: false,
        }
    }

    /// The most that an answer gets before the queue, and after it.
    pub fn answer_jitter(self) -> (f64, f64) {
        if self.jitters_late {
            (0.0, self.jitter / 2.0)
        } else {
            (self.jitter / 2.0, 0.0)
        }
    }
}

/// A source's answer, or `None` for a packet of the other flow.
pub type Packet = Option<(SourceId, Vec<u8>)>;

#[derive(Clone, Default)]
pub struct Queue {
    /// By sender if the link is fair, and else all under one key.
    waiting: BTreeMap<Option<SourceId>, VecDeque<Packet>>,
    turns: VecDeque<Option<SourceId>>,
    length: usize,
    /// When the tokens that have been spent are earned.
    free: f64,
    pub is_busy: bool,
}

impl Queue {
    pub fn add(&mut self, link: Link, packet: Packet) {
        if self.length == BUFFER {
            return;
        }
        let sender = packet.as_ref().filter(|_| link.is_fair).map(|each| each.0);
        let waiting = self.waiting.entry(sender).or_default();
        if waiting.is_empty() {
            self.turns.push_back(sender);
        }
        waiting.push_back(packet);
        self.length += 1;
    }

    /// Begins to send the next packet, and returns when it will have left.
    pub fn start(&mut self, time: f64, service: f64, burst: f64) -> Option<f64> {
        if self.is_busy || self.length == 0 {
            return None;
        }
        self.is_busy = true;
        self.free = self.free.max(time - burst * service) + service;
        Some(self.free.max(time))
    }

    pub fn finish(&mut self) -> Packet {
        let sender = self.turns.pop_front().unwrap();
        let waiting = self.waiting.get_mut(&sender).unwrap();
        let packet = waiting.pop_front().unwrap();
        if !waiting.is_empty() {
            self.turns.push_back(sender);
        }
        self.length -= 1;
        self.is_busy = false;
        packet
    }
}
