//! A score as a function of the slot, and how long one is sure to stay above another.

/// Far above the rounding error of a score, relative to the size of its terms.
const SLACK: f64 = 1e-13;

/// The score (a·x + b)·x + c + max(0, d·x + e), where x is the slot minus `origin`.
///
/// The origin must not be in the future.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Curve {
    pub origin: f64,
    pub a: f64,
    pub b: f64,
    pub c: f64,
    pub d: f64,
    pub e: f64,
}

/// A curve as seen from one slot. For s slots later, the computed score lies between
/// `score` − `error` + `least_slope`·s + `least_bend`·s² and the same with the upper figures.
#[derive(Clone, Copy, Debug)]
pub struct Outlook {
    pub score: f64,
    error: f64,
    least_slope: f64,
    most_slope: f64,
    least_bend: f64,
    most_bend: f64,
}

impl Curve {
    #[inline]
    pub fn at(&self, slot: f64) -> f64 {
        let x = slot - self.origin;
        (self.a * x + self.b) * x + self.c + positive(self.d * x + self.e)
    }

    /// For two scores that rounding could part: this one is no lower than the other in all slots
    /// less than so many ahead. Alike sources can stay tied for a long time.
    #[cold]
    pub(super) fn tie_with(&self, other: &Self, slot: f64) -> f64 {
        if self == other {
            f64::INFINITY
        } else if (self.origin, self.a, self.b, self.c) == (other.origin, other.a, other.b, other.c)
        {
            let last_term = Self {
                origin: other.origin,
                b: other.d,
                c: other.e,
                ..Self::default()
            };
            Self::default()
                .outlook(slot)
                .lead_over(&last_term.outlook(slot))
                .unwrap_or(0.0)
        } else {
            0.0
        }
    }

    #[inline]
    pub(super) fn outlook(&self, slot: f64) -> Outlook {
        let (Self { a, b, c, d, e, .. }, x) = (*self, slot - self.origin);
        let (bend_size, slope_size) = (a.abs(), b.abs() + d.abs());
        let (slope, slope_error) = (2.0 * a * x + b, SLACK * (2.0 * bend_size * x + slope_size));
        Outlook {
            score: self.at(slot),
            error: SLACK * ((bend_size * x + slope_size) * x + c.abs() + e.abs()),
            // The last term is convex, so its slope now is its least.
            least_slope: slope - slope_error + if d * x + e > 0.0 { d } else { 0.0 },
            most_slope: slope + slope_error + positive(d),
            least_bend: a - SLACK * bend_size,
            most_bend: a + SLACK * bend_size,
        }
    }
}

impl Outlook {
    /// This score is higher than the other in all slots less than so many ahead.
    #[inline]
    pub fn lead_over(&self, other: &Self) -> Option<f64> {
        let gap = self.score - other.score - (self.error + other.error);
        let (closing, bend) = (
            positive(other.most_slope - self.least_slope),
            positive(other.most_bend - self.least_bend),
        );
        // The root of gap − closing·s − bend·s², in the form that does not cancel.
        (gap > 0.0).then(|| 2.0 * gap / (closing + (closing * closing + 4.0 * bend * gap).sqrt()))
    }
}

/// Faster than `f64::max`, which must allow for NaN.
#[inline]
fn positive(value: f64) -> f64 {
    if value > 0.0 { value } else { 0.0 }
}
