//! How many chunks one path may have in flight. Times are in seconds.

use super::delay::{LEAST_NOISE, Mean, Round, Sample, Shift};

/// The chunks that should wait, so that the link never idles.
const BACKLOG: f64 = 1.5;
const LEAST_CHUNKS: f64 = 2.0;
/// The least answers and time from which the limit is revised.
const ROUND: (u32, f64) = (8, 0.01);
const PROBE_ANSWERS: u32 = 6;
/// A probe's polls go so much further apart than the link's answers came.
const PROBE_PACE: f64 = 1.1;
/// A probe idles the link for a round trip. So many of them, and this time, pass between two.
const PROBE_INTERVAL: (f64, f64) = (25.0, 1.0);
/// A limit is lifted when it has made no queue for so many round trips, and this time.
const UNUSED: (f64, f64) = (8.0, 1.0);

#[derive(Clone, Copy)]
enum Phase {
    /// Nothing may go until nothing is in flight.
    Draining,
    /// The polls since `from` meet no queue of ours, so they show the round trip. To keep it so,
    /// none goes before `next`.
    Probing {
        from: f64,
        next: f64,
        is_drained: bool,
    },
    /// The polls since the limit was first reached, at `from`, show what queue it makes.
    Steering { from: Option<f64> },
}

/// The queue that the latest round has shown.
#[derive(Clone, Copy, PartialEq)]
enum Queue {
    /// For so many rounds in a row.
    Empty(i32),
    /// It is far from the one aimed at, or has not been seen since a probe.
    Unsettled,
    Steady,
}

#[derive(Clone)]
pub struct Limit {
    phase: Phase,
    chunks: f64,
    /// The least round trip for which it counts them.
    least: f64,
    /// The factor by which a pause of another path has widened it.
    widening: f64,

    round: Round,
    /// Of every answer, whenever it was asked for: the link's time, and the lasting wait.
    busy_times: Mean,
    lasting_waits: Mean,

    /// As of the latest round: the time between answers, the wait to aim at, and so on.
    spacing: f64,
    target: f64,
    jitter: f64,
    lasting_wait: f64,
    queue: Queue,
    /// What probes have found of jitter beyond the sources' own.
    extra_jitter: f64,

    /// When it last held a poll back, and when it last made a queue or ended a probe.
    reached: f64,
    needed: f64,
    next_probe: f64,
}

impl Limit {
    /// Begins by draining the queue that these answers came through.
    pub fn new(queued: Round) -> Self {
        let (least, jitter, spacing) = (
            queued.least.value(),
            queued.jitter.value(),
            queued.spacing(),
        );
        let target = target(&queued, spacing);
        Self {
            phase: Phase::Draining,
            chunks: ((least + target) / spacing).max(LEAST_CHUNKS),
            least,
            widening: 1.0,
            round: Round::default(),
            busy_times: Mean::default(),
            lasting_waits: Mean::default(),
            spacing,
            target,
            jitter,
            lasting_wait: 0.0,
            queue: Queue::Unsettled,
            extra_jitter: 0.0,
            reached: queued.last,
            needed: queued.last,
            next_probe: 0.0,
        }
    }

    /// The limit for sources that leave with this `load`. They have met no queue.
    pub fn for_leavers(mut self, load: f64, now: f64) -> Self {
        self.chunks = load.max(LEAST_CHUNKS);
        (self.queue, self.lasting_wait, self.needed) = (Queue::Empty(0), 0.0, now);
        self.begin(Phase::Steering { from: None });
        self
    }

    /// Takes on the share of another path, which has turned out to be the same.
    pub fn absorb(&mut self, other: &Self) {
        self.spacing = 1.0 / (1.0 / self.spacing + 1.0 / other.spacing);
        self.extra_jitter = self.extra_jitter.min(other.extra_jitter);
        self.target = self.target.min(other.target);
        self.chunks = (self.round_trip() / self.spacing).max(LEAST_CHUNKS);
    }

    pub fn spacing(&self) -> f64 {
        self.spacing
    }

    pub fn extra_jitter(&self) -> f64 {
        self.extra_jitter
    }

    /// The usual one, with the queue that it aims at.
    pub fn round_trip(&self) -> f64 {
        self.least + self.jitter + self.target
    }

    /// After so long a silence, the chunks that were due are taken as lost.
    pub fn patience(&self) -> f64 {
        2.0 * (self.spacing + self.target) + self.jitter
    }

