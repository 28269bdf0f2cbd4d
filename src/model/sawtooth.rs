//! A source's age in time: now, minus the timestamp of its newest sample.

use std::collections::VecDeque;

use super::{AgeUnit, Distribution, Nanos, histogram::AgeHistogram};

/// Measures a sawtooth whose samples and arrivals may be at any instants.
#[derive(Clone, Debug)]
pub struct Sawtooth {
    integral: Integral,
    /// Updates that are complete in slots, but whose last chunk is still on the air.
    arriving: VecDeque<Arrival>,
    last_arrival: Option<Nanos>,
    /// All three in ns.
    histogram: AgeHistogram,
    highest: u64,
    peak_sum: u128,
    peaks: u64,
}

#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    pub sampled: Nanos,
    pub received: Nanos,
    pub is_measured: bool,
}

/// The sums up to an instant.
#[derive(Clone, Copy, Debug)]
pub struct Integral {
    /// `None` before the first update, when the age counts from 0.
    sampled: Option<Nanos>,
    until: Nanos,
    /// In ns². Doubled, so that it stays whole.
    twice_area: u128,
    threshold: u64,
    above: u64,
}

/// A sawtooth's figures over the measured time, in s.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AgesInTime {
    pub mean: f64,
    /// The mean of the age just before an update.
    pub mean_peak: Option<f64>,
    pub max: f64,
    /// The median, and the 95th and 99th percentiles.
    pub percentiles: [f64; 3],
}

pub const PERCENTILES: [f64; 3] = [0.5, 0.95, 0.99];

impl Sawtooth {
    /// Measures from `first` on, and also times how long the age is above `threshold` ns.
    pub fn new(first: Nanos, threshold: u64, histogram: AgeHistogram) -> Self {
        Self {
            integral: Integral {
                sampled: None,
                until: first,
                twice_area: 0,
                threshold,
                above: 0,
            },
            arriving: VecDeque::new(),
            last_arrival: None,
            histogram,
            highest: 0,
            peak_sum: 0,
            peaks: 0,
        }
    }

    /// Takes an update. No figure will be asked for at an instant before `now`.
    pub fn update(&mut self, arrival: Arrival, now: Nanos) {
        self.take_arrivals(now);
        if self.arriving.is_empty() && arrival.received <= now {
            self.take(arrival);
        } else {
            self.arriving.push_back(arrival);
        }
    }

    /// The sums up to `end`, if no further update comes until then.
    pub fn until(&self, end: Nanos) -> Integral {
        let mut integral = self.integral;
        for arrival in self.arriving.iter().take_while(|next| next.received <= end) {
            integral.run_to(arrival.received);
            integral.renew(arrival);
        }
        integral.run_to(end);
        integral
    }

    /// The figures over the `nanos` that end at `end`.
    pub fn finish(mut self, end: Nanos, nanos: u64) -> (AgesInTime, Distribution) {
        self.take_arrivals(end);
        self.run_to(end);
        let corners = self.histogram.shares_from(nanos);
        let corners = corners.map(|(age, share)| (age / 1e9, share));
        let figures = AgesInTime {
            mean: self.integral.twice_area as f64 / nanos as f64 / 2e9,
            mean_peak: (self.peaks > 0).then(|| self.peak_sum as f64 / self.peaks as f64 / 1e9),
            max: self.highest as f64 / 1e9,
            percentiles: PERCENTILES.map(|share| self.histogram.quantile(share, nanos) / 1e9),
        };
        (figures, Distribution::new(AgeUnit::Seconds, corners))
    }

    fn take_arrivals(&mut self, now: Nanos) {
        while let Some(arrival) = self.arriving.pop_front_if(|next| next.received <= now) {
            self.take(arrival);
        }
    }

    fn take(&mut self, arrival: Arrival) {
        self.run_to(arrival.received);
        // A second update at one instant ends no tooth.
        let is_alone = self.last_arrival.replace(arrival.received) != Some(arrival.received);
        if is_alone && arrival.is_measured {
            let peak = self.integral.age_at(arrival.received);
            self.highest = self.highest.max(peak);
            self.peak_sum += u128::from(peak);
            self.peaks += 1;
        }
        self.integral.renew(&arrival);
    }

    fn run_to(&mut self, end: Nanos) {
        if let Some((low, high)) = self.integral.run_to(end) {
            self.histogram.add(low..=high - 1);
            self.highest = self.highest.max(high);
        }
    }
}

impl Integral {
    /// The area under the sawtooth, in s².
    pub fn area(self) -> f64 {
        self.twice_area as f64 / 2e18
    }

    /// The time spent above the threshold, in s.
    pub fn seconds_above(self) -> f64 {
        self.above as f64 / 1e9
    }

    /// In ns.
    pub fn age_at(self, instant: Nanos) -> u64 {
        (instant - self.sampled.unwrap_or_default()).max(0) as u64
    }

    /// Returns the ages at the start and at the end of the time that this adds, if it adds any.
    fn run_to(&mut self, end: Nanos) -> Option<(u64, u64)> {
        let (low, high) = (self.age_at(self.until), self.age_at(end));
        self.until = self.until.max(end);
        (high > low).then(|| {
            self.twice_area += u128::from(low + high) * u128::from(high - low);
            self.above += high.saturating_sub(low.max(self.threshold));
            (low, high)
        })
    }

    fn renew(&mut self, arrival: &Arrival) {
        let sampled = arrival.sampled.min(arrival.received);
        self.sampled = self.sampled.max(Some(sampled));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const S: i64 = 1_000_000_000;

    /// The age runs from 1 to 4 s, falls to 1 s, and runs on.
    fn two_teeth(known_at: i64) -> Sawtooth {
        let mut age = Sawtooth::new(Nanos(S), 2 * S as u64, AgeHistogram::new(1, S as u64));
        let arrival = Arrival {
            sampled: Nanos(3 * S),
            received: Nanos(4 * S),
            is_measured: true,
        };
        age.update(arrival, Nanos(known_at * S));
        age
    }

    #[test]
    fn the_sawtooth_is_two_trapezoids() {
        for known_at in [3, 4] {
            let age = two_teeth(known_at);
            let sums = age.until(Nanos(6 * S));
            assert_eq!((sums.area(), sums.seconds_above()), (7.5 + 4.0, 2.0 + 1.0));
            // Ages from 1 to 3 s are passed twice, and those from 3 to 4 s once.
            let (ages, _) = age.finish(Nanos(6 * S), 5 * S as u64);
            assert_eq!((ages.mean, ages.mean_peak, ages.max), (2.3, Some(4.0), 4.0));
            for (found, exact) in ages.percentiles.into_iter().zip([2.25, 3.75, 3.95]) {
                assert!((found - exact).abs() < 1e-6, "{found}");
            }
        }
    }

    #[test]
    fn an_update_that_is_still_on_the_air_does_not_count() {
        let age = two_teeth(3);
        assert_eq!(age.until(Nanos(3 * S)).area(), 4.0);
        let (ages, _) = age.finish(Nanos(3 * S), 2 * S as u64);
        assert_eq!((ages.mean, ages.mean_peak, ages.max), (2.0, None, 3.0));
    }
}
