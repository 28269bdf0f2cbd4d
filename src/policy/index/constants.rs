//! The constants of `index` that a tuning run or the user may set.

use std::ops::RangeInclusive;

use crate::text::{choose, excerpt, parse_number};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Constants {
    /// The share of its period from which a quick source is worth polling.
    pub early: f64,
    /// The same for a slow source.
    pub due: f64,
    /// Slots added to both of those, since h is never below 2.
    pub offset: f64,
    /// Scales the score of an update that has begun.
    pub urgency: f64,
    /// Scales the age at which other sources interrupt a long update.
    pub guard: f64,
    /// Scales the work that a long update is taken to have left, in spacing those interruptions.
    pub spacing: f64,
}

/// Finds one constant among the others.
pub(super) type Field = fn(&mut Constants) -> &mut f64;

impl Constants {
    /// Above 0, or an update that has begun could be left unfinished for ever.
    pub(super) const RANGE: RangeInclusive<f64> = 0.01..=100.0;

    pub(super) const FIELDS: [(&'static str, Field); 6] = [
        ("early", |constants| &mut constants.early),
        ("due", |constants| &mut constants.due),
        ("offset", |constants| &mut constants.offset),
        ("urgency", |constants| &mut constants.urgency),
        ("guard", |constants| &mut constants.guard),
        ("spacing", |constants| &mut constants.spacing),
    ];

    pub fn named(mut self) -> [(&'static str, f64); 6] {
        Self::FIELDS.map(|(name, field)| (name, *field(&mut self)))
    }

    /// An error calls the key a `what`.
    pub fn set(&mut self, what: &str, key: &str, value: &str) -> Result<(), String> {
        let field = choose(what, key, &Self::FIELDS)?;
        *field(self) = Some(parse_number(value)?)
            .filter(|number| Self::RANGE.contains(number))
            .ok_or_else(|| {
                format!(
                    "`{key}` must be from {} to {}, not {}",
                    Self::RANGE.start(),
                    Self::RANGE.end(),
                    excerpt(value)
                )
            })?;
        Ok(())
    }
}

impl Default for Constants {
    fn default() -> Self {
        Self {
            early: 0.3,
            due: 0.81,
            offset: 1.9,
            urgency: 0.66,
            guard: 0.96,
            spacing: 0.97,
        }
    }
}
