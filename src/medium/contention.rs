//! Radios that just send. On 802.11 they back off and collide, and plain radios take turns.

use super::{
    AirTime, Medium, Radio,
    timing::{Aggregate, Timing},
};
use crate::{
    channel::Channel,
    model::{Grid, Nanos, SourceId},
};

/// A radio needs so many ns to notice that another has begun.
const DETECTION: i64 = 4_000;

/// After so many ns, a radio no longer asks what became of a frame.
const LIFETIME: i64 = 500_000_000;

/// What has chunks for the radios to send.
pub trait Traffic {
    /// What it knows a chunk by.
    type Chunk: Copy;

    /// The radio's next chunk, if one is there by `now`: its source, its payload's bytes and itself.
    fn take(&mut self, radio: usize, now: Nanos) -> Option<(SourceId, u32, Self::Chunk)>;

    /// The radio is done with a chunk.
    fn settle(&mut self, source: SourceId, chunk: Self::Chunk, fate: Fate);

    /// A source has used air time, in an access that began at `sent`.
    fn spend(&mut self, source: SourceId, sent: Nanos, air: AirTime);

    /// From when the radio has another chunk to take.
    fn ready(&self, radio: usize) -> Nanos;
}

#[derive(Clone, Copy, Debug)]
pub struct Fate {
    pub arrives: bool,
    /// The end of its last attempt.
    pub end: Nanos,
    /// When the radio knew.
    pub known: Nanos,
}

/// One channel. The radios are numbered in the order of their first sources, and dealt out to the
/// channels in turn.
pub struct Contention<Chunk> {
    stations: Vec<Station<Chunk>>,
    channels: usize,
    grid: Grid,
    /// Since when nothing is on the air.
    quiet: Nanos,
    /// Those that send next, as [`next_access`](Self::next_access) has found.
    senders: Vec<usize>,
    next_turn: usize,
}

struct Station<Chunk> {
    /// Among the radios of all channels.
    number: usize,
    /// From when it has a frame, and when it would send it.
    ready: Nanos,
    sends: Nanos,
    /// It counts down only after this, when it has given up on an acknowledgement.
    waits_until: Nanos,
    backoff: u32,
    /// Accesses in a row.
    failures: u32,
    /// After a whole aggregate has failed, it must ask what arrived before it sends more.
    owes_request: Option<Failure>,
    /// Oldest first. Those of `aggregate` lead.
    frames: Vec<Frame<Chunk>>,
    aggregate: Aggregate,
    taken: usize,
    radio: Radio,
}

#[derive(Clone, Copy)]
struct Frame<Chunk> {
    source: SourceId,
    bytes: u32,
    chunk: Chunk,
    /// Among those of its radio.
    number: usize,
    first_sent: Nanos,
    attempts: u32,
}

#[derive(Clone, Copy, PartialEq)]
enum Failure {
    Collision,
    Loss,
}

impl Failure {
    fn of(self, time: u64) -> AirTime {
        let mut air = AirTime::default();
        match self {
            Self::Collision => air.collisions = time,
            Self::Loss => air.retries = time,
        }
        air
    }
}

/// One sender's part in an access.
#[derive(Clone, Copy)]
struct Attempt {
    sent: Nanos,
    end: Nanos,
    /// The ns before `sent` that the channel was held for it.
    waited: i64,
    /// If it collides, its part of the time that all in the collision waste.
    collision: Option<u64>,
}

impl<Chunk: Copy> Contention<Chunk> {
    /// That of the given one of so many `channels`, which must have a radio.
    pub fn new(medium: &Medium, channel: usize, channels: usize) -> Self {
        let radios = medium.radios.iter().enumerate();
        let firsts = radios.filter(|(index, radio)| radio.first_source.index() == *index);
        let own = firsts.enumerate().skip(channel).step_by(channels);
        let station = |(number, (_, radio)): (usize, (usize, &Radio))| Station {
            number,
            ready: Nanos(0),
            sends: Nanos(0),
            waits_until: Nanos(0),
            backoff: 0,
            failures: 0,
            owes_request: None,
            frames: Vec::new(),
            aggregate: Aggregate::default(),
            taken: 0,
            radio: radio.clone(),
        };
        Self {
            stations: own.map(station).collect(),
            channels,
            grid: medium.grid,
            quiet: Nanos(0),
            senders: Vec::new(),
            next_turn: 0,
        }
    }

