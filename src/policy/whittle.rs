//! `whittle` where sources have costs: Whittle's index for updates of one chunk, for any cost.
//!
//! That index is no polynomial, but it never falls with the age. So a source is ranked by the index
//! that it will have some way ahead, and only one that then leads is looked at more closely.

use std::sync::Arc;

use super::{
    Policy,
    scoreboard::{Curve, Ranking},
};
use crate::{
    error::Result,
    model::{Profile, Source, SourceId, View},
    theory::{Alone, Costs},
};

/// The indices that are kept once worked out, over all sources.
const REMEMBERED: usize = 1 << 20;

#[derive(Default)]
pub struct CostWhittle {
    /// Made at the first decision, when the view has its units.
    costs: Option<Costs>,
    board: Option<Board>,
}

struct Board {
    entries: Vec<Entry>,
    ranking: Ranking,
    revision: u64,
}

struct Entry {
    alone: Arc<Alone>,
    /// The index at each of the lowest ages, or NaN until it is needed.
    known: Vec<f64>,
    /// How far ahead it was last ranked, and by what score.
    ahead: u64,
    score: f64,
}

impl Policy for CostWhittle {
    fn decide(&mut self, view: &View) -> Result<Option<SourceId>> {
        let costs = self.costs.get_or_insert_with(|| {
            let slot = view.in_turns(view.slot_length());
            let in_slots = |turns: f64| 1.0 + (turns - 1.0) / slot;
            Costs::new(view.goals(), view.sources().len(), in_slots)
        });
        self.board.take_if(|old| old.revision != view.revision());
        let board = self.board.get_or_insert_with(|| Board::new(costs, view));
        Ok(board.leader(view))
    }
}

impl Board {
    fn new(costs: &Costs, view: &View) -> Self {
        let of_one_chunk = |source: Source| Profile::new(1.0, source.reliability(), 1);
        let entry = |alone| Entry {
            alone,
            known: Vec::new(),
            ahead: 0,
            score: 0.0,
        };
        let alone = costs.alone(&Vec::from_iter(view.sources().map(of_one_chunk)));
        let mut board = Self {
            entries: alone.into_iter().map(entry).collect(),
            ranking: Ranking::new(view.sources().map(|_| None)),
            revision: view.revision(),
        };
        for source in view.sources() {
            board.rank(view, source.id(), |_| 0);
        }
        board
    }

    fn leader(&mut self, view: &View) -> Option<SourceId> {
        for &id in view.changed() {
            self.rank(view, id, |ahead| ahead);
        }
        while let Some(id) = self.ranking.lapsed(view.now()) {
            self.rank(view, id, |ahead| 2 * ahead + 1);
        }
        loop {
            let id = self.ranking.leader(view.now())?;
            if self.index(view.source(id), age(view, id)) >= self.entries[id.index()].score {
                return Some(id);
            }
            self.rank(view, id, |ahead| ahead / 2);
        }
    }

    /// Ranks a source anew, as far ahead as `ahead` makes of the last time's.
    fn rank(&mut self, view: &View, id: SourceId, ahead: fn(u64) -> u64) {
        let (source, ahead) = (view.source(id), ahead(self.entries[id.index()].ahead));
        let last_age = age(view, id) + ahead;
        let score = self.index(source, last_age);
        let entry = &mut self.entries[id.index()];
        (entry.ahead, entry.score) = (ahead, score);
        let (curve, until) = if source.is_ready() {
            let curve = Curve {
                c: score,
                ..Curve::default()
            };
            let until = source.newest() + last_age as f64;
            (Some(curve), until.max(view.now().next_up()))
        } else {
            (None, f64::INFINITY)
        };
        self.ranking.set(source, curve, until, view.now());
    }

    fn index(&mut self, source: Source, age: u64) -> f64 {
        let remembered = (REMEMBERED / self.entries.len()) as u64;
        let Entry { alone, known, .. } = &mut self.entries[source.id().index()];
        let index = if age < remembered {
            known.resize(known.len().max(age as usize + 1), f64::NAN);
            let index = &mut known[age as usize];
            if index.is_nan() {
                *index = alone.index(age);
            }
            *index
        } else {
            alone.index(age)
        };
        source.weight() / source.air() * index
    }
}

/// h in whole turns, once the polls in flight have had their answers.
fn age(view: &View, id: SourceId) -> u64 {
    (view.now() - view.source(id).newest()) as u64 + 1
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::{
        channel::{Draws, Purpose},
        model::{Cost, Goal, Goals, Slot},
    };

    const COSTS: [&str; 4] = ["age^2", "ln(age)", "exp(age/9)", "age > 12"];

    fn view(sources: &[Profile]) -> View {
        let goal = |text: &&str| Goal {
            cost: Cost::parse(text, Duration::from_millis(1)).ok(),
            ..Goal::NONE
        };
        let mut view = View::new(sources);
        view.set_goals(Goals {
            sources: COSTS.iter().cycle().take(sources.len()).map(goal).collect(),
            ..Goals::default()
        });
        view
    }

    #[test]
    fn the_index_is_the_price_at_which_two_thresholds_cost_alike() {
        let (weight, p) = (3.0, 0.4);
        let view = view(&[Profile::new(weight, p, 1); 4]);
        let mut policy = CostWhittle::default();
        policy.decide(&view).unwrap();
        let board = policy.board.as_mut().unwrap();
        for source in view.sources() {
            // Polled from the age `from` on: its mean cost, and its share of the slots.
            let alone = |from: u32| {
                let chance = |age: u32| (1.0f64 - p).powi(age.saturating_sub(from) as i32);
                let total: f64 = (2..300).map(chance).sum();
                let costs = (2..300).map(|age| source.cost_at(f64::from(age)) * chance(age));
                let polls: f64 = (from..300).map(chance).sum();
                (costs.sum::<f64>() / total, polls / total)
            };
            for age in 2..20 {
                let (now, later) = (alone(age), alone(age + 1));
                let price = weight * (later.0 - now.0) / (now.1 - later.1);
                let index = board.index(source, u64::from(age));
                assert!((index / price - 1.0).abs() < 1e-9, "{index}, {price}");
            }
        }
    }

    #[test]
    fn it_polls_the_ready_source_with_the_highest_index() {
        let source = |n: u32| {
            Profile::new(
                f64::from(1 + n % 3),
                0.5 + f64::from(n % 5) / 10.0,
                1 + n % 7,
            )
        };
        let sources = Vec::from_iter((0..14).map(source));
        let (mut view, mut policy) = (view(&sources), CostWhittle::default());
        let draws = Draws::new(1, Purpose::Policy, SourceId(0));
        for step in 1..4000 {
            let choice = policy.decide(&view).unwrap().unwrap();
            let board = policy.board.as_mut().unwrap();
            let mut index = |source: Source| board.index(source, source.age());
            let ready = view.sources().filter(|source| source.is_ready());
            let highest = ready.map(&mut index).fold(0.0, f64::max);
            assert!(view.source(choice).is_ready());
            assert_eq!(index(view.source(choice)), highest, "in step {step}");
            view.mark_seen();
            if draws.unit(Slot(step)) < view.source(choice).reliability() {
                view.deliver(choice, 1);
            }
            match step % 500 {
                100 => view.rest(SourceId(step as u32 % 14), Slot(view.slot().0 + 80)),
                200 => view.pass_slots(300),
                300 => view.revise((0..14).map(|n| 0.3 + (n + step) as f64 % 7.0 / 10.0)),
                _ => {}
            }
            view.pass_slots(1);
        }
    }
}
