//! Tests whether two full paths share a link: one pauses, and the other takes over its load or not.
//! That holds in whatever order a link serves its senders. Times are in seconds.

use super::{
    delay::{Mean, Sample},
    limit::Limit,
    path::Path,
};

/// So long passes before a pair's first test. Each test that finds no sharing lengthens the time to
/// the next by this factor, up to this time.
const INTERVAL: (f64, f64, f64) = (0.25, 4.0, 32.0);
/// A rate is measured over a round trip at least, and until one of these answers and times is had.
const MEASURED: [(u32, f64); 3] = [(24, 0.05), (6, 0.2), (0, 1.0)];
/// The witness is asked for between so many times its load. Less proves nothing, and more would
/// make a long queue on a link of its own.
const GAIN: (f64, f64) = (1.5, 4.0);
/// The link is shared if the witness delivers this much of what it is asked for. With a link of its
/// own, and no more load than the other, it would deliver half at most.
const SHARED: f64 = 0.75;

/// When two paths are next tested.
pub struct Pair {
    places: [usize; 2],
    next: f64,
    interval: f64,
}

impl Pair {
    pub fn all(paths: usize, now: f64) -> Vec<Self> {
        let pair = |places| Self {
            places,
            next: now + INTERVAL.0,
            interval: INTERVAL.0,
        };
        let pairs = (0..paths).flat_map(|second| (0..second).map(move |first| [first, second]));
        pairs.map(pair).collect()
    }

    pub fn has(&self, place: usize) -> bool {
        self.places.contains(&place)
    }

    /// Whether both have a limit, and may yet turn out to be one.
    pub fn is_untested(&self, paths: &[Path]) -> bool {
        self.interval == INTERVAL.0 && self.limits(paths).is_some()
    }

    pub fn put_off(&mut self, now: f64) {
        self.interval = (self.interval * INTERVAL.1).min(INTERVAL.2);
        self.next = now + self.interval;
    }

    fn limits<'a>(&self, paths: &'a [Path]) -> Option<[&'a Limit; 2]> {
        let [first, second] = self.places.map(|place| paths[place].limit.as_ref());
        Some([first?, second?])
    }
}

/// `asked` is the rate that the witness would reach on a shared link.
#[derive(Clone, Copy, PartialEq)]
enum Step {
    Together,
    Draining { asked: f64 },
    Alone { asked: f64 },
}

/// Neither limit is steered while it lasts.
pub struct Pause {
    pub pair: usize,
    /// The busier path pauses, since it would hardly notice the reverse.
    pub paused: usize,
    pub witness: usize,
    pub began: f64,
    round_trip: f64,
    step: Step,
    since: f64,
    /// In this step: the paused path's answers, and the witness's waits beyond their jitter.
    paused_answers: u32,
    waits: Mean,
}

impl Pause {
    /// Begins the test of a pair whose turn has come, once both keep a steady queue.
    pub fn begin(pairs: &[Pair], paths: &[Path], now: f64) -> Option<Self> {
        let mut due = pairs
            .iter()
            .enumerate()
            .filter(|(_, pair)| now >= pair.next);
        due.find_map(|(place, pair)| {
            let [first, second] = pair.limits(paths)?;
            let busier = usize::from(second.spacing() < first.spacing());
            (first.is_steady() && second.is_steady()).then(|| Self {
                pair: place,
                paused: pair.places[busier],
                witness: pair.places[1 - busier],
                began: now,
                round_trip: first.round_trip().max(second.round_trip()),
                step: Step::Together,
                since: now,
                paused_answers: 0,
                waits: Mean::default(),
            })
        })
    }

    pub fn involves(&self, place: usize) -> bool {
        place == self.paused || place == self.witness
    }

    pub fn holds(&self, place: usize) -> bool {
        place == self.paused && self.step != Step::Together
    }

    pub fn hear(&mut self, place: usize, sample: Sample) {
        if place == self.witness {
            self.waits.add(sample.wait - sample.jitter);
        } else {
            self.paused_answers += 1;
        }
    }

    /// Takes the next step if this one is done. After the last, tells whether the link is shared.
    pub fn advance(&mut self, now: f64, paths: &mut [Path]) -> Option<bool> {
        let (length, answers) = (now - self.since, self.waits.count);
        let is_measured = length >= self.round_trip
            && (MEASURED.iter()).any(|&least| answers >= least.0 && length >= least.1);
        let rate = f64::from(answers) / length;
        let is_drained = paths[self.paused].flights.is_empty();
        let both = paths.get_disjoint_mut([self.paused, self.witness]);
        let Ok([Some(paused), Some(witness)]) =
            both.map(|both| both.map(|path| path.limit.as_mut()))
        else {
            return Some(false);
        };
        self.step = match self.step {
            Step::Together if is_measured => {
                let gain = 1.0 + f64::from(self.paused_answers) / f64::from(answers.max(1));
                let gain = gain.clamp(GAIN.0, GAIN.1);
                paused.drain();
                witness.widen(gain);
                Step::Draining { asked: gain * rate }
            }
            Step::Draining { asked } if is_drained && length >= witness.round_trip() => {
                Step::Alone { asked }
            }
            Step::Alone { asked } if is_measured => {
                witness.drain();
                // A witness with too little to send shows the same by losing its queue.
                let has_room = answers > 0 && !witness.is_queue(self.waits.value());
                return Some(rate > SHARED * asked || has_room);
            }
            _ => return None,
        };
        (self.since, self.paused_answers, self.waits) = (now, 0, Mean::default());
        None
    }
}
