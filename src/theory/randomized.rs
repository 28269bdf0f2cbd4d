//! The stationary randomized policies, which draw source i with probability μ_i.

use super::{
    channels::{channels, divisors, radio_totals},
    weighted_age,
};
use crate::model::Profile;

/// SRP draws for every channel in every slot: mean h = (3L − 1)/(2pKμ) + 1, if μ [fits](srp_fits).
pub fn srp_age(sources: &[Profile], probabilities: &[f64]) -> f64 {
    let age = |(source, mu): (&Profile, &f64)| {
        let polled = f64::from(source.channels) * mu;
        (3.0 * f64::from(source.chunks) - 1.0) / (2.0 * source.reliability * polled) + 1.0
    };
    weighted_age(sources, sources.iter().zip(probabilities).map(age))
}

/// Whether no radio is drawn for more than one of several channels.
pub fn srp_fits(sources: &[Profile], probabilities: &[f64]) -> bool {
    let channels = f64::from(channels(sources));
    let fits = |total: &f64| total * channels < 1.0 + 1e-9;
    channels == 1.0 || radio_totals(sources, probabilities).iter().all(fits)
}

/// μ ∝ √(α(3L − 1)/p), but at most 1/K for a radio.
pub fn best_srp(sources: &[Profile]) -> Vec<f64> {
    let claim = |source: &Profile| {
        (source.weight * (3.0 * f64::from(source.chunks) - 1.0) / source.reliability).sqrt()
    };
    let claims: Vec<f64> = sources.iter().map(claim).collect();
    let shares = claims.iter().zip(divisors(sources, &claims));
    shares.map(|(claim, divisor)| claim / divisor).collect()
}

/// A source's part in the age under NSRP.
struct Service {
    l: f64,
    p: f64,
    /// The mean and the second moment of the slots from the first chunk to the last.
    s: f64,
    s2: f64,
    /// The second moment of the slots for which a draw of this source holds the channel.
    y: f64,
}

impl Service {
    fn of(source: &Profile) -> Self {
        let (l, p) = (f64::from(source.chunks), source.reliability);
        let s = (l - 1.0) / p;
        Self {
            l,
            p,
            s,
            s2: s * (l - p) / p,
            y: 2.0 * l - 1.0 + s * (l - p),
        }
    }
}

/// NSRP draws until a first chunk arrives, and then stays to the last. This is for one channel.
pub fn nsrp_age(sources: &[Profile], probabilities: &[f64]) -> f64 {
    let draws = || {
        sources
            .iter()
            .map(Service::of)
            .zip(probabilities.iter().copied())
    };
    let u: f64 = draws().map(|(service, mu)| mu * service.l).sum();
    let v: f64 = draws().map(|(service, mu)| mu * service.y).sum();
    let ages = draws().map(|(Service { l, p, s, s2, y }, mu)| {
        // The mean and the second moment of the wait for a first chunk.
        let w = (u - mu * (l - 1.0)) / (mu * p);
        let w2 =
            (mu * (1.0 + 2.0 * (1.0 - p) * w) + v - mu * y + 2.0 * w * (u - mu * l)) / (mu * p);
        mu * p / u * ((w2 + s2) / 2.0 + s * s + 2.0 * w * s) + 1.5
    });
    weighted_age(sources, ages)
}

/// The μ that minimises [`nsrp_age`].
///
/// Scaled so that Σ μL = 1, the age is Σ (α/(pμ) + dμ) plus a constant, with d as below. That is
/// convex, so the best μ is √(α/(p(d + λL))), and one bisection finds λ.
pub fn best_nsrp(sources: &[Profile]) -> Vec<f64> {
    let total_weight: f64 = sources.iter().map(|source| source.weight).sum();
    // For each source, αL/p and d/L.
    let terms: Vec<(f64, f64)> = sources
        .iter()
        .map(|source| {
            let Service { l, p, s, s2, y } = Service::of(source);
            let own =
                (1.0 - y) / 2.0 + s * (l - 1.0 + p) + p * (s2 / 2.0 + s * s) - 2.0 * s * (l - 1.0);
            (
                source.weight * l / p,
                (source.weight * own + total_weight * y / 2.0) / l,
            )
        })
        .collect();
    let least = terms
        .iter()
        .map(|term| term.1)
        .fold(f64::INFINITY, f64::min);
    let shares = |excess: f64| {
        terms
            .iter()
            .map(move |(cost, slope)| (cost / (slope - least + excess)).sqrt())
    };

    let mut low = terms
        .iter()
        .map(|term| term.0)
        .fold(f64::INFINITY, f64::min);
    let load: f64 = terms.iter().map(|term| term.0.sqrt()).sum();
    let mut high = load * load;
    for _ in 0..64 {
        let middle = (low * high).sqrt();
        *(if shares(middle).sum::<f64>() > 1.0 {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    normalized(
        shares(high)
            .zip(sources)
            .map(|(share, source)| share / f64::from(source.chunks))
            .collect(),
    )
}

fn normalized(mut values: Vec<f64>) -> Vec<f64> {
    let sum: f64 = values.iter().sum();
    values.iter_mut().for_each(|value| *value /= sum);
    values
}