    /// What a chunk with this least round trip counts against it. At the same rate, a longer path
    /// holds more of them.
    pub fn weight(&self, least: f64) -> f64 {
        let weight = self.round_trip() / (least + self.jitter + self.target);
        weight.min(self.chunks / LEAST_CHUNKS)
    }

    /// Whether no poll may join a `load` of weights.
    pub fn holds(&self, load: f64, now: f64) -> bool {
        match self.phase {
            Phase::Draining => true,
            Phase::Probing { next, .. } if now < next => true,
            _ => load + 0.5 > self.chunks * self.widening,
        }
    }

    /// The chunks with this least round trip that may join it.
    pub fn room(&self, load: f64, least: f64, now: f64) -> u32 {
        if self.holds(load, now) {
            0
        } else if self.is_probing() {
            1
        } else {
            let free = self.chunks * self.widening - load;
            ((free / self.weight(least)).round() as u32).max(1)
        }
    }

    pub fn is_probing(&self) -> bool {
        matches!(self.phase, Phase::Probing { .. })
    }

    pub fn is_steering(&self) -> bool {
        matches!(self.phase, Phase::Steering { .. })
    }

    pub fn is_full(&self) -> bool {
        !matches!(self.queue, Queue::Empty(_))
    }

    pub fn is_steady(&self) -> bool {
        self.is_steering() && self.queue == Queue::Steady
    }

    /// Whether the link had enough to send when this answer's poll went.
    pub fn keeps_busy(&self, sample: Sample) -> bool {
        self.is_full() && !self.is_probing() && sample.sent - self.reached < self.patience()
    }

    pub fn is_unused(&self, sample: Sample) -> bool {
        self.is_steering() && sample.came - self.needed > UNUSED.0 * sample.least + UNUSED.1
    }

    /// Whether a round's wait shows a queue.
    pub fn is_queue(&self, wait: f64) -> bool {
        wait > self.target / 4.0
    }

    /// Whether a probe's wait is more than chance.
    pub fn is_shift(&self, wait: f64) -> bool {
        wait.abs() > self.target / 2.0
    }

    /// Whether a wait is more than this limit can have caused.
    fn is_jump(&self, wait: f64) -> bool {
        wait > 3.0 * self.target + self.jitter
    }

    /// Has the round trip measured anew.
    pub fn drain(&mut self) {
        self.widening = 1.0;
        self.begin(Phase::Draining);
    }

    /// Drains when a path with this round trip does, unless its own probes are far rarer. Should the
    /// two share a link, neither then takes the other's queue for a longer round trip.
    pub fn drain_along(&mut self, round_trip: f64) {
        let is_alike = probe_interval(self.least) <= probe_interval(2.0 * round_trip);
        if self.is_steering() && self.is_full() && is_alike {
            self.drain();
        }
    }

    /// Lets so many times the chunks go, until it next drains.
    pub fn widen(&mut self, factor: f64) {
        self.widening = factor;
    }

    pub fn sent(&mut self, chunks: u32, now: f64) {
        if let Phase::Probing { next, .. } = &mut self.phase {
            // Polls go only when a slot begins, so one may make up for the wait of the last.
            let gap = PROBE_PACE * self.spacing;
            *next = next.max(now - gap) + gap * f64::from(chunks);
        }
    }

    pub fn note_load(&mut self, load: f64, now: f64) {
        if self.holds(load, now) {
            self.reached = now;
            if let Phase::Steering { from } = &mut self.phase {
                from.get_or_insert(now);
            }
        }
    }

    /// Notes that nothing is in flight: for sure, or as far as a silence tells.
    pub fn note_empty(&mut self, now: f64, is_drained: bool) {
        if matches!(self.phase, Phase::Draining) {
            self.begin(Phase::Probing {
                from: now,
                next: now,
                is_drained,
            });
        }
    }

    /// Takes the time for which an answer has kept the link busy.
    pub fn count(&mut self, busy_time: f64) {
        self.busy_times.add(busy_time);
    }

    /// Takes an answer. Returns what a probe has found, if this ends one.
    pub fn answer(&mut self, sample: Sample) -> Option<Shift> {
        match self.phase {
            Phase::Probing { from, .. } if sample.sent >= from => return self.probe(sample),
            // The queue is still there: the silence was a stall, or other answers overtook it.
            Phase::Probing { is_drained, .. } if !is_drained || self.is_jump(sample.wait) => {
                self.drain();
            }
            // The path has become shorter, and what it held is now a queue.
            Phase::Steering { .. } if self.is_jump(-sample.wait) => self.drain(),
            Phase::Steering { from: Some(from) } if sample.sent >= from => self.steer(sample),
            // The round's first answer has overtaken it, so its queue is one of those to be seen.
            Phase::Steering { .. } if self.round.answers() > 0 => {
                self.lasting_waits.add(sample.lasting_wait());
            }
            _ => {}
        }
        None
    }

