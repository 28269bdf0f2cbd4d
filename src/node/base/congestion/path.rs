//! The sources behind one bottleneck, and their chunks in flight. Times are in seconds.
//!
//! A queue keeps its order. So an answer ends the flight of all that were due before it, and a
//! lost chunk takes up no room for long.

use std::collections::VecDeque;

use super::{
    delay::{Round, Sample},
    limit::Limit,
};
use crate::{model::SourceId, wire::PollId};

/// Bounds the table where nothing is ever answered.
const MOST_FLIGHTS: usize = 1 << 16;

/// A poll, and the chunks that it grants.
#[derive(Clone, Copy)]
pub struct Flight {
    pub poll: PollId,
    /// When its first answer would come without a queue.
    pub due: f64,
    pub chunks: u32,
    /// The emulated air time of each chunk, and of those that have come. No sooner are they needed.
    pub pace: f64,
    pub air_time: f64,
}

pub struct Path {
    pub sources: Vec<SourceId>,
    pub limit: Limit,
    /// By when they are due.
    flights: VecDeque<Flight>,
    in_flight: u32,
    /// Of the answers so far, the one that was due last.
    pub front: Option<(SourceId, Sample)>,
    heard: f64,
    /// The means of the last few answers.
    wait: f64,
    excess: f64,
    /// When it last had a limit or a queue.
    pub needed: f64,
}

impl Path {
    pub fn new(sources: Vec<SourceId>, queued: Round, now: f64) -> Self {
        Self {
            sources,
            limit: Limit::new(queued),
            flights: VecDeque::new(),
            in_flight: 0,
            front: None,
            heard: now,
            wait: queued.least_wait,
            excess: queued.least_wait,
            needed: now,
        }
    }

    /// The chunks that may be asked for now.
    pub fn room(&self) -> u32 {
        self.limit.chunks().saturating_sub(self.in_flight)
    }

    pub fn enter(&mut self, flight: Flight) {
        if self.flights.len() == MOST_FLIGHTS {
            self.end_flights(self.flights[0].due);
        }
        let place = self.flights.partition_point(|each| each.due <= flight.due);
        self.flights.insert(place, flight);
        self.in_flight += flight.chunks;
    }

    /// Takes out the flights of a source that leaves.
    pub fn take_flights(&mut self, source: SourceId) -> VecDeque<Flight> {
        let all = std::mem::take(&mut self.flights).into_iter();
        let taken;
        (taken, self.flights) = all.partition(|flight| flight.poll.source == source);
        self.in_flight = self.flights.iter().map(|flight| flight.chunks).sum();
        taken
    }

    /// Ends the flight of a chunk, or of all that are left of its poll. Returns the air time of
    /// those before it.
    pub fn land(&mut self, poll: PollId, is_last: bool) -> f64 {
        let Some(place) = self.flights.iter().position(|flight| flight.poll == poll) else {
            return 0.0;
        };
        self.in_flight -= (self.flights.drain(..place).map(|lost| lost.chunks)).sum::<u32>();
        let flight = &mut self.flights[0];
        let (air_time, landed) = (flight.air_time, if is_last { flight.chunks } else { 1 });
        flight.air_time += flight.pace;
        flight.chunks -= landed;
        self.in_flight -= landed;
        self.flights.pop_front_if(|flight| flight.chunks == 0);
        air_time
    }

    pub fn hear(&mut self, source: SourceId, sample: Sample) {
        self.heard = sample.came;
        self.wait += (sample.wait - self.wait) / 4.0;
        self.excess += (sample.excess - self.excess) / 2.0;
        if self.front.is_none_or(|front| front.1.due() <= sample.due()) {
            self.front = Some((source, sample));
        }
        if !self.limit.is_open() || sample.has_waited() {
            self.needed = sample.came;
        }
    }

    /// Whether its latest answers have waited about as long as this.
    pub fn waits_about(&self, excess: f64, now: f64) -> bool {
        now - self.heard < excess + self.limit.patience()
            && (self.excess / 3.0..self.excess * 3.0).contains(&excess)
    }

    /// Gives up on the chunks that a silence has outlasted, and tells whether a poll must wait.
    pub fn holds(&mut self, now: f64) -> bool {
        if self.limit.is_open() {
            return false;
        }
        let (overdue, was_empty) = (now - self.limit.patience(), self.flights.is_empty());
        if self.heard < overdue {
            self.end_flights(overdue - 2.0 * self.wait.max(0.0));
        }
        if self.flights.is_empty() {
            self.limit.empty(now, was_empty);
        }
        if self.room() == 0 {
            self.limit.reach(now);
        }
        self.room() == 0
    }

    fn end_flights(&mut self, due: f64) {
        while let Some(flight) = self.flights.pop_front_if(|flight| flight.due <= due) {
            self.in_flight -= flight.chunks;
        }
    }
}
