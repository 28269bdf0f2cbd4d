//! The sources that share one limit, or that have none. Times are in seconds.

use super::{
    delay::Sample,
    flights::{Flight, Flights},
    limit::Limit,
    onset::Onset,
    overtaking::Order,
};
use crate::model::SourceId;

/// A path that has been silent for so long is not full, whatever its limit last saw.
const SILENT: f64 = 1.0;

#[derive(Default)]
pub struct Path {
    pub sources: Vec<SourceId>,
    pub flights: Flights,
    pub limit: Option<Limit>,
    /// The first is watched while it has no limit, and the second while it has one.
    pub onset: Onset,
    pub order: Order,
    heard: f64,
    /// The means of the last few answers: of all, and of those that came while it was full.
    wait: f64,
    service_time: Option<f64>,
}

impl Path {
    /// The chunks that may be asked for now, of a source with this least round trip.
    pub fn room(&self, least: f64, now: f64) -> u32 {
        (self.limit.as_ref()).map_or(u32::MAX, |limit| {
            limit.room(self.flights.load(), least, now)
        })
    }

    pub fn is_held(&self, now: f64) -> bool {
        (self.limit.as_ref()).is_some_and(|limit| limit.holds(self.flights.load(), now))
    }

    pub fn is_full(&self, now: f64) -> bool {
        now - self.heard < SILENT && self.limit.as_ref().is_some_and(Limit::is_full)
    }

    pub fn send(&mut self, flight: Flight, now: f64) {
        self.flights.enter(flight);
        if let Some(limit) = &mut self.limit {
            limit.sent(flight.chunks, now);
            limit.note_load(self.flights.load(), now);
        }
    }

    /// Takes an answer. If the limit keeps the link busy, returns what a chunk takes of that.
    pub fn hear(&mut self, sample: Sample) -> Option<f64> {
        let since = sample.came - std::mem::replace(&mut self.heard, sample.came);
        self.wait += (sample.wait - self.wait) / 4.0;
        let limit = self.limit.as_mut()?;
        // The link was idle until this chunk can have reached it.
        let busy = since.min(sample.wait.max(0.0) + limit.spacing());
        limit.count(busy);
        limit.keeps_busy(sample).then(|| {
            let mean = self.service_time.get_or_insert(limit.spacing());
            *mean += (busy - *mean) / 8.0;
            *mean
        })
    }

    /// Gives up on the chunks that a silence has outlasted, and notes what is left.
    pub fn review(&mut self, now: f64, is_paused: bool) {
        let Some(limit) = &mut self.limit else {
            return;
        };
        let (overdue, was_empty) = (now - limit.patience(), self.flights.is_empty());
        if self.heard < overdue {
            self.flights.give_up(overdue - 2.0 * self.wait.max(0.0));
        }
        if self.flights.is_empty() && !is_paused {
            limit.note_empty(now, was_empty);
        }
        limit.note_load(self.flights.load(), now);
    }

    /// Takes over the limit of a path that has turned out to be the same.
    pub fn absorb(&mut self, other: Option<Limit>) {
        if let (Some(limit), Some(other)) = (&mut self.limit, other) {
            limit.absorb(&other);
        }
        // It was that of a share.
        self.service_time = None;
    }

    pub fn lift_limit(&mut self) {
        (self.limit, self.service_time) = (None, None);
        (self.onset, self.order) = Default::default();
    }
}
