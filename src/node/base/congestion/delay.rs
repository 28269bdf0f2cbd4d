//! What round trips tell of a queue. Times are in seconds.

use crate::{model::SourceId, node::base::RoundTrips};

/// No delay below this is told from the machine's own.
pub const LEAST_NOISE: f64 = 1e-3;
/// The factor by which one answer moves the estimate of noise.
const NOISE_STEP: f64 = 1.125;

/// One source's round trips.
pub struct Timing {
    /// Without a queue.
    pub least: f64,
    /// By how much the median exceeded the least on the idle network.
    jitter: f64,
    /// How far one strays from those before it.
    noise: f64,
    latest: [f64; 2],
    latest_wait: f64,
    /// When its latest poll was sent, and the latest that it has answered.
    pub polled: f64,
    answered: Option<f64>,
}

/// A change of the least round trip, as a probe has found it.
#[derive(Clone, Copy)]
pub struct Shift {
    pub by: f64,
    pub to: f64,
}

impl Timing {
    pub fn new(idle: &RoundTrips) -> Self {
        let least = idle.least().as_secs_f64();
        Self {
            least,
            jitter: idle.median().as_secs_f64() - least,
            noise: LEAST_NOISE,
            latest: [least; 2],
            latest_wait: 0.0,
            polled: 0.0,
            answered: None,
        }
    }

    /// When the latest poll that it has answered was due.
    pub fn latest_due(&self) -> f64 {
        self.answered.map_or(0.0, |sent| sent + self.least)
    }

    /// Takes an answer that was not needed until `air_time` after the first of its poll.
    pub fn measure(&mut self, source: SourceId, sent: f64, came: f64, air_time: f64) -> Sample {
        let excess = came - sent - self.least;
        let is_latest = self.answered.is_none_or(|answered| answered <= sent);
        let sample = Sample {
            source,
            sent,
            came,
            least: self.least,
            noise: self.noise,
            jitter: self.jitter,
            wait: (excess - air_time).max(excess.min(0.0)),
            earlier_wait: self.latest_wait,
            has_followers: is_latest && sent < self.polled,
        };
        self.latest_wait = sample.wait;
        if is_latest {
            self.answered = Some(sent);
        }
        self.follow_noise(came - sent);
        sample
    }

    /// Some sources have seen the change already, so none moves beyond what was found.
    pub fn shift(&mut self, Shift { by, to }: Shift) {
        self.least = to.clamp(self.least + by.min(0.0), self.least + by.max(0.0));
    }

    /// Follows the median of the second difference. A queue that grows evenly adds nothing to it,
    /// and a stall little. For normal jitter, the noise comes to 2.5 standard deviations.
    fn follow_noise(&mut self, round_trip: f64) {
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
    pub source: SourceId,
    pub sent: f64,
    pub came: f64,
    /// As in its source's [`Timing`].
    pub least: f64,
    noise: f64,
    /// Its usual wait without a queue.
    pub jitter: f64,
    /// How much later it came than at the least. It is negative if the path has become shorter.
    pub wait: f64,
    /// That of its source's answer before it.
    pub earlier_wait: f64,
    /// Whether its source has been polled since, and has answered none of those polls.
    pub has_followers: bool,
}

impl Sample {
    /// When it would have come without a queue.
    pub fn due(self) -> f64 {
        self.came - self.wait
    }

    /// The longest wait that may be chance.
    pub fn margin(self) -> f64 {
        self.noise.max(self.least / 8.0)
    }

    pub fn has_waited(self) -> bool {
        self.wait > self.margin()
    }

    /// The wait beyond the jitter, as far as its source's earlier one was as long. So an answer that
    /// chance has delayed adds little, and a queue that only one source meets still shows.
    pub fn lasting_wait(self) -> f64 {
        self.wait.min(self.earlier_wait) - self.jitter
    }
}

#[derive(Clone, Copy, Default)]
pub struct Mean {
    pub count: u32,
    sum: f64,
}

impl Mean {
    pub fn add(&mut self, value: f64) {
        self.count = self.count.saturating_add(1);
        self.sum += value;
    }

    pub fn value(self) -> f64 {
        self.sum / f64::from(self.count.max(1))
    }
}

/// Answers in a row.
#[derive(Clone, Copy, Default)]
pub struct Round {
    pub least_wait: f64,
    /// Of the answer with that wait.
    pub best_round_trip: f64,
    pub wait: Mean,
    pub jitter: Mean,
    /// The round trip without a queue.
    pub least: Mean,
    first: f64,
    pub last: f64,
    longest_gap: f64,
}

impl Round {
    pub fn add(&mut self, sample: Sample) {
        if self.answers() == 0 {
            (self.first, self.last) = (sample.came, sample.came);
        }
        if self.answers() == 0 || sample.wait < self.least_wait {
            (self.least_wait, self.best_round_trip) = (sample.wait, sample.came - sample.sent);
        }
        self.longest_gap = self.longest_gap.max(sample.came - self.last);
        self.last = sample.came;
        self.wait.add(sample.wait);
        self.jitter.add(sample.jitter);
        self.least.add(sample.least);
    }

    pub fn answers(&self) -> u32 {
        self.wait.count
    }

    pub fn length(&self) -> f64 {
        self.last - self.first
    }

    /// Without its longest gap, which may have been a stall.
    pub fn busy_length(&self) -> f64 {
        self.length() - self.longest_gap
    }

    /// The mean time between its answers.
    pub fn spacing(&self) -> f64 {
        self.length() / f64::from(self.answers() - 1)
    }
}
