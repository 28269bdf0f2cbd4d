//! The values that a search may try: round numbers, from the easiest to the hardest.

use serde::{Serialize, Serializer};

use super::quantity::{Find, Kind, Unit};
use crate::limits;

/// A range reaches so far from the first value, unless it is given. Rates get less, since a run's
/// work grows with them.
const REACH: f64 = 1000.0;
const REACH_OF_RATES: f64 = 100.0;
/// No share is closer to none or to all, unless a range ends there.
const LEAST_SHARE: f64 = 1e-5;
/// In doublings: about a tenth.
const COARSE: f64 = 0.13;

/// Amounts, which the unit's size turns into its numbers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    pub from: Option<f64>,
    pub to: Option<f64>,
    pub step: Option<f64>,
}

/// A number of the ladder's unit. In JSON a whole one has no point, since it may be a count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Number(pub f64);

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self.0 as u64 {
            whole if whole as f64 == self.0 => out.serialize_u64(whole),
            _ => out.serialize_f64(self.0),
        }
    }
}

/// A *rung* is the place of a value.
#[derive(Clone, Debug)]
pub struct Ladder {
    pub unit: Unit,
    pub find: Find,
    /// Never empty.
    values: Vec<f64>,
    /// The rung that is tried first.
    pub start: usize,
    /// Whether it goes to the hard end of the only amounts that exist.
    has_whole_list: bool,
}

