//! How many chunks one path may have in flight. Times are in seconds.

use super::delay::{LEAST_NOISE, Round, Sample};

/// A queue stands once so many answers in a row have waited, over so long a time beside their
/// longest gap. So no one stall does that, however long.
const STANDING: (u32, f64) = (5, 0.05);
/// And only if it holds so many chunks. Fewer are no load of ours.
const LEAST_BACKLOG: f64 = 3.0;
/// The chunks that should wait, so that the link never idles.
const BACKLOG: f64 = 1.5;
const LEAST_CHUNKS: f64 = 2.0;
/// The least answers and time from which the limit is revised.
const ROUND: (u32, f64) = (8, 0.01);
const PROBE_ANSWERS: u32 = 4;
/// A probe idles the link for a round trip. So many of them, and this time, pass between two.
const PROBE_INTERVAL: (f64, f64) = (25.0, 1.0);
/// A limit that has not been reached for this long, beside some round trips, is lifted.
const UNUSED: f64 = 1.0;

#[derive(Clone, Copy)]
enum Phase {
    /// There is no limit.
    Open,
    /// Nothing may go until nothing is in flight.
    Draining,
    /// The polls since `from` meet no queue of ours, so they show the round trip.
    Probing { from: f64, is_drained: bool },
    /// The polls since the limit was first reached, at `from`, show what queue it makes.
    Steering { from: Option<f64> },
}

pub struct Limit {
    phase: Phase,
    round: Round,
    chunks: f64,
    /// The time between answers, and the wait to aim at, as of the latest round.
    spacing: f64,
    target: f64,
    /// Whether that round had a queue.
    is_full: bool,
    /// The rounds in a row that had none.
    empty_rounds: i32,
    reached: f64,
    next_probe: f64,
}

impl Limit {
    /// `queued` are the latest answers, if they have all waited.
    pub fn new(queued: Round) -> Self {
        Self {
            phase: Phase::Open,
            round: queued,
            chunks: LEAST_CHUNKS,
            spacing: 0.0,
            target: LEAST_NOISE,
            is_full: false,
            empty_rounds: 0,
            reached: 0.0,
            next_probe: 0.0,
        }
    }

    pub fn is_open(&self) -> bool {
        matches!(self.phase, Phase::Open)
    }

    pub fn chunks(&self) -> u32 {
        match self.phase {
            Phase::Open => u32::MAX,
            Phase::Draining => 0,
            _ => self.chunks.round() as u32,
        }
    }

    /// The time that a chunk takes of the bottleneck, while that is busy.
    pub fn service_time(&self) -> Option<f64> {
        self.is_full.then_some(self.spacing)
    }

    /// After so long a silence, the chunks that were due are taken as lost.
    pub fn patience(&self) -> f64 {
        2.0 * (self.spacing + self.target)
    }

    pub fn is_probing(&self) -> bool {
        matches!(self.phase, Phase::Probing { .. })
    }

    /// Whether a probe's wait is more than chance.
    pub fn is_shift(&self, wait: f64) -> bool {
        wait.abs() > self.target / 2.0
    }

    /// Whether a wait is more than this limit can have caused.
    fn is_jump(&self, wait: f64) -> bool {
        wait > 3.0 * self.target
    }

    /// Has the round trip measured anew.
    pub fn drain(&mut self) {
        if !self.is_open() {
            self.begin(Phase::Draining);
        }
    }

    /// Notes that a poll could not go.
    pub fn reach(&mut self, now: f64) {
        self.reached = now;
        if let Phase::Steering { from } = &mut self.phase {
            from.get_or_insert(now);
        }
    }

    /// Notes that nothing is in flight: for sure, or as far as a silence tells.
    pub fn empty(&mut self, now: f64, is_drained: bool) {
        if matches!(self.phase, Phase::Draining) {
            self.begin(Phase::Probing {
                from: now,
                is_drained,
            });
        }
    }

