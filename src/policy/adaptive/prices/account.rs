//! What a source's age has cost, and how long it has been above its threshold.

use crate::model::{Cost, Goal, Nanos, Slot, Threshold, Update};

/// Beyond a cost's table, a stretch of ages is summed from so many of them.
const SAMPLES: u32 = 8;

pub struct Account {
    /// The newest sample.
    sampled: (Slot, Nanos),
    /// From when nothing is booked yet.
    booked: (Slot, Nanos),
    /// Since they were last taken. The time is in slots.
    pub cost: f64,
    pub time_above: f64,
    pub updates: u64,
}

impl Account {
    pub fn new() -> Self {
        Self {
            sampled: (Slot::FIRST, Nanos(0)),
            booked: (Slot::FIRST, Nanos(0)),
            cost: 0.0,
            time_above: 0.0,
            updates: 0,
        }
    }

    pub fn renew(&mut self, update: &Update) {
        let sampled = (update.sampled.slot, update.sampled.time);
        self.sampled = self.sampled.max(sampled);
        self.updates += 1;
    }

    /// Books the ages before `end`, with slots of so many ns.
    pub fn book(&mut self, end: (Slot, Nanos), goal: &Goal, slot: f64, needs_cost: bool) {
        let end = (end.0.max(self.booked.0), end.1.max(self.booked.1));
        let start = std::mem::replace(&mut self.booked, end);
        // The ages h after the first, up to the second.
        let [after, last] = [start, end].map(|at| at.0.0.saturating_sub(self.sampled.0.0));
        self.time_above += match goal.deadline.map(|deadline| deadline.threshold) {
            Some(Threshold::Slots(most)) => last.saturating_sub(after.max(most)) as f64,
            Some(Threshold::Time(most)) => {
                (end.1 - start.1.max(self.sampled.1 + most)).max(0) as f64 / slot
            }
            None => 0.0,
        };
        if needs_cost {
            self.cost += sum_of_costs(goal, after, last);
        }
    }
}

fn sum_of_costs(goal: &Goal, after: u64, last: u64) -> f64 {
    let count = (last - after) as f64;
    match &goal.cost {
        None => count * (after + last + 1) as f64 / 2.0,
        Some(cost) if last <= Cost::TABLE => cost.sum_to(last) - cost.sum_to(after),
        Some(cost) => {
            let width = count / f64::from(SAMPLES);
            let at = |part: u32| cost.at(after as f64 + 0.5 + width * (f64::from(part) + 0.5));
            width * (0..SAMPLES).map(at).sum::<f64>()
        }
    }
}
