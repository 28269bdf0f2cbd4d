//! Which value to try next, and what the verdicts so far add up to.
//!
//! It strides outwards until a value that is met lies beside one that is not, and then halves the
//! gap. Undecided values may lie between the two, and then it finds both of their edges.

use std::collections::BTreeMap;

use super::ladder::Ladder;
use crate::results::Verdict;

/// By rung.
#[derive(Clone, Debug, Default)]
pub struct Verdicts(pub BTreeMap<usize, Verdict>);

impl Verdicts {
    fn hardest(&self, wanted: Verdict) -> Option<usize> {
        let mut tried = self.0.iter().rev();
        tried.find(|tried| *tried.1 == wanted).map(|tried| *tried.0)
    }

    /// The hardest rung that is met.
    pub fn limit(&self) -> Option<usize> {
        self.hardest(Verdict::Met)
    }

    /// The next rung past the limit that is missed.
    pub fn missed(&self) -> Option<usize> {
        let past = self.limit().or(self.hardest(Verdict::Undecided));
        let mut later = self.0.range(past.unwrap_or(0)..);
        let missed = later.find(|tried| *tried.1 == Verdict::Missed);
        missed.map(|tried| *tried.0)
    }

    /// The first and the last rung that are undecided, between those two.
    pub fn undecided(&self) -> Option<(usize, usize)> {
        let between = self.limit().unwrap_or(0)..self.missed().unwrap_or(usize::MAX);
        let tried = self.0.range(between);
        let mut rungs = tried.filter(|tried| *tried.1 == Verdict::Undecided);
        let first = *rungs.next()?.0;
        Some((first, rungs.next_back().map_or(first, |tried| *tried.0)))
    }

    /// `None` once the search is over. Unless the key `is_one_way`, it looks to both ends before it
    /// gives up.
    pub fn next(&self, ladder: &Ladder, is_one_way: bool) -> Option<usize> {
        let Some((&easiest, &hardest)) = self.0.keys().next().zip(self.0.keys().next_back()) else {
            return Some(ladder.start);
        };
        let (limit, missed) = (self.limit(), self.missed());
        if limit.is_none() && easiest > 0 {
            return Some(ladder.stride(easiest, false));
        }
        let may_be_met_further = missed.is_none() || (limit.is_none() && !is_one_way);
        if may_be_met_further && hardest < ladder.last() {
            return Some(ladder.stride(hardest, true));
        }
        let after_limit = limit.and_then(|rung| Some((rung, *self.0.range(rung + 1..).next()?.0)));
        let before_miss =
            missed.and_then(|rung| Some((*self.0.range(..rung).next_back()?.0, rung)));
        let mut gaps = after_limit.into_iter().chain(before_miss);
        let (low, high) = gaps.find(|(low, high)| high - low > 1)?;
        Some(low.midpoint(high))
    }
}
