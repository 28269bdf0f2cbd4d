//! A length of time that need not be a whole number of nanoseconds.

use std::time::Duration;

use super::Nanos;

/// So many ticks in so many ns, in lowest terms. The first tick is at instant 0.
///
/// It is exact, so that three ticks of 30 Hz are one of 10 Hz for ever.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Period {
    nanos: u64,
    ticks: u64,
    /// If not 0, the second tick comes after so many ns, and the others follow from it.
    phase: u64,
}

impl Period {
    /// `None` if that is under 1 ns, or has too many digits.
    pub fn new(nanos: u128, ticks: u128) -> Option<Self> {
        if !(1..=nanos).contains(&ticks) {
            return None;
        }
        let (nanos, ticks) = lowest_terms(nanos, ticks);
        Some(Self {
            nanos: nanos.try_into().ok()?,
            ticks: ticks.try_into().ok()?,
            phase: 0,
        })
    }

    /// The time that `amount` takes at a rate. `None` unless the rate is a short decimal.
    pub fn of_rate(amount: u64, per_second: f64) -> Option<Self> {
        (0..=9).find_map(|decimals| {
            let scale = 10u64.pow(decimals);
            let digits = per_second * scale as f64;
            let is_whole = digits < 1e13 && (digits - digits.round()).abs() <= 1e-15 * digits;
            let nanos = u128::from(amount) * u128::from(scale) * 1_000_000_000;
            Self::new(nanos, digits.round() as u128).filter(|_| is_whole)
        })
    }

    /// `None` unless the phase is shorter than the period.
    pub fn with_phase(self, phase: Duration) -> Option<Self> {
        (phase < self.rounded()).then_some(Self {
            phase: phase.as_nanos() as u64,
            ..self
        })
    }

    pub fn phase(self) -> Duration {
        Duration::from_nanos(self.phase)
    }

    /// Its ns, and its ticks.
    pub fn terms(self) -> (u64, u64) {
        (self.nanos, self.ticks)
    }

    pub fn is_whole(self) -> bool {
        self.ticks == 1
    }

    /// To the nearest ns.
    #[inline]
    pub fn rounded(self) -> Duration {
        let (whole, rest) = (self.nanos / self.ticks, self.nanos % self.ticks);
        Duration::from_nanos(whole + u64::from(rest >= self.ticks - rest))
    }

    pub fn hertz(self) -> f64 {
        self.ticks as f64 * 1e9 / self.nanos as f64
    }

    /// When the tick comes that has so many before it, rounded down.
    #[inline]
    pub fn tick(self, before: u64) -> Nanos {
        let Some(periods) = before.checked_sub(u64::from(self.phase > 0)) else {
            return Nanos(0);
        };
        let nanos = u128::from(periods) * u128::from(self.nanos) / u128::from(self.ticks);
        Nanos(nanos.try_into().unwrap_or(i64::MAX)).shifted(self.phase as i64)
    }

    /// How many ticks come at or before `instant`.
    #[inline]
    pub fn ticks_by(self, instant: Nanos) -> u64 {
        let Some(since) = (instant.0.max(0) as u64).checked_sub(self.phase) else {
            return 1;
        };
        let scaled = (u128::from(since) + 1) * u128::from(self.ticks);
        ((scaled - 1) / u128::from(self.nanos)) as u64 + 1 + u64::from(self.phase > 0)
    }

    /// The fewest `slot`s that last a whole number of ticks, and that number.
    pub fn cycle(self, slot: Period) -> (u128, u128) {
        lowest_terms(
            u128::from(self.nanos) * u128::from(slot.ticks),
            u128::from(self.ticks) * u128::from(slot.nanos),
        )
    }

    /// The period that is as many rounded `slot`s long as this one is exact ones.
    pub fn on_rounded(self, slot: Period) -> Option<Self> {
        let (slots, ticks) = self.cycle(slot);
        Self::new(slots.checked_mul(slot.rounded().as_nanos())?, ticks)
    }
}

impl From<Duration> for Period {
    fn from(duration: Duration) -> Self {
        Self {
            nanos: (Nanos(0) + duration).0.max(1) as u64,
            ticks: 1,
            phase: 0,
        }
    }
}

fn lowest_terms(above: u128, below: u128) -> (u128, u128) {
    let (mut divisor, mut rest) = (above, below);
    while rest > 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    (above / divisor, below / divisor)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_keep_to_their_rate_for_a_year() {
        let year = 365 * 86_400;
        let end = Nanos(year as i64 * 1_000_000_000);
        for (hertz, ticks) in [(30.0, 30 * year), (29.97, 2997 * year / 100)] {
            let period = Period::of_rate(1, hertz).unwrap();
            assert_eq!((period.tick(ticks), period.hertz()), (end, hertz));
            assert_eq!(period.ticks_by(end), ticks + 1);
            assert_eq!(period.ticks_by(end.shifted(-1)), ticks);
            assert_eq!(period.ticks_by(period.tick(1)), 2);
        }
        assert_eq!(Period::of_rate(1, 1.0 / 3.0), None);
    }
}
