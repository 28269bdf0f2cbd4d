//! A source's cost of age with its prices added, and the plain age that would be worth as much.

use std::sync::Arc;

use super::{
    super::line::Line,
    shape::{KNOTS, Point, Shape, knot},
};

/// A deadline makes an age count at most so many times as much, or it could shut out all others.
const MOST_HASTE: f64 = 8.0;

/// The sum of the age, a cost and a deadline's step, each with a factor.
#[derive(Clone, Default)]
pub struct Worth {
    pub of_age: f64,
    pub of_cost: Option<(f64, Arc<Shape>)>,
    pub of_deadline: Option<(f64, Arc<Shape>)>,
}

/// A worth in the terms of `index`: as that of a plain source with the same period.
#[derive(Clone, Copy)]
pub struct Equivalent<'a> {
    pub worth: &'a Worth,
    pub period: f64,
    /// That plain source's weight.
    pub weight: f64,
    /// S, on average.
    pub service: f64,
    /// Among many sources, a score is followed by fewer chords.
    pub is_coarse: bool,
}

impl Worth {
    pub fn is_plain(&self) -> bool {
        self.of_cost.is_none() && self.of_deadline.is_none()
    }

    #[inline]
    pub fn at(&self, age: f64) -> Point {
        let age = age.max(0.0);
        let mut sum = Point {
            worth: self.of_age * age * age / 2.0,
            cost: self.of_age * age,
        };
        for (factor, shape) in self.of_cost.iter().chain(&self.of_deadline) {
            let point = shape.at(age);
            sum.worth += factor * point.worth;
            sum.cost += factor * point.cost;
        }
        sum
    }

    /// The age at which an update is worth its price.
    pub fn period(&self, price: f64) -> f64 {
        if self.is_plain() {
            return (2.0 * price / self.of_age).sqrt();
        }
        let (mut low, mut high) = (0, KNOTS - 1);
        while high - low > 1 {
            let middle = low.midpoint(high);
            if self.at(knot(middle)).worth < price {
                low = middle;
            } else {
                high = middle;
            }
        }
        let [from, to] = [low, high].map(|place| self.at(knot(place)).worth);
        let part = ((price - from) / (to - from)).min(1.0);
        knot(low) + part * (knot(high) - knot(low))
    }
}

impl Equivalent<'_> {
    /// The plain age at which an update is worth as much.
    #[inline]
    pub fn age(&self, age: f64) -> f64 {
        let equal = (2.0 * self.worth.at(age).worth / self.weight).sqrt();
        self.limited(equal, age)
    }

    #[inline]
    fn limited(&self, equal: f64, age: f64) -> f64 {
        match self.worth.of_cost {
            Some(_) => equal,
            None => equal.min(MOST_HASTE * age.max(self.period)),
        }
    }

    /// For how many turns a chord may stand for the curve.
    #[inline]
    pub fn chord(&self, age: f64) -> f64 {
        if self.is_coarse {
            (0.85 * self.period - age).max(age / 6.0).max(1.0)
        } else {
            (age / 16.0).max(self.period / 16.0).max(1.0)
        }
    }

    /// The same over time, for a source that is scored by the age `counted`, while its own is
    /// `age`. A sample that removes less than all of the age removes that share of the worth.
    pub fn ages(&self, counted: Line, age: f64) -> Line {
        let after = |turns: f64| {
            let (counted, age) = (counted.value + counted.slope * turns, age + turns);
            if counted >= age {
                self.age(counted)
            } else {
                self.age(age) * counted / age
            }
        };
        let (now, chord) = (after(0.0), self.chord(age.max(counted.value)));
        Line::new(now, (after(chord) - now) / chord).lasting(chord)
    }

    /// The plain D at which a turn of delay costs as much, for an update that will remove the age
    /// `gain` and has been held up for `stalled`.
    pub fn gain(&self, gain: f64, stalled: f64) -> f64 {
        let removed = self.worth.at(stalled + gain).cost - self.worth.at(stalled).cost;
        self.limited(removed / self.weight, gain)
    }
}
