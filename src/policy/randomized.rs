//! `srp` and `nsrp`: sources drawn with fixed probabilities.

use super::{Policy, first_ready};
use crate::{
    channel::{Draws, Purpose},
    error::Result,
    model::{GrantPlan, Profile, Slot, SourceId, View, first_on_radios},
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
        if self.deals(sources) {
            return theory::best_srp(sources);
        }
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

    /// The weighted age, if a closed form gives it.
    pub fn age(self, sources: &[Profile], probabilities: &[f64]) -> Option<f64> {
        match self {
            Self::Always => theory::srp_fits(sources, probabilities)
                .then(|| theory::srp_age(sources, probabilities)),
            Self::BetweenUpdates => {
                (theory::channels(sources) == 1).then(|| theory::nsrp_age(sources, probabilities))
            }
        }
    }

    /// Whether the draws for several channels are made together, which needs slots.
    fn deals(self, sources: &[Profile]) -> bool {
        let is_slotted = |source: &Profile| source.grant == GrantPlan::ONE_SLOT;
        self == Self::Always && theory::channels(sources) > 1 && sources.iter().all(is_slotted)
    }
}

pub struct Randomized {
    switching: Switching,
    table: AliasTable,
    deal: Option<Deal>,
    /// The revision that the probabilities were fitted to, unless the user fixed them.
    fitted: Option<u64>,
    draws: Draws,
    drawn: u64,
    /// Under NSRP, the source that was last drawn for each channel.
    holders: Vec<SourceId>,
}

impl Randomized {
    pub fn new(
        switching: Switching,
        sources: &[Profile],
        probabilities: &[f64],
        fixed: bool,
        seed: u64,
    ) -> Self {
        Self {
            switching,
            table: AliasTable::new(probabilities),
            deal: (switching.deals(sources)).then(|| Deal::new(sources, probabilities)),
            fitted: (!fixed).then_some(0),
            draws: Draws::new(seed, Purpose::Policy, SourceId(0)),
            drawn: 0,
            holders: Vec::new(),
        }
    }

    #[cold]
    fn refit(&mut self, view: &View) {
        let sources = view.profiles();
        let probabilities = self.switching.best(&sources);
        self.table = AliasTable::new(&probabilities);
        if let Some(deal) = &mut self.deal {
            deal.ends = Deal::new(&sources, &probabilities).ends;
        }
        self.fitted = Some(view.revision());
    }

    /// The next source that this slot was dealt. One that is not ready is drawn again.
    fn dealt(&mut self, view: &View) -> Option<SourceId> {
        let deal = self.deal.as_mut()?;
        if deal.tick != view.tick() {
            self.drawn += 1;
            deal.renew(view.tick(), self.draws.unit(Slot(self.drawn)));
        }
        loop {
            let id = self.deal.as_mut()?.hand.pop()?;
            let ready = Some(id).filter(|&id| view.source(id).is_ready());
            if let Some(id) = ready.or_else(|| self.draw(view)) {
                return Some(id);
            }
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
            self.refit(view);
        }
        if self.deal.is_some() {
            return Ok(self.dealt(view));
        }
        if self.switching == Switching::Always {
            return Ok(self.draw(view));
        }
        let stays = |&id: &SourceId| view.source(id).is_started() && view.source(id).is_ready();
        if let Some(id) = self.holders.iter().copied().find(stays) {
            return Ok(Some(id));
        }
        self.holders.retain(|&id| view.source(id).is_busy());
        Ok(self.draw(view).inspect(|&id| self.holders.push(id)))
    }
}

/// Systematic sampling: the probabilities lie end to end on a circle, and K evenly spaced points
/// are dropped on it. So each channel polls a source with its chance μ, and a radio with at most
/// 1/K of the circle is never hit twice.
struct Deal {
    /// Where each source's arc ends. Those of a radio are neighbours.
    ends: Vec<(f64, SourceId)>,
    channels: u32,
    /// The slot that was last dealt, and its sources that are still to poll.
    tick: Slot,
    hand: Vec<SourceId>,
}

impl Deal {
    fn new(sources: &[Profile], probabilities: &[f64]) -> Self {
        let firsts = first_on_radios(sources.iter().map(|source| source.radio));
        let ids = (0..).map(SourceId::new);
        let mut ends: Vec<_> = probabilities.iter().copied().zip(ids).collect();
        ends.sort_by_key(|arc| firsts[arc.1.index()]);
        let (whole, mut end) = (probabilities.iter().sum::<f64>().max(1.0), 0.0);
        for arc in &mut ends {
            end += arc.0 / whole;
            arc.0 = end;
        }
        Self {
            ends,
            channels: theory::channels(sources),
            tick: Slot(0),
            hand: Vec::new(),
        }
    }

    /// A point past the last arc leaves its channel idle.
    fn renew(&mut self, tick: Slot, first: f64) {
        self.tick = tick;
        self.hand.clear();
        for channel in 0..self.channels {
            let point = (first + f64::from(channel) / f64::from(self.channels)).fract();
            let hit = self.ends.partition_point(|arc| arc.0 <= point);
            self.hand.extend(self.ends.get(hit).map(|arc| arc.1));
        }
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
