//! Policies that poll the source with the largest score.
//!
//! Between a source's own events its score is a low-order polynomial in the slot, so only the
//! sources that changed, or that may have been overtaken, are looked at again.

mod curve;
mod tournament;

pub use curve::Curve;
use tournament::Tournament;

use super::Policy;
use crate::{
    error::Result,
    model::{Profile, Source, SourceId, View},
};

/// With fewer chunks to come, setting a source aside costs more matches than it saves.
const WORTH_SETTING_ASIDE: u32 = 3;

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
    tournament: Tournament,
    /// A source in the middle of a long update. Its curve changes with every chunk, so it stays out
    /// of the tournament and meets only the winner.
    aside: Option<(SourceId, Curve)>,
    /// The source that changed last.
    latest: SourceId,
    /// That of the last decision.
    slot: f64,
    revision: u64,
}

impl<R: Rule> Scoreboard<R> {
    pub fn new(mut rule: R, sources: &[Profile]) -> Self {
        Self {
            tournament: fit(&mut rule, &View::new(sources)),
            rule,
            aside: None,
            latest: SourceId(0),
            slot: 0.0,
            revision: 0,
        }
    }

    #[inline]
    fn rescore(&mut self, source: Source, slot: f64) {
        let (id, curve) = (source.id(), curve(&self.rule, source));
        match (&mut self.aside, curve) {
            (Some(aside), Some(curve)) if aside.0 == id && source.is_started() => {
                (aside.1, self.latest) = (curve, id)
            }
            _ => self.enter(
                id,
                curve,
                source.is_started() && source.unasked() >= WORTH_SETTING_ASIDE,
                slot,
            ),
        }
    }

    #[inline(never)]
    fn enter(&mut self, id: SourceId, curve: Option<Curve>, is_long: bool, slot: f64) {
        self.aside.take_if(|aside| aside.0 == id);
        // Sources that take turns chunk by chunk would only keep changing places.
        let is_alone = std::mem::replace(&mut self.latest, id) == id || self.aside.is_none();
        match curve {
            Some(curve) if is_long && is_alone => {
                if let Some((other, curve)) = self.aside.replace((id, curve)) {
                    self.tournament.set(other, Some(curve), slot);
                }
                self.tournament.set(id, None, slot);
            }
            _ => self.tournament.set(id, curve, slot),
        }
    }
}

#[inline]
fn curve(rule: &impl Rule, source: Source) -> Option<Curve> {
    source.is_ready().then(|| rule.curve(source))
}

#[cold]
fn fit(rule: &mut impl Rule, view: &View) -> Tournament {
    rule.fit(&view.profiles());
    Tournament::new(view.sources().map(|source| curve(rule, source)))
}

impl<R: Rule> Policy for Scoreboard<R> {
    #[inline]
    fn decide(&mut self, view: &View) -> Result<Option<SourceId>> {
        if self.revision != view.revision() {
            (self.tournament, self.aside, self.revision) =
                (fit(&mut self.rule, view), None, view.revision());
        }
        let slot = view.slot().0 as i64 as f64;
        self.slot = slot;
        for &id in view.changed() {
            self.rescore(view.source(id), slot);
        }
        let aside = self.aside.as_ref().map(|(id, curve)| (*id, curve.at(slot)));
        Ok(match (self.tournament.leader(slot), aside) {
            (Some(leader), Some(aside))
                if aside.1 > leader.1 || (aside.1 == leader.1 && aside.0 < leader.0) =>
            {
                Some(aside.0)
            }
            (leader, aside) => leader.or(aside).map(|best| best.0),
        })
    }

    #[inline]
    fn streak(&self, source: Source) -> u64 {
        let floor = self
            .aside
            .filter(|aside| aside.0 == source.id())
            .and_then(|_| self.rule.floor(source));
        floor.map_or(0, |floor| {
            self.tournament.time_below(&floor, self.slot) as u64
        })
    }
}

#[cfg(test)]
mod tests;
