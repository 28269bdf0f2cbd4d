//! Keeps a real path's queue short and its link busy, by a limit on the chunks in flight.
//! `docs/background/congestion.md` gives the rules.
//!
//! All sources begin on one path. One whose answers the others keep overtaking is behind a queue
//! of its own, and leaves. A path that has drained and still meets another's queue joins that one.

mod delay;
mod limit;
mod path;

use std::time::Duration;

use self::{
    delay::{Baseline, Round, Sample},
    path::{Flight, Path},
};
use crate::{
    model::{Nanos, SourceId},
    wire::{Poll, Reply},
};

/// A source leaves its path once it has been overtaken so often, at least so many seconds apart.
/// One stall of its process thus counts once.
const OVERTAKEN: (u32, f64) = (4, 0.015);
/// Twice is enough, if its wait has grown by so many seconds.
const GROWTH: f64 = 0.03;
/// One that overtakes on a path with a limit leaves, if so many of its answers have not waited.
const UNQUEUED: u32 = 8;
/// After so many seconds with no queue, a path's sources return to the first, if that has no limit.
const UNNEEDED: f64 = 2.0;

/// What an answer has shown of its path.
#[derive(Clone, Copy, Debug)]
pub struct Passage {
    /// In seconds, over the least round trip.
    pub wait: f64,
    /// The seconds that a chunk takes of the bottleneck, if the path is full.
    pub service_time: Option<f64>,
}

/// It does no I/O and reads no clock. Before each decision call [`review`](Self::review), and tell
/// it of each poll that is sent and each answer that comes.
pub struct Congestion {
    sources: Vec<Member>,
    /// The first is never empty. Any other that is, is free for use.
    paths: Vec<Path>,
    /// If not, it only measures.
    sets_limits: bool,
}

struct Member {
    path: usize,
    baseline: Baseline,
    /// Its latest answers, if they have all waited.
    queued: Round,
    /// How many in a row have not, in spite of a limit.
    unqueued: u32,
    /// How often it has been overtaken since it last kept its place, and when.
    overtaken: (u32, f64),
    latest: Option<Flight>,
}

fn seconds(time: Nanos) -> f64 {
    time.0 as f64 / 1e9
}

impl Congestion {
    /// Takes each source's round trip on the idle network.
    pub fn new(round_trips: impl Iterator<Item = Duration>, sets_limits: bool) -> Self {
        let member = |round_trip: Duration| Member {
            path: 0,
            baseline: Baseline::new(round_trip.as_secs_f64()),
            queued: Round::default(),
            unqueued: 0,
            overtaken: (0, f64::MIN),
            latest: None,
        };
        let sources: Vec<Member> = round_trips.map(member).collect();
        let everyone = (0..sources.len()).map(SourceId::new).collect();
        Self {
            sources,
            paths: vec![Path::new(everyone, Round::default(), 0.0)],
            sets_limits,
        }
    }

    /// Tells whether every path is full. If not, lists the sources of those that are.
    pub fn review(&mut self, now: Nanos, held: &mut Vec<SourceId>) -> bool {
        let mut are_all_full = true;
        for path in self
            .paths
            .iter_mut()
            .filter(|path| !path.sources.is_empty())
        {
            are_all_full &= path.holds(seconds(now));
        }
        let full = (self.paths.iter()).filter(|path| !are_all_full && path.room() == 0);
        held.extend(full.flat_map(|path| &path.sources));
        are_all_full
    }

    /// The most chunks to ask of a source now.
    pub fn room(&self, source: SourceId) -> u32 {
        self.paths[self.sources[source.index()].path].room()
    }

    /// Takes a poll for so many chunks, of which the emulated medium carries one each `pace`.
    pub fn sent(&mut self, poll: &Poll, chunks: u32, pace: Duration) {
        let (member, sent) = (&mut self.sources[poll.source.index()], seconds(poll.sent));
        let flight = Flight {
            poll: poll.id(),
            due: sent + member.baseline.least,
            chunks,
            pace: pace.as_secs_f64(),
            air_time: 0.0,
        };
        member.latest = Some(flight);
        let path = &mut self.paths[member.path];
        path.enter(flight);
        if path.room() == 0 {
            path.limit.reach(sent);
        }
    }

    pub fn answered(&mut self, reply: &Reply, now: Nanos) -> Passage {
        let (source, round_trip) = (reply.source, now.since(reply.sent).as_secs_f64());
        let member = &mut self.sources[source.index()];
        let (place, baseline) = (member.path, &mut member.baseline);
        let path = &mut self.paths[place];
        let air_time = path.land(reply.id(), reply.ends_burst());
        member.latest.take_if(|latest| latest.poll == reply.id());
        let excess = round_trip - baseline.least;
        let sample = Sample {
            sent: seconds(reply.sent.min(now)),
            came: seconds(now),
            least: baseline.least,
            noise: baseline.noise,
            wait: (excess - air_time).max(excess.min(0.0)),
            excess: round_trip - baseline.floor - air_time,
        };
        baseline.observe(round_trip);
        if !(path.limit.is_probing() && path.limit.is_shift(excess)) {
            baseline.least = baseline.least.min(round_trip);
        }
        member.queued.add_if_queued(sample);
        let is_unqueued = !path.limit.is_open() && !path.limit.is_shift(2.0 * sample.wait);
        member.unqueued = if is_unqueued {
            member.unqueued.saturating_add(1)
        } else {
            0
        };

        let front = path.front;
        path.hear(source, sample);
        let shift = if self.sets_limits {
            path.limit.answer(sample)
        } else {
            path.limit.watch(sample);
            None
        };
        let passage = Passage {
            wait: sample.wait.max(0.0),
            service_time: path.limit.service_time(),
        };
        if let Some(shift) = shift {
            self.explain(shift, place, sample);
        } else if place > 0 && sample.came - path.needed > UNNEEDED && self.paths[0].limit.is_open()
        {
            self.join(place, 0);
        } else if let Some(front) = front {
            self.compare(source, sample, front);
        }
        passage
    }

