//! How a running experiment is watched and stopped from outside.

use std::sync::{
    Arc, Mutex, PoisonError,
    atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed},
};

/// Clones share their state.
#[derive(Clone, Debug, Default)]
pub struct Control {
    signal: Arc<AtomicUsize>,
    done: Arc<AtomicU64>,
    is_age_wanted: Arc<AtomicBool>,
    age: Arc<Mutex<Option<AgeSoFar>>>,
    /// Whose age that is, among many runs.
    subject: Arc<Mutex<String>>,
    glances: Arc<Glances>,
}

/// A glance at each source, which the run gathers a few at a time, so that no slot waits for many.
#[derive(Debug, Default)]
struct Glances {
    /// How many are wanted in all, or 0 once they are there.
    wanted: AtomicUsize,
    gathered: Mutex<Vec<Glance>>,
}

const GLANCES_AT_ONCE: usize = 8;

/// How one source stands. Times are in s, from the start of slot 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct Glance {
    pub time: f64,
    /// That of the sawtooth.
    pub age: f64,
    /// The measured time so far, the area under the sawtooth in it, and its share above the threshold.
    pub measured: f64,
    pub area: f64,
    pub share_above: Option<f64>,
    /// These four count the warm-up too.
    pub updates: u64,
    pub chunks: u64,
    pub answers: u64,
    pub lost: u64,
    /// When the latest poll went that found nothing to send.
    pub last_empty: Option<f64>,
    /// Whether another program makes its samples.
    pub is_fed: bool,
    pub is_absent: bool,
}

/// The weighted age over the slots that a run has measured.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AgeSoFar {
    WarmingUp,
    Slots(f64),
}

impl Control {
    /// A signal handler stores the signal's number here.
    pub fn signal_cell(&self) -> Arc<AtomicUsize> {
        self.signal.clone()
    }

    /// For one run among many: it stops with the others, and its progress is its own.
    pub fn part(&self) -> Self {
        Self {
            signal: self.signal.clone(),
            ..Self::default()
        }
    }

    /// Likewise, but its age so far shows as the whole's, under this name.
    pub fn shown_part(&self, subject: &str) -> Self {
        *self.age.lock().unwrap_or_else(PoisonError::into_inner) = None;
        *self.subject.lock().unwrap_or_else(PoisonError::into_inner) = subject.to_owned();
        self.ask_for_age();
        Self {
            done: Arc::default(),
            ..self.clone()
        }
    }

    pub fn subject(&self) -> String {
        let subject = self.subject.lock();
        subject.unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// The signal that asked for a stop, if one has.
    #[inline]
    pub fn signal(&self) -> Option<u8> {
        let signal = self.signal.load(Relaxed) as u8;
        (signal != 0).then_some(signal)
    }

    /// How much of the work is done: slots, for a single run.
    pub fn progress(&self) -> u64 {
        self.done.load(Relaxed)
    }

    #[inline]
    pub fn set_progress(&self, done: u64) {
        self.done.store(done, Relaxed);
    }

    /// Has the run work out its age soon, which takes a pass over its sources.
    pub fn ask_for_age(&self) {
        self.is_age_wanted.store(true, Relaxed);
    }

    /// The answer to the last request that has one.
    pub fn age_so_far(&self) -> Option<AgeSoFar> {
        *self.age.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Answers a request, if there is one. It never waits.
    #[inline]
    pub fn offer_age(&self, age: impl FnOnce() -> Option<f64>) {
        if self.is_age_wanted.load(Relaxed)
            && let Ok(mut shown) = self.age.try_lock()
        {
            self.is_age_wanted.store(false, Relaxed);
            *shown = Some(age().map_or(AgeSoFar::WarmingUp, AgeSoFar::Slots));
        }
    }

    /// The glances that were last asked for, if all are there by now. It then asks for new ones, of
    /// so many sources.
    pub fn swap_glances(&self, sources: usize) -> Option<Vec<Glance>> {
        let Glances { wanted, gathered } = &*self.glances;
        let mut gathered = gathered.lock().unwrap_or_else(PoisonError::into_inner);
        if wanted.load(Relaxed) > 0 {
            return None;
        }
        let glances = std::mem::replace(&mut *gathered, Vec::with_capacity(sources));
        wanted.store(sources, Relaxed);
        Some(glances).filter(|glances| !glances.is_empty())
    }

    /// Adds glances at the next few sources, if any are wanted. It never waits, or allocates.
    #[inline]
    pub fn offer_glances(&self, glance: impl FnMut(usize) -> Glance) {
        let wanted = self.glances.wanted.load(Relaxed);
        if wanted > 0
            && let Ok(mut gathered) = self.glances.gathered.try_lock()
        {
            let next = (gathered.len()..wanted).take(GLANCES_AT_ONCE);
            gathered.extend(next.map(glance));
            if gathered.len() == wanted {
                self.glances.wanted.store(0, Relaxed);
            }
        }
    }

    /// Counts one more part as done.
    pub fn advance(&self) {
        self.done.fetch_add(1, Relaxed);
    }
}
