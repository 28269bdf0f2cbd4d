//! Which sources share a limit. Times are in seconds.

use super::{
    delay::{Sample, Shift},
    overtaking::Overtakings,
    path::Path,
    pause::{Pair, Pause},
};
use crate::model::SourceId;

const MOST_PATHS: usize = 16;
/// After a join, no source leaves its path for so long. That doubles with each join, up to this.
const TRUCE: (f64, f64) = (1.0, 16.0);
/// For at most so long after a parting, a capacity waits for the test of it.
const DOUBT: f64 = 2.0;

pub struct Paths {
    /// Each has a source at least. A source that leaves one goes to the next.
    paths: Vec<Path>,
    /// Each source's path.
    places: Vec<usize>,
    overtakings: Overtakings,
    pairs: Vec<Pair>,
    /// While it lasts, no source changes its path.
    pause: Option<Pause>,
    next_pause: f64,
    parted: f64,
    joined: f64,
    truce: f64,
}

impl Paths {
    pub fn new(sources: usize) -> Self {
        let mut path = Path::default();
        path.sources = (0..sources).map(SourceId::new).collect();
        Self {
            paths: vec![path],
            places: vec![0; sources],
            overtakings: Overtakings::new(sources),
            pairs: Vec::new(),
            pause: None,
            next_pause: 0.0,
            parted: 0.0,
            joined: 0.0,
            truce: 0.0,
        }
    }

    pub fn iter(&self) -> std::slice::Iter<'_, Path> {
        self.paths.iter()
    }

    pub fn of(&self, source: SourceId) -> &Path {
        &self.paths[self.places[source.index()]]
    }

    pub fn of_mut(&mut self, source: SourceId) -> &mut Path {
        &mut self.paths[self.places[source.index()]]
    }

    /// Whether a source's path may be part of another, and so deliver only its share.
    pub fn is_in_doubt(&self, source: SourceId, now: f64) -> bool {
        let place = self.places[source.index()];
        let is_untested = |pair: &Pair| pair.has(place) && pair.is_untested(&self.paths);
        self.pause
            .as_ref()
            .is_some_and(|pause| pause.involves(place))
            || (now - self.parted < DOUBT && self.pairs.iter().any(is_untested))
    }

    /// Acts on the time that has passed.
    pub fn review(&mut self, now: f64) {
        if let Some(mut pause) = self.pause.take() {
            // Among many paths, tests take half the time at most.
            self.next_pause = now + (now - pause.began);
            match pause.advance(now, &mut self.paths) {
                None => self.pause = Some(pause),
                Some(true) => self.join(pause.witness, pause.paused, now),
                Some(false) => self.pairs[pause.pair].put_off(now),
            }
        }
        for (place, path) in self.paths.iter_mut().enumerate() {
            let is_paused = self.pause.as_ref().is_some_and(|pause| pause.holds(place));
            path.review(now, is_paused);
        }
    }

    /// Takes an answer on a path with a limit. Returns what a probe has found, if this ends one.
    pub fn steer(&mut self, sample: Sample) -> Option<Shift> {
        let (place, now) = (self.places[sample.source.index()], sample.came);
        let path = &mut self.paths[place];
        let limit = path.limit.as_mut()?;
        let spacing = limit.spacing();
        let leavers = self.overtakings.judge(sample, spacing, &mut path.order);
        if let Some(pause) = self.pause.as_mut().filter(|pause| pause.involves(place)) {
            pause.hear(place, sample);
            return None;
        }
        if limit.is_unused(sample) {
            self.lift_limit(place, now);
            return None;
        }
        let was_steering = limit.is_steering();
        let shift = limit.answer(sample);
        if self.pause.is_some() || shift.is_some() {
            return shift;
        }
        if was_steering && !limit.is_steering() {
            let round_trip = limit.round_trip();
            for limit in self.paths.iter_mut().flat_map(|path| &mut path.limit) {
                limit.drain_along(round_trip);
            }
        }
        if now >= self.joined + self.truce {
            self.let_leave(leavers, place, spacing, now);
        }
        if now >= self.next_pause {
            self.pause = Pause::begin(&self.pairs, &self.paths, now);
        }
        None
    }

    /// Gives some sources of one path a path of their own, next after that.
    pub fn part(&mut self, leavers: &[SourceId], now: f64) {
        let Some(first) = leavers.first() else {
            return;
        };
        if self.pause.is_some() || self.paths.len() == MOST_PATHS {
            return;
        }
        let place = self.places[first.index()];
        let limit = self.paths[place].limit.clone();
        self.paths.insert(place + 1, Path::default());
        self.transfer(leavers, place, place + 1);
        let path = &mut self.paths[place + 1];
        path.limit = limit.map(|limit| limit.for_leavers(path.flights.load(), now));
        self.renumber(now);
        self.parted = now;
    }

    fn let_leave(&mut self, mut leavers: Vec<SourceId>, place: usize, spacing: f64, now: f64) {
        leavers.retain(|source| self.places[source.index()] == place);
        let Some(&first) = leavers.first() else {
            return;
        };
        if place + 1 < self.paths.len() {
            self.transfer(&leavers, place, place + 1);
            if self.paths[place].sources.is_empty() {
                self.renumber(now);
            }
        } else if self.paths.len() < MOST_PATHS {
            // Alone, a source would be found to share its link with those that it left behind.
            let sources = &self.paths[place].sources;
            self.part(&self.overtakings.companions(first, sources, spacing), now);
        }
    }

    fn lift_limit(&mut self, place: usize, now: f64) {
        let free = self.paths.iter().position(|path| path.limit.is_none());
        self.paths[place].lift_limit();
        if let Some(free) = free.filter(|_| self.pause.is_none()) {
            self.merge(place, free, now);
        }
    }

    /// The limit that remains has drained. So its probe now renews the round trips of both.
    fn join(&mut self, from: usize, to: usize, now: f64) {
        let theirs = self.paths[from].limit.take();
        self.paths[to].absorb(theirs);
        self.merge(from, to, now);
        (self.joined, self.truce) = (now, (2.0 * self.truce).clamp(TRUCE.0, TRUCE.1));
    }

    fn merge(&mut self, from: usize, to: usize, now: f64) {
        self.transfer(&self.paths[from].sources.clone(), from, to);
        self.renumber(now);
    }

    fn transfer(&mut self, sources: &[SourceId], from: usize, to: usize) {
        for &source in sources {
            self.places[source.index()] = to;
            self.overtakings.forget(source);
        }
        let has_moved = |source: SourceId| self.places[source.index()] == to;
        let [old, new] = self.paths.get_disjoint_mut([from, to]).expect("two paths");
        old.flights.hand_over(has_moved, &mut new.flights);
        new.sources
            .extend(old.sources.extract_if(.., |source| has_moved(*source)));
    }

    /// Drops the paths that are empty, and has every pair tested anew.
    fn renumber(&mut self, now: f64) {
        self.paths.retain(|path| !path.sources.is_empty());
        self.pairs = Pair::all(self.paths.len(), now);
        for (place, path) in self.paths.iter().enumerate() {
            for source in &path.sources {
                self.places[source.index()] = place;
            }
        }
    }
}
