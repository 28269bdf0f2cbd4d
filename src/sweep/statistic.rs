//! A figure of one source's age.

use std::{
    fmt::{self, Display, Formatter},
    str::FromStr,
};

use serde::{Deserialize, Serialize};

use super::AgeUnit;
use crate::text::{choose, excerpt};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statistic {
    Mean,
    Peak,
    P99,
    Max,
    Above,
    /// Any but the 99th. A run keeps it only if it is asked for.
    Percentile(Percentile),
}

/// In millionths of a percent, so that equal ones are equal however they were written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Percentile(u32);

impl Percentile {
    const ONE: u32 = 1_000_000;

    pub fn share(self) -> f64 {
        f64::from(self.0) / f64::from(100 * Self::ONE)
    }
}

impl Display for Percentile {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        (f64::from(self.0) / f64::from(Self::ONE)).fmt(out)
    }
}

impl Statistic {
    /// Those that every run keeps.
    pub const NAMES: [(&str, Self); 5] = [
        ("mean", Self::Mean),
        ("peak", Self::Peak),
        ("p99", Self::P99),
        ("max", Self::Max),
        ("above", Self::Above),
    ];

    /// In [`Self::NAMES`].
    pub(super) fn place(self) -> Option<usize> {
        Self::NAMES.iter().position(|named| named.1 == self)
    }

    pub fn name(self) -> String {
        match self {
            Self::Percentile(percentile) => format!("p{percentile}"),
            _ => Self::NAMES[self.place().expect("the others have names")]
                .0
                .into(),
        }
    }

    pub fn meaning(self) -> String {
        match self {
            Self::Mean => "mean age".into(),
            Self::Peak => "mean peak age".into(),
            Self::P99 => "99th-percentile age".into(),
            Self::Max => "highest age".into(),
            Self::Above => "time above the threshold".into(),
            Self::Percentile(percentile) if percentile.share() == 0.5 => "median age".into(),
            Self::Percentile(percentile) => {
                let number = percentile.to_string();
                let ending = match number.as_bytes() {
                    [.., b'1', _] => "th",
                    [.., b'1'] => "st",
                    [.., b'2'] => "nd",
                    [.., b'3'] => "rd",
                    _ => "th",
                };
                format!("{number}{ending}-percentile age")
            }
        }
    }

    /// Its name in JSON and CSV.
    pub fn field(self, unit: AgeUnit) -> String {
        let unit = ["slots", "seconds"][unit as usize];
        match self {
            Self::Peak => format!("mean_peak_age_{unit}"),
            Self::Above => "share_above_threshold".into(),
            _ => format!("{}_age_{unit}", self.name()),
        }
    }

    /// Those that always have a field in this unit. A share counts among the slots.
    pub fn all_in(unit: AgeUnit) -> impl Iterator<Item = Self> {
        let all = Self::NAMES.into_iter().map(|(_, statistic)| statistic);
        all.filter(move |&statistic| statistic != Self::Above || unit == AgeUnit::Slots)
    }

    /// Whether it is a `p` and a number, in range or not.
    pub(super) fn is_percentile(text: &str) -> bool {
        text.strip_prefix(['p', 'P']).is_some_and(|number| {
            number.starts_with(|first: char| first.is_ascii_digit())
                && number.chars().all(|c| c.is_ascii_digit() || c == '.')
        })
    }
}

impl FromStr for Statistic {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if !Self::is_percentile(text) {
            return choose("figure", text, &Self::NAMES)
                .map_err(|unknown| format!("{unknown} (or any percentile, as in p99.9)"));
        }
        let steps = text[1..].parse().unwrap_or(0.0) * f64::from(Percentile::ONE);
        let is_whole = (steps - steps.round()).abs() < 1e-7;
        match steps.round() as u32 {
            99_000_000 if is_whole => Ok(Self::P99),
            100_000_000 if is_whole => Ok(Self::Max),
            steps @ 1..100_000_000 if is_whole => Ok(Self::Percentile(Percentile(steps))),
            _ => Err(format!(
                "`{}` is no percentile; write one above 0 and up to 100, with six decimals at \
                 most, as in p99.9",
                excerpt(text)
            )),
        }
    }
}
