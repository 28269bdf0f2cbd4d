//! Confidence intervals, and tests of the independence that they assume.

/// A mean of independent samples. One sample gives no interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub mean: f64,
    /// Half the width of the 95% interval.
    pub ci95: Option<f64>,
}

impl Estimate {
    pub fn of(samples: &[f64]) -> Option<Self> {
        Some(Self {
            mean: mean(samples.iter().copied().map(Some))?,
            ci95: half_width_95(samples),
        })
    }

    /// The highest of several means, each given with the samples behind it.
    ///
    /// Of many that are about equal, one is highest by luck. So the lower limit is one that all
    /// pass together, and only the upper is each one's own.
    pub fn of_highest(each: impl ExactSizeIterator<Item = (f64, Vec<f64>)>) -> Option<Self> {
        let z = (1.96f64.powi(2) + 2.0 * libm::log(each.len() as f64)).sqrt();
        let limits = |mean: f64, samples: &[f64]| {
            let (count, above) = (samples.len() as f64, half_width_95(samples)?);
            let below = student_t(z, count - 1.0) * (variance(samples)? / count).sqrt();
            Some((mean - below.max(above), mean + above))
        };
        let all = each.map(|(mean, samples)| (mean, limits(mean, &samples)));
        let (mean, limits) = all.reduce(|one, other| {
            let both = one.1.zip(other.1);
            let limits = both.map(|(one, other)| (one.0.max(other.0), one.1.max(other.1)));
            (one.0.max(other.0), limits)
        })?;
        let ci95 = limits.map(|(low, high)| (high - mean).max(mean - low));
        Some(Self { mean, ci95 })
    }
}

/// `None` if there are no values, or if one is missing.
pub fn mean(values: impl IntoIterator<Item = Option<f64>>) -> Option<f64> {
    let mut values = values.into_iter();
    // Summed as differences from the first, so that equal values give that very value.
    let first = values.next()??;
    let (sum, count) = values.try_fold((0.0, 1.0), |(sum, count), value| {
        Some((sum + (value? - first), count + 1.0))
    })?;
    Some(first + sum / count)
}

/// Half the width of the 95% interval for the mean of independent `samples`, by Student's t.
pub fn half_width_95(samples: &[f64]) -> Option<f64> {
    const T: [f64; 10] = [
        12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228,
    ];
    let (count, freedom) = (samples.len() as f64, samples.len() as f64 - 1.0);
    let t = T.get(samples.len().checked_sub(2)?).copied();
    let t = t.unwrap_or_else(|| student_t(1.96, freedom));
    Some(t * (variance(samples)? / count).sqrt())
}

/// Student's t that is as rare as `z` standard deviations of a normal distribution. At 95%, this
/// series in 1/`freedom` is right to three decimals from 10 degrees of freedom on.
pub fn student_t(z: f64, freedom: f64) -> f64 {
    let square = z * z;
    let first = (square + 1.0) / 4.0;
    let second = ((5.0 * square + 16.0) * square + 3.0) / 96.0;
    let third = (((3.0 * square + 19.0) * square + 17.0) * square - 15.0) / 384.0;
    z * (1.0 + (first + (second + third / freedom) / freedom) / freedom)
}

/// One sample has none.
pub fn variance(samples: &[f64]) -> Option<f64> {
    (samples.len() > 1).then(|| spread(samples).1 / (samples.len() as f64 - 1.0))
}

/// The mean, and the sum of the squared differences from it.
fn spread(series: &[f64]) -> (f64, f64) {
    let mean = series.iter().sum::<f64>() / series.len() as f64;
    (
        mean,
        series.iter().map(|value| (value - mean).powi(2)).sum(),
    )
}

/// The correlation of neighbours, by von Neumann's ratio. For n independent values it is about 0,
/// give or take 1/√n.
pub fn correlation(series: &[f64]) -> f64 {
    let steps: f64 = series
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).powi(2))
        .sum();
    1.0 - steps / (2.0 * spread(series).1)
}

/// Student's t that ten independent values pass once in a thousand times.
const RARE_T: f64 = 5.0;
/// Fewer values pass it too often.
const FEWEST_VALUES: usize = 8;

pub fn first_stands_out(series: &[f64]) -> bool {
    if series.len() < FEWEST_VALUES {
        return false;
    }
    let others = series.len() as f64 - 1.0;
    let (mean, squares) = spread(&series[1..]);
    let variance = squares / (others - 1.0) * (1.0 + 1.0 / others);
    (series[0] - mean).abs() > RARE_T * variance.sqrt()
}

/// Whether the line of least squares has a slope.
pub fn has_trend(series: &[f64]) -> bool {
    let count = series.len() as f64;
    let (mean, squares) = spread(series);
    let product =
        |(index, value): (usize, &f64)| (index as f64 - (count - 1.0) / 2.0) * (value - mean);
    let covariance: f64 = series.iter().enumerate().map(product).sum();
    let explained = covariance.powi(2) / (count * (count * count - 1.0) / 12.0);
    series.len() >= FEWEST_VALUES
        && explained * (count - 2.0) > RARE_T.powi(2) * (squares - explained)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_test_finds_its_own_pattern() {
        let noise = [1.0, -1.0].repeat(5);
        let ramp: Vec<f64> = (0..10)
            .map(|step| f64::from(step) + noise[step as usize])
            .collect();
        let late_start = [&[-9.0], &noise[1..]].concat();
        let wave = [0.0, 1.0, 2.0, 2.0, 1.0, 0.0, 0.0, 1.0, 2.0, 1.0];
        let found = |series: &[f64]| (first_stands_out(series), has_trend(series));
        assert_eq!(found(&noise), (false, false));
        assert_eq!(found(&ramp), (false, true));
        assert_eq!(found(&late_start), (true, false));
        assert_eq!(found(&wave), (false, false));
        // 1 − 36/20, and 1 − 7/12.
        assert!((correlation(&noise) + 0.8).abs() < 1e-12);
        assert!((correlation(&wave) - 5.0 / 12.0).abs() < 1e-12);
    }

    #[test]
    fn the_highest_of_many_equal_means_has_a_wider_interval() {
        let samples = [-1.0, 1.0].repeat(6);
        let half_width = |count: usize| {
            let each = std::iter::repeat_n((0.0, samples.clone()), count);
            Estimate::of_highest(each).unwrap().ci95.unwrap() * 11f64.sqrt()
        };
        // Student's t at 11 degrees of freedom, for 2.5% and for a twenty-fifth of that.
        assert!((half_width(1) - 2.201).abs() < 1e-3);
        assert!((4.025..4.3).contains(&half_width(25)));
    }

    #[test]
    fn intervals_match_the_t_table() {
        assert_eq!(half_width_95(&[1.0]), None);
        for (count, t) in [(2, 12.706), (12, 2.201), (30, 2.045)] {
            // Half at −1 and half at 1 have a standard error of 1/√(count − 1).
            let found = half_width_95(&[-1.0, 1.0].repeat(count / 2)).unwrap();
            assert!((found * (count as f64 - 1.0).sqrt() - t).abs() < 1e-3);
        }
    }
}
