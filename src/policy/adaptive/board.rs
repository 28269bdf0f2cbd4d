//! The highest of the sources' scores.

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
        entries: Vec<Entry>,
        /// No entry runs out before this slot.
        next_lapse: f64,
    },
    Many(Ranking<true>),
}

/// A line from the slot `since` on, and before `until`.
#[derive(Clone, Copy)]
pub struct Entry {
    value: f64,
    slope: f64,
    since: f64,
    until: f64,
    is_begun: bool,
}

impl Entry {
    const NONE: Self = Self {
        value: f64::NEG_INFINITY,
        slope: 0.0,
        since: 0.0,
        until: f64::INFINITY,
        is_begun: false,
    };
}

impl Board {
    pub fn new(count: usize) -> Self {
        if count > FEW {
            return Self::Many(Ranking::new((0..count).map(|_| None)));
        }
        Self::Few {
            entries: vec![Entry::NONE; count],
            next_lapse: f64::INFINITY,
        }
    }

    /// Gives a source its score, or none, before the slot `until`.
    #[inline]
    pub fn set(&mut self, source: Source, line: Option<Line>, until: f64, now: f64) {
        match self {
            Self::Few {
                entries,
                next_lapse,
            } => {
                entries[source.id().index()] = Entry {
                    value: line.map_or(f64::NEG_INFINITY, |line| line.value),
                    slope: line.map_or(0.0, |line| line.slope),
                    since: now,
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
        let entries = match self {
            Self::Few { entries, .. } => entries,
            Self::Many(ranking) => return ranking.leader(now),
        };
        let mut best = f64::NEG_INFINITY;
        let mut leader = 0;
        for (index, entry) in entries.iter().enumerate() {
            let score = entry.value + entry.slope * (now - entry.since);
            if score > best {
                best = score;
                leader = index;
            }
        }
        (best > f64::NEG_INFINITY).then(|| SourceId::new(leader))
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
