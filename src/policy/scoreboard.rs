//! Policies that poll the source with the largest score.
//!
//! Between a source's own events its score is a low-order polynomial in the slot, so only the
//! sources that changed are looked at again.

use super::Policy;
use crate::{
    error::Result,
    model::{Profile, Source, SourceId, View},
};

/// The score (a·x + b)·x + c + max(0, d·x + e), where x is the slot minus `origin`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Curve {
    pub origin: f64,
    pub a: f64,
    pub b: f64,
    pub c: f64,
    pub d: f64,
    pub e: f64,
}

impl Curve {
    const NEVER: Curve = Curve { origin: 0.0, a: 0.0, b: 0.0, c: f64::NEG_INFINITY, d: 0.0, e: 0.0 };

    fn at(&self, slot: f64) -> f64 {
        let x = slot - self.origin;
        (self.a * x + self.b) * x + self.c + (self.d * x + self.e).max(0.0)
    }
}

/// How a policy scores a source.
pub trait Rule: Send {
    /// Works out the constants, before the first score and whenever the reliabilities are revised.
    fn fit(&mut self, sources: &[Profile]);

    /// The source's score from now until it next changes.
    fn curve(&self, source: Source) -> Curve;
}

/// Polls the ready source that scores highest under a rule. Ties go to the lowest index.
pub struct Scoreboard<R> {
    rule: R,
    curves: Vec<Curve>,
    revision: u64,
}

impl<R: Rule> Scoreboard<R> {
    pub fn new(rule: R, sources: &[Profile]) -> Self {
        let mut board = Self { rule, curves: Vec::new(), revision: 0 };
        board.refit(&View::new(sources));
        board
    }

    fn refit(&mut self, view: &View) {
        self.rule.fit(&view.profiles());
        self.curves = view.sources().map(|source| self.curve(source)).collect();
        self.revision = view.revision();
    }

    fn curve(&self, source: Source) -> Curve {
        if source.is_ready() { self.rule.curve(source) } else { Curve::NEVER }
    }
}

impl<R: Rule> Policy for Scoreboard<R> {
    fn decide(&mut self, view: &View) -> Result<Option<SourceId>> {
        if self.revision != view.revision() {
            self.refit(view);
        }
        for &id in view.changed() {
            self.curves[id.index()] = self.curve(view.source(id));
        }
        let slot = view.slot().0 as f64;
        let (mut best, mut top) = (None, f64::NEG_INFINITY);
        for (index, curve) in self.curves.iter().enumerate() {
            let score = curve.at(slot);
            if score > top {
                (best, top) = (Some(index), score);
            }
        }
        Ok(best.map(SourceId::new))
    }
}
