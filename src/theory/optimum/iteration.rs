//! Relative value iteration over the joint states of all sources.

use super::{
    chain::{Chain, Moves},
    choices::{Choice, choices},
};
use crate::theory::channels;

/// How far a sweep moves the values. At 1 they would oscillate for ever when the best schedule is
/// periodic, as it is on perfect links.
const STEP: f64 = 0.75;

/// The values lie in rows. A row has the states of the last source, for one state of the others.
pub struct Iteration<'a> {
    chains: Vec<Chain<'a>>,
    moves: Vec<Vec<Moves>>,
    /// Empty with one channel, where a poll is chosen more quickly.
    choices: Vec<Choice>,
    values: Vec<f64>,
    next: Vec<f64>,
}

impl<'a> Iteration<'a> {
    pub fn new(chains: &[Chain<'a>]) -> Self {
        let moves: Vec<_> = chains.iter().map(|chain| chain.moves()).collect();
        let size = moves.iter().map(Vec::len).product();
        let sources: Vec<_> = chains.iter().map(|chain| chain.source()).collect();
        Self {
            choices: match channels(&sources) {
                1 => Vec::new(),
                _ => choices(&sources),
            },
            chains: chains.to_vec(),
            moves,
            values: vec![0.0; size],
            next: vec![0.0; size],
        }
    }

    /// The work of a sweep for each state, where that with one channel is 1.
    pub fn effort(&self) -> f64 {
        let outcomes = self.choices.iter().map(|choice| choice.outcomes.len());
        1.0 + outcomes.sum::<usize>() as f64 / 4.0
    }

    /// The same sources under caps that are no lower, starting from the values found so far.
    pub fn widen_to(mut self, chains: &[Chain<'a>]) -> Self {
        self.next = Vec::new();
        let mut wider = Self::new(chains);
        let maps: Vec<_> = chains
            .iter()
            .zip(&self.chains)
            .map(|(wide, &narrow)| wide.within(narrow))
            .collect();
        for (mut state, value) in wider.values.iter_mut().enumerate() {
            let (mut position, mut stride) = (0, 1);
            for (map, narrow) in maps.iter().zip(&self.moves).rev() {
                let (held, charge) = map[state % map.len()];
                *value += charge;
                position += held as usize * stride;
                state /= map.len();
                stride *= narrow.len();
            }
            *value += self.values[position] - self.values[0];
        }
        wider
    }

    /// Improves every value once. The least Σ α·cost a slot lies between the two numbers returned.
    pub fn sweep(&mut self) -> (f64, f64) {
        let (last, others) = (self.moves.len() - 1, &self.moves[..self.moves.len() - 1]);
        let (inner, reliability) = (&self.moves[last], self.chains[last].reliability());
        let width = inner.len();
        let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
        let mut step = |old: f64, change: f64| {
            low = lesser(low, change);
            high = if change > high { change } else { high };
            old + STEP * change
        };
        let (mut polls, mut gains) = (Vec::new(), vec![0.0; width]);
        let mut expected = vec![0.0; width];
        let rows = self.values.chunks(width).zip(self.next.chunks_mut(width));
        for (mut row, (old, new)) in rows.enumerate() {
            // Where the row leads if nothing arrives, and how an arrival from another source shifts
            // that.
            let (mut start, mut stride, mut cost) = (0, width, 0.0);
            polls.clear();
            for (moves, chain) in others.iter().zip(&self.chains).rev() {
                let state = moves[row % moves.len()];
                let shift = (state.served as isize - state.aged as isize) * stride as isize;
                polls.push((shift, state.surcharge, chain.reliability()));
                start += state.aged as usize * stride;
                cost += state.cost;
                row /= moves.len();
                stride *= moves.len();
            }
            if !self.choices.is_empty() {
                new.fill(f64::INFINITY);
                for choice in &self.choices {
                    expect(choice, &polls, &self.values, start, &mut expected);
                    let chance = if choice.has_room { reliability } else { 0.0 };
                    for (best, state) in new.iter_mut().zip(inner) {
                        let stay = expected[state.aged as usize];
                        let own = expected[state.served as usize] + state.surcharge - stay;
                        *best = lesser(*best, stay + lesser(chance * own, 0.0));
                    }
                }
                for ((new, old), state) in new.iter_mut().zip(old).zip(inner) {
                    *new = step(*old, cost + state.cost + *new - old);
                }
                continue;
            }
            let idle = &self.values[start..][..width];

            // What the best poll of another source changes, against 0 for idling.
            gains.fill(0.0);
            for &(shift, surcharge, reliability) in &polls {
                let served = &self.values[start.wrapping_add_signed(shift)..];
                for ((gain, served), idle) in gains.iter_mut().zip(served).zip(idle) {
                    *gain = lesser(*gain, reliability * (served + surcharge - idle));
                }
            }
            for ((new, old), state) in new.iter_mut().zip(old).zip(inner) {
                let stay = idle[state.aged as usize];
                let own = reliability * (idle[state.served as usize] + state.surcharge - stay);
                let change =
                    cost + state.cost + stay + lesser(own, gains[state.aged as usize]) - old;
                *new = step(*old, change);
            }
        }
        std::mem::swap(&mut self.values, &mut self.next);
        (low, high)
    }
}

/// The mean of the rows that a `choice` leads to, where that with no arrival is at `start`. Each of
/// `polls` has the shift and the surcharge of an arrival.
fn expect(
    choice: &Choice,
    polls: &[(isize, f64, f64)],
    values: &[f64],
    start: usize,
    mean: &mut [f64],
) {
    mean.fill(0.0);
    for &(arrived, chance) in &choice.outcomes {
        let (mut row, mut surcharge) = (start, 0.0);
        for (bit, poll) in polls.iter().enumerate() {
            if arrived >> bit & 1 == 1 {
                row = row.wrapping_add_signed(poll.0);
                surcharge += poll.1;
            }
        }
        for (mean, value) in mean.iter_mut().zip(&values[row..]) {
            *mean += chance * (value + surcharge);
        }
    }
}

/// Faster than `f64::min`, which must allow for NaN.
fn lesser(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}
