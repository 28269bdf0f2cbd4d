//! The least weighted age of any policy, idling allowed, for networks that are small enough.

mod chain;
mod choices;
mod iteration;

use chain::Chain;
use iteration::Iteration;

use super::periods;
use crate::{
    error::{Error, Result},
    model::Profile,
};

/// The relative error of an optimum that is shown as exact.
pub const OPTIMUM_PRECISION: f64 = 1e-5;

/// Each state takes 16 bytes.
const MOST_STATES: f64 = 16e6;
/// States times sweeps: some tens of seconds.
const MOST_WORK: f64 = 1e10;
/// Low enough that a network which would just fit is still tried.
const SWEEPS_PER_SLOT_OF_CAP: f64 = 8.0;

/// Solves with ever higher caps on the ages, until raising them changes the answer by less than
/// the share `precision`. The answer approaches the optimum from below.
///
/// # Errors
/// If the network is too large, which its parameters nearly always show at once.
pub fn optimum(sources: &[Profile], precision: f64) -> Result<f64> {
    let first = |(&source, period): (&Profile, f64)| {
        Chain::new(source, 1.2 * (period + source.polls()) + 2.0)
    };
    let mut chains: Vec<Chain> = sources.iter().zip(periods(sources)).map(first).collect();
    // The last chain is the inner loop, so it should be the longest.
    chains.sort_by(|a, b| a.size().total_cmp(&b.size()));

    // Hardly any network settles before the third caps.
    let third = widened(&widened(&chains));
    let longest = chains.iter().map(|chain| chain.cap()).max().unwrap_or(0);
    if size(&third) > MOST_STATES
        || size(&third) * SWEEPS_PER_SLOT_OF_CAP * longest as f64 > MOST_WORK
    {
        return Err(too_large());
    }

    let (mut iteration, mut work, mut last) = (Iteration::new(&chains), 0.0, 0.0);
    loop {
        let states = size(&chains);
        let (low, high) = loop {
            work += states * iteration.effort();
            if work > MOST_WORK {
                return Err(too_large());
            }
            let (low, high) = iteration.sweep();
            if high - low < precision / 10.0 * low {
                break (low, high);
            }
        };
        let age = (low + high) / 2.0 / sources.len() as f64;
        if (age - last).abs() < precision * age {
            return Ok(age);
        }
        last = age;
        chains = widened(&chains);
        if size(&chains) > MOST_STATES {
            return Err(too_large());
        }
        iteration = iteration.widen_to(&chains);
    }
}

fn widened(chains: &[Chain]) -> Vec<Chain> {
    chains.iter().map(|chain| chain.widened()).collect()
}

fn size(chains: &[Chain]) -> f64 {
    chains.iter().map(|chain| chain.size()).product()
}

fn too_large() -> Error {
    Error::input(
        "the network is too large for the exact optimum, which suits two or three sources of a \
         few chunks each; the sharp lower bound holds at any size",
    )
}
