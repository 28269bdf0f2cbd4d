//! Keeps a real path's queue short and its link busy, by a limit on the chunks in flight.
//! `docs/background/congestion.md` gives the rules.
//!
//! All sources begin on one path. Those that keep passing its queue by move on to the next. Two
//! paths are joined again if one can take over the other's load.

mod delay;
mod flights;
mod limit;
mod onset;
mod overtaking;
mod path;
mod paths;
mod pause;

use std::time::Duration;

use self::{
    delay::{Sample, Timing},
    flights::Flight,
    limit::Limit,
    paths::Paths,
};
use super::RoundTrips;
use crate::{
    model::{Nanos, SourceId},
    wire::{Poll, Reply},
};

/// What an answer has shown of its path.
#[derive(Clone, Copy, Debug)]
pub struct Passage {
    /// In seconds, over the least round trip.
    pub wait: f64,
    /// The seconds that a chunk takes of the bottleneck, if the path is full.
    pub service_time: Option<f64>,
    /// Whether another path is full too.
    pub is_one_of_several: bool,
}

/// It does no I/O and reads no clock. Before each decision call [`review`](Self::review), and tell
/// it of each poll that is sent and each answer that comes.
pub struct Congestion {
    sources: Vec<Timing>,
    paths: Paths,
    reviewed: f64,
    /// If not, it only measures.
    sets_limits: bool,
}

fn seconds(time: Nanos) -> f64 {
    time.0 as f64 / 1e9
}

impl Congestion {
    /// Takes each source's round trips on the idle network.
    pub fn new(idle: impl Iterator<Item = RoundTrips>, sets_limits: bool) -> Self {
        let sources: Vec<Timing> = idle.map(|trips| Timing::new(&trips)).collect();
        Self {
            paths: Paths::new(sources.len()),
            sources,
            reviewed: 0.0,
            sets_limits,
        }
    }

    /// Tells whether every path is full. If not, lists the sources of those that are.
    pub fn review(&mut self, now: Nanos, held: &mut Vec<SourceId>) -> bool {
        self.reviewed = seconds(now);
        self.paths.review(self.reviewed);
        let full = (self.paths.iter()).filter(|path| path.is_held(self.reviewed));
        let are_all_full = full.clone().count() == self.paths.iter().len();
        if !are_all_full {
            held.extend(full.flat_map(|path| &path.sources));
        }
        are_all_full
    }

    /// The most chunks to ask of a source, as of the latest review.
    pub fn room(&self, source: SourceId) -> u32 {
        let least = self.sources[source.index()].least;
        self.paths.of(source).room(least, self.reviewed)
    }

    /// Takes a poll for so many chunks, of which the emulated medium carries one each `pace`.
    pub fn sent(&mut self, poll: &Poll, chunks: u32, pace: Duration) {
        let (timing, sent) = (&mut self.sources[poll.source.index()], seconds(poll.sent));
        timing.polled = sent;
        let path = self.paths.of_mut(poll.source);
        let flight = Flight {
            poll: poll.id(),
            due: sent + timing.least,
            chunks,
            weight: (path.limit.as_ref()).map_or(1.0, |limit| limit.weight(timing.least)),
            pace: pace.as_secs_f64(),
            air_time: 0.0,
        };
        path.send(flight, sent);
    }

    pub fn answered(&mut self, reply: &Reply, now: Nanos) -> Passage {
        let sample = self.land(reply, now);
        let path = self.paths.of_mut(sample.source);
        let mut service_time = path.hear(sample);
        if path.limit.is_some() {
            self.steer(sample);
        } else if let Some(queued) = path.onset.watch(sample) {
            service_time = Some(queued.spacing());
            if self.sets_limits {
                path.limit = Some(Limit::new(queued));
                self.free_overtakers(sample);
            }
        }
        service_time.take_if(|_| self.paths.is_in_doubt(sample.source, sample.came));
        let full = self.paths.iter().filter(|path| path.is_full(sample.came));
        Passage {
            wait: sample.wait.max(0.0),
            service_time,
            is_one_of_several: service_time.is_some() && full.count() > 1,
        }
    }

    fn land(&mut self, reply: &Reply, now: Nanos) -> Sample {
        let (sent, came) = (seconds(reply.sent.min(now)), seconds(now));
        let timing = &mut self.sources[reply.source.index()];
        let path = self.paths.of_mut(reply.source);
        let due = sent + timing.least;
        // With no limit to come, a long queue would keep a long table for nothing.
        if self.sets_limits {
            path.flights.note_order(due);
        }
        let air_time = path.flights.land(reply.id(), reply.ends_burst());
        let mut sample = timing.measure(reply.source, sent, came, air_time);
        if let Some(limit) = &path.limit {
            sample.jitter = (sample.jitter + limit.extra_jitter()).max(0.0);
        }
        // A probe needs the least as it was, to find by how much the path has changed.
        let is_probed = |limit: &Limit| limit.is_probing() && limit.is_shift(came - due);
        if !path.limit.as_ref().is_some_and(is_probed) {
            timing.least = timing.least.min(came - sent);
        }
        sample
    }

    fn steer(&mut self, sample: Sample) {
        let Some(shift) = self.paths.steer(sample) else {
            return;
        };
        for source in &self.paths.of(sample.source).sources {
            self.sources[source.index()].shift(shift);
        }
    }

    /// Parts from a new limit the sources that are well ahead of the queue that caused it.
    fn free_overtakers(&mut self, queued: Sample) {
        let is_ahead = |source: &SourceId| {
            let latest_due = self.sources[source.index()].latest_due();
            *source != queued.source && latest_due > queued.due().midpoint(queued.came)
        };
        let all = self.paths.of(queued.source).sources.iter().copied();
        let ahead: Vec<SourceId> = all.filter(is_ahead).collect();
        self.paths.part(&ahead, queued.came);
    }
}
