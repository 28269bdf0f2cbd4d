//! The air time that no deadline may take from a source.

/// Of what the source would get with no deadlines.
const PART: f64 = 0.08;

/// Times are in turns of one channel.
#[derive(Default)]
pub struct Reserve {
    share: f64,
    /// What an update takes.
    work: f64,
    /// What was owed and what had been spent at the latest review, and when that was.
    owed: f64,
    spent: f64,
    reviewed: f64,
}

impl Reserve {
    fn owed(&self, spent: f64, now: f64) -> f64 {
        self.owed + self.share * (now - self.reviewed) - (spent - self.spent)
    }

    /// With no deadlines, the source would have an update of so much `work` in each `period`.
    pub fn review(&mut self, work: f64, period: f64, spent: f64, now: f64) {
        let owed = if self.work > 0.0 {
            self.owed(spent, now)
        } else {
            f64::NEG_INFINITY
        };
        *self = Self {
            share: PART * work / period,
            work,
            owed: owed.clamp(-2.0 * work, 2.0 * work),
            spent,
            reviewed: now,
        };
    }

    /// The time until the source goes before all others. It saves up for a whole update, which
    /// would else be stale by its end.
    pub fn due_in(&self, is_started: bool, spent: f64, now: f64) -> f64 {
        let needed = if is_started { -self.work } else { self.work };
        (needed - self.owed(spent, now)) / self.share
    }
}
