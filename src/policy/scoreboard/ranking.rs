//! The source that scores highest, kept cheaply while one long update is being sent.

use super::{Curve, tournament::Tournament};
use crate::model::{Source, SourceId};

/// With fewer chunks to come, setting a source aside costs more matches than it saves.
const WORTH_SETTING_ASIDE: u32 = 3;

/// With `KEEPS_TIES`, every curve must be a straight line, and rounding decides a tie.
pub struct Ranking<const KEEPS_TIES: bool = false> {
    tournament: Tournament<KEEPS_TIES>,
    /// A source in the middle of a long update. Its curve changes with every chunk, so it stays out
    /// of the tournament and meets only the winner.
    aside: Option<Aside>,
    /// The source that changed last.
    latest: SourceId,
}

#[derive(Clone, Copy)]
struct Aside {
    id: SourceId,
    curve: Curve,
    until: f64,
}

impl<const KEEPS_TIES: bool> Ranking<KEEPS_TIES> {
    /// A source with no curve does not take part.
    pub fn new(curves: impl ExactSizeIterator<Item = Option<Curve>>) -> Self {
        Self {
            tournament: Tournament::new(curves),
            aside: None,
            latest: SourceId(0),
        }
    }

    /// Gives a source its curve, which holds before the slot `until`.
    #[inline]
    pub fn set(&mut self, source: Source, curve: Option<Curve>, until: f64, slot: f64) {
        let id = source.id();
        match (&mut self.aside, curve) {
            (Some(aside), Some(curve)) if aside.id == id && source.is_started() => {
                *aside = Aside { id, curve, until };
                self.latest = id;
            }
            _ => self.enter(source, curve, until, slot),
        }
    }

    #[inline(never)]
    fn enter(&mut self, source: Source, curve: Option<Curve>, until: f64, slot: f64) {
        let id = source.id();
        let is_long = source.is_started() && source.unasked() >= WORTH_SETTING_ASIDE;
        self.aside.take_if(|aside| aside.id == id);
        // Sources that take turns chunk by chunk would only keep changing places.
        let is_alone = std::mem::replace(&mut self.latest, id) == id || self.aside.is_none();
        match curve {
            Some(curve) if is_long && is_alone => {
                if let Some(other) = self.aside.replace(Aside { id, curve, until }) {
                    self.tournament
                        .set(other.id, Some(other.curve), other.until, slot);
                }
                self.tournament.set(id, None, f64::INFINITY, slot);
            }
            _ => self.tournament.set(id, curve, until, slot),
        }
    }

    /// A source whose curve has run out. It must be [`set`](Self::set) before the next call.
    #[inline]
    pub fn lapsed(&mut self, slot: f64) -> Option<SourceId> {
        if let Some(aside) = &self.aside
            && aside.until <= slot
        {
            return Some(aside.id);
        }
        self.tournament.catch_up(slot);
        self.tournament.lapsed.pop()
    }

    /// Ties go to the lowest index.
    #[inline(always)]
    pub fn leader(&mut self, slot: f64) -> Option<SourceId> {
        let aside = self
            .aside
            .as_ref()
            .map(|aside| (aside.id, aside.curve.at(slot)));
        match (self.tournament.leader(slot), aside) {
            (Some(leader), Some(aside))
                if aside.1 > leader.1 || (aside.1 == leader.1 && aside.0 < leader.0) =>
            {
                Some(aside.0)
            }
            (leader, aside) => leader.or(aside).map(|best| best.0),
        }
    }

    #[inline]
    pub fn is_aside(&self, id: SourceId) -> bool {
        self.aside.is_some_and(|aside| aside.id == id)
    }

    /// For how many slots from this one `floor` is sure to be above every curve but the one set
    /// aside. It is for use after [`leader`](Self::leader), in the same slot.
    #[inline]
    pub fn time_below(&self, floor: &Curve, slot: f64) -> f64 {
        self.tournament.time_below(floor, slot)
    }
}
