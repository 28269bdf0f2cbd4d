//! What an update is worth to a source, by the age at which it begins.
//!
//! An update that begins at the age x is complete S later, when the cost is G(x) = E f(x + S). To
//! begin every x turns is best at a price of I(x) = ∫₀ˣ t dG(t) for an update. That is Whittle's
//! index, and for the age itself it is x²/2.

use crate::model::Cost;

/// A table has each whole age below this, and then half as many ages for each doubling.
const WHOLE: usize = 32;
const DOUBLINGS: usize = 26;
pub const KNOTS: usize = WHOLE + DOUBLINGS * WHOLE / 2;
/// S takes at most so many values, from 4 standard deviations below its mean to 10 above.
const SERVICE_POINTS: f64 = 32.0;
/// I rises to a step as this power of the age, since an update must also wait for others.
const STEEPNESS: f64 = 8.0;
/// This share of a deadline's I grows as that of the age, for outages that come at any age.
const LONG_TAIL: f64 = 0.004;
/// At so many times the mean of S, its spread no longer matters.
const FAR: f64 = 64.0;
/// So much of the age is added to a cost, so that no stretch of it is quite flat.
const TILT: f64 = 1e-9;

/// How long an update takes once it has begun, if nothing interrupts it. Times are in turns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Service {
    pub chunks: u32,
    pub reliability: f64,
    /// For each attempt at a chunk.
    pub air: f64,
    pub lag: f64,
}

/// I and G at one age.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub worth: f64,
    pub cost: f64,
}

/// A point for each knot.
pub struct Shape(Vec<Point>);

/// The age at a place in a table.
pub fn knot(place: usize) -> f64 {
    let Some(past) = place.checked_sub(WHOLE) else {
        return place as f64;
    };
    let half = WHOLE / 2;
    (((half + past % half) as u64) << (1 + past / half)) as f64
}

/// The place of the last knot up to an age, but never that of the very last.
#[inline]
fn place_of(age: f64) -> usize {
    let whole = age as u64;
    if whole < WHOLE as u64 {
        return whole as usize;
    }
    let doublings = (whole / WHOLE as u64).ilog2() as usize;
    ((1 + doublings) * WHOLE / 2 + (whole >> (1 + doublings)) as usize).min(KNOTS - 2)
}

impl Service {
    pub fn mean(self) -> f64 {
        self.lag + self.air * f64::from(self.chunks) / self.reliability
    }

    /// The same for services that differ by a few percent at most.
    pub fn class(self) -> (u32, [i32; 3]) {
        let rounded = |value: f64| (32.0 * libm::log(value)).round() as i32;
        let values = [self.reliability, self.air, 1.0 + self.lag];
        (self.chunks, values.map(rounded))
    }

    /// Values of S with their chances. The attempts are negative binomial.
    fn points(self) -> Vec<(f64, f64)> {
        let (chunks, p) = (f64::from(self.chunks), self.reliability);
        if p >= 1.0 {
            return vec![(self.mean(), 1.0)];
        }
        let (mean, deviation) = (chunks * (1.0 - p) / p, (chunks * (1.0 - p)).sqrt() / p);
        let least = (mean - 4.0 * deviation).max(0.0).floor();
        let range = mean + 10.0 * deviation + 2.0 - least;
        let stride = (range / SERVICE_POINTS).ceil();
        let log_chance = |losses: f64| {
            libm::lgamma(losses + chunks) - libm::lgamma(losses + 1.0) + losses * libm::log(1.0 - p)
        };
        let point = |place: u32| {
            let losses = least + stride * f64::from(place) + (stride - 1.0) / 2.0;
            let chance = libm::exp(log_chance(losses) - log_chance(mean));
            (self.lag + self.air * (chunks + losses), chance)
        };
        let mut points: Vec<_> = (0..(range / stride).ceil() as u32).map(point).collect();
        let total: f64 = points.iter().map(|point| point.1).sum();
        points.iter_mut().for_each(|point| point.1 /= total);
        points
    }
}

impl Shape {
    /// For a cost of the age in turns.
    pub fn of_cost(cost: impl Fn(f64) -> f64, service: Service) -> Self {
        let points = service.points();
        let expected = |age: f64| -> f64 {
            if age > FAR * service.mean() {
                return cost(age + service.mean());
            }
            let term = |&(time, chance): &(f64, f64)| chance * cost(age + time);
            points.iter().map(term).sum()
        };
        let costs: Vec<f64> = (0..KNOTS).map(|place| expected(knot(place))).collect();
        let mut worths = vec![0.0; KNOTS];
        for place in 1..KNOTS {
            let rise = (costs[place] - costs[place - 1]).max(0.0);
            worths[place] = worths[place - 1] + middle(place) * rise;
        }
        soften_steps(&mut worths);
        let as_weight = |place: usize| worths[place] / (knot(place) * knot(place));
        let tilt = TILT * (1..KNOTS).map(as_weight).fold(TILT, f64::max).min(1.0);
        for (place, worth) in worths.iter_mut().enumerate() {
            *worth += tilt * knot(place) * knot(place);
        }
        Self::from_worths(&worths, costs[0])
    }

    /// For a step of the cost at an age in turns, whose I rises to 1. One that comes before an
    /// update can be complete still asks for haste.
    pub fn of_deadline(threshold: f64, service: Service) -> Self {
        let latest = (threshold - service.mean()).max(threshold / 4.0).max(1.0);
        let worth = |place| {
            let part = (knot(place) / latest).min(1.0);
            libm::pow(part, STEEPNESS) + LONG_TAIL * part * part
        };
        Self::from_worths(&(0..KNOTS).map(worth).collect::<Vec<_>>(), 0.0)
    }

    fn from_worths(worths: &[f64], mut cost: f64) -> Self {
        let point = |(place, &worth): (usize, &f64)| {
            if place > 0 {
                cost += (worth - worths[place - 1]) / middle(place);
            }
            Point { worth, cost }
        };
        Self(worths.iter().enumerate().map(point).collect())
    }

    #[inline]
    pub fn at(&self, age: f64) -> Point {
        let place = place_of(age);
        let (from, to) = (self.0[place], self.0[place + 1]);
        let part = (age - knot(place)) / (knot(place + 1) - knot(place));
        Point {
            worth: from.worth + part * (to.worth - from.worth),
            cost: from.cost + part * (to.cost - from.cost),
        }
    }
}

/// Between a knot and the one before.
fn middle(place: usize) -> f64 {
    knot(place - 1).midpoint(knot(place))
}

/// A rise that never ends, as that of an exponential, is no step.
fn soften_steps(worths: &mut [f64]) {
    let mut has_ended = false;
    for place in (1..KNOTS).rev() {
        let least = worths[place] * libm::pow(knot(place - 1) / knot(place), STEEPNESS);
        if has_ended {
            worths[place - 1] = worths[place - 1].max(least);
        }
        has_ended |= worths[place - 1] >= least && worths[place] < Cost::CEILING.sqrt();
    }
}
