//! The paper's optimality ratios: a policy's weighted age is at most this times the lower bound.

use super::{best_srp, chunk_rates, lower_bound, srp_age};
use crate::model::Profile;

/// The best SRP's age over the lower bound. It is always below 3.
pub fn srp_ratio(sources: &[Profile]) -> f64 {
    srp_age(sources, &best_srp(sources)) / lower_bound(sources)
}

/// 6 + √Ψ / (N · lower bound), as the paper states it for `gamma=1` and a small enough `v`.
pub fn max_weight_ratio(sources: &[Profile]) -> f64 {
    let term = |(source, q): (&Profile, f64)| {
        let (l, root_p) = (f64::from(source.chunks), source.reliability.sqrt());
        let period = l / q;
        let bracket = (5.0 * root_p + 2.0) * period * period - (1.0 + root_p) * period
            + 2.0 * l * period
            + (24.0 + 8.0 * l - l * l) / 2.0;
        source.weight / root_p * bracket
    };
    let total_weight: f64 = sources.iter().map(|source| source.weight).sum();
    let psi = total_weight
        * sources
            .iter()
            .zip(chunk_rates(sources))
            .map(term)
            .sum::<f64>();
    6.0 + psi.sqrt() / (sources.len() as f64 * lower_bound(sources))
}
