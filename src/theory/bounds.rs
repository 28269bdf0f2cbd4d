//! Weighted ages that no policy can beat.

use super::{
    channels::{channels, divisors},
    weighted_age,
};
use crate::model::Profile;

/// Each takes the error of the best prices down to a third or less.
const PRICE_ROUNDS: usize = 32;

/// √(αW), where W = L/(pK) on the paper's medium.
fn claims(sources: &[Profile]) -> Vec<f64> {
    let claim = |source: &Profile| {
        (source.weight * f64::from(source.chunks) / source.reliability * source.pooled_air()).sqrt()
    };
    sources.iter().map(claim).collect()
}

/// R for each source, which pays R²/2 for a turn of all the channels. With one channel it is
/// Σ √(αW). With several, it is higher on a radio that would use more than one if it could.
pub fn loads(sources: &[Profile]) -> Vec<f64> {
    divisors(sources, &claims(sources))
}

/// The lowest R: that of the channels themselves.
pub fn load(sources: &[Profile]) -> f64 {
    loads(sources).into_iter().fold(f64::INFINITY, f64::min)
}

/// q = L/P: the chunks a slot from each source that attain the lower bound.
pub fn chunk_rates(sources: &[Profile]) -> Vec<f64> {
    let rate = |(source, load): (&Profile, f64)| {
        (source.weight * f64::from(source.chunks) * source.reliability / source.pooled_air()).sqrt()
            / load
    };
    sources.iter().zip(loads(sources)).map(rate).collect()
}

/// P = R √(W/α): the slots between each source's updates at the lower bound.
pub fn periods(sources: &[Profile]) -> Vec<f64> {
    periods_at(sources, loads(sources))
}

fn periods_at(sources: &[Profile], loads: Vec<f64>) -> Vec<f64> {
    let period = |(source, load): (&Profile, f64)| load * (source.work() / source.weight).sqrt();
    sources.iter().zip(loads).map(period).collect()
}

/// (1/N) Σ α (P/2 + 1), which with one channel is R²/(2N) + (1/N) Σ α.
pub fn lower_bound(sources: &[Profile]) -> f64 {
    let waiting = if channels(sources) == 1 {
        let load = load(sources);
        load * load / (2.0 * sources.len() as f64)
    } else {
        weighted_age(sources, periods(sources).into_iter()) / 2.0
    };
    waiting + weighted_age(sources, std::iter::repeat(1.0))
}

/// The lower bound plus (1/N) Σ α (L − ½), since an update grows old while it is sent.
pub fn tight_lower_bound(sources: &[Profile]) -> f64 {
    lower_bound(sources)
        + weighted_age(
            sources,
            sources.iter().map(|source| f64::from(source.chunks) - 0.5),
        )
}

/// The weighted mean of `sharp_terms`. `docs/background/model.md` proves it.
pub fn sharp_lower_bound(sources: &[Profile]) -> f64 {
    weighted_age(sources, sharp_terms(sources).into_iter())
}

/// √(P² − V) − P/2 + S + 3/2 for each source, where S and V are the mean and the variance of the
/// polls that an update needs after its first chunk. A term is no bound on its own source.
///
/// With several channels the prices are the best ones, and the term is M/2 − V/(2M) + S + 3/2.
pub fn sharp_terms(sources: &[Profile]) -> Vec<f64> {
    let term = |(source, period): (&Profile, f64)| {
        let (service, variance) = service(source);
        // P is at least L/p, whose square is above V.
        (period * period - variance).sqrt() - period / 2.0 + service + 1.5
    };
    if channels(sources) == 1 {
        return sources.iter().zip(periods(sources)).map(term).collect();
    }
    let term_at_best = |(source, interval): (&Profile, f64)| {
        let (service, variance) = service(source);
        interval / 2.0 - variance / (2.0 * interval) + service + 1.5
    };
    let intervals = best_intervals(sources);
    sources.iter().zip(intervals).map(term_at_best).collect()
}

/// S and V.
fn service(source: &Profile) -> (f64, f64) {
    let p = source.reliability;
    let service = f64::from(source.chunks - 1) / p;
    (service, service * (1.0 - p) / p)
}

/// M = √(P² − V) at the best prices, which are those at which the shares W/M fill the channels.
fn best_intervals(sources: &[Profile]) -> Vec<f64> {
    let plain = claims(sources);
    let (mut raised, mut intervals) = (plain.clone(), vec![0.0; sources.len()]);
    for _ in 0..PRICE_ROUNDS {
        let periods = periods_at(sources, divisors(sources, &raised));
        for (index, (source, period)) in sources.iter().zip(periods).enumerate() {
            intervals[index] = (period * period - service(source).1).sqrt();
            raised[index] = plain[index] * period / intervals[index];
        }
    }
    intervals
}
