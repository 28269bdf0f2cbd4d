//! For what share of the time a source's age was above each value.

use serde::{Deserialize, Serialize};

/// Shares that differ by less than this part of themselves are one share, rounded in two ways.
const ROUNDING: f64 = 1e-9;
/// Thinning moves no percentile by more than this share of itself.
const THINNING: f64 = 1.0 / 256.0;
const MOST_POOLED_POINTS: usize = 1000;

/// What ages are given in. Each is measured, and neither follows from the other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AgeUnit {
    #[default]
    Slots,
    /// Of the sawtooth.
    Seconds,
}

/// An age, and the share of the time above it.
type Point = (f64, f64);

/// The complementary distribution function of an age: a line that falls from 1 to 0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Distribution {
    pub unit: AgeUnit,
    /// An age whose share was measured exactly, and not read off a histogram.
    threshold: Option<f64>,
    points: Vec<Point>,
}

impl Distribution {
    pub(super) fn new(unit: AgeUnit, points: impl IntoIterator<Item = Point>) -> Self {
        Self {
            unit,
            threshold: None,
            points: points.into_iter().collect(),
        }
    }

    /// The line's corners, by rising age. In slots, only its values at whole ages have a meaning.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// The share of the time in which the age was above `age`.
    pub fn share_above(&self, age: f64) -> f64 {
        let next = self.points.partition_point(|point| point.0 <= age);
        match (next.checked_sub(1), self.points.get(next)) {
            (None, _) => 1.0,
            (_, None) => 0.0,
            (Some(last), Some(&(end, lower))) => {
                let (start, share) = self.points[last];
                share + (lower - share) * (age - start) / (end - start)
            }
        }
    }

    /// The least age that was not exceeded for `share` of the time.
    pub fn quantile(&self, share: f64) -> f64 {
        let age = self.age_exceeded_for(1.0 - share);
        match (self.unit, self.points.first()) {
            (AgeUnit::Slots, Some(first)) => (age * (1.0 - ROUNDING)).ceil().max(first.0 + 1.0),
            _ => age,
        }
    }

    /// Where the line falls to `share`, even if that is between two whole slots.
    pub fn age_exceeded_for(&self, share: f64) -> f64 {
        let is_above = |point: &Point| point.1 > share * (1.0 + ROUNDING);
        let next = self.points.partition_point(is_above);
        match (next.checked_sub(1), self.points.get(next)) {
            (Some(last), Some(&end)) => age_between(self.points[last], end, share).min(end.0),
            (None, Some(first)) => first.0,
            (_, None) => self.points.last().map_or(0.0, |last| last.0),
        }
    }

    /// Makes the line pass through the measured share above a threshold. A deadline's percentile
    /// is then above the threshold exactly if that share is more than the deadline allows.
    pub(super) fn pin(&mut self, threshold: f64, share: f64) {
        self.threshold = Some(threshold);
        if share > 0.0 && share < 1.0 {
            let fits = |&(age, above): &Point| {
                (age < threshold && above >= share) || (age > threshold && above <= share)
            };
            self.points.retain(fits);
            let place = self.points.partition_point(|point| point.0 < threshold);
            self.points.insert(place, (threshold, share));
        }
    }

    pub fn has_threshold(&self) -> bool {
        self.threshold.is_some()
    }

    /// With a few dozen points of a few digits each, for a file.
    pub fn thinned(&self) -> Self {
        let mut points = Vec::from_iter(self.points.first().copied());
        let is_pinned = |point: &Point| Some(point.0) == self.threshold;
        let pinned = self.points.iter().position(is_pinned).unwrap_or(0);
        if !self.points.is_empty() {
            thin(&self.points[..=pinned], &mut points);
            thin(&self.points[pinned..], &mut points);
        }
        for point in &mut points {
            *point = (to_six_figures(point.0), to_six_figures(point.1));
        }
        Self { points, ..*self }
    }

