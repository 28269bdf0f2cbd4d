//! The highest of the sources' scores.

use std::array;

use super::line::Line;
use crate::{
    model::{Source, SourceId},
    policy::scoreboard::{Ranking, sooner},
};

/// Probes change the scores in most slots. Up to so many, comparing them all costs less than
/// keeping a tournament.
const FEW: usize = 16;

pub enum Board {
    Few {
        lines: Box<Lines>,
        entries: Vec<Entry>,
        /// No entry runs out before this slot.
        next_lapse: f64,
    },
    Many(Ranking<true>),
}

/// Each source's line, from the slot `since` on. So laid out, they are worked out two at a time.
pub struct Lines {
    value: [f64; FEW],
    slope: [f64; FEW],
    since: [f64; FEW],
}

/// A line holds before the slot `until`.
#[derive(Clone, Copy)]
pub struct Entry {
    until: f64,
    is_begun: bool,
}

impl Lines {
    /// The first source with the highest score, among the first `N`.
    #[inline]
    fn leader<const N: usize>(&self, now: f64) -> Option<SourceId> {
        let scores: [f64; N] =
            array::from_fn(|at| self.value[at] + self.slope[at] * (now - self.since[at]));
        let higher = |one: f64, other: f64| if one > other { one } else { other };
        let pairs = scores.as_chunks::<2>().0.iter();
        let [even, odd] = pairs.fold([f64::NEG_INFINITY; 2], |best, pair| {
            [higher(pair[0], best[0]), higher(pair[1], best[1])]
        });
        let best = Some(higher(even, odd)).filter(|&best| best > f64::NEG_INFINITY)?;
        scores
            .iter()
            .position(|&score| score == best)
            .map(SourceId::new)
    }
}

impl Board {
    pub fn new(count: usize) -> Self {
        if count > FEW {
            return Self::Many(Ranking::new((0..count).map(|_| None)));
        }
        Self::Few {
            lines: Box::new(Lines {
                value: [f64::NEG_INFINITY; FEW],
                slope: [0.0; FEW],
                since: [0.0; FEW],
            }),
            entries: vec![
                Entry {
                    until: f64::INFINITY,
                    is_begun: false
                };
                count
            ],
            next_lapse: f64::INFINITY,
        }
    }

    /// Gives a source its score, or none, before the slot `until`.
    #[inline]
    pub fn set(&mut self, source: Source, line: Option<Line>, until: f64, now: f64) {
        match self {
            Self::Few {
                lines,
                entries,
                next_lapse,
            } => {
                let at = source.id().index();
                lines.value[at] = line.map_or(f64::NEG_INFINITY, |line| line.value);
                lines.slope[at] = line.map_or(0.0, |line| line.slope);
                lines.since[at] = now;
                entries[at] = Entry {
                    until,
                    is_begun: line.is_some() && source.is_started(),
                };
                *next_lapse = sooner(*next_lapse, until);
            }
            Self::Many(ranking) => {
                ranking.set(source, line.map(|line| line.curve(now)), until, now)
            }
        }
    }

    /// A source whose score has run out. It must be [`set`](Self::set) before the next call.
    #[inline]
    pub fn lapsed(&mut self, now: f64) -> Option<SourceId> {
        match self {
            Self::Few { next_lapse, .. } if now < *next_lapse => None,
            Self::Few {
                entries,
                next_lapse,
                ..
            } => {
                let ends = entries.iter().map(|entry| entry.until);
                *next_lapse = ends.clone().fold(f64::INFINITY, sooner);
                ends.into_iter()
                    .position(|until| until <= now)
                    .map(SourceId::new)
            }
            Self::Many(ranking) => ranking.lapsed(now),
        }
    }

    #[inline]
    pub fn leader(&mut self, now: f64) -> Option<SourceId> {
        match self {
            Self::Few { lines, entries, .. } => match entries.len() {
                ..=4 => lines.leader::<4>(now),
                5..=10 => lines.leader::<10>(now),
                _ => lines.leader::<FEW>(now),
            },
            Self::Many(ranking) => ranking.leader(now),
        }
    }

    /// True only if the source's score is that of an update under way.
    #[inline]
    pub fn is_begun(&self, id: SourceId) -> bool {
        match self {
            Self::Few { entries, .. } => entries[id.index()].is_begun,
            Self::Many(ranking) => ranking.is_aside(id),
        }
    }
}
