//! `greedy` and `mwl1`: rules that look at the age and not at the update's length.

use super::scoreboard::{Curve, Rule};
use crate::model::{Profile, Source};

/// The largest h.
pub struct Greedy;

/// The largest √(αp) · h: Max-Weight as derived for updates of one chunk.
pub struct Mwl1;

fn age_times(factor: f64, source: Source) -> Curve {
    Curve {
        origin: source.newest().0 as f64 - 1.0,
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
        age_times((source.weight() * source.reliability()).sqrt(), source)
    }

    fn floor(&self, source: Source) -> Option<Curve> {
        Some(self.curve(source))
    }
}
