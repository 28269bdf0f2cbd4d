//! Policies that poll the source with the largest score.
//!
//! Between a source's own events its score is a low-order polynomial in the slot, so only the
//! sources that changed, or that may have been overtaken, are looked at again.

mod curve;
mod ranking;
mod tournament;

pub use curve::Curve;
pub(super) use ranking::Ranking;
pub(super) use tournament::sooner;

use super::Policy;
use crate::{
    error::Result,
    model::{Profile, Source, SourceId, View},
};

/// How a policy scores a source.
pub trait Rule: Send {
    /// Works out the constants, before the first score and whenever the reliabilities are revised.
    fn fit(&mut self, sources: &[Profile]);

    /// The source's score from now until it next changes. It must be finite.
    fn curve(&self, source: Source) -> Curve;

    /// For a source that has begun an update: a curve that its score stays above, whichever chunks
    /// arrive, as long as two or more are left.
    fn floor(&self, _source: Source) -> Option<Curve> {
        None
    }
}

/// Polls the ready source that scores highest under a rule. Ties go to the lowest index.
pub struct Scoreboard<R> {
    rule: R,
    ranking: Ranking,
    /// That of the last decision.
    slot: f64,
    revision: u64,
}

impl<R: Rule> Scoreboard<R> {
    pub fn new(mut rule: R, sources: &[Profile]) -> Self {
        Self {
            ranking: fit(&mut rule, &View::new(sources)),
            rule,
            slot: 0.0,
            revision: 0,
        }
    }
}

#[inline]
fn curve(rule: &impl Rule, source: Source) -> Option<Curve> {
    source.is_ready().then(|| rule.curve(source))
}

#[cold]
fn fit(rule: &mut impl Rule, view: &View) -> Ranking {
    rule.fit(&view.profiles());
    Ranking::new(view.sources().map(|source| curve(rule, source)))
}

impl<R: Rule> Policy for Scoreboard<R> {
    #[inline]
    fn decide(&mut self, view: &View) -> Result<Option<SourceId>> {
        if self.revision != view.revision() {
            self.ranking = fit(&mut self.rule, view);
            self.revision = view.revision();
        }
        let slot = view.now();
        self.slot = slot;
        for &id in view.changed() {
            let source = view.source(id);
            self.ranking
                .set(source, curve(&self.rule, source), f64::INFINITY, slot);
        }
        Ok(self.ranking.leader(slot))
    }

    #[inline]
    fn streak(&self, source: Source) -> u64 {
        if !self.ranking.is_aside(source.id()) {
            return 0;
        }
        let floor = self.rule.floor(source);
        floor.map_or(0, |floor| self.ranking.time_below(&floor, self.slot) as u64)
    }
}

#[cfg(test)]
mod tests;