    /// Sets an answer against the front of its path, to see whether they came through one queue.
    fn compare(&mut self, source: SourceId, sample: Sample, (other, front): (SourceId, Sample)) {
        let noise = sample.noise.max(front.noise);
        let has_kept_order = other != source && front.due() <= sample.due();
        if has_kept_order && sample.due() + noise / 2.0 < front.came {
            // With a path of its own, this answer would have come first.
            self.sources[other.index()].overtaken.0 = 0;
        }
        let member = &mut self.sources[source.index()];
        let (count, last) = &mut member.overtaken;
        let path = &self.paths[member.path];
        if path.limit.is_open() && !sample.has_waited() {
            *count = 0;
        }
        // The order of sending must agree, or the fault may be in a baseline.
        let is_overtaken = other != source
            && !has_kept_order
            && sample.sent < front.sent
            && sample.came > front.came + noise;
        if is_overtaken && sample.came - *last >= OVERTAKEN.1 {
            (*count, *last) = (*count + 1, sample.came);
            // After a stall the waits shrink. Where they grow, each moment adds to the backlog.
            let is_growing = *count > 1 && sample.wait - member.queued.least_wait > GROWTH;
            if (*count >= OVERTAKEN.0 || is_growing) && path.sources.len() > 1 {
                return self.leave(source, sample);
            }
        }
        // A limit leaves few chunks to overtake, so there it is the faster source that leaves.
        let faster = &self.sources[other.index()];
        if is_overtaken
            && faster.unqueued >= UNQUEUED
            && faster.path == self.sources[source.index()].path
        {
            self.leave(other, front);
        }
    }

    /// Moves a source to the path whose queue it seems to be in, or else to one of its own.
    fn leave(&mut self, source: SourceId, sample: Sample) {
        let member = &self.sources[source.index()];
        let (from, queued) = (member.path, member.queued);
        let is_shared = |place: &usize| {
            let front = self.paths[*place].front;
            front.is_some_and(|front| front.1.due() <= sample.due() + sample.noise)
        };
        let shared = self.alike(from, sample.excess, sample.came).find(is_shared);
        let to = shared.unwrap_or_else(|| {
            let path = Path::new(Vec::new(), queued, sample.came);
            let free = self.paths.iter().position(|path| path.sources.is_empty());
            let place = free.unwrap_or(self.paths.len());
            self.paths.splice(place..place + free.iter().len(), [path]);
            place
        });
        self.paths[from].sources.retain(|&each| each != source);
        self.put(source, to);
    }

    /// What a probe finds of a wait is another path's queue, or else part of the round trip.
    fn explain(&mut self, (shift, round_trip): (f64, f64), place: usize, last: Sample) {
        let excess = last.excess - last.wait + shift;
        let shared = self.alike(place, excess, last.came).next();
        if let Some(other) = shared.filter(|_| self.paths[place].limit.is_shift(excess)) {
            let joined = place.min(other);
            self.join(place.max(other), joined);
            // Each may have taken the other's queue for a longer path.
            for source in &self.paths[joined].sources {
                let baseline = &mut self.sources[source.index()].baseline;
                baseline.least = baseline.floor;
            }
            return self.paths[joined].limit.drain();
        }
        for source in &self.paths[place].sources {
            let least = &mut self.sources[source.index()].baseline.least;
            // Some have seen the change already, so none moves beyond what was found.
            *least = round_trip.clamp(*least + shift.min(0.0), *least + shift.max(0.0));
        }
    }

    /// The other paths whose answers wait about so long.
    fn alike(&self, place: usize, excess: f64, now: f64) -> impl Iterator<Item = usize> {
        (0..self.paths.len()).filter(move |&other| {
            let path = &self.paths[other];
            other != place && !path.sources.is_empty() && path.waits_about(excess, now)
        })
    }

    fn join(&mut self, from: usize, to: usize) {
        for source in std::mem::take(&mut self.paths[from].sources) {
            self.put(source, to);
        }
    }

    fn put(&mut self, source: SourceId, to: usize) {
        let member = &mut self.sources[source.index()];
        let mut flights = self.paths[member.path].take_flights(source);
        // Answers that overtook its polls have ended their flights, though they are under way.
        if flights.is_empty() {
            flights.extend(member.latest);
        }
        (member.path, member.overtaken.0, member.unqueued) = (to, 0, 0);
        self.paths[to].sources.push(source);
        for flight in flights {
            self.paths[to].enter(flight);
        }
    }
}
