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
    #[inline]
    pub fn add(&mut self, due: Nanos, item: T) {
        if self.0.back().is_none_or(|last| last.0 <= due) {
            self.0.push_back((due, item));
        } else {
            let place = self.0.partition_point(|other| other.0 <= due);
            self.0.insert(place, (due, item));
        }
    }

    /// The first thing that is due before `end`, and when.
    #[inline]
    pub fn take_before(&mut self, end: Nanos) -> Option<(Nanos, T)> {
        self.0.pop_front_if(|first| first.0 < end)
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&T) -> bool) {
        self.0.retain(|(_, item)| keep(item));
    }
}
