//! How soon a link recovers from a loss, learned by Bayes' rule.
//!
//! A poll k slots after a lost one is answered with the chance p (1 − mᵏ), where p is the link's
//! mean reliability and m its memory. The candidates for m have the time constants ½, 1, 2, … 8192
//! slots. One more candidate says that a loss tells nothing.

use std::array;

const CANDIDATES: usize = 16;
/// e⁻², the memory whose time constant is half a slot.
const SHORTEST_MEMORY: f64 = 0.135_335_283_236_612_7;
/// The chance of any memory at all, before the first loss.
const PRIOR_MEMORY: f64 = 0.1;
/// Each poll mixes in this share of the prior, so that a link which changes is followed.
const DRIFT: f64 = 0.001;
/// The share of the prior in a belief that is taken over from a shorter outage.
const DOUBT: f64 = 0.3;
/// Keeps one loss from ruling a candidate out.
const MOST_RELIABLE: f64 = 0.98;
/// A gap is looked up as two digits to this base. A longer one counts as the longest.
const BASE: usize = 64;

/// A number for each candidate. Loops over a row compile to vector instructions.
type PerCandidate = [f32; CANDIDATES];

/// The candidates, shared by all links.
pub struct Memories {
    /// mᵏ for k below `BASE`, and for multiples of it.
    units: [PerCandidate; BASE],
    multiples: [PerCandidate; BASE],
    prior: PerCandidate,
}

/// What is believed of one link at one depth of an outage.
#[derive(Clone, Copy)]
pub struct Recovery {
    chances: PerCandidate,
    /// The mean of m.
    pub memory: f32,
}

impl Memories {
    pub fn new() -> Self {
        let mut memories = [0.0; CANDIDATES];
        memories[1] = SHORTEST_MEMORY;
        for candidate in 2..CANDIDATES {
            memories[candidate] = memories[candidate - 1].sqrt();
        }
        // Products and roots are the same on every machine, which `powf` is not.
        let mut powers = [[1.0; CANDIDATES]; 2];
        let units = array::from_fn(|_| step(&mut powers[0], &memories));
        let [stride, mut power] = powers;
        let multiples = array::from_fn(|_| step(&mut power, &stride));
        let mut prior = [PRIOR_MEMORY / (CANDIDATES - 1) as f64; CANDIDATES];
        prior[0] = 1.0 - PRIOR_MEMORY;
        Self {
            units,
            multiples,
            prior: prior.map(|chance| chance as f32),
        }
    }
}

/// Returns `powers`, and then multiplies them by `factors`.
fn step(powers: &mut [f64; CANDIDATES], factors: &[f64; CANDIDATES]) -> PerCandidate {
    // Subnormal numbers are slow.
    let row = powers.map(|power| if power < 1e-9 { 0.0 } else { power as f32 });
    *powers = array::from_fn(|candidate| powers[candidate] * factors[candidate]);
    row
}

impl Recovery {
    pub fn new(memories: &Memories) -> Self {
        Self {
            chances: memories.prior,
            memory: 0.0,
        }
    }

    /// The first belief about outages that have lasted longer.
    pub fn deeper(&self, memories: &Memories) -> Self {
        Self {
            chances: mix(&self.chances, &memories.prior, DOUBT as f32),
            memory: self.memory,
        }
    }

    /// Takes a poll that came `gap` slots after a lost one. If losses tell nothing, it had the
    /// chance `usual`; otherwise the chance tends to `mean`.
    #[inline]
    pub fn observe(&mut self, gap: u64, answered: bool, usual: f64, mean: f64, all: &Memories) {
        let gap = gap.min((BASE * BASE - 1) as u64) as usize;
        let units = &all.units[gap % BASE];
        let multiples = &all.multiples[gap / BASE];
        let mean = mean.min(MOST_RELIABLE) as f32;
        let mut answers: PerCandidate =
            array::from_fn(|at| mean * (1.0 - units[at] * multiples[at]));
        answers[0] = usual.min(MOST_RELIABLE) as f32;
        let (offset, sign) = if answered { (0.0, 1.0) } else { (1.0, -1.0) };
        let joint: PerCandidate =
            array::from_fn(|at| self.chances[at] * (offset + sign * answers[at]));
        let scale = 1.0 / sum(&joint);
        self.memory = scale * sum(&array::from_fn(|at| joint[at] * all.units[1][at]));
        self.chances = mix(&joint.map(|joint| scale * joint), &all.prior, DRIFT as f32);
    }
}

#[inline]
fn mix(row: &PerCandidate, other: &PerCandidate, share: f32) -> PerCandidate {
    array::from_fn(|at| (1.0 - share) * row[at] + share * other[at])
}

/// Four at a time, since the compiler may not reorder a sum.
#[inline]
fn sum(row: &PerCandidate) -> f32 {
    let four: [f32; 4] =
        array::from_fn(|at| (row[at] + row[at + 4]) + (row[at + 8] + row[at + 12]));
    (four[0] + four[2]) + (four[1] + four[3])
}