    pub fn backs_off(&self) -> bool {
        self.stations[0].radio.timing.backs_off()
    }

    /// When the last access ends.
    pub fn quiet(&self) -> Nanos {
        self.quiet
    }

    /// Notes at `now` from when a radio has a chunk to take.
    pub fn offer(&mut self, radio: usize, ready: Nanos, now: Nanos) {
        let station = &mut self.stations[radio / self.channels];
        if station.frames.is_empty() {
            station.ready = ready.max(station.ready.min(now));
        }
    }

    /// When the next access begins, unless an offer comes first.
    pub fn next_access(&mut self) -> Nanos {
        let mut first = Nanos::NEVER;
        for station in &mut self.stations {
            let quiet = self.quiet.max(station.waits_until);
            station.sends = match station.ready {
                Nanos::NEVER => Nanos::NEVER,
                ready => station.radio.timing.access(quiet, station.backoff, ready),
            };
            first = first.min(station.sends);
        }
        first
    }

    /// Carries out the access that [`next_access`](Self::next_access) has found.
    pub fn access(
        &mut self,
        first: Nanos,
        channel: &mut Channel,
        traffic: &mut impl Traffic<Chunk = Chunk>,
    ) {
        self.find_senders(first);
        let (mut last_end, mut wanted) = (first, first);
        for &index in &self.senders {
            let station = &mut self.stations[index];
            station.load(traffic);
            last_end = last_end.max(station.end());
            wanted = wanted.min(station.ready);
        }
        let waited = first - wanted.max(self.quiet);
        let count = self.senders.len() as i64;
        let collision = (count > 1).then(|| ((last_end - first + waited) / count) as u64);
        let mut quiet = last_end;
        for &index in &self.senders {
            let station = &mut self.stations[index];
            let attempt = Attempt {
                sent: station.sends,
                end: station.end(),
                waited,
                collision,
            };
            let known = station.attempt(attempt, channel, self.grid, traffic);
            if station.waits_until < known {
                quiet = known;
            }
            station.ready = if station.frames.is_empty() {
                traffic.ready(station.number).max(known)
            } else {
                known
            };
        }
        for station in &mut self.stations {
            // One whose frame finds the channel busy may not send at once.
            let has_sent = station.sends.0 < first.0 + DETECTION;
            if station.backoff == 0 && !has_sent && (first..quiet).contains(&station.ready) {
                station.back_off(station.ready);
            }
        }
        self.quiet = quiet;
    }

    /// The others count their back-off down until they hear them.
    fn find_senders(&mut self, first: Nanos) {
        self.senders.clear();
        if !self.backs_off() {
            let mut turns = (self.next_turn..self.stations.len()).chain(0..self.next_turn);
            (self.senders).extend(turns.find(|&index| self.stations[index].sends == first));
            self.next_turn = self.senders[0] + 1;
            return;
        }
        let steps = self.stations[0].radio.timing.steps(self.quiet, first);
        for (index, station) in self.stations.iter_mut().enumerate() {
            if station.sends.0 < first.0 + DETECTION {
                self.senders.push(index);
            } else if station.waits_until > self.quiet {
                let steps = station.radio.timing.steps(station.waits_until, first);
                station.backoff = station.backoff.saturating_sub(steps);
            } else {
                station.backoff = station.backoff.saturating_sub(steps);
            }
        }
    }
}

impl<Chunk: Copy> Station<Chunk> {
    fn timing(&self) -> &Timing {
        &self.radio.timing
    }

    fn back_off(&mut self, now: Nanos) {
        self.backoff = (self.timing()).backoff(self.radio.backoffs, now, self.failures);
    }

    /// Packs the frames that are to be sent again, and then new ones.
    fn load(&mut self, traffic: &mut impl Traffic<Chunk = Chunk>) {
        if self.owes_request.is_some() {
            return;
        }
        self.aggregate = Aggregate::default();
        let timing = &self.radio.timing;
        for position in 0..timing.most_frames {
            if position == self.frames.len() {
                // A block acknowledgement reaches only so far past the oldest open frame.
                let oldest = self.frames.first().map_or(self.taken, |frame| frame.number);
                if self.taken - oldest >= timing.most_frames {
                    break;
                }
                let Some((source, bytes, chunk)) = traffic.take(self.number, self.sends) else {
                    break;
                };
                self.frames.push(Frame {
                    source,
                    bytes,
                    chunk,
                    number: self.taken,
                    first_sent: self.sends,
                    attempts: 0,
                });
                self.taken += 1;
            }
            if !timing.pack(&mut self.aggregate, self.frames[position].bytes) {
                break;
            }
        }
    }