impl Ladder {
    /// It starts near the amount `start`. If only some amounts exist, they are `listed`.
    pub fn new(
        unit: Unit,
        find: Find,
        start: f64,
        span: Span,
        listed: Option<Vec<f64>>,
    ) -> Result<Self, String> {
        let number = |amount: f64| tidy(amount / unit.size);
        let [from, to, step] = [span.from, span.to, span.step].map(|end| end.map(number));
        let (low, high) = (from.unwrap_or(0.0), to.unwrap_or(f64::MAX));
        if high < low {
            return Err("--to is below --from".into());
        }
        let start = number(start).clamp(low, high);
        let reach = match unit.kind {
            Kind::BitRate | Kind::Hertz => REACH_OF_RATES,
            _ => REACH,
        };
        let top = to.unwrap_or(reach * start.max(step.unwrap_or(0.0)));
        let most = limits::CAPACITY_VALUES as f64;
        let hard_end = if find == Find::Largest { to } else { from };
        let has_whole_list = listed.is_some() && hard_end.is_none();
        let mut values = Vec::from_iter(from.into_iter().chain(to));
        match (listed, step) {
            (Some(_), Some(_)) => {
                return Err("802.11 has values of its own; leave out --step".into());
            }
            (Some(amounts), None) => values = amounts.into_iter().map(number).collect(),
            (None, Some(0.0)) => return Err("--step must be above 0".into()),
            (None, Some(step)) if (to.unwrap_or(start) - low) / step > most => {
                return Err(format!("the range has over {most} steps"));
            }
            (None, Some(step)) => values.extend(steps(low, top, step)),
            (None, None) if unit.kind == Kind::Share => values.extend(shares().map(number)),
            (None, None) => {
                let bottom = from.filter(|&from| from > 0.0).unwrap_or(start / reach);
                values.extend(round_numbers(bottom, top));
                match unit.kind {
                    Kind::Count | Kind::Slots => values.extend(steps(low.ceil(), top, 1.0)),
                    Kind::Time => values.push(0.0),
                    _ => {}
                }
            }
        }
        values.retain(|&value| (low..=high).contains(&value) && unit.can_give(value));
        values.sort_by(f64::total_cmp);
        values.dedup();
        if find == Find::Least {
            values.reverse();
        }
        let distance = |rung: &usize| (values[*rung] - start).abs();
        let nearest = (0..values.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        Ok(Self {
            start: nearest.ok_or("the key has no value in that range")?,
            unit,
            find,
            values,
            has_whole_list,
        })
    }

    pub fn last(&self) -> usize {
        self.values.len() - 1
    }

    pub fn value(&self, rung: usize) -> Number {
        Number(self.values[rung])
    }

    pub fn text(&self, rung: usize) -> String {
        self.unit.text(self.values[rung])
    }

    /// Whether there is nothing past its hardest value: the key has a list, or that is none or all.
    pub fn ends_by_nature(&self) -> bool {
        let height = self.height(self.values[self.last()]);
        match self.find {
            Find::Largest => self.has_whole_list || height == f64::INFINITY,
            Find::Least => self.has_whole_list || height == f64::NEG_INFINITY,
        }
    }

    /// Whether a neighbour is far from this value, as it is for a small count.
    pub fn is_coarse_at(&self, rung: usize) -> bool {
        let around = &self.values[rung.saturating_sub(1)..=(rung + 1).min(self.last())];
        let is_far =
            |&value: &f64| (self.height(value) - self.height(self.values[rung])).abs() > COARSE;
        around.iter().any(is_far)
    }

    /// Drops the values at each end that fail `check`, which the first to be tried must pass. It
    /// gives the error that ends the hard side, if one does.
    pub fn trim<E>(&mut self, check: impl Fn(&str) -> Result<(), E>) -> Option<E> {
        let (easy, hard) = self.values.split_at(self.start);
        let passes = |&value: &f64| check(&self.unit.text(value)).is_ok();
        let first = easy.partition_point(|value| !passes(value));
        let end = self.start + hard.partition_point(passes);
        let refusal = (end <= self.last()).then(|| check(&self.text(end)).err());
        self.values = self.values[first..end].to_vec();
        self.start -= first;
        refusal.flatten()
    }

    /// The next rung on the way to one end. Values double or halve, and go faster far from the start.
    pub fn stride(&self, rung: usize, is_harder: bool) -> usize {
        let here = self.height(self.values[rung]);
        let far = (here - self.height(self.values[self.start])).abs();
        let stride = (far / 2.0).max(1.0) - 1e-9;
        let is_near = |&value: &f64| (self.height(value) - here).abs() < stride;
        if is_harder {
            let near = self.values[rung + 1..].partition_point(is_near);
            (rung + 1 + near).min(self.last())
        } else {
            let far = self.values[..rung].partition_point(|value| !is_near(value));
            far.saturating_sub(1)
        }
    }

    /// In doublings, of the odds if it is a share.
    fn height(&self, value: f64) -> f64 {
        let amount = value * self.unit.size;
        match self.unit.kind {
            Kind::Share => (amount / (1.0 - amount).max(0.0)).log2(),
            _ => amount.log2(),
        }
    }
}

/// Without the noise of its arithmetic, so that it is the number that one would write.
fn tidy(number: f64) -> f64 {
    format!("{number:.11e}").parse().unwrap_or(number)
}

/// Up to the limit on values.
fn steps(from: f64, to: f64, step: f64) -> Vec<f64> {
    let values = (0..=limits::CAPACITY_VALUES).map(|index| from + index as f64 * step);
    let values = values.map(|value| {
        if value.fract() == 0.0 {
            value
        } else {
            tidy(value)
        }
    });
    values.take_while(|&value| value <= to).collect()
}

/// Numbers of three figures, from 1% to 2.5% apart.
fn round_numbers(low: f64, high: f64) -> impl Iterator<Item = f64> {
    let power = |value: f64| value.clamp(1e-30, 1e30).log10().floor() as i32 - 2;
    let decade = |power: i32| {
        let figures = (100..200).step_by(2).chain((200..500).step_by(5));
        let figures = figures.chain((500..1000).step_by(10));
        figures.map(move |figures| tidy(f64::from(figures) * 10f64.powi(power)))
    };
    let numbers = (power(low)..=power(high)).flat_map(decade);
    numbers.filter(move |number| (low..=high).contains(number))
}

/// As fine near all as near none.
fn shares() -> impl Iterator<Item = f64> {
    let half = round_numbers(LEAST_SHARE, 0.5).chain([0.0]);
    half.flat_map(|share| [share, 1.0 - share])
}
