//! One source's states and moves, with its ages held at a cap.
//!
//! A slot of age that the cap hides is charged at once, for the fewest slots that it could last on
//! average. So the capped optimum never exceeds the true one, and soon reaches it as the cap grows.

use crate::model::Profile;

/// What a slot does to a source in one state.
#[derive(Clone, Copy, Debug)]
pub struct Moves {
    /// The next state if no chunk arrives, and if one does.
    pub aged: u32,
    pub served: u32,
    /// The slot's weighted age if no chunk arrives, and what an arrival adds to that.
    pub cost: f64,
    pub surcharge: f64,
}

/// The chunks received, z and h.
type State = (u64, u64, u64);

/// The states that recur: an update takes L slots or more, so h − z ≥ L.
#[derive(Clone, Copy, Debug)]
pub struct Chain {
    source: Profile,
    cap: u64,
}

impl Chain {
    pub fn new(source: Profile, cap: f64) -> Self {
        Self {
            source,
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
        let states = self.states();
        let moves = |&(received, z, h): &State| {
            let (aged, charge) = self.hold(
                &states,
                (received, if received == 0 { 1 } else { z + 1 }, h + 1),
            );
            let is_last = received + 1 == u64::from(self.source.chunks);
            let (served, served_charge) = self.hold(
                &states,
                if is_last {
                    (0, 1, z + 1)
                } else {
                    (received + 1, z + 1, h + 1)
                },
            );
            Moves {
                aged,
                served,
                cost: self.source.weight * h as f64 + charge,
                surcharge: served_charge - charge,
            }
        };
        states.iter().map(moves).collect()
    }

    /// For each state, the one that stands for it in a `narrower` chain, and the charge.
    pub fn within(self, narrower: Self) -> Vec<(u32, f64)> {
        let states = narrower.states();
        self.states()
            .into_iter()
            .map(|state| narrower.hold(&states, state))
            .collect()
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
    fn hold(self, states: &[State], (received, z, h): State) -> (u32, f64) {
        let length = u64::from(self.source.chunks);
        let held = (received, z.min(self.cap - length), h.min(self.cap));
        // Hidden h lasts until this update is in, and hidden z for the whole of the next.
        let hidden = (h - held.2) * (length - received) + (z - held.1) * length;
        let charge = self.source.weight * hidden as f64 / self.source.reliability;
        (states.partition_point(|&state| state < held) as u32, charge)
    }
}