    /// Takes an answer, and never sets a limit.
    pub fn watch(&mut self, sample: Sample) {
        self.round.add_if_queued(sample);
        let round = &self.round;
        let has_lasted = round.answers >= STANDING.0 && round.busy_length() >= STANDING.1;
        if has_lasted {
            self.spacing = round.spacing();
            // The latest wait counts, since the first of a growing queue is always short.
            self.is_full = sample.wait >= LEAST_BACKLOG * self.spacing;
        }
        self.is_full &= round.answers > 0;
        if round.length() >= UNUSED {
            self.round = Round::default();
            self.round.add(sample);
        }
    }

    /// Takes an answer. At the end of a probe, returns by how much the round trip has changed,
    /// and to what.
    pub fn answer(&mut self, sample: Sample) -> Option<(f64, f64)> {
        match self.phase {
            Phase::Open => {
                self.watch(sample);
                if self.is_full {
                    self.aim(sample);
                    self.chunks =
                        ((self.round.baseline() + self.target) / self.spacing).max(LEAST_CHUNKS);
                    self.begin(Phase::Draining);
                }
            }
            Phase::Probing { from, .. } if sample.sent >= from => return self.probe(sample),
            // The queue is still there: the silence was a stall, or other answers overtook it.
            Phase::Probing { is_drained, .. } if !is_drained || self.is_jump(sample.wait) => {
                self.begin(Phase::Draining);
            }
            Phase::Steering { from: Some(from) } if sample.sent >= from => self.steer(sample),
            Phase::Steering { from: Some(_) } => self.round.add_other(),
            Phase::Steering { from: None }
                if sample.came - self.reached > UNUSED + 4.0 * sample.least =>
            {
                *self = Self::new(Round::default());
            }
            _ => {}
        }
        None
    }

    fn probe(&mut self, sample: Sample) -> Option<(f64, f64)> {
        self.round.add(sample);
        if self.round.answers < PROBE_ANSWERS {
            return None;
        }
        let wait = self.round.least_wait;
        let shift = if self.is_shift(wait) { wait } else { 0.0 };
        // A longer path holds more at the same rate.
        self.chunks = (self.chunks + shift / self.spacing).max(LEAST_CHUNKS);
        let round_trip = self.round.best_round_trip;
        self.next_probe = sample.came + (PROBE_INTERVAL.0 * round_trip).max(PROBE_INTERVAL.1);
        self.reached = sample.came;
        self.begin(Phase::Steering { from: None });
        Some((shift, round_trip))
    }

    fn steer(&mut self, sample: Sample) {
        self.round.add(sample);
        let round = self.round;
        if round.answers < ROUND.0 || round.length() < ROUND.1.max(round.baseline()) {
            return;
        }
        // Either the capacity has fallen or the path is longer. Only a probe can tell.
        let has_jumped = self.is_jump(round.least_wait);
        self.aim(sample);
        let wait = round.least_wait.max(0.0);
        self.is_full = wait > self.target / 4.0;
        self.empty_rounds = if self.is_full {
            0
        } else {
            self.empty_rounds.saturating_add(1)
        };
        // By Little's law, the chunks in flight are in proportion to the round trip. With no queue
        // in sight, each step is twice the last.
        let boost = 2f64.powi(self.empty_rounds.clamp(1, 8) - 1);
        let step = boost * (self.target - wait) / round.round_trip().max(LEAST_NOISE);
        self.chunks = (self.chunks * (1.0 + step.min(1.0))).max(LEAST_CHUNKS);
        let is_due = self.is_full && sample.came >= self.next_probe;
        self.begin(if has_jumped || is_due {
            Phase::Draining
        } else {
            Phase::Steering { from: None }
        });
    }

    fn aim(&mut self, sample: Sample) {
        self.spacing = self.round.spacing();
        self.target = (BACKLOG * self.spacing)
            .max(self.round.baseline() / 8.0)
            .max(sample.noise / 2.0)
            .max(LEAST_NOISE);
    }

    fn begin(&mut self, phase: Phase) {
        self.phase = phase;
        self.round = Round::default();
    }
}
