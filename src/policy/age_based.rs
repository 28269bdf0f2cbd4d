//! `greedy`, `mwl1` and `whittle`: rules that look at the age and not at the update's length.
//! Where chunks differ in air time, the last two divide α by it.

use super::scoreboard::{Curve, Rule};
use crate::model::{Profile, Source};

/// The largest h.
pub struct Greedy;

/// The largest √(αp) · h: Max-Weight as derived for updates of one chunk.
pub struct Mwl1;

/// The largest α p a (a + (2 − p)/p) / 2, where a = h − 1: Whittle's index for updates of one
/// chunk, where the cost is the age itself.
pub struct Whittle;

fn age_times(factor: f64, source: Source) -> Curve {
    Curve {
        origin: source.newest() - 1.0,
        b: factor,
        ..Curve::default()
    }
}

impl Rule for Greedy {
    fn fit(&mut self, _: &[Profile]) {}

    fn curve(&self, source: Source) -> Curve {
        age_times(1.0, source)
    }

    fn floor(&self, source: Source) -> Option<Curve> {
        Some(self.curve(source))
    }
}

impl Rule for Mwl1 {
    fn fit(&mut self, _: &[Profile]) {}

    fn curve(&self, source: Source) -> Curve {
        age_times(
            (source.weight() * source.reliability() / source.air()).sqrt(),
            source,
        )
    }

    fn floor(&self, source: Source) -> Option<Curve> {
        Some(self.curve(source))
    }
}

impl Rule for Whittle {
    fn fit(&mut self, _: &[Profile]) {}

    fn curve(&self, source: Source) -> Curve {
        let (half_weight, p) = (source.weight() / (2.0 * source.air()), source.reliability());
        Curve {
            origin: source.newest(),
            a: half_weight * p,
            b: half_weight * (2.0 - p),
            ..Curve::default()
        }
    }

    fn floor(&self, source: Source) -> Option<Curve> {
        Some(self.curve(source))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{SourceId, View};

    #[test]
    fn whittles_index_is_the_price_at_which_two_thresholds_cost_alike() {
        let (weight, p) = (3.0, 0.4);
        // A source alone, polled from the age `from` on: its mean age, and its share of the slots.
        let alone = |from: u32| {
            let chance = |age: u32| (1.0f64 - p).powi(age.saturating_sub(from) as i32);
            let total: f64 = (1..500).map(chance).sum();
            let age: f64 = (1..500).map(|age| f64::from(age) * chance(age)).sum();
            let polls: f64 = (from..500).map(chance).sum();
            (age / total, polls / total)
        };
        let view = View::new(&[Profile::new(weight, p, 1)]);
        let curve = Whittle.curve(view.source(SourceId(0)));
        for age in 1..20 {
            let (now, later) = (alone(age), alone(age + 1));
            let price = weight * (later.0 - now.0) / (now.1 - later.1);
            // Never served, h is the slot, and a is one less.
            assert!((curve.at(f64::from(age + 1)) / price - 1.0).abs() < 1e-9);
        }
    }
}
