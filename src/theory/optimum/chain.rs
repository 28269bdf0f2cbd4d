//! One source's states and moves, with its ages held at a cap.
//!
//! A slot of age that the cap hides is charged at once, at the cost's least slope and for the fewest
//! slots that it could last on average. What the cost rises by beyond that slope is charged while
//! the age is held. So the capped optimum stays under the true one, and soon reaches it as the cap
//! grows.

use crate::{
    limits,
    model::{Goal, Profile},
};

/// The cost past the cap is weighed until a run of losses is this unlikely.
const NEGLIGIBLE: f64 = 1e-30;

/// What a slot does to a source in one state.
#[derive(Clone, Copy, Debug)]
pub struct Moves {
    /// The next state if no chunk arrives, and if one does.
    pub aged: u32,
    pub served: u32,
    /// The slot's weighted cost if no chunk arrives, and what an arrival adds to that.
    pub cost: f64,
    pub surcharge: f64,
}

/// The chunks received, z and h.
type State = (u64, u64, u64);

/// The states that recur: an update takes L slots or more, so h − z ≥ L.
#[derive(Clone, Copy, Debug)]
pub struct Chain<'a> {
    source: Profile,
    goal: &'a Goal,
    cap: u64,
    /// Added to the weighted cost of a slot at the cap.
    penalty: f64,
}

/// The weighted cost past the cap.
#[derive(Clone, Copy)]
struct Beyond {
    /// The least that it rises by in a slot.
    slope: f64,
    /// The mean of the rest of its rise, if the source is polled from the cap on.
    rest: f64,
}

impl<'a> Chain<'a> {
    pub fn new(source: Profile, goal: &'a Goal, cap: f64) -> Self {
        Self {
            source,
            goal,
            penalty: 0.0,
            cap: (cap as u64).max(2 * u64::from(source.chunks) + 1),
        }
    }

    pub fn source(self) -> Profile {
        self.source
    }

    pub fn reliability(self) -> f64 {
        self.source.reliability
    }

    /// The same source with a cap a fifth higher.
    pub fn widened(self) -> Self {
        Self {
            cap: self.cap.saturating_add((self.cap / 5).max(2)),
            ..self
        }
    }

    /// The same source, with a slot at the cap dearer by `penalty`, or by as much as it ever gets.
    pub fn penalised(self, penalty: f64) -> Self {
        let most = self.cost(limits::SLOTS) - self.cost(self.cap);
        Self {
            penalty: penalty.min(most),
            ..self
        }
    }

    /// How far the weighted cost rises up to the cap.
    pub fn rise(self) -> f64 {
        self.cost(self.cap) - self.cost(2)
    }

    /// The cap on h, in slots.
    pub fn cap(self) -> u64 {
        self.cap
    }

    /// How many states there are. It is a float since it may be astronomical.
    pub fn size(self) -> f64 {
        let length = f64::from(self.source.chunks);
        let spare = self.cap as f64 - length;
        // Each count of chunks received has a triangle of (z, h), one shorter than the last.
        let pyramid = |side: f64| side * (side + 1.0) * (side + 2.0) / 6.0;
        spare + (pyramid(spare - 1.0) - pyramid(spare - length))
    }

    /// The moves of every state.
    pub fn moves(self) -> Vec<Moves> {
        let (states, beyond) = (self.states(), self.beyond());
        let moves = |&(received, z, h): &State| {
            let (aged, charge) = self.hold(
                &states,
                beyond,
                (received, if received == 0 { 1 } else { z + 1 }, h + 1),
            );
            let is_last = received + 1 == u64::from(self.source.chunks);
            let (served, served_charge) = self.hold(
                &states,
                beyond,
                if is_last {
                    (0, 1, z + 1)
                } else {
                    (received + 1, z + 1, h + 1)
                },
            );
            let held = if h == self.cap {
                beyond.rest + self.penalty
            } else {
                0.0
            };
            Moves {
                aged,
                served,
                cost: self.cost(h) + held + charge,
                surcharge: served_charge - charge,
            }
        };
        states.iter().map(moves).collect()
    }

    /// For each state, the one that stands for it in a `narrower` chain, and the charge.
    pub fn within(self, narrower: Self) -> Vec<(u32, f64)> {
        let (states, beyond) = (narrower.states(), narrower.beyond());
        self.states()
            .into_iter()
            .map(|state| narrower.hold(&states, beyond, state))
            .collect()
    }

    fn cost(self, age: u64) -> f64 {
        self.source.weight * self.goal.cost_at(age as f64)
    }

    fn beyond(self) -> Beyond {
        if self.goal.cost.is_none() {
            return Beyond {
                slope: self.source.weight,
                rest: 0.0,
            };
        }
        let (cap, p) = (self.cap, self.source.reliability);
        let rarer = |chance: &f64| Some(chance * (1.0 - p)).filter(|&next| next > NEGLIGIBLE);
        let chances = Vec::from_iter(std::iter::successors(Some(p), rarer));
        // A hidden z shows in the ages from the cap less L on.
        let ages = cap - u64::from(self.source.chunks)..2 * cap + chances.len() as u64;
        let slopes = ages.map(|age| self.cost(age + 1) - self.cost(age));
        let slope = slopes.fold(f64::INFINITY, f64::min);
        let rest = |(losses, chance): (u64, f64)| {
            chance * (self.cost(cap + losses) - self.cost(cap) - slope * losses as f64)
        };
        Beyond {
            slope,
            rest: (0..).zip(chances).map(rest).sum(),
        }
    }

    /// In rising order.
    fn states(self) -> Vec<State> {
        let (length, cap) = (u64::from(self.source.chunks), self.cap);
        let times = |received: u64| {
            if received == 0 {
                1..=1
            } else {
                received + 1..=cap - length
            }
        };
        (0..length)
            .flat_map(|received| {
                times(received).flat_map(move |z| (z + length..=cap).map(move |h| (received, z, h)))
            })
            .collect()
    }

    /// The position of a state once it is capped, and the charge for the age that this hides.
    fn hold(self, states: &[State], beyond: Beyond, (received, z, h): State) -> (u32, f64) {
        let length = u64::from(self.source.chunks);
        let held = (received, z.min(self.cap - length), h.min(self.cap));
        // Hidden h lasts until this update is in, and hidden z for the whole of the next.
        let hidden = (h - held.2) * (length - received) + (z - held.1) * length;
        let charge = beyond.slope * hidden as f64 / self.source.reliability;
        (states.partition_point(|&state| state < held) as u32, charge)
    }
}
