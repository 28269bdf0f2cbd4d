//! A kinetic tournament: the highest of many curves, as time passes and curves are replaced.
//!
//! Each match records its winner and the slot before which that cannot change. Those slots err
//! early, and a match compares the very scores that a scan would, so both give the same answer.

use super::curve::{Curve, Outlook};
use crate::model::SourceId;

const NOBODY: u32 = u32::MAX;
/// A lead that is gone so many slots on saves less than it costs to work out.
const WORTH_PROVING: f64 = 3.0;

#[derive(Clone, Copy, PartialEq)]
struct Match {
    winner: u32,
    /// The first slot in which this match, or one below it, must be played again.
    expires: f64,
}

impl Match {
    fn bye(winner: u32) -> Self {
        Self {
            winner,
            expires: f64::INFINITY,
        }
    }
}

/// `KEEPS_TIES` is for curves that are all straight lines. Of two that are parallel and within
/// rounding of each other, the winner then stays. A scan might differ, but they need not meet in
/// every slot.
pub struct Tournament<const KEEPS_TIES: bool> {
    curves: Vec<Curve>,
    /// A binary tree with its root at 1. The second half holds the sources, in order.
    matches: Vec<Match>,
    /// The sources whose curves have run out.
    pub lapsed: Vec<SourceId>,
}

impl<const KEEPS_TIES: bool> Tournament<KEEPS_TIES> {
    /// A source with no curve does not take part.
    pub fn new(curves: impl ExactSizeIterator<Item = Option<Curve>>) -> Self {
        let leaves = curves.len().next_power_of_two();
        let mut matches = vec![
            Match {
                winner: NOBODY,
                expires: f64::NEG_INFINITY
            };
            leaves
        ];
        matches.resize(2 * leaves, Match::bye(NOBODY));
        let enter = |(index, curve): (usize, Option<Curve>)| {
            matches[leaves + index].winner = curve.map_or(NOBODY, |_| index as u32);
            curve.unwrap_or_default()
        };
        Self {
            curves: curves.enumerate().map(enter).collect(),
            matches,
            lapsed: Vec::new(),
        }
    }

    /// From the slot `until`, the source is listed as lapsed. It keeps its curve until it is set.
    #[inline]
    pub fn set(&mut self, id: SourceId, curve: Option<Curve>, until: f64, slot: f64) {
        let mut node = self.matches.len() / 2 + id.index();
        let leaf = Match {
            winner: curve.map_or(NOBODY, |_| id.0),
            expires: until,
        };
        let curve = curve.unwrap_or_default();
        // Under delay, an answer often changes nothing of what its source is expected to need.
        if self.curves[id.index()] == curve && self.matches[node] == leaf {
            return;
        }
        self.matches[node] = leaf;
        self.curves[id.index()] = curve;
        // The winner takes its outlook along, so each match works out only its rival's.
        let mut climber = self.entrant(node, slot);
        while node > 1 {
            let rival = self.entrant(node ^ 1, slot);
            climber = match node % 2 {
                0 => self.play(node / 2, [climber, rival], slot),
                _ => self.play(node / 2, [rival, climber], slot),
            };
            node /= 2;
        }
    }

    /// Plays the matches that have expired.
    #[inline]
    pub fn catch_up(&mut self, slot: f64) {
        if self.matches[1].expires <= slot {
            self.replay(1, slot);
        }
    }

    /// The source that scores highest, and its score. Ties go to the lowest index.
    #[inline]
    pub fn leader(&mut self, slot: f64) -> Option<(SourceId, f64)> {
        self.catch_up(slot);
        let winner = self.matches[1].winner;
        self.curves
            .get(winner as usize)
            .map(|curve| (SourceId(winner), curve.at(slot)))
    }

    /// For how many slots from this one `floor` is sure to be above every curve. It is for use
    /// after [`leader`](Self::leader), in the same slot.
    #[inline]
    pub fn time_below(&self, floor: &Curve, slot: f64) -> f64 {
        let Match { winner, expires } = self.matches[1];
        let lead = match self.curves.get(winner as usize) {
            Some(top) if top.at(slot + WORTH_PROVING) >= floor.at(slot + WORTH_PROVING) => {
                return 0.0;
            }
            Some(top) => floor
                .outlook(slot)
                .lead_over(&top.outlook(slot))
                .unwrap_or(0.0),
            None => f64::INFINITY,
        };
        sooner(expires - slot, lead)
    }

    fn replay(&mut self, node: usize, slot: f64) {
        if let Some(index) = node.checked_sub(self.matches.len() / 2) {
            self.matches[node].expires = f64::INFINITY;
            self.lapsed.push(SourceId::new(index));
            return;
        }
        for child in [2 * node, 2 * node + 1] {
            if self.matches[child].expires <= slot {
                self.replay(child, slot);
            }
        }
        self.play(
            node,
            [
                self.entrant(2 * node, slot),
                self.entrant(2 * node + 1, slot),
            ],
            slot,
        );
    }

    #[inline(always)]
    fn entrant(&self, node: usize, slot: f64) -> Option<Outlook> {
        self.curves
            .get(self.matches[node].winner as usize)
            .map(|curve| curve.outlook(slot))
    }

    /// Records the match at `node`, and returns its winner's outlook.
    #[inline(always)]
    fn play(&mut self, node: usize, entrants: [Option<Outlook>; 2], slot: f64) -> Option<Outlook> {
        let (left, right) = (self.matches[2 * node], self.matches[2 * node + 1]);
        let (result, outlook) = match entrants {
            [Some(first), Some(second)] => {
                // Indexed, since a branch on the winner would be mispredicted half of the time.
                let outlooks = [first, second];
                let side = usize::from(outlooks[1].score > outlooks[0].score);
                let lead = outlooks[side].lead_over(&outlooks[1 - side]);
                let curve = |entry: Match| &self.curves[entry.winner as usize];
                let lead = lead.unwrap_or_else(|| {
                    if KEEPS_TIES && curve(left).b == curve(right).b {
                        f64::INFINITY
                    } else if side == 0 {
                        curve(left).tie_with(curve(right), slot)
                    } else {
                        0.0
                    }
                });
                (
                    Match {
                        winner: [left.winner, right.winner][side],
                        expires: slot + lead,
                    },
                    Some(outlooks[side]),
                )
            }
            [first, second] => (Match::bye(left.winner.min(right.winner)), first.or(second)),
        };
        self.matches[node] = Match {
            expires: sooner(result.expires, sooner(left.expires, right.expires)),
            ..result
        };
        outlook
    }
}

/// Faster than `f64::min`, which must allow for NaN.
#[inline]
pub fn sooner(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}
