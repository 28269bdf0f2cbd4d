//! The model of `docs/background/model.md`, slot by slot and as plainly as it can be written. It
//! uses nothing of the crate.

use std::collections::HashMap;

#[derive(Clone, Copy)]
pub struct Link {
    pub weight: f64,
    pub reliability: f64,
    pub chunks: i64,
}

impl Link {
    pub fn root(self) -> f64 {
        (self.weight * self.chunks as f64 / self.reliability).sqrt()
    }
}

/// A source's age in every slot, from its updates as (slot sampled, slot received).
pub struct Ages {
    pub mean: f64,
    pub mean_peak: f64,
    pub max: i64,
    /// In each measured slot.
    pub each: Vec<i64>,
}

impl Ages {
    pub fn of(updates: &[(i64, i64)], warmup: i64, slots: i64) -> Self {
        let (mut ages, mut peaks) = (Vec::new(), Vec::new());
        let mut updates = updates.iter().peekable();
        let mut age = 1;
        for slot in 1..=warmup + slots {
            let mut next = age + 1;
            let mut is_peak = false;
            while let Some((sampled, _)) = updates.next_if(|update| update.1 == slot) {
                next = next.min(slot - sampled + 2);
                is_peak = true;
            }
            if slot > warmup {
                ages.push(age);
                peaks.extend(is_peak.then_some(age));
            }
            age = next;
        }
        let mean = |values: &[i64]| values.iter().sum::<i64>() as f64 / values.len() as f64;
        Self {
            mean: mean(&ages),
            mean_peak: mean(&peaks),
            max: *ages.iter().max().unwrap(),
            each: ages,
        }
    }
}

/// An update under way.
#[derive(Clone, Copy)]
struct Sending {
    sampled: i64,
    asked: i64,
    received: i64,
}

/// What the base station knows of one source that samples on demand.
///
/// Pipelined, it is right for a source that has updates of one chunk or loses none, since such a
/// source is never asked for a chunk twice.
pub struct Source {
    link: Link,
    is_pipelined: bool,
    newest: i64,
    delivered: i64,
    sending: Vec<Sending>,
    /// By the slot of the poll: the sample and the chunk that it brings.
    in_flight: HashMap<i64, (i64, i64)>,
    /// Each as (slot sampled, slot received).
    pub updates: Vec<(i64, i64)>,
}

impl Source {
    pub fn new(link: Link, is_pipelined: bool) -> Self {
        Self {
            link,
            is_pipelined,
            newest: 1,
            delivered: 0,
            sending: Vec::new(),
            in_flight: HashMap::new(),
            updates: Vec::new(),
        }
    }

    pub fn poll(&mut self, slot: i64) {
        let chunk = match self.sending.last_mut() {
            Some(update) if !self.is_pipelined => (update.sampled, update.received),
            Some(update) if update.asked < self.link.chunks => {
                update.asked += 1;
                (update.sampled, update.asked - 1)
            }
            _ if self.is_pipelined => {
                self.begin(slot);
                (slot, 0)
            }
            _ => (slot, 0),
        };
        self.in_flight.insert(slot, chunk);
    }

    fn begin(&mut self, sampled: i64) {
        self.sending.push(Sending {
            sampled,
            asked: 1,
            received: 0,
        });
    }

    /// The poll of slot `polled` has got no answer in time.
    pub fn lose(&mut self, polled: i64) {
        let (sampled, _) = self.in_flight.remove(&polled).unwrap();
        if self.is_pipelined {
            self.sending.retain(|update| update.sampled != sampled);
        }
    }

    /// The answer to the poll of slot `polled` comes in `slot`.
    pub fn receive(&mut self, polled: i64, slot: i64) {
        let (sampled, index) = self.in_flight.remove(&polled).unwrap();
        let is_new = sampled > self.newest || self.updates.is_empty();
        if !self.is_pipelined && self.sending.is_empty() && index == 0 && is_new {
            self.begin(sampled);
        }
        let Some(update) = self
            .sending
            .iter_mut()
            .find(|update| update.sampled == sampled)
        else {
            return;
        };
        if !self.is_pipelined && index != update.received {
            return;
        }
        update.received += 1;
        self.delivered += 1;
        if update.received == self.link.chunks {
            self.newest = sampled;
            self.updates.push((sampled, slot));
            self.sending.retain(|update| update.sampled > sampled);
        }
    }

    /// h, z and l. Pipelined, the chunks in flight count as delivered.
    fn state(&self, slot: i64) -> [f64; 3] {
        let (mut newest, mut sampled, mut left) = (self.newest, slot, self.link.chunks);
        for update in &self.sending {
            let done = if self.is_pipelined {
                update.asked
            } else {
                update.received
            };
            if done == self.link.chunks {
                newest = update.sampled;
            } else {
                sampled = update.sampled;
                left -= done;
            }
        }
        [slot - newest + 1, slot - sampled + 1, left].map(|value| value as f64)
    }
}

/// Max-Weight's p · C for each source in `slot`.
pub fn max_weight_scores(sources: &[Source], slot: i64, gamma: f64, v: f64) -> Vec<f64> {
    let load: f64 = sources.iter().map(|source| source.link.root()).sum();
    max_weight_scores_at(sources, &vec![load; sources.len()], slot, gamma, v)
}

/// The same where each source should have the share √(αL/p) / load of the slots.
pub fn max_weight_scores_at(
    sources: &[Source],
    loads: &[f64],
    slot: i64,
    gamma: f64,
    v: f64,
) -> Vec<f64> {
    let score = |(source, load): (&Source, &f64)| {
        let (alpha, p, length) = (
            source.link.weight,
            source.link.reliability,
            source.link.chunks as f64,
        );
        let [h, z, l] = source.state(slot);
        let q = (alpha * length * p).sqrt() / load;
        let beta = alpha / q;
        let gamma = gamma * beta / p.sqrt();
        let mut drop = v * f64::max(0.0, (slot - 1) as f64 * q - source.delivered as f64);
        if l == length {
            drop += beta * (2.0 * h - 1.0);
        }
        if 1.0 < l && l < length {
            drop += gamma * (2.0 * z + 2.0 * l - 1.0);
        }
        if l == 1.0 {
            drop += beta * (h * h - 2.0 * h * z);
            drop += gamma * ((z + 2.0).powi(2) - (length + 1.0).powi(2));
        }
        p * drop
    };
    sources.iter().zip(loads).map(score).collect()
}
