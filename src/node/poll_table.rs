//! The polls that are outstanding: sent, and neither answered nor overdue.

use std::collections::VecDeque;

use super::{pipeline::Asked, search};
use crate::model::{Nanos, Slot, SourceId, Timeline};

#[derive(Clone, Copy, Debug)]
pub struct Outstanding {
    pub source: SourceId,
    pub slot: Slot,
    pub asked: Asked,
}

/// A slot has at most one poll, so the slot names it.
pub struct PollTable {
    /// In the order of their slots, from the oldest that is outstanding. The flag says which are.
    polls: VecDeque<(Outstanding, bool)>,
    deadlines: Timeline<Slot>,
}

impl PollTable {
    pub fn new() -> Self {
        Self {
            polls: VecDeque::new(),
            deadlines: Timeline::default(),
        }
    }

    #[inline]
    pub fn add(&mut self, poll: Outstanding, deadline: Nanos) {
        self.polls.push_back((poll, true));
        self.deadlines.add(deadline, poll.slot);
    }

    /// Takes out the poll of `slot`, if it is outstanding and went to `source`.
    #[inline]
    pub fn answer(&mut self, source: SourceId, slot: Slot) -> Option<Outstanding> {
        self.remove(slot, |poll| poll.source == source)
    }

    /// Takes out a poll whose answer was due before `end`.
    #[inline]
    pub fn take_overdue(&mut self, end: Nanos) -> Option<Outstanding> {
        loop {
            let (_, slot) = self.deadlines.take_before(end)?;
            if let Some(poll) = self.remove(slot, |_| true) {
                return Some(poll);
            }
        }
    }

    #[inline]
    fn remove(&mut self, slot: Slot, is_it: impl Fn(&Outstanding) -> bool) -> Option<Outstanding> {
        if slot < self.polls.front()?.0.slot {
            return None;
        }
        let position = search::position(&self.polls, slot, |entry| entry.0.slot)?;
        let (poll, is_outstanding) = self.polls[position];
        if !is_outstanding || !is_it(&poll) {
            return None;
        }
        self.polls[position].1 = false;
        while self.polls.pop_front_if(|entry| !entry.1).is_some() {}
        Some(poll)
    }
}
