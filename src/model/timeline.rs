//! Things that fall due.

use std::collections::VecDeque;

use super::Nanos;

/// A queue in the order of time, and of arrival for equal times.
///
/// Most things are added for the latest time, where a sorted ring is quicker than a heap.
#[derive(Debug)]
pub struct Timeline<T>(VecDeque<(Nanos, T)>);

impl<T> Default for Timeline<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T> Timeline<T> {
    #[inline(always)]
    pub fn add(&mut self, due: Nanos, item: T) {
        if self.0.back().is_none_or(|last| last.0 <= due) {
            self.0.push_back((due, item));
        } else {
            self.insert(due, item);
        }
    }

    #[inline(never)]
    fn insert(&mut self, due: Nanos, item: T) {
        let place = self.0.partition_point(|other| other.0 <= due);
        self.0.insert(place, (due, item));
    }

    /// The first thing that is due before `end`, and when.
    #[inline]
    pub fn take_before(&mut self, end: Nanos) -> Option<(Nanos, T)> {
        self.0.pop_front_if(|first| first.0 < end)
    }

    pub fn next_due(&self) -> Option<Nanos> {
        Some(self.0.front()?.0)
    }

    pub fn items(&self) -> impl Iterator<Item = &T> {
        self.0.iter().map(|entry| &entry.1)
    }

    /// Takes out the first thing that passes a test, of those due at `earliest` or later.
    pub fn take_first(&mut self, earliest: Nanos, test: impl Fn(&T) -> bool) -> Option<T> {
        let mut entries = self.0.iter();
        let position = entries.position(|(due, item)| *due >= earliest && test(item))?;
        Some(self.0.remove(position)?.1)
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&mut T) -> bool) {
        self.0.retain_mut(|(_, item)| keep(item));
    }
}
