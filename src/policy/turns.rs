//! `round-robin` and `no-switching`: the sources take turns.

use super::{Policy, first_ready};
use crate::{
    error::Result,
    model::{Source, SourceId, View},
};

/// One poll each.
#[derive(Default)]
pub struct RoundRobin {
    next: usize,
}

impl Policy for RoundRobin {
    fn decide(&mut self, view: &View) -> Result<Option<SourceId>> {
        Ok(first_ready(view, self.next).inspect(|source| self.next = source.index() + 1))
    }
}

/// One whole update each.
#[derive(Default)]
pub struct NoSwitching {
    /// Whose turn it is, with its chunks delivered and its newest update when the turn began.
    turn: Option<(SourceId, (u64, f64))>,
}

impl Policy for NoSwitching {
    fn decide(&mut self, view: &View) -> Result<Option<SourceId>> {
        let mut next = 0;
        if let Some((id, before)) = self.turn {
            let source = view.source(id);
            if source.is_ready() && (source.is_started() || standing(source) == before) {
                return Ok(Some(id));
            }
            next = id.index() + 1;
        }
        Ok(
            first_ready(view, next)
                .inspect(|&id| self.turn = Some((id, standing(view.source(id))))),
        )
    }
}

fn standing(source: Source) -> (u64, f64) {
    (source.delivered(), source.newest())
}
