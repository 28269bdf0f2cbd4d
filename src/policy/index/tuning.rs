//! Fits the constants to a small network, where whole slots and single sources matter.

use super::{Constants, Index};
use crate::{model::Profile, policy::rehearsal::Rehearsal, theory};

/// Beyond this, a rehearsal gains less than its own noise.
const MOST_SOURCES: usize = 8;
/// Over all trials.
const MOST_SLOTS: f64 = 5e6;
/// A trial lasts this many of the longest period, within `TRIAL_SLOTS`.
const TRIAL_PERIODS: f64 = 100.0;
const TRIAL_SLOTS: (f64, f64) = (30_000.0, 250_000.0);
/// A trial of fewer periods than this is too noisy to learn from.
const FEWEST_PERIODS: f64 = 40.0;
/// The share by which a trial must beat the best so far.
const MARGIN: f64 = 3e-4;
/// In hundredths, in the order of `Constants::FIELDS`.
const STEPS: [f64; 5] = [16.0, 16.0, 24.0, 12.0, 12.0];
/// Long steps come back after short ones, since on reliable links the age has wide plateaus.
const STRIDES: [f64; 9] = [1.0, 0.5, 2.0, 0.25, 1.0, 3.0, 0.5, 1.5, 0.25];

impl Constants {
    /// The best that a search finds, one constant at a time from the defaults.
    pub fn tuned(sources: &[Profile]) -> Self {
        let periods = theory::periods(sources);
        let longest = periods.iter().copied().fold(0.0, f64::max);
        let slots = (TRIAL_PERIODS * longest).clamp(TRIAL_SLOTS.0, TRIAL_SLOTS.1);
        let mut best = Self::default();
        if !(2..=MOST_SOURCES).contains(&sources.len()) || slots < FEWEST_PERIODS * longest {
            return best;
        }
        let rehearsal = Rehearsal::lasting(sources, slots as u64);
        let age = |constants| rehearsal.weighted_age(Index::policy(constants, rehearsal.sources()));
        let (mut least, mut trials) = (age(best), (MOST_SLOTS / slots) as u32);
        // Without a long update, the last two constants have no effect.
        let has_rivals = |source: &Profile| periods.iter().any(|&period| period < source.polls());
        let in_use = if sources.iter().any(has_rivals) { 5 } else { 3 };
        for stride in STRIDES {
            for ((_, field), step) in Self::FIELDS.into_iter().zip(STEPS).take(in_use).rev() {
                let before = least;
                for step in [step * stride, -step * stride] {
                    while trials > 0 {
                        let mut trial = best;
                        // Whole hundredths, so that the saved scenario is short.
                        *field(&mut trial) = ((*field(&mut best) * 100.0 + step + 0.5) as i32 as f64) / 100.0;
                        if !Self::RANGE.contains(field(&mut trial)) {
                            break;
                        }
                        trials -= 1;
                        match age(trial) {
                            age if age < least * (1.0 - MARGIN) => (best, least) = (trial, age),
                            _ => break,
                        }
                    }
                    if least < before {
                        break;
                    }
                }
            }
        }
        best
    }
}
