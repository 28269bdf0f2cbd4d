//! The price of a deadline, which rises with the time above its threshold.

use crate::model::Strain;

/// A price is kept as a logarithm, over what the source's update would cost with no deadlines.
const LOWEST: f64 = -3.0;
const HIGHEST: f64 = 14.0;
/// The most for a deadline that is out of reach. It then takes little from the others.
const IN_VAIN: f64 = 1.0;
/// It counts as that only if updates that took this share of their time would miss it too.
const DOUBT: f64 = 0.8;
/// The first price is the allowed share to the power of minus this.
const CAUTION: f64 = 0.7;
/// The part of the allowed share that is aimed for, at a low price and at the highest.
const AIM: f64 = 0.55;
const STRAINED_AIM: f64 = 0.85;
/// The aim is half of that until the time allowed adds up to so many thresholds, for each deadline
/// of the network up to the second figure. A verdict of met needs all of them to be decided.
const EVIDENCE: (f64, usize) = (0.5, 16);
/// The inertia is the time allowed so far over this, within so many thresholds.
const AGILITY: f64 = 4.0;
const LEAST_INERTIA: f64 = 0.25;
const MOST_INERTIA: f64 = 4.0;
/// No price shortens an outage, so it rises by at most this much between two updates.
const MOST_RISE: f64 = 2.0;

/// Times are in slots.
pub struct DeadlinePrice {
    pub level: f64,
    /// The share of the time that may be above the threshold.
    allowed: f64,
    threshold: f64,
    /// The time above that has been allowed in all, and since the price was at its ceiling.
    allowance: f64,
    settling: f64,
    /// The allowance at which the aim is half of the usual.
    evidence: f64,
    /// By how much it has risen with no update.
    risen: f64,
    /// Whether its source could not meet it even alone.
    is_unreachable: bool,
    pub strain: Option<Strain>,
}

impl DeadlinePrice {
    pub fn new(threshold: f64, must_hold: f64, deadlines: usize) -> Self {
        let allowed = 1.0 - must_hold;
        Self {
            // A rare miss is slow to show, so a strict deadline starts on the safe side.
            level: (-CAUTION * libm::log(allowed)).min(HIGHEST - MOST_RISE),
            allowed,
            threshold: threshold.max(f64::EPSILON),
            allowance: 0.0,
            settling: 0.0,
            evidence: EVIDENCE.0 * deadlines.min(EVIDENCE.1) as f64 * threshold.max(f64::EPSILON),
            risen: 0.0,
            is_unreachable: false,
            strain: None,
        }
    }

    /// Takes so many `slots`, of which the age was `above` the threshold for so many.
    pub fn learn(&mut self, slots: f64, above: f64, has_update: bool) {
        let allowed = self.allowed * slots;
        self.allowance += allowed;
        self.settling += allowed;
        if has_update {
            self.risen = 0.0;
        }
        let step = (above - self.aim() * allowed) / self.inertia(allowed);
        let step = step.clamp(-1.0, MOST_RISE - self.risen);
        self.risen += step.max(0.0);
        self.level = (self.level + step).clamp(LOWEST, HIGHEST);
        if self.is_unreachable {
            self.level = self.level.min(IN_VAIN);
            self.strain = Some(Strain::Unreachable);
        } else if self.is_at_limit() {
            self.settling = 0.0;
            self.strain = Some(Strain::AtLimit);
        }
    }

    /// A short run needs a wide margin to decide its verdict. Where the price is high, the margin
    /// gives way to the other sources.
    fn aim(&self) -> f64 {
        let usual = AIM * self.allowance / (self.allowance + self.evidence);
        let strain = (2.0 * self.level / HIGHEST - 1.0).max(0.0);
        usual + (STRAINED_AIM - usual) * strain
    }

    /// The time above that raises the price by a factor of e. It grows, so that the price settles.
    fn inertia(&self, allowed: f64) -> f64 {
        let most = MOST_INERTIA * (self.threshold + AGILITY * allowed);
        (LEAST_INERTIA * self.threshold + self.settling / AGILITY).min(most) + allowed
    }

    pub fn is_at_limit(&self) -> bool {
        self.level > HIGHEST - 1.0
    }

    /// Takes the least time from a sample to its arrival, and from one update to the next.
    pub fn judge_reach(&mut self, service: f64, period: f64) {
        let above = (DOUBT * (service + period) - self.threshold) / period;
        self.is_unreachable = above > self.allowed;
    }
}
