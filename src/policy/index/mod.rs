//! `index`: the cost of one more slot of delay, over the work left.
//! `docs/background/index-policy.md` derives it.
//!
//! For a source, W is the turns that an update takes (L/p on the paper's medium), P its period at the lower bound, and
//! ρ = W/P its share of the slots. D = h − z is the age that the update being sent will remove.

mod constants;
mod tuning;

pub use constants::Constants;

use super::scoreboard::{Curve, Rule, Scoreboard};
use crate::{
    model::{Profile, Sampling, Source},
    theory,
};

// These were fitted once, on the paper's sweeps and on random networks.
/// A source's threshold is midway from `early` to `due` when P is this many of the others' updates.
const MIDWAY: f64 = 1.2;
/// Periods below this share of the typical one get about the same scale.
const SCALE_FLOOR: f64 = 0.8;
/// The weight of z beside D. It makes the score of a stalled update grow without limit.
const PATIENCE: f64 = 0.04;
/// A count of the rivals' periods is rounded up from this far below a whole number.
const ROUNDING: f64 = 0.3;
/// How much of an uneven last period is spread over the earlier ones.
const EVENNESS: f64 = 0.8;
/// Rivals are far faster if T is so many of their periods.
const FAR_FASTER: f64 = 8.0;
/// Keeps a share that rounding has taken to 0 from dividing.
const TINY: f64 = 1e-12;

pub struct Index {
    constants: Constants,
    /// The lowest R of any source.
    load: f64,
    /// T, which is added to a period to give a score's scale.
    floor: f64,
    /// Each source's period in rising order, with sums over it and all before it.
    faster: Vec<(f64, Sums)>,
    terms: Vec<ScoreTerms>,
}

/// Σ ρ, Σ ρ/P and Σ ρθ.
#[derive(Clone, Copy, Default)]
struct Sums {
    share: f64,
    rate: f64,
    threshold: f64,
}

/// What a source's score needs, for updates of one length.
#[derive(Clone, Copy)]
pub(super) struct ScoreTerms {
    pub profile: Profile,
    /// R, and P = R √(W/α).
    load: f64,
    pub period: f64,
    /// The mean W of the others, by their shares.
    others: f64,
    /// The score before the first chunk is `slope` · h + `intercept`.
    pub slope: f64,
    pub intercept: f64,
    /// The score after it is `urgency` · (D + `patience` · z) / l, or the guard if that is higher.
    urgency: f64,
    patience: f64,
    guard: Option<Guard>,
}

/// Times the interruptions of a long update by its rivals: the sources that fall due during it.
#[derive(Clone, Copy)]
struct Guard {
    /// 2ρ/P: how much each slot of D raises the price of a slot.
    price: f64,
    /// The rivals' periods that pass for each chunk.
    periods: f64,
    swing: f64,
    /// A typical rival's θ, and the factor of its score.
    threshold: f64,
    scale: f64,
}

impl Index {
    pub fn policy(constants: Constants, sources: &[Profile]) -> Scoreboard<Self> {
        Scoreboard::new(Self::new(constants), sources)
    }

    pub fn new(constants: Constants) -> Self {
        Self {
            constants,
            load: 0.0,
            floor: 0.0,
            faster: Vec::new(),
            terms: Vec::new(),
        }
    }

    /// θ: the h/P at which a waiting source's score passes 0. A source that is quick beside the
    /// others' updates goes early, since it would otherwise have to wait or interrupt.
    fn threshold(&self, period: f64, others: f64) -> f64 {
        let Constants {
            early, due, offset, ..
        } = self.constants;
        early + (due - early) * period / (period + MIDWAY * others) + offset / period
    }

