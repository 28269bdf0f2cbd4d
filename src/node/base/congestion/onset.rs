//! Finds a standing queue on a path with no limit. Times are in seconds.

use super::delay::{Round, Sample};

/// A queue stands once so many answers in a row have waited, over so long a time beside their
/// longest gap. So no one stall does that, however long.
const STANDING: (u32, f64) = (5, 0.05);
/// And only if it holds so many chunks. Fewer are no load of ours.
const LEAST_BACKLOG: f64 = 3.0;
/// A round that has grown so long begins again, so that it follows a change.
const LONGEST: f64 = 1.0;

#[derive(Default)]
pub struct Onset {
    /// The latest answers, if they have all waited.
    all: Queued,
    /// The same among the sources with the longest backlog, which others may pass by.
    deepest: Queued,
    /// The latest wait of those.
    depth: f64,
}

#[derive(Default)]
struct Queued {
    round: Round,
    /// The round as it was when it had last lasted long enough.
    standing: Option<Round>,
}

impl Onset {
    /// Returns the answers that show a standing queue, if this one came through it.
    pub fn watch(&mut self, sample: Sample) -> Option<Round> {
        let all = if sample.has_waited() {
            self.all.add(sample)
        } else {
            self.all = Queued::default();
            None
        };
        let deepest = self.watch_deepest(sample);
        all.or(deepest)
    }

    fn watch_deepest(&mut self, sample: Sample) -> Option<Round> {
        let threshold = sample.margin().max(self.depth / 2.0);
        let (is_deep, was_deep) = (sample.wait > threshold, sample.earlier_wait > threshold);
        let is_deeper = sample.wait > 4.0 * self.depth;
        let is_stale = sample.came - self.deepest.round.last > LONGEST;
        if (was_deep && !is_deep) || (is_deep && is_deeper) || is_stale {
            (self.deepest, self.depth) = Default::default();
        }
        if !(is_deep && (was_deep || sample.has_followers)) {
            return None;
        }
        self.depth = sample.wait;
        self.deepest.add(sample)
    }
}

impl Queued {
    fn add(&mut self, sample: Sample) -> Option<Round> {
        self.round.add(sample);
        let round = self.round;
        if round.answers() >= STANDING.0 && round.busy_length() >= STANDING.1 {
            self.standing = Some(round);
            if round.length() >= LONGEST {
                self.round = Round::default();
                self.round.add(sample);
            }
        }
        // The latest wait counts, since the first of a growing queue is always short.
        (self.standing).filter(|round| sample.wait >= LEAST_BACKLOG * round.spacing())
    }
}
