//! What an age costs.

mod expression;
mod meter;
mod sums;

use std::{fmt, sync::Arc, time::Duration};

pub use expression::Expression;
pub use meter::{CostMeter, Teeth};

use crate::limits;

/// A cost may outgrow the ceiling only after this age.
const EARLIEST_OVERFLOW: u64 = 100;
/// Past the table, each age that is checked is longer than the last by one part in so many.
const CHECKS_APART: u64 = 128;

/// A function of the age h that does not fall. It is cheap to clone.
#[derive(Clone)]
pub struct Cost(Arc<Checked>);

struct Checked {
    expression: Expression,
    /// In ns.
    slot: f64,
    overflows_at: u64,
    /// For each age from 0 to [`Cost::TABLE`], the sum of the costs up to it.
    sums: Vec<f64>,
}

impl Cost {
    /// No cost is larger, so that sums of its squares stay finite.
    pub const CEILING: f64 = 1e100;
    /// The ages whose sums are kept in a table.
    pub const TABLE: u64 = 4096;

    pub fn parse(text: &str, slot: Duration) -> Result<Self, String> {
        Self::new(Expression::parse(text)?, slot)
    }

    /// Refuses an expression that falls or is not finite. One that grows past the ceiling, as any
    /// exponential does, is sound until then.
    pub fn new(expression: Expression, slot: Duration) -> Result<Self, String> {
        let slot = slot.as_nanos() as f64;
        let mut cost = Checked {
            overflows_at: check(&expression, slot)?,
            expression,
            slot,
            sums: Vec::new(),
        };
        let running_sum = |sum: &mut f64, age| {
            *sum += cost.at(age as f64);
            Some(*sum)
        };
        let sums = (1..=Self::TABLE).scan(0.0, running_sum);
        cost.sums = std::iter::once(0.0).chain(sums).collect();
        Ok(Self(Arc::new(cost)))
    }

    pub fn expression(&self) -> &Expression {
        &self.0.expression
    }

    pub fn text(&self) -> &str {
        self.0.expression.text()
    }

    /// The slot by which its times count.
    pub fn slot(&self) -> Duration {
        Duration::from_nanos(self.0.slot as u64)
    }

    /// At an age in slots, which need not be whole. Less than 1 counts as 1, and an overflow as the
    /// ceiling.
    #[inline]
    pub fn at(&self, age: f64) -> f64 {
        self.0.at(age)
    }

    /// NaN in place of a value that is not within the ceiling, so that no sum can hide it.
    #[inline]
    pub fn exactly_at(&self, age: u64) -> f64 {
        let value = self.0.expression.value(age as f64, self.0.slot);
        if age < self.0.overflows_at && value.abs() <= Self::CEILING {
            value
        } else {
            f64::NAN
        }
    }

    /// The costs of the ages from 1 to `age`, added up. Past the table that takes linear work.
    #[inline]
    pub fn sum_to(&self, age: u64) -> f64 {
        let beyond = (Self::TABLE + 1..=age).map(|age| self.at(age as f64));
        self.0.sums[age.min(Self::TABLE) as usize] + beyond.sum::<f64>()
    }

    /// The first age at which it is over the ceiling, or `u64::MAX`.
    pub fn overflows_at(&self) -> u64 {
        self.0.overflows_at
    }
}

impl Checked {
    #[inline]
    fn at(&self, age: f64) -> f64 {
        if age >= self.overflows_at as f64 {
            return Cost::CEILING;
        }
        let value = self.expression.value(age.max(1.0), self.slot);
        if value.is_nan() {
            return Cost::CEILING;
        }
        value.clamp(-Cost::CEILING, Cost::CEILING)
    }
}

impl PartialEq for Cost {
    fn eq(&self, other: &Self) -> bool {
        self.0.slot == other.0.slot && self.0.expression == other.0.expression
    }
}

impl fmt::Debug for Cost {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_tuple("Cost").field(&self.text()).finish()
    }
}

/// Returns the age at which the expression outgrows the ceiling, or `u64::MAX`.
fn check(expression: &Expression, slot: f64) -> Result<u64, String> {
    let value = |age: u64| expression.value(age as f64, slot);
    let (mut sound, mut highest) = (0, -Cost::CEILING);
    for mut age in ages_to_check(expression, slot) {
        // A flat stretch may waver in its last digits.
        let lowest = highest - highest.abs() * (1e-9 + 1e-14 * age as f64);
        let is_sound = |age| (lowest..=Cost::CEILING).contains(&value(age));
        if is_sound(age) {
            (sound, highest) = (age, highest.max(value(age)));
            continue;
        }
        while age - sound > 1 {
            let middle = sound.midpoint(age);
            *(if is_sound(middle) {
                &mut sound
            } else {
                &mut age
            }) = middle;
        }
        let (text, found) = (expression.text(), value(age));
        return Err(if !found.is_finite() {
            format!("`{text}` is not finite at age {age}")
        } else if found.abs() <= Cost::CEILING {
            format!(
                "`{text}` falls at age {age}, from {} to {found}; a cost must not fall with the age",
                value(sound)
            )
        } else if found > 0.0 && age > EARLIEST_OVERFLOW {
            return Ok(age);
        } else {
            format!(
                "`{text}` is beyond the limit of {:e} at age {age}",
                Cost::CEILING
            )
        });
    }
    Ok(u64::MAX)
}

/// Every age in the table, then ever fewer up to the longest run, and those near its own numbers.
fn ages_to_check(expression: &Expression, slot: f64) -> Vec<u64> {
    let longest = 2 * limits::SLOTS;
    let next = |&age: &u64| Some(age + age / CHECKS_APART).filter(|&age| age <= longest);
    let mut ages: Vec<u64> = (1..Cost::TABLE).collect();
    ages.extend(std::iter::successors(Some(Cost::TABLE), next));
    for age in expression.named_ages(slot) {
        let age = (age as u64).clamp(2, longest);
        ages.extend(age - 1..=age + 1);
    }
    ages.sort();
    ages
}

#[cfg(test)]
mod tests;