    fn end(&self) -> Nanos {
        self.sends.shifted(match self.owes_request {
            Some(_) => self.timing().request,
            None => self.timing().length(self.aggregate),
        })
    }

    /// Returns when it knows how the attempt went.
    fn attempt(
        &mut self,
        attempt: Attempt,
        channel: &mut Channel,
        grid: Grid,
        traffic: &mut impl Traffic<Chunk = Chunk>,
    ) -> Nanos {
        let Attempt { sent, end, .. } = attempt;
        let count = match self.owes_request {
            Some(_) => 1,
            None => self.aggregate.frames,
        };
        // A bit for each frame.
        let mut arrivals = 0u64;
        if attempt.collision.is_none() {
            for (place, frame) in (0..count).zip(&self.frames) {
                let arrives = channel.passes_attempt(frame.source, grid, sent, place);
                arrivals |= u64::from(arrives) << place;
            }
        }
        let failure = (arrivals == 0).then_some(match attempt.collision {
            Some(_) => Failure::Collision,
            None => Failure::Loss,
        });
        let known = end.shifted(match failure {
            Some(_) => self.timing().ack_timeout,
            None => self.timing().acknowledgement(self.aggregate.frames),
        });
        // The others take no notice of a time-out.
        let held_until = if failure.is_some() { end } else { known };
        let time = (attempt.collision).unwrap_or((held_until - sent + attempt.waited) as u64);
        if failure.is_some() {
            self.waits_until = known;
            self.failures = self.failures.saturating_add(1);
        } else {
            self.failures = 0;
        }
        if let Some(cause) = self.owes_request {
            traffic.spend(
                self.frames[0].source,
                sent,
                failure.unwrap_or(cause).of(time),
            );
            self.owes_request = failure.and(Some(cause));
            if failure.is_some() && known - self.frames[0].first_sent > LIFETIME {
                self.give_up(end, known, traffic);
            }
        } else {
            self.book(arrivals, failure, sent, time, traffic);
            self.settle(arrivals, end, known, traffic);
            self.owes_request = failure.filter(|_| count > 1 && !self.frames.is_empty());
        }
        self.back_off(end);
        known
    }

    /// Each frame has the time of its own bits, and an equal part of the rest.
    fn book(
        &self,
        arrivals: u64,
        failure: Option<Failure>,
        sent: Nanos,
        time: u64,
        traffic: &mut impl Traffic<Chunk = Chunk>,
    ) {
        let frames = &self.frames[..self.aggregate.frames as usize];
        let bits = |frame: &Frame<Chunk>| self.timing().bits_time(frame.bytes);
        let own: u64 = frames.iter().map(bits).sum();
        for (place, frame) in frames.iter().enumerate() {
            let air = match failure {
                Some(failure) => failure.of(time / frames.len() as u64),
                None => {
                    let time = bits(frame) + (time - own) / frames.len() as u64;
                    let arrived = frame.bytes * (arrivals >> place & 1) as u32;
                    self.timing().split(time, arrived, frame.bytes - arrived)
                }
            };
            traffic.spend(frame.source, sent, air);
        }
    }

    fn give_up(&mut self, end: Nanos, known: Nanos, traffic: &mut impl Traffic<Chunk = Chunk>) {
        let fate = Fate {
            arrives: false,
            end,
            known,
        };
        for frame in self.frames.drain(..) {
            traffic.settle(frame.source, frame.chunk, fate);
        }
        (self.owes_request, self.failures) = (None, 0);
    }

    /// Lets go of the frames that have arrived, or have had their last attempt.
    fn settle(
        &mut self,
        arrivals: u64,
        end: Nanos,
        known: Nanos,
        traffic: &mut impl Traffic<Chunk = Chunk>,
    ) {
        let mut places = 0..self.aggregate.frames;
        self.frames.retain_mut(|frame| {
            let Some(place) = places.next() else {
                return true;
            };
            let arrives = arrivals >> place & 1 == 1;
            frame.attempts += 1;
            if !arrives && frame.attempts < self.radio.timing.attempts {
                return true;
            }
            self.failures = 0;
            let fate = Fate {
                arrives,
                end,
                known,
            };
            traffic.settle(frame.source, frame.chunk, fate);
            false
        });
    }
}
