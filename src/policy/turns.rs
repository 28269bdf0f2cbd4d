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
    /// Whose turn it is on each channel, with its chunks delivered and its newest update when the
    /// turn began.
    turns: Vec<(SourceId, (u64, f64))>,
    next: usize,
}

impl Policy for NoSwitching {
    fn decide(&mut self, view: &View) -> Result<Option<SourceId>> {
        for &(id, before) in &self.turns {
            let source = view.source(id);
            if source.is_ready() && (source.is_started() || standing(source) == before) {
                return Ok(Some(id));
            }
        }
        Ok(first_ready(view, self.next).inspect(|&id| {
            self.turns.retain(|turn| view.source(turn.0).is_busy());
            self.turns.push((id, standing(view.source(id))));
            self.next = id.index() + 1;
        }))
    }
}

fn standing(source: Source) -> (u64, f64) {
    (source.delivered(), source.newest())
}