    fn probe(&mut self, sample: Sample) -> Option<Shift> {
        self.round.add(sample);
        let round = self.round;
        // The first to come are those with little jitter, so the rest are waited for.
        if round.answers() < PROBE_ANSWERS || round.length() < 1.5 * round.jitter.value() {
            return None;
        }
        // By chance, the least of a few lies about as far above the least of all as below their mean.
        let spread = round.wait.value() - round.least_wait;
        let is_chance = (0.0..=2.0 * spread).contains(&round.least_wait);
        let has_shifted = !is_chance && self.is_shift(round.least_wait);
        let shift = Shift {
            by: if has_shifted { round.least_wait } else { 0.0 },
            to: round.best_round_trip,
        };
        let jitter = (round.wait.value() - shift.by).max(0.0);
        self.extra_jitter += (jitter - round.jitter.value()) / 2.0;
        // A longer path holds more at the same rate.
        self.chunks = (self.chunks + shift.by / self.spacing).max(LEAST_CHUNKS);
        self.least = (self.least + shift.by).max(0.0);
        self.next_probe = sample.came + probe_interval(shift.to);
        (self.needed, self.lasting_wait) = (sample.came, 0.0);
        if self.is_full() {
            self.queue = Queue::Unsettled;
        }
        self.begin(Phase::Steering { from: None });
        Some(shift)
    }

    fn steer(&mut self, sample: Sample) {
        self.round.add(sample);
        self.lasting_waits.add(sample.lasting_wait());
        let round = self.round;
        if round.answers() < ROUND.0 || round.length() < ROUND.1.max(round.least.value()) {
            return;
        }
        // One queue delays every answer, and one for each source only some. A stall raises the mean
        // too, so that can stop the limit's growth at once, but takes two rounds to lower it.
        let earlier = std::mem::replace(&mut self.lasting_wait, self.lasting_waits.value());
        let lasting = self.lasting_wait.min(earlier.max(self.target));
        let wait = round.least_wait.max(lasting).max(0.0);
        // Either the capacity has fallen or the path is longer. Only a probe can tell.
        let has_jumped = self.is_jump(wait);
        (self.spacing, self.jitter) = (self.busy_times.value(), round.jitter.value());
        self.target = target(&round, self.spacing);
        self.queue = match self.queue {
            _ if self.is_queue(wait) && has_jumped => Queue::Unsettled,
            _ if self.is_queue(wait) => Queue::Steady,
            Queue::Empty(rounds) => Queue::Empty(rounds.saturating_add(1)),
            _ => Queue::Empty(1),
        };
        self.resize(wait, round.least.value() + round.wait.value().max(wait));
        if self.is_full() {
            self.needed = sample.came;
        }
        if has_jumped || (self.is_full() && sample.came >= self.next_probe) {
            self.drain();
        } else {
            self.begin(Phase::Steering { from: None });
        }
    }

    /// By Little's law, the chunks in flight are in proportion to the round trip.
    fn resize(&mut self, wait: f64, round_trip: f64) {
        // With no queue in sight, each step is twice the last.
        let boost = match self.queue {
            Queue::Empty(rounds) => 2f64.powi(rounds.min(8) - 1),
            _ => 1.0,
        };
        let step = boost * (self.target - wait) / round_trip.max(LEAST_NOISE);
        // Room that the answers have not needed would only let a slow source fill its queue.
        let most = 2.0 * self.round_trip() / self.spacing + LEAST_CHUNKS;
        self.chunks = (self.chunks * (1.0 + step.min(1.0))).clamp(LEAST_CHUNKS, most);
    }

    fn begin(&mut self, phase: Phase) {
        self.phase = phase;
        (self.round, self.busy_times, self.lasting_waits) = Default::default();
    }
}

/// The wait to aim at: the least that keeps the link busy, and that can be measured.
fn target(round: &Round, spacing: f64) -> f64 {
    (BACKLOG * spacing)
        .max(round.least.value() / 8.0)
        .max(round.jitter.value())
        .max(LEAST_NOISE)
}

fn probe_interval(round_trip: f64) -> f64 {
    (PROBE_INTERVAL.0 * round_trip).max(PROBE_INTERVAL.1)
}