    fn terms(&self, profile: Profile, load: f64, others: f64) -> ScoreTerms {
        let source = as_on_demand(profile);
        let work = source.work();
        let period = load * (work / source.weight).sqrt();
        let scale = 1.0 / (period + self.floor);
        let rivals = self
            .faster
            .partition_point(|faster| faster.0 < work)
            .checked_sub(1);
        let guard = |last: usize| {
            let Sums {
                share,
                rate,
                threshold,
            } = self.faster[last].1;
            let (rival_period, left) = (share / rate, (1.0 - share).max(TINY));
            Guard {
                price: 2.0 * work / (period * period),
                periods: self.constants.spacing * source.pooled_air()
                    / (source.reliability * rival_period * left),
                swing: EVENNESS * left,
                threshold: threshold / share,
                scale: 1.0 / (rival_period + self.floor),
            }
        };
        ScoreTerms {
            profile,
            load,
            period,
            others,
            slope: scale / period,
            intercept: -scale * self.threshold(period, others),
            urgency: self.constants.urgency * f64::from(source.chunks) * scale / period,
            // An update that was sampled on delivery removes little age, but clears the way for one
            // that does.
            patience: if profile.sampling == Sampling::OnDelivery {
                1.0
            } else {
                PATIENCE
            },
            guard: rivals.map(guard),
        }
    }

    /// The terms of a source for updates of its latest length. `resized` holds them if they are
    /// new.
    #[inline]
    pub(super) fn terms_of<'a>(
        &'a self,
        source: Source,
        resized: &'a mut Option<ScoreTerms>,
    ) -> &'a ScoreTerms {
        let terms = &self.terms[source.id().index()];
        if terms.profile.chunks == source.chunks() {
            return terms;
        }
        let profile = Profile {
            chunks: source.chunks(),
            ..terms.profile
        };
        resized.insert(self.terms(profile, terms.load, terms.others))
    }

    /// Lets a source's age count so many times less before its first chunk, until the next fit.
    pub(super) fn discount_age(&mut self, source: Source, factor: f64) {
        self.terms[source.id().index()].slope /= factor;
    }

    /// P
    pub(super) fn period_of(&self, source: Source) -> f64 {
        self.terms[source.id().index()].period
    }

    pub(super) fn constants(&self) -> Constants {
        self.constants
    }

    /// λ = R²/2: what a poll is worth at the lower bound.
    pub(super) fn price(&self) -> f64 {
        self.load * self.load / 2.0
    }

    /// The slope and the intercept of the score, were the source due every `period` slots.
    #[inline]
    pub(super) fn with_period(&self, terms: &ScoreTerms, period: f64) -> (f64, f64) {
        let scale = 1.0 / (period + self.floor);
        (
            scale / period,
            -scale * self.threshold(period, terms.others),
        )
    }

    /// The least score of an update that has begun, if the source has rivals.
    pub(super) fn guard(&self, terms: &ScoreTerms, source: Source, gain: f64) -> Option<f64> {
        let left = f64::from(source.unasked());
        Some(terms.guard?.level(self.constants.guard, gain, left).0)
    }

    /// The most that a begun update should score, if its rivals are so much faster than T that
    /// their scores understate them. It is a rival's score at the age at which delay costs both
    /// the same, for the work that each has left.
    pub(super) fn most_urgent(&self, terms: &ScoreTerms, source: Source, gain: f64) -> Option<f64> {
        let guard = terms.guard?;
        let rival_period = 1.0 / guard.scale - self.floor;
        if self.floor < FAR_FASTER * rival_period {
            return None;
        }
        let left = f64::from(source.unasked()) / f64::from(source.chunks());
        let age = rival_period * gain / (left * terms.period * terms.period);
        Some(((age - guard.threshold) * guard.scale).max(self.guard(terms, source, gain)?))
    }

    /// The score of a source that has begun an update which will remove the age `gain`, and the
    /// most that a chunk lowers it.
    #[inline]
    pub(super) fn begun(&self, terms: &ScoreTerms, source: Source, gain: f64) -> (Curve, f64) {
        let sampled = source.sampled().unwrap_or(source.newest());
        // From this origin, z = x.
        let origin = sampled - 1.0;
        let left = f64::from(source.unasked());
        let urgency = terms.urgency / left;
        let (slope, start) = (urgency * terms.patience, urgency * gain);
        match terms
            .guard
            .as_ref()
            .map(|guard| guard.level(self.constants.guard, gain, left))
        {
            None => (
                Curve {
                    origin,
                    b: slope,
                    c: start,
                    ..Curve::default()
                },
                0.0,
            ),
            Some((level, fall)) => (
                Curve {
                    origin,
                    c: level,
                    d: slope,
                    e: start - level,
                    ..Curve::default()
                },
                fall,
            ),
        }
    }
}

