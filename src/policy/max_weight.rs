//! `max-weight`: the largest p · C, the drop in a Lyapunov function of ages and debts.

use super::{
    scoreboard::{Curve, Rule, Scoreboard},
    tuning_run::TuningRun,
};
use crate::{
    model::{Profile, Source},
    theory,
};

pub const DEFAULT_V: f64 = 0.1;
/// The best two values of `gamma` get a longer trial if their ages are within this factor.
const CLOSE: f64 = 1.05;
const RUN_OFF_SLOTS: u64 = 600_000;

pub struct MaxWeight {
    gamma: f64,
    v: f64,
    constants: Vec<Coefficients>,
}

/// With q the target chunk rate: β = α/q and γ = `gamma` · β/√p, each already multiplied by p.
struct Coefficients {
    beta: f64,
    gamma: f64,
    rate: f64,
}

impl MaxWeight {
    pub fn policy(gamma: f64, v: f64, sources: &[Profile]) -> Scoreboard<Self> {
        Scoreboard::new(Self::new(gamma, v), sources)
    }

    pub fn new(gamma: f64, v: f64) -> Self {
        Self {
            gamma,
            v,
            constants: Vec::new(),
        }
    }

    /// The best of 1, 2, 4, …, 64 in a tuning run.
    pub fn best_gamma(v: f64, sources: &[Profile]) -> f64 {
        let tuning = TuningRun::new(sources);
        let age = |tuning: &TuningRun, gamma| {
            tuning.weighted_age(Self::policy(gamma, v, tuning.sources()))
        };
        let mut trials: Vec<_> = (0..=6)
            .map(|power| f64::from(1 << power))
            .map(|gamma| (gamma, age(&tuning, gamma)))
            .collect();
        trials.sort_by(|a, b| a.1.total_cmp(&b.1));
        trials.dedup_by_key(|trial| trial.1);
        match trials[..] {
            // Max-Weight has rare spells of starting many updates at once, and one can sway a short
            // trial.
            [(first, least), (second, next), ..] if next < CLOSE * least => {
                let run_off = TuningRun::lasting(tuning.sources(), RUN_OFF_SLOTS);
                if age(&run_off, second) < age(&run_off, first) {
                    second
                } else {
                    first
                }
            }
            _ => trials[0].0,
        }
    }
}

impl Rule for MaxWeight {
    fn fit(&mut self, sources: &[Profile]) {
        let constants = |(source, rate): (&Profile, f64)| {
            let beta = source.reliability * source.weight / (rate * source.air);
            Coefficients {
                beta,
                gamma: self.gamma * beta / source.reliability.sqrt(),
                rate,
            }
        };
        self.constants = sources
            .iter()
            .zip(theory::chunk_rates(sources))
            .map(constants)
            .collect();
    }

    #[inline]
    fn curve(&self, source: Source) -> Curve {
        let Coefficients { beta, gamma, rate } = self.constants[source.id().index()];
        // L and l count in turns, as h and z do.
        let (length, left) = (
            f64::from(source.chunks()) * source.air(),
            f64::from(source.unasked()),
        );
        // v · max(0, (t − 1) q − chunks delivered)
        let debt = self.v * source.reliability();
        let (d, e) = (debt * rate, |origin: f64| {
            debt * ((origin - 1.0) * rate - source.delivered() as f64)
        });
        if let Some(sampled) = source
            .sampled()
            .filter(|_| source.is_started() && left > 1.0)
        {
            // γ (2z + 2l − 1), from the origin at which it is 0, so that equal scores round alike.
            let origin = sampled - left * source.air() - 0.5;
            return Curve {
                origin,
                b: 2.0 * gamma,
                d,
                e: e(origin),
                ..Curve::default()
            };
        }
        // From this origin, h = x + 1 and z = z1·x + z0.
        let origin = source.newest();
        let (z1, z0) = source
            .sampled()
            .map_or((0.0, 1.0), |sampled| (1.0, origin + 1.0 - sampled));
        let (mut a, mut b, mut c) = (0.0, 0.0, 0.0);
        if !source.is_started() {
            // β (2h − 1)
            b = 2.0 * beta;
            c = beta;
        }
        if left == 1.0 {
            // β (h² − 2hz) + γ ((z + 2)² − (L + 1)²)
            a = beta * (1.0 - 2.0 * z1) + gamma * z1;
            b += 2.0 * (beta * (1.0 - z0 - z1) + gamma * z1 * (z0 + 2.0));
            c += beta * (1.0 - 2.0 * z0)
                + gamma * ((z0 + 2.0) * (z0 + 2.0) - (length + 1.0) * (length + 1.0));
        }
        Curve {
            origin,
            a,
            b,
            c,
            d,
            e: e(origin),
        }
    }

    /// z + l never falls, and the debt is never negative.
    #[inline]
    fn floor(&self, source: Source) -> Option<Curve> {
        let span = (source.system_time() + u64::from(source.unasked())) as f64;
        Some(Curve {
            c: 2.0 * self.constants[source.id().index()].gamma * (span - 0.5),
            ..Curve::default()
        })
    }
}
