//! What round trips tell of a queue. Times are in seconds.

/// No delay below this is told from the machine's own.
pub const LEAST_NOISE: f64 = 1e-3;
/// The factor by which one answer moves the estimate of noise.
const NOISE_STEP: f64 = 1.125;

/// One source's round trip without a queue, and how far it strays by chance.
pub struct Baseline {
    pub least: f64,
    /// The least of the whole run, which no probe raises.
    pub floor: f64,
    pub noise: f64,
    latest: [f64; 2],
}

impl Baseline {
    pub fn new(least: f64) -> Self {
        Self {
            least,
            floor: least,
            noise: LEAST_NOISE,
            latest: [least; 2],
        }
    }

    /// Follows the median of the second difference. A queue that grows evenly adds nothing to it,
    /// and a stall little. For normal jitter, the noise comes to 2.5 standard deviations.
    pub fn observe(&mut self, round_trip: f64) {
        self.floor = self.floor.min(round_trip);
        let bend = (round_trip - 2.0 * self.latest[0] + self.latest[1]).abs();
        self.latest = [round_trip, self.latest[0]];
        self.noise = if 1.5 * bend > self.noise {
            self.noise * NOISE_STEP
        } else {
            (self.noise / NOISE_STEP).max(LEAST_NOISE)
        };
    }
}

/// One answer's times.
#[derive(Clone, Copy)]
pub struct Sample {
    pub sent: f64,
    pub came: f64,
    /// Its source's [`Baseline`].
    pub least: f64,
    pub noise: f64,
    /// How much later it came than it would have without a queue. It is negative if the path has
    /// become shorter.
    pub wait: f64,
    /// The same over its source's floor. Only that can be compared between paths.
    pub excess: f64,
}

impl Sample {
    /// When it would have come without a queue.
    pub fn due(self) -> f64 {
        self.sent + self.least
    }

    pub fn has_waited(self) -> bool {
        self.wait > self.noise.max(self.least / 8.0)
    }
}

/// Answers in a row. Only a queue delays them all, so their least wait is its measure.
#[derive(Clone, Copy, Default)]
pub struct Round {
    pub answers: u32,
    pub least_wait: f64,
    /// Of the answer with that wait.
    pub best_round_trip: f64,
    first: f64,
    last: f64,
    longest_gap: f64,
    /// Answers to earlier polls that came in between, and so took their share of the link.
    others: u32,
    round_trips: f64,
    baselines: f64,
}

impl Round {
    pub fn add(&mut self, sample: Sample) {
        if self.answers == 0 {
            (self.first, self.last) = (sample.came, sample.came);
        }
        if self.answers == 0 || sample.wait < self.least_wait {
            (self.least_wait, self.best_round_trip) = (sample.wait, sample.came - sample.sent);
        }
        self.answers += 1;
        self.longest_gap = self.longest_gap.max(sample.came - self.last);
        self.last = sample.came;
        self.round_trips += sample.came - sample.sent;
        self.baselines += sample.least;
    }

    pub fn add_other(&mut self) {
        self.others += u32::from(self.answers > 0);
    }

    /// Adds an answer that has waited, and starts afresh after any other.
    pub fn add_if_queued(&mut self, sample: Sample) {
        if sample.has_waited() {
            self.add(sample);
        } else {
            *self = Self::default();
        }
    }

    pub fn length(&self) -> f64 {
        self.last - self.first
    }

    /// Without its longest gap, which may have been a stall.
    pub fn busy_length(&self) -> f64 {
        self.length() - self.longest_gap
    }

    /// The mean time between all answers.
    pub fn spacing(&self) -> f64 {
        self.length() / f64::from(self.answers + self.others - 1)
    }

    pub fn round_trip(&self) -> f64 {
        self.round_trips / f64::from(self.answers)
    }

    /// The mean round trip without a queue.
    pub fn baseline(&self) -> f64 {
        self.baselines / f64::from(self.answers)
    }
}
