//! Confidence intervals.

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
    // Past the table, the quantile's series in 1/freedom is right to three decimals.
    let t = T
        .get(samples.len().checked_sub(2)?)
        .copied()
        .unwrap_or(1.96 + (2.372 + (2.822 + 2.556 / freedom) / freedom) / freedom);
    let mean = samples.iter().sum::<f64>() / count;
    let variance = samples
        .iter()
        .map(|sample| (sample - mean) * (sample - mean))
        .sum::<f64>()
        / freedom;
    Some(t * (variance / count).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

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
