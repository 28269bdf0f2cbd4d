//! How K channels are shared out, when a radio can use only one of them at a time.

use crate::model::{Profile, first_on_radios};

/// K
pub fn channels(sources: &[Profile]) -> u32 {
    sources.first().map_or(1, |source| source.channels)
}

/// For each source, the sum of `values` over the sources on its radio.
pub fn radio_totals(sources: &[Profile], values: &[f64]) -> Vec<f64> {
    let firsts = first_on_radios(sources.iter().map(|source| source.radio));
    let mut totals = vec![0.0; sources.len()];
    for (first, value) in firsts.iter().zip(values) {
        totals[first.index()] += value;
    }
    firsts.iter().map(|first| totals[first.index()]).collect()
}

/// What to divide each source's claim by, to get its share of all the channels' time.
///
/// The shares are in proportion to the claims, but a radio that would so get more than one channel
/// gets exactly one. With fewer radios than channels they add up to less than 1.
pub fn divisors(sources: &[Profile], claims: &[f64]) -> Vec<f64> {
    let channels = f64::from(channels(sources));
    if channels == 1.0 {
        return vec![claims.iter().sum(); claims.len()];
    }
    let totals = radio_totals(sources, claims);
    let firsts = first_on_radios(sources.iter().map(|source| source.radio));
    let is_first = |&index: &usize| firsts[index].index() == index;
    let mut rising: Vec<f64> = (0..claims.len())
        .filter(is_first)
        .map(|first| totals[first])
        .collect();
    rising.sort_by(f64::total_cmp);
    // The claim for each channel that is left, once the largest radios have taken one each.
    let (mut level, mut left) = (f64::INFINITY, 0.0);
    for (place, total) in rising.iter().enumerate() {
        left += total;
        let free = channels - (rising.len() - 1 - place) as f64;
        if free > 0.0 {
            level = level.min(left / free);
        }
    }
    let divisor = |total: &f64| channels * total.max(level);
    totals.iter().map(divisor).collect()
}
