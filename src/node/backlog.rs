//! When a source's first-in, first-out queue will have a sample that no poll has claimed.

use super::sampler::worth_asking_again;
use crate::model::{Grid, Queue, Sampling, Slot};

pub struct Backlog {
    pub due: Slot,
    /// Whether the latest answer told of a sample that was waiting.
    pub is_waiting: bool,
}

impl Backlog {
    pub fn new() -> Self {
        Self {
            due: Slot::FIRST,
            is_waiting: false,
        }
    }

    /// Notes that the poll of `slot` claims the next sample.
    pub fn claim(&mut self, rule: Sampling, queue: Queue, grid: Grid, slot: Slot) {
        match rule {
            Sampling::Periodic(_) => {
                self.due = worth_asking_again(rule, queue, grid, self.due.min(slot));
            }
            _ if self.is_waiting => {}
            _ => self.due = worth_asking_again(rule, queue, grid, slot),
        }
    }

    /// Takes the `ready` of the answer to the poll of `polled`. It is the last word only if no
    /// later poll has claimed a sample.
    pub fn hear(&mut self, polled: Slot, ready: Slot, is_last_word: bool) {
        self.is_waiting = ready < polled;
        if is_last_word {
            self.due = ready;
        }
    }
}
