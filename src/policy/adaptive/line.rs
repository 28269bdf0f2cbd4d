//! A score that is linear in the slot, for a while.

use crate::policy::scoreboard::{Curve, sooner};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Line {
    /// The score in the present slot.
    pub value: f64,
    pub slope: f64,
    /// For how many slots it holds, unless the source changes first.
    pub lasts: f64,
}

impl Line {
    #[inline]
    pub fn new(value: f64, slope: f64) -> Self {
        Self {
            value,
            slope,
            lasts: f64::INFINITY,
        }
    }

    #[inline]
    pub fn flat(value: f64) -> Self {
        Self::new(value, 0.0)
    }

    /// A curve with no square term, from the slot `now` on.
    #[inline]
    pub fn along(curve: &Curve, now: f64) -> Self {
        let x = now - curve.origin;
        let base = Self::new(curve.b * x + curve.c, curve.b);
        base.max(Self::new(
            base.value + curve.d * x + curve.e,
            curve.b + curve.d,
        ))
    }

    #[inline]
    pub fn lasting(self, lasts: f64) -> Self {
        Self { lasts, ..self }
    }

    #[inline]
    pub fn at_most_for(self, lasts: f64) -> Self {
        self.lasting(sooner(self.lasts, lasts))
    }

    #[inline]
    pub fn scaled(self, factor: f64) -> Self {
        Self {
            value: factor * self.value,
            slope: factor * self.slope,
            ..self
        }
    }

    #[inline]
    pub fn max(self, other: Self) -> Self {
        let (high, low) = if self.value >= other.value {
            (self, other)
        } else {
            (other, self)
        };
        let lasts = sooner(self.lasts, other.lasts);
        if low.slope <= high.slope {
            return high.lasting(lasts);
        }
        let crossing = (high.value - low.value) / (low.slope - high.slope);
        high.lasting(sooner(lasts, crossing))
    }

    #[inline]
    pub fn min(self, other: Self) -> Self {
        self.scaled(-1.0).max(other.scaled(-1.0)).scaled(-1.0)
    }

    #[inline]
    pub fn curve(self, now: f64) -> Curve {
        Curve {
            origin: now,
            b: self.slope,
            c: self.value,
            ..Curve::default()
        }
    }
}
