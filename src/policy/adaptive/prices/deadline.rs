//! The price of a deadline, which rises with the time above its threshold.

use crate::model::Strain;

/// Prices are logarithms, over what the source's update would cost with no deadlines.
const LOWEST: f64 = -3.0;
const HIGHEST: f64 = 14.0;
/// The first price is the allowed share to the power of minus this.
const CAUTION: f64 = 0.7;
/// The part of the allowed share that is aimed for, at a low price and at the highest.
const AIM: f64 = 0.5;
const STRAINED_AIM: f64 = 0.9;
/// In thresholds.
const LEAST_INERTIA: f64 = 0.25;
const MOST_INERTIA: f64 = 4.0;
/// Between those, the inertia is the time allowed so far over this.
const AGILITY: f64 = 4.0;
const MOST_RISE: f64 = 2.0;
/// The most for a deadline that is out of reach. It then takes little from the others.
const IN_VAIN: f64 = 1.0;
/// That is taken to be so only if it also holds of updates that take this share of their time.
const MARGIN: f64 = 0.8;

/// Times are in slots.
pub struct DeadlinePrice {
    pub level: f64,
    /// The share of the time that may be above the threshold.
    allowed: f64,
    threshold: f64,
    /// For how long the price has been off its ceiling.
    settling: f64,
    /// By how much it has risen with no update.
    risen: f64,
    /// Whether its source could not meet it even alone.
    pub is_unreachable: bool,
    /// The most that it has been strained.
    pub strain: Option<Strain>,
}

impl DeadlinePrice {
    pub fn new(threshold: f64, must_hold: f64) -> Self {
        let allowed = 1.0 - must_hold;
        Self {
            // A rare miss is slow to show, so a strict deadline starts on the safe side.
            level: (-CAUTION * libm::log(allowed)).min(HIGHEST - 2.0),
            allowed,
            threshold,
            settling: 0.0,
            risen: 0.0,
            is_unreachable: false,
            strain: None,
        }
    }

    /// Takes so many `slots`, of which the age was `above` the threshold for so many.
    pub fn learn(&mut self, slots: f64, above: f64, has_update: bool) {
        // Where a price is high, the margin gives way to the other deadlines.
        let strain = (2.0 * self.level / HIGHEST - 1.0).max(0.0);
        let aim = self.allowed * (AIM + (STRAINED_AIM - AIM) * strain);
        // The time above that raises the price by a factor of e. It grows, so that the price settles.
        let settled = LEAST_INERTIA * self.threshold + self.allowed * self.settling / AGILITY;
        let most = MOST_INERTIA * (self.threshold + AGILITY * self.allowed * slots);
        let inertia = settled.min(most) + self.allowed * slots;
        if has_update {
            self.risen = 0.0;
        }
        // No price shortens an outage, so one spell above the threshold counts only so much.
        let step = ((above - aim * slots) / inertia).clamp(-1.0, MOST_RISE - self.risen);
        self.risen += step.max(0.0);
        self.level = (self.level + step).clamp(LOWEST, HIGHEST);
        self.settling += slots;
        if self.is_unreachable {
            self.level = self.level.min(IN_VAIN);
            self.strain = Some(Strain::Unreachable);
        } else if self.is_at_limit() {
            self.settling = 0.0;
            self.strain = Some(Strain::AtLimit);
        }
    }

    pub fn is_at_limit(&self) -> bool {
        self.level > HIGHEST - 1.0
    }

    /// Takes the least time from a sample to its arrival, and from one update to the next.
    pub fn judge_reach(&mut self, service: f64, period: f64) {
        let above = (MARGIN * (service + period) - self.threshold) / period;
        self.is_unreachable = above > self.allowed;
    }
}