/// D, for a source that has begun an update.
#[inline]
fn gain(source: Source) -> f64 {
    let sampled = source.sampled().unwrap_or(source.newest());
    (sampled - source.newest()).max(0.0)
}

/// A source that samples on delivery does best with two updates in a row, of which the second is
/// fresh.
pub(super) fn as_on_demand(source: Profile) -> Profile {
    let updates = if source.sampling == Sampling::OnDelivery {
        2
    } else {
        1
    };
    Profile {
        chunks: source.chunks.saturating_mul(updates),
        ..source
    }
}

impl Guard {
    /// A rival's score at the age that splits the rest of this update into equal periods, and the
    /// most that a chunk takes off it.
    #[inline]
    fn level(&self, factor: f64, gain: f64, left: f64) -> (f64, f64) {
        let stretch = factor * (1.0 + self.price * gain).sqrt();
        let whole = ((left * self.periods / stretch + ROUNDING) as i64).max(1) as f64;
        let step = self.swing * self.periods / whole;
        let age = stretch - self.swing * stretch + step * left;
        ((age - self.threshold) * self.scale, step * self.scale)
    }
}

impl Rule for Index {
    fn fit(&mut self, profiles: &[Profile]) {
        let sources = &profiles
            .iter()
            .copied()
            .map(as_on_demand)
            .collect::<Vec<_>>();
        let periods = theory::periods(sources);
        let shares = || {
            sources
                .iter()
                .zip(&periods)
                .map(|(source, &period)| (source, period, source.work() / period))
        };
        self.load = theory::load(sources);
        self.floor = SCALE_FLOOR
            / shares()
                .map(|(_, period, share)| share / period)
                .sum::<f64>();
        let work: f64 = shares()
            .map(|(source, _, share)| share * source.work())
            .sum();
        let others = |source: &Profile, share: f64| {
            (work - share * source.work()).max(0.0) / (1.0 - share).max(TINY)
        };

        // Most sources are slower than every update, and so are nobody's rival.
        let longest = sources
            .iter()
            .map(|source| source.work())
            .fold(0.0, f64::max);
        let own = |(source, period, share): (&Profile, f64, f64)| {
            let threshold = share * self.threshold(period, others(source, share));
            (
                period,
                Sums {
                    share,
                    rate: share / period,
                    threshold,
                },
            )
        };
        let mut faster: Vec<_> = shares()
            .filter(|&(_, period, _)| period < longest)
            .map(own)
            .collect();
        faster.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut total = Sums::default();
        for (_, sums) in &mut faster {
            total.share += sums.share;
            total.rate += sums.rate;
            total.threshold += sums.threshold;
            *sums = total;
        }
        self.faster = faster;
        self.terms = shares()
            .zip(profiles)
            .zip(theory::loads(sources))
            .map(|(((source, _, share), &profile), load)| {
                self.terms(profile, load, others(source, share))
            })
            .collect();
    }

    #[inline]
    fn curve(&self, source: Source) -> Curve {
        let mut resized = None;
        let terms = self.terms_of(source, &mut resized);
        if !source.is_started() {
            // From this origin, h = x.
            let origin = source.newest() - 1.0;
            return Curve {
                origin,
                b: terms.slope,
                c: terms.intercept,
                ..Curve::default()
            };
        }
        self.begun(terms, source, gain(source)).0
    }

    /// A chunk raises the score but for the guard, and at most one arrives in a slot.
    #[inline]
    fn floor(&self, source: Source) -> Option<Curve> {
        let terms = Some(&self.terms[source.id().index()])
            .filter(|terms| terms.profile.chunks == source.chunks())?;
        let (curve, fall) = self.begun(terms, source, gain(source));
        // Half a chunk early, to be safe from rounding.
        let fallen = fall * (source.system_time() as f64 - 0.5);
        Some(Curve {
            b: curve.b - fall,
            c: curve.c + fallen,
            d: curve.d + fall,
            e: curve.e - fallen,
            ..curve
        })
    }
}

#[cfg(test)]
mod tests;
