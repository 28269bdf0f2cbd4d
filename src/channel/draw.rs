//! Random numbers addressed by slot, the same on every machine and in every release.

use crate::model::{Slot, SourceId};

/// Keeps the streams of one seed apart. The numbers are part of the saved format.
#[derive(Clone, Copy, Debug)]
pub enum Purpose {
    Chunk = 1,
    Poll = 2,
    State = 3,
    Delay = 4,
    Arrival = 5,
    Policy = 6,
    Tuning = 7,
    Payload = 8,
    Network = 9,
    Phase = 10,
    Backoff = 11,
    BaseBackoff = 12,
}

/// A SplitMix64 stream. Its n-th word takes constant time, which a stepped generator cannot give.
#[derive(Clone, Copy, Debug)]
pub struct Draws(u64);

impl Draws {
    pub fn new(seed: u64, purpose: Purpose, source: SourceId) -> Self {
        Self(Self(Self(seed).word(purpose as u64)).word(source.index() as u64 + 1))
    }

    #[inline]
    pub fn word(self, position: u64) -> u64 {
        let mut word = self
            .0
            .wrapping_add(position.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        word ^ (word >> 31)
    }

    /// Uniform in [0, 1).
    #[inline]
    pub fn unit(self, slot: Slot) -> f64 {
        (self.word(slot.0) >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Exponential with mean 1, by von Neumann's method: a logarithm may differ between machines.
    pub fn exponential(self, position: u64) -> f64 {
        let own = Self(self.word(position));
        let mut units = (1..).map(|position| own.unit(Slot(position)));
        let mut next = || units.next().unwrap_or_default();
        let mut whole = 0.0;
        loop {
            // A falling run from x has an odd length with the chance e⁻ˣ.
            let first = next();
            let (mut least, mut is_odd) = (first, true);
            while let Some(lower) = Some(next()).filter(|&unit| unit < least) {
                (least, is_odd) = (lower, !is_odd);
            }
            if is_odd {
                return whole + first;
            }
            whole += 1.0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stream_is_splitmix64() {
        // The generator's published first outputs for seed 1234567.
        let words = [
            6457827717110365317,
            3203168211198807973,
            9817491932198370423,
        ];
        assert_eq!(
            [1, 2, 3].map(|position| Draws(1234567).word(position)),
            words
        );
    }
}
