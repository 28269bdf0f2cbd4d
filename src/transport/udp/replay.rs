//! Which counters have been received, so that each packet is accepted once.

/// A packet is accepted if it is less than this far behind the newest. Jitter can reorder all the
/// polls in flight to a source, and the pings among them.
pub const WINDOW: u64 = 2048;
/// One more than the window takes, since it need not start at a word's edge.
const WORDS: u64 = WINDOW / 64 + 1;

pub struct ReplayWindow {
    newest: u64,
    /// A ring with a bit for each counter.
    seen: [u64; WORDS as usize],
}

impl ReplayWindow {
    pub fn new() -> Self {
        let mut window = Self {
            newest: 0,
            seen: [0; WORDS as usize],
        };
        // Counters start at 1.
        window.record(0);
        window
    }

    pub fn is_empty(&self) -> bool {
        self.newest == 0
    }

    pub fn is_new(&self, counter: u64) -> bool {
        counter > self.newest
            || (self.newest - counter < WINDOW
                && self.seen[place(counter / 64)] & bit(counter) == 0)
    }

    /// Takes note of a counter that [is new](Self::is_new).
    pub fn record(&mut self, counter: u64) {
        let entered = self.newest / 64 + 1..=counter / 64;
        for word in entered.take(WORDS as usize) {
            self.seen[place(word)] = 0;
        }
        self.newest = self.newest.max(counter);
        self.seen[place(counter / 64)] |= bit(counter);
    }
}

fn place(word: u64) -> usize {
    (word % WORDS) as usize
}

fn bit(counter: u64) -> u64 {
    1 << (counter % 64)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn it_agrees_with_a_set_of_all_counters() {
        let (mut window, mut all) = (ReplayWindow::new(), BTreeSet::from([0u64]));
        let mut random = 1u64;
        for step in 1..100_000 {
            random = random.wrapping_mul(6364136223846793005).wrapping_add(1);
            let newest = *all.last().unwrap();
            let ahead = match step {
                _ if step % 10_000 == 0 => 1 << 40,
                _ if step % 1000 == 0 => 3000,
                _ => 70,
            };
            let counter = (newest + ahead).saturating_sub((random >> 33) % 2300);
            let new = counter + 2048 > newest && all.insert(counter);
            assert_eq!(window.is_new(counter), new, "{counter} after {newest}");
            if new {
                window.record(counter);
            }
        }
        window.record(u64::MAX);
        assert!(!window.is_new(u64::MAX) && window.is_new(u64::MAX - 2047));
    }
}
