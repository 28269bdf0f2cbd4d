//! `srp` and `nsrp`: sources drawn with fixed probabilities.

use super::{Policy, first_ready};
use crate::{
    channel::{Draws, Purpose},
    error::Result,
    model::{Profile, SourceId, View},
    theory,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Switching {
    /// SRP: a new draw in every slot.
    Always,
    /// NSRP: no draw between an update's first chunk and its last.
    BetweenUpdates,
}

impl Switching {
    pub fn best(self, sources: &[Profile]) -> Vec<f64> {
        // A draw picks a grant, and so a longer one must be drawn less often.
        let in_grants = |source: &Profile| {
            let chunks = source.grant.chunks.min(source.chunks);
            let weight = source.weight / source.grant.turns(chunks);
            Profile::new(weight, source.reliability, source.chunks.div_ceil(chunks))
        };
        let sources = &sources.iter().map(in_grants).collect::<Vec<_>>();
        match self {
            Self::Always => theory::best_srp(sources),
            Self::BetweenUpdates => theory::best_nsrp(sources),
        }
    }

    pub fn age(self, sources: &[Profile], probabilities: &[f64]) -> f64 {
        match self {
            Self::Always => theory::srp_age(sources, probabilities),
            Self::BetweenUpdates => theory::nsrp_age(sources, probabilities),
        }
    }
}

pub struct Randomized {
    switching: Switching,
    table: AliasTable,
    /// The revision that the probabilities were fitted to, unless the user fixed them.
    fitted: Option<u64>,
    draws: Draws,
    drawn: u64,
    last: Option<SourceId>,
}

impl Randomized {
    pub fn new(switching: Switching, probabilities: &[f64], fixed: bool, seed: u64) -> Self {
        Self {
            switching,
            table: AliasTable::new(probabilities),
            fitted: (!fixed).then_some(0),
            draws: Draws::new(seed, Purpose::Policy, SourceId(0)),
            drawn: 0,
            last: None,
        }
    }

    fn draw(&mut self, view: &View) -> Option<SourceId> {
        // Redrawing keeps the odds among the ready sources; the scan bounds the work if few are.
        let mut index = 0;
        for _ in 0..16 {
            self.drawn += 1;
            index = self.table.pick(self.draws.word(self.drawn));
            // The entry past the sources stands for idling.
            let source = (index < view.sources().len()).then(|| SourceId::new(index))?;
            if view.source(source).is_ready() {
                return Some(source);
            }
        }
        first_ready(view, index)
    }
}

impl Policy for Randomized {
    fn decide(&mut self, view: &View) -> Result<Option<SourceId>> {
        if self
            .fitted
            .is_some_and(|revision| revision != view.revision())
        {
            self.table = AliasTable::new(&self.switching.best(&view.profiles()));
            self.fitted = Some(view.revision());
        }
        let stays = self.switching == Switching::BetweenUpdates
            && self
                .last
                .is_some_and(|id| view.source(id).is_started() && view.source(id).is_ready());
        if !stays {
            self.last = self.draw(view);
        }
        Ok(self.last)
    }
}

/// Walker's alias method, for a draw in constant time. It is built here because a library's
/// tables may change between versions, and a seed must give the same schedule in every release.
struct AliasTable {
    /// For each column, the chance of keeping it, and what is picked otherwise.
    columns: Vec<(f64, usize)>,
}

impl AliasTable {
    /// What the probabilities leave of 1 goes to one more entry.
    fn new(probabilities: &[f64]) -> Self {
        let sum: f64 = probabilities.iter().sum();
        let spare = (sum < 1.0 - 1e-9).then_some(1.0 - sum);
        let scale =
            (probabilities.len() + spare.iter().len()) as f64 / (sum + spare.unwrap_or(0.0));
        let mut columns: Vec<(f64, usize)> = probabilities
            .iter()
            .chain(&spare)
            .map(|share| share * scale)
            .zip(0..)
            .collect();
        let (mut short, mut tall): (Vec<usize>, Vec<usize>) =
            (0..columns.len()).partition(|&index| columns[index].0 < 1.0);
        while let (Some(taker), Some(&giver)) = (short.pop(), tall.last()) {
            columns[taker].1 = giver;
            columns[giver].0 -= 1.0 - columns[taker].0;
            if columns[giver].0 < 1.0 {
                short.extend(tall.pop());
            }
        }
        Self { columns }
    }

    fn pick(&self, word: u64) -> usize {
        let scaled = u128::from(word) * self.columns.len() as u128;
        let (column, fraction) = (
            (scaled >> 64) as usize,
            (scaled as u64 >> 11) as f64 / (1u64 << 53) as f64,
        );
        let (keep, alias) = self.columns[column];
        if fraction < keep { column } else { alias }
    }
}
