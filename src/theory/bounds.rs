//! Weighted ages that no policy can beat.

use super::weighted_age;
use crate::model::Profile;

/// R = Σ √(αL/p).
pub fn load(sources: &[Profile]) -> f64 {
    sources
        .iter()
        .map(|source| {
            (source.weight * f64::from(source.chunks) / source.reliability * source.air).sqrt()
        })
        .sum()
}

/// q = √(αLp) / R: the chunks a slot from each source that attain the lower bound.
pub fn chunk_rates(sources: &[Profile]) -> Vec<f64> {
    let load = load(sources);
    sources
        .iter()
        .map(|source| {
            (source.weight * f64::from(source.chunks) * source.reliability / source.air).sqrt()
                / load
        })
        .collect()
}

/// P = L/q: the slots between each source's updates at the lower bound.
pub fn periods(sources: &[Profile]) -> Vec<f64> {
    let load = load(sources);
    sources
        .iter()
        .map(|source| load * (source.work() / source.weight).sqrt())
        .collect()
}

/// R²/(2N) + (1/N) Σ α.
pub fn lower_bound(sources: &[Profile]) -> f64 {
    let load = load(sources);
    load * load / (2.0 * sources.len() as f64) + weighted_age(sources, std::iter::repeat(1.0))
}

/// The lower bound plus (1/N) Σ α (L − ½), since an update grows old while it is sent.
pub fn tight_lower_bound(sources: &[Profile]) -> f64 {
    lower_bound(sources)
        + weighted_age(
            sources,
            sources.iter().map(|source| f64::from(source.chunks) - 0.5),
        )
}

/// The weighted mean of `sharp_terms`. `docs/model.md` proves it.
pub fn sharp_lower_bound(sources: &[Profile]) -> f64 {
    weighted_age(sources, sharp_terms(sources).into_iter())
}

/// √(P² − V) − P/2 + S + 3/2 for each source, where S and V are the mean and the variance of the
/// polls that an update needs after its first chunk. A term is no bound on its own source.
pub fn sharp_terms(sources: &[Profile]) -> Vec<f64> {
    let term = |(source, period): (&Profile, f64)| {
        let p = source.reliability;
        let service = f64::from(source.chunks - 1) / p;
        let variance = service * (1.0 - p) / p;
        // P is at least L/p, whose square is above V.
        (period * period - variance).sqrt() - period / 2.0 + service + 1.5
    };
    sources.iter().zip(periods(sources)).map(term).collect()
}
