//! How a source's age is distributed over slots, or over nanoseconds.

use std::ops::{Range, RangeInclusive};

/// A histogram with logarithmic buckets that takes a whole tooth, a run of consecutive ages, in
/// constant time. A tooth is the difference of two rays that run to infinity.
#[derive(Clone, Debug)]
pub struct AgeHistogram {
    /// Each doubling of the age has 2^`bits` buckets.
    bits: u32,
    /// A power of two, below which all buckets are as wide as those just above it.
    floor: u64,
    /// How many buckets that saves.
    skipped: u64,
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
    /// Buckets are coarser in large networks, to bound the memory. Ages under one `slot`, which is
    /// given in their unit, share the buckets of one doubling.
    pub fn new(sources: usize, slot: u64) -> Self {
        let bits = match sources {
            ..=100 => 7,
            101..=10_000 => 4,
            _ => 2,
        };
        let finest = slot.ilog2().saturating_sub(bits);
        Self {
            bits,
            floor: 1 << (finest + bits),
            skipped: u64::from(finest) << bits,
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

    /// Takes back one slot at an age that was added. The highest age stays.
    pub fn remove(&mut self, age: u64) {
        self.ray(age + 1, 1);
        self.ray(age, -1);
    }

    pub fn max(&self) -> u64 {
        self.max
    }

    /// The least age that `share` of the `slots` do not exceed, interpolated within its bucket.
    pub fn percentile(&self, share: f64, slots: u64) -> u64 {
        let rank = (share * slots as f64).ceil().max(1.0) as u64;
        self.find(rank).map_or(self.max, |(ages, before, count)| {
            let within = u128::from(rank - before - 1) * u128::from(ages.end - ages.start);
            ages.start + (within / u128::from(count)) as u64
        })
    }

    /// The same for an age that rises evenly, from each whole value to the next.
    pub fn quantile(&self, share: f64, total: u64) -> f64 {
        let rank = share * total as f64;
        let found = self.find(rank.ceil().max(1.0) as u64);
        found.map_or(self.max as f64 + 1.0, |(ages, before, count)| {
            let within = (rank - before as f64) / count as f64;
            ages.start as f64 + within * (ages.end - ages.start) as f64
        })
    }

    /// The corners of the line that gives the share of the `total` at each age or above it.
    pub fn shares_from(&self, total: u64) -> impl Iterator<Item = (f64, f64)> {
        let (mut corners, mut left) = (Vec::new(), total);
        // That of the bucket before, as a count over a width.
        let mut density = (0, 1);
        let mut end = 0;
        for (ages, count) in self.counts() {
            if left == 0 {
                break;
            }
            let (width, within) = (u128::from(ages.end - ages.start), u128::from(count));
            if within * density.1 != density.0 * width {
                corners.push((ages.start, left));
            }
            (density, end) = ((within, width), ages.end);
            left = left.saturating_sub(count);
        }
        corners.push((end, 0));
        (corners.into_iter()).map(move |(age, left)| (age as f64, left as f64 / total as f64))
    }

    /// The ages of the bucket that holds the `rank`-th lowest, the count below it, and its own.
    fn find(&self, rank: u64) -> Option<(Range<u64>, u64, u64)> {
        let mut before = 0;
        for (ages, count) in self.counts() {
            if before + count >= rank {
                return Some((ages, before, count));
            }
            before += count;
        }
        None
    }

    /// Each bucket's ages, up to the highest, and its count.
    fn counts(&self) -> impl Iterator<Item = (Range<u64>, u64)> {
        let (mut start, mut rays) = (0, 0);
        self.buckets.iter().map(move |bucket| {
            let width = 1 << self.shift(start);
            let count = (bucket.covered + rays * width as i64) as u64;
            let ages = start..(start + width).min(self.max + 1);
            rays += bucket.rays;
            start += width;
            (ages, count)
        })
    }

    /// The bucket that holds `age` is 2^shift wide.
    #[inline]
    fn shift(&self, age: u64) -> u32 {
        (age | self.floor).ilog2() - self.bits
    }

    #[inline]
    fn ray(&mut self, from: u64, sign: i64) {
        let shift = self.shift(from);
        let index = ((u64::from(shift) << self.bits) + (from >> shift) - self.skipped) as usize;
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
    use crate::model::{AgeUnit, Distribution};

    #[test]
    fn percentiles_match_a_sorted_list() {
        for (sources, scale, tolerance) in
            [(1, 1, 0.0), (1, 300, 1.0 / 128.0), (1000, 300, 1.0 / 16.0)]
        {
            let mut histogram = AgeHistogram::new(sources, 1);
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
                let corners = histogram.shares_from(all.len() as u64);
                let line = corners.map(|(age, share)| (age - 1.0, share));
                let on_line = Distribution::new(AgeUnit::Slots, line).quantile(share);
                assert!((on_line - exact).abs() <= tolerance * exact, "{on_line}");
                assert!(
                    (found - exact).abs() <= tolerance * exact,
                    "{share}: {found} against {exact}"
                );
            }
        }
    }
}