    /// Over the time of all these runs, which have one length and one unit.
    pub fn pooled(runs: &[&Self]) -> Option<Self> {
        let first = runs.first()?;
        let points = runs.iter().flat_map(|run| &run.points);
        let mut ages: Vec<f64> = points.map(|point| point.0).collect();
        ages.sort_by(f64::total_cmp);
        let ends = [*ages.first()?, *ages.last()?];
        let threshold = first
            .threshold
            .filter(|&age| age > ends[0] && age < ends[1]);
        let stride = ages.len().div_ceil(MOST_POOLED_POINTS);
        ages = ages.into_iter().step_by(stride).collect();
        ages.extend(threshold.into_iter().chain(ends));
        ages.sort_by(f64::total_cmp);
        ages.dedup();
        let share = |age| runs.iter().map(|run| run.share_above(age)).sum::<f64>();
        let point = |age| (age, share(age) / runs.len() as f64);
        Some(Self {
            points: ages.into_iter().map(point).collect(),
            ..**first
        })
    }
}

/// Where the straight line between two points has this share.
fn age_between(start: Point, end: Point, share: f64) -> f64 {
    start.0 + (end.0 - start.0) * (start.1 - share) / (start.1 - end.1)
}

/// Adds the points after the first that are needed to follow `line`, as Douglas and Peucker do.
fn thin(line: &[Point], kept: &mut Vec<Point>) {
    let &[start, ref inner @ .., end] = line else {
        return;
    };
    let error = |&(age, share): &Point| (age_between(start, end, share) / age - 1.0).abs();
    let errors = inner.iter().map(error).zip(1..);
    let too_far = errors.filter(|(error, _)| *error > THINNING);
    match too_far.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((_, furthest)) => {
            thin(&line[..=furthest], kept);
            thin(&line[furthest..], kept);
        }
        None => kept.push(end),
    }
}

fn to_six_figures(value: f64) -> f64 {
    let scale = 10f64.powi(5 - value.log10().floor().max(-16.0) as i32);
    // A scale under 1 is not exact, and would give a whole age a fraction.
    if scale < 1.0 {
        value.round()
    } else {
        (value * scale).round() / scale
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn uniform(low: f64, high: f64) -> Distribution {
        Distribution::new(AgeUnit::Seconds, [(low, 1.0), (high, 0.0)])
    }

    #[test]
    fn a_percentile_in_slots_is_a_whole_age() {
        // The ages 11 to 20, each for a tenth of the time.
        let ages = Distribution::new(AgeUnit::Slots, [(10.0, 1.0), (20.0, 0.0)]);
        let found = [0.0, 0.1, 0.11, 0.7, 0.9, 0.999, 1.0].map(|share| ages.quantile(share));
        assert_eq!(found, [11.0, 11.0, 12.0, 17.0, 19.0, 20.0, 20.0]);
        assert_eq!(
            [5.0, 15.0, 20.0].map(|h| ages.share_above(h)),
            [1.0, 0.5, 0.0]
        );
    }

    #[test]
    fn thinning_keeps_the_percentiles_and_the_threshold() {
        let exponential = (0..2000).map(|step| f64::from(step) / 100.0);
        let points = exponential.map(|age| (1.0 + age, (-age).exp()));
        let mut ages = Distribution::new(AgeUnit::Seconds, points.chain([(21.0, 0.0)]));
        ages.pin(5.555, 0.0105);
        let thinned = ages.thinned();
        assert!(thinned.points.len() < 100 && thinned.points.contains(&(5.555, 0.0105)));
        for step in 1..190 {
            let age = f64::from(step) / 10.0;
            let found = thinned.quantile(1.0 - (-age).exp());
            assert!((found / (1.0 + age) - 1.0).abs() < 0.004, "{age}: {found}");
        }
    }

    #[test]
    fn one_bad_run_decides_a_high_percentile_of_all() {
        // The mean of these runs' own 90th percentiles is 3.9.
        let (good, bad) = (uniform(1.0, 2.0), uniform(0.0, 11.0));
        let pooled = Distribution::pooled(&[&good, &good, &good, &bad]).unwrap();
        assert!((pooled.quantile(0.9) - 6.6).abs() < 1e-9);
    }
}
