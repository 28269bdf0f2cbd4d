//! Fits the constants to a small network, where whole slots and single sources matter.

use super::{Constants, Index};
use crate::{
    channel::{Draws, Purpose},
    model::{Profile, Slot, SourceId},
    policy::tuning_run::TuningRun,
    theory,
};

/// Beyond this, a tuning run gains less than its own noise.
const MOST_SOURCES: usize = 8;
/// A trial lasts this many of the longest period, within `TRIAL_SLOTS`.
const TRIAL_PERIODS: f64 = 100.0;
const TRIAL_SLOTS: (f64, f64) = (40_000.0, 250_000.0);
/// A trial of fewer periods than this is too noisy to learn from.
const FEWEST_PERIODS: f64 = 40.0;
/// Over all candidates. Most get only a short trial, so they are many.
const MOST_SLOTS: f64 = 5e6;
/// A trial on several channels takes the whole engine, and so is slower for each poll.
const SLOWER: f64 = 5.0;
/// How much shorter a short trial is, and the share by which a candidate may lose it and still get a full
/// one.
const SHORTER: f64 = 8.0;
const LENIENCE: f64 = 2e-3;
/// The share by which a candidate must beat the best so far.
const MARGIN: f64 = 3e-4;
/// The longest steps, in the order of `Constants::FIELDS`.
const STEPS: [f64; 6] = [0.4, 0.4, 2.0, 0.6, 0.4, 0.3];

impl Constants {
    /// Those with which `index` has the least weighted age.
    pub fn tuned(sources: &[Profile]) -> Self {
        Self::tuned_by(sources, 1.0, |run, constants| {
            run.weighted_age(Index::policy(constants, run.sources()))
        })
    }

    /// The best that a random search finds from the defaults, by a `trial` that is so many times
    /// `slower`. Its result is flat between jumps, so there is no slope to follow.
    pub(in crate::policy) fn tuned_by(
        sources: &[Profile],
        slower: f64,
        trial: impl Fn(&TuningRun, Self) -> f64,
    ) -> Self {
        let longest = TuningRun::longest_period(sources);
        let slots = (TRIAL_PERIODS * longest).clamp(TRIAL_SLOTS.0, TRIAL_SLOTS.1);
        let mut best = Self::default();
        let is_slotted = sources.iter().all(|source| source.air == 1.0);
        let channels = theory::channels(sources) as usize;
        if !is_slotted
            || !(channels + 1..=MOST_SOURCES).contains(&sources.len())
            || slots < FEWEST_PERIODS * longest
        {
            return best;
        }
        let [short, full] = [slots / SHORTER, slots].map(|slots| {
            let (run, trial) = (TuningRun::lasting(sources, slots as u64), &trial);
            move |constants| trial(&run, constants)
        });
        let (mut least_short, mut least, mut spent) = (short(best), full(best), 0.0);
        let (draws, mut drawn) = (Draws::new(1, Purpose::Tuning, SourceId(0)), Slot(0));
        let most = match channels {
            1 => MOST_SLOTS / slower,
            _ => MOST_SLOTS / SLOWER,
        };
        while spent < most {
            let candidate = best.nudged(|| {
                drawn = drawn.next();
                draws.unit(drawn)
            });
            let short_age = short(candidate);
            spent += slots / SHORTER;
            // The very same age means the same schedule.
            if short_age == least_short {
                continue;
            }
            if short_age < least_short * (1.0 + LENIENCE.copysign(least_short)) {
                let age = full(candidate);
                spent += slots;
                if age < least * (1.0 - MARGIN.copysign(least)) {
                    best = candidate;
                    least_short = short_age;
                    least = age;
                }
            }
        }
        best
    }

    /// Moves about half of the constants, by steps that are sometimes short and sometimes long.
    fn nudged(mut self, mut unit: impl FnMut() -> f64) -> Self {
        let stride = 0.2 + unit() * unit() * 1.8;
        for ((_, field), step) in Self::FIELDS.into_iter().zip(STEPS) {
            if unit() < 0.5 {
                let value = *field(&mut self) + stride * step * (2.0 * unit() - 1.0);
                // Whole hundredths, so that the saved scenario is short.
                let value = f64::from((value * 100.0 + 0.5) as i32) / 100.0;
                *field(&mut self) = value.clamp(*Self::RANGE.start(), *Self::RANGE.end());
            }
        }
        self
    }
}
