//! How a source's age is distributed over slots.

use std::ops::RangeInclusive;

/// A histogram with logarithmic buckets that takes a whole tooth, a run of consecutive ages, in
/// constant time. A tooth is the difference of two rays that run to infinity.
#[derive(Clone, Debug)]
pub struct AgeHistogram {
    /// Each doubling of the age has 2^`bits` buckets.
    bits: u32,
    buckets: Vec<Bucket>,
    max: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Bucket {
    /// Rays that start in this bucket, less those that cancel.
    rays: i64,
    /// The ages in this bucket that those rays cover.
    covered: i64,
}

impl AgeHistogram {
    /// Buckets are coarser in large networks, to bound the memory.
    pub fn new(sources: usize) -> Self {
        let bits = match sources {
            ..=100 => 7,
            101..=10_000 => 4,
            _ => 2,
        };
        Self {
            bits,
            buckets: Vec::new(),
            max: 0,
        }
    }

    #[inline]
    pub fn add(&mut self, ages: RangeInclusive<u64>) {
        let (low, high) = ages.into_inner();
        self.ray(high + 1, -1);
        self.ray(low, 1);
        self.max = self.max.max(high);
    }

    pub fn max(&self) -> u64 {
        self.max
    }

    /// The least age that `share` of the `slots` do not exceed, interpolated within its bucket.
    pub fn percentile(&self, share: f64, slots: u64) -> u64 {
        let mut left = (share * slots as f64).ceil().max(1.0) as i64;
        let (mut start, mut rays) = (0, 0);
        for bucket in &self.buckets {
            let width = 1 << self.shift(start);
            let count = bucket.covered + rays * width as i64;
            if count >= left {
                let span = width.min(self.max + 1 - start);
                return start + ((left - 1) as u128 * u128::from(span) / count as u128) as u64;
            }
            left -= count;
            rays += bucket.rays;
            start += width;
        }
        self.max
    }

    /// The bucket that holds `age` is 2^shift wide.
    #[inline]
    fn shift(&self, age: u64) -> u32 {
        (age | 1).ilog2().saturating_sub(self.bits)
    }

    #[inline]
    fn ray(&mut self, from: u64, sign: i64) {
        let shift = self.shift(from);
        let index = ((u64::from(shift) << self.bits) + (from >> shift)) as usize;
        if index >= self.buckets.len() {
            self.buckets.resize(index + 1, Bucket::default());
        }
        let bucket = &mut self.buckets[index];
        bucket.rays += sign;
        bucket.covered += sign * ((((from >> shift) + 1) << shift) - from) as i64;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_match_a_sorted_list() {
        for (sources, scale, tolerance) in
            [(1, 1, 0.0), (1, 300, 1.0 / 128.0), (1000, 300, 1.0 / 16.0)]
        {
            let mut histogram = AgeHistogram::new(sources);
            let mut all = Vec::new();
            for tooth in 1..40 {
                let ages = (2 + tooth % 5) * scale..=(10 + tooth * 37 % 190) * scale;
                histogram.add(ages.clone());
                all.extend(ages);
            }
            all.sort_unstable();
            for share in [0.01, 0.5, 0.95, 0.99, 1.0] {
                let exact = all[(share * all.len() as f64).ceil() as usize - 1] as f64;
                let found = histogram.percentile(share, all.len() as u64) as f64;
                assert!(
                    (found - exact).abs() <= tolerance * exact,
                    "{share}: {found} against {exact}"
                );
            }
        }
    }
}
