//! How long a grant should be, given when the more urgent sources will fall due.

use super::Adaptive;
use crate::{
    model::{Source, View},
    node::LARGEST_AUTO,
};

/// Among more sources, some rival is always about to fall due, as the station's own rule assumes.
pub const MOST_SOURCES: usize = 64;

/// A source that would interrupt. Times are in turns.
#[derive(Clone, Copy)]
pub struct Rival {
    weight: f64,
    /// From now until it falls due.
    due: f64,
    /// By how much its samples are further apart than its period at the lower bound.
    surplus: f64,
}

impl Rival {
    /// The age that it gathers if it must wait until `end`, beyond what its air time is worth.
    fn cost(&self, end: f64) -> f64 {
        let late = (end - self.due).max(0.0);
        self.weight * late * (self.surplus + late / 2.0)
    }
}

impl Adaptive {
    /// The size with the least cost for each chunk: that of the poll, and of the rivals' waiting.
    /// So a grant tends to end just as an urgent periodic sample comes.
    pub(super) fn best_grant(&mut self, view: &View, source: Source) -> u32 {
        let most = source.unasked().min(LARGEST_AUTO);
        let plan = source.grant_plan();
        if most == 1 {
            return self.profiles[source.id().index()].grant.chunks;
        }
        // To end just before a rival falls due would cost another poll, so a grant may run over.
        let end = |chunks: u32| plan.turns(chunks) - plan.poll / 2.0;
        let gap = |source: Source| {
            let period = self.index.period_of(source);
            let interval = self.profiles[source.id().index()].sampling.interval();
            (
                period,
                period.max(view.in_turns(interval.unwrap_or_default())),
            )
        };
        let weight = |source: Source| self.profiles[source.id().index()].weight;
        let own_worth = weight(source) * gap(source).1;
        let own_urgency = own_worth / end(source.unasked());
        self.rivals.clear();
        for other in view.sources().filter(|other| other.id() != source.id()) {
            let (period, gap) = gap(other);
            let rival = Rival {
                weight: weight(other),
                due: (other.newest() + gap - view.now()).max(0.0),
                surplus: gap - period,
            };
            let work = other.grant_plan().turns(other.unasked());
            let can_send = !other.is_absent() && !self.link_of(other.id()).is_down();
            if rival.due < end(most) && rival.weight * gap > own_urgency * work && can_send {
                self.rivals.push(rival);
            }
        }
        let poll_cost = self.index.price().max(own_worth) * plan.poll;
        let cost = |chunks: u32| {
            let waiting: f64 = self
                .rivals
                .iter()
                .map(|rival| rival.cost(end(chunks)))
                .sum();
            (poll_cost + waiting) / f64::from(chunks)
        };
        // The cost falls and then rises.
        let (mut low, mut high) = (1, most);
        while low < high {
            let middle = (low + high) / 2;
            if cost(middle + 1) <= cost(middle) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        // A short rest is not worth a poll of its own.
        let total = |chunks: u32| cost(chunks) * f64::from(chunks);
        if total(most) <= total(low) + poll_cost {
            most
        } else {
            low
        }
    }
}
