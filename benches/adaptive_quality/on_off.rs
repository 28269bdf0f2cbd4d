//! The least weighted age of two one-chunk sources on on/off links, over what a base station can
//! know: the ages, and the time and outcome of each last poll. It is told the links' parameters.
//!
//! A poll costs nothing and can only help, so no slot idles, and one of the two was polled last.

/// Ages are capped, which can only lower the answer, after so many mean outages and more slots.
const OUTAGES_TO_CAP: f64 = 8.0;
const SLOTS_TO_CAP: f64 = 40.0;
/// A lost poll counts as forgotten once it moves the chance of an answer by less than this.
const FORGOTTEN: f64 = 2e-3;
const PRECISION: f64 = 1e-3;
/// Keeps the iteration from cycling.
const DAMPING: f64 = 0.85;

#[derive(Clone, Copy, Debug)]
pub struct OnOff {
    pub weight: f64,
    pub reliability: f64,
    /// The mean outage in slots: at least 1 / `reliability`, which is independence.
    pub burst: f64,
}

impl OnOff {
    pub fn table(self) -> String {
        format!(
            "[[source]]\nweight = {}\nchannel = {{ reliability = {}, burst = {} }}\n",
            self.weight, self.reliability, self.burst
        )
    }
}

/// What is known of one source: its age, and the slots since its last poll if that was lost, or 0.
struct Knowledge {
    weight: f64,
    ages: usize,
    waits: usize,
    /// The chance of an answer, by the slots since an answered poll, and since a lost one.
    after_answer: Vec<f64>,
    after_loss: Vec<f64>,
}

impl Knowledge {
    fn new(source: OnOff) -> Self {
        let p = source.reliability;
        let memory = 1.0 - 1.0 / (source.burst * p);
        let ages = (OUTAGES_TO_CAP * source.burst + SLOTS_TO_CAP) as usize;
        let left = || (0..ages).map(|slots| memory.powi(slots as i32));
        Self {
            weight: source.weight,
            ages,
            waits: (left().take_while(|&left| left > FORGOTTEN).count() + 1).min(ages),
            after_answer: left().map(|left| p + (1.0 - p) * left).collect(),
            after_loss: left().map(|left| p * (1.0 - left)).collect(),
        }
    }

    fn chance(&self, age: usize, wait: usize) -> f64 {
        match wait {
            0 => self.after_answer[age - 1],
            _ => self.after_loss[wait],
        }
    }

    fn older(&self, age: usize) -> usize {
        (age + 1).min(self.ages - 1)
    }

    /// The position of the state a slot later, if the source is not polled.
    fn passed_over(&self, age: usize, wait: usize) -> usize {
        let wait = (wait + usize::from(wait > 0)).min(self.waits - 1);
        self.older(age) * self.waits + wait
    }
}

/// By relative value iteration. The error is downwards.
pub fn optimum(sources: [OnOff; 2]) -> f64 {
    let known = sources.map(Knowledge::new);
    // By who was polled last, its age (2 if it answered), and the other's state.
    let row = |last: usize| known[1 - last].ages * known[1 - last].waits;
    let mut values = [0, 1].map(|last| vec![0.0; known[last].ages * row(last)]);
    let mut next = values.clone();
    loop {
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        for last in [0, 1] {
            let (one, other) = (&known[last], &known[1 - last]);
            let poll = |who: usize, age: usize, wait: usize, rest: usize| {
                let chance = known[who].chance(age, wait);
                let value = |age: usize| values[who][age * row(who) + rest];
                chance * value(2) + (1.0 - chance) * value(known[who].older(age))
            };
            for age in 2..one.ages {
                let wait = usize::from(age > 2);
                for other_age in 3..other.ages {
                    for other_wait in 0..other.waits.min(other_age) {
                        let stay = poll(last, age, wait, other.passed_over(other_age, other_wait));
                        let switch =
                            poll(1 - last, other_age, other_wait, one.passed_over(age, wait));
                        let cost = one.weight * age as f64 + other.weight * other_age as f64;
                        let state = age * row(last) + other_age * other.waits + other_wait;
                        let step = cost + stay.min(switch) - values[last][state];
                        next[last][state] = values[last][state] + DAMPING * step;
                        low = low.min(step);
                        high = high.max(step);
                    }
                }
            }
        }
        if high - low < PRECISION * low {
            return low / 2.0;
        }
        std::mem::swap(&mut values, &mut next);
    }
}
