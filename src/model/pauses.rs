//! The ticks in which no poll could go. They are no turns, so a policy plans at the path's pace.

use std::collections::VecDeque;

use super::Slot;

/// Older ones are forgotten, which only makes very old samples seem older still.
const KEPT: usize = 1 << 16;

#[derive(Clone, Debug, Default)]
pub struct Pauses(VecDeque<Pause>);

#[derive(Clone, Copy, Debug)]
struct Pause {
    first: Slot,
    end: Slot,
    /// The ticks of all earlier ones.
    before: u64,
}

impl Pauses {
    pub fn add(&mut self, first: Slot, end: Slot) {
        if let Some(last) = self.0.back_mut().filter(|last| last.end >= first) {
            last.end = last.end.max(end);
            return;
        }
        let before = self.ticks_before(first);
        if self.0.len() == KEPT {
            self.0.pop_front();
        }
        self.0.push_back(Pause { first, end, before });
    }

    #[inline]
    pub fn ticks_before(&self, tick: Slot) -> u64 {
        if self.0.is_empty() {
            return 0;
        }
        let begun = self.0.partition_point(|pause| pause.first <= tick);
        let pause = self.0[begun.saturating_sub(1)];
        pause.before + tick.clamp(pause.first, pause.end).0 - pause.first.0
    }
}
