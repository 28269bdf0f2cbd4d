//! The price of a budget. It is kept as the rest after which an update is worth that price.
//!
//! Debts count in updates, and n is the updates that the budget has allowed so far.

/// The aim is so many times √n updates under the budget, which covers chance.
const MARGIN: f64 = 0.4;
/// A debt of √n, within these, makes the rest e times longer. An even rest gives the least age.
const STIFFNESS: (f64, f64) = (8.0, 64.0);
/// A debt that lasts is paid off within about so many times that many updates.
const PATIENCE: f64 = 4.0;
/// The most by which the rest differs from the plan's, as a logarithm.
const MOST_LEVEL: f64 = 3.0;
/// No poll goes while the budget itself is overspent by so many updates.
const OVERDRAFT: f64 = 4.0;

/// Times are in turns of one channel.
pub struct Budget {
    share: f64,
    /// What an update takes.
    pub work: f64,
    /// Credit that was not needed, and that a later time should not spend.
    forfeit: f64,
    /// The level with no debt, and when that was last corrected.
    bias: f64,
    reviewed: f64,
}

impl Budget {
    pub fn new(share: f64) -> Self {
        Self {
            share,
            work: 1.0,
            forfeit: 0.0,
            bias: 0.0,
            reviewed: 0.0,
        }
    }

    fn updates_in(&self, time: f64) -> f64 {
        self.share * time / self.work
    }

    fn stiffness(&self, now: f64) -> f64 {
        self.updates_in(now).sqrt().clamp(STIFFNESS.0, STIFFNESS.1)
    }

    /// The logarithm of the rest, over that which would just keep the budget by the plan.
    fn level(&self, spent: f64, now: f64) -> f64 {
        let allowed = self.updates_in(now);
        let aim = allowed - MARGIN * allowed.sqrt().min(allowed);
        self.bias + ((spent + self.forfeit) / self.work - aim) / self.stiffness(now)
    }

    pub fn review(&mut self, spent: f64, now: f64) {
        let (level, stiffness) = (self.level(spent, now), self.stiffness(now));
        self.forfeit += (-MOST_LEVEL - level).max(0.0) * stiffness * self.work;
        let rate = self.updates_in(now - self.reviewed) / (PATIENCE * stiffness);
        self.bias += rate.min(0.25) * (level.clamp(-MOST_LEVEL, MOST_LEVEL) - self.bias);
        self.reviewed = now;
    }

    /// The least time from one update to the next.
    pub fn rest(&self, spent: f64, now: f64) -> f64 {
        let level = self.level(spent, now).clamp(-MOST_LEVEL, MOST_LEVEL);
        self.work / self.share * libm::exp(level)
    }

    pub fn has_surplus(&self, spent: f64, now: f64) -> bool {
        self.level(spent, now) < 1.0 - MOST_LEVEL
    }

    /// For how long no poll may go. That is rarely above 0, as for a link that is dead.
    pub fn ban(&self, spent: f64, now: f64) -> f64 {
        (spent + self.forfeit - OVERDRAFT * self.work) / self.share - now
    }
}
