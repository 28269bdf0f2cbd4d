//! One path's chunks in flight. Times are in seconds.
//!
//! An answer ends the flight of its source's earlier chunks, and of any that were due well before
//! it. So a lost chunk takes up no room for long.

use std::collections::VecDeque;

use crate::{model::SourceId, wire::PollId};

/// Bounds the table where nothing is ever answered.
const MOST_FLIGHTS: usize = 1 << 16;
/// The share of the longest overtaking that each answer forgets.
const FORGETTING: f64 = 1.0 / 32.0;
/// A chunk is taken as lost once it has been overtaken by so many times that.
const ALLOWANCE: f64 = 1.5;

/// A poll, and the chunks that it grants.
#[derive(Clone, Copy)]
pub struct Flight {
    pub poll: PollId,
    /// When its first answer would come without a queue.
    pub due: f64,
    pub chunks: u32,
    /// What each counts against a limit.
    pub weight: f64,
    /// The emulated air time of each chunk, and of those that have come. No sooner are they needed.
    pub pace: f64,
    pub air_time: f64,
}

impl Flight {
    fn load(self) -> f64 {
        self.weight * f64::from(self.chunks)
    }
}

#[derive(Default)]
pub struct Flights {
    /// By when they are due.
    polls: VecDeque<Flight>,
    load: f64,
    /// The latest time at which any answer so far was due.
    front: f64,
    /// By how much answers have lately been overtaken. One queue keeps its order, but a queue for
    /// each source does not.
    overtaking: f64,
}

impl Flights {
    /// The sum of their weights.
    pub fn load(&self) -> f64 {
        // Rounding leaves a rest.
        if self.is_empty() { 0.0 } else { self.load }
    }

    pub fn is_empty(&self) -> bool {
        self.polls.is_empty()
    }

    pub fn enter(&mut self, flight: Flight) {
        if self.polls.len() == MOST_FLIGHTS {
            self.give_up(self.polls[0].due);
        }
        let load = self.load();
        let place = self.polls.partition_point(|each| each.due <= flight.due);
        self.polls.insert(place, flight);
        self.load = load + flight.load();
    }

    /// Hands over the flights of the sources that leave.
    pub fn hand_over(&mut self, leaves: impl Fn(SourceId) -> bool, to: &mut Self) {
        for flight in std::mem::take(&mut self.polls) {
            if leaves(flight.poll.source) {
                to.enter(flight);
            } else {
                self.enter(flight);
            }
        }
    }

    /// Takes the time at which an answer was due. Unless it is told these, it takes every chunk that
    /// is overtaken as lost.
    pub fn note_order(&mut self, due: f64) {
        self.front = self.front.max(due);
        self.overtaking = (self.overtaking * (1.0 - FORGETTING)).max(self.front - due);
    }

    /// Ends the flight of a chunk, or of all that are left of its poll. Returns the air time of
    /// those before it.
    pub fn land(&mut self, poll: PollId, is_last: bool) -> f64 {
        let Some(place) = self.polls.iter().position(|flight| flight.poll == poll) else {
            return 0.0;
        };
        let flight = &mut self.polls[place];
        let (air_time, landed) = (flight.air_time, if is_last { flight.chunks } else { 1 });
        let passed = flight.due - ALLOWANCE * self.overtaking;
        flight.air_time += flight.pace;
        flight.chunks -= landed;
        self.load -= flight.weight * f64::from(landed);
        if flight.chunks == 0 {
            self.polls.remove(place);
        }
        for earlier in (0..place).rev() {
            let flight = self.polls[earlier];
            if flight.poll.source == poll.source || flight.due <= passed {
                self.polls.remove(earlier);
                self.load -= flight.load();
            }
        }
        air_time
    }

    /// Takes all that were `due` by then as lost.
    pub fn give_up(&mut self, due: f64) {
        while let Some(flight) = self.polls.pop_front_if(|flight| flight.due <= due) {
            self.load -= flight.load();
        }
    }
}
