//! Pipelining on a lossy link, as `docs/background/pipelining.md` describes it: one source that
//! samples on demand, and is polled in the slots that it is given. It uses nothing of the crate.

use super::senders::Sensor;

#[derive(Clone, Default)]
struct Chunk {
    has_come: bool,
    in_flight: i32,
    first_asked: i64,
}

struct Update {
    sampled: i64,
    chunks: Vec<Chunk>,
    last_asked: i64,
}

impl Update {
    fn missing(&self) -> impl Iterator<Item = (usize, &Chunk)> {
        let numbered = self.chunks.iter().enumerate();
        numbered.filter(|(_, chunk)| !chunk.has_come)
    }

    fn unasked(&self) -> Option<usize> {
        Some(self.missing().find(|(_, chunk)| chunk.in_flight == 0)?.0)
    }
}

pub struct Receiver {
    pub sensor: Sensor,
    /// P and ρ.
    pub period: f64,
    pub share: f64,
    /// q and q₂, which start at the link's mean.
    pub loss: f64,
    pub loss_after_loss: f64,
}

impl Receiver {
    fn all_lost(&self, polls: i32) -> f64 {
        match polls {
            0 => 1.0,
            _ => self.loss * self.loss_after_loss.powi(polls - 1),
        }
    }

    fn expected_missing(&self, update: &Update) -> f64 {
        let chances = update
            .missing()
            .map(|(_, chunk)| self.all_lost(chunk.in_flight));
        chances.sum()
    }

    /// The manual's rule for asking twice.
    fn repeat(&self, update: &Update) -> Option<usize> {
        let mut best = (None, 0.0);
        for (index, chunk) in update.missing() {
            let needed = self.all_lost(chunk.in_flight);
            let others = self.expected_missing(update) - needed;
            let waited = (update.last_asked - chunk.first_asked) as f64;
            let saved = (self.sensor.delay as f64 - 2.0 * waited).min(self.period);
            let luck = (1.0 - self.loss_after_loss) / (1.0 - self.loss);
            let gain = needed * 2.0 * self.share * saved * luck / (1.0 + others / 4.0);
            if gain - (1.0 - needed) >= best.1 {
                best = (Some(index), gain - (1.0 - needed));
            }
        }
        best.0
    }

    /// The update and the chunk that want a poll: of the newest four, the one nearest to its end.
    fn wanted(&self, updates: &[Update]) -> Option<(usize, usize)> {
        let (mut wanted, mut least) = (None, f64::INFINITY);
        for (position, update) in updates.iter().enumerate().rev().take(4) {
            if self.expected_missing(update) < least {
                least = self.expected_missing(update);
                let chunk = update.unasked().or_else(|| self.repeat(update));
                wanted = chunk.map(|chunk| (position, chunk)).or(wanted);
            }
        }
        wanted
    }

    /// The updates, as (slot sampled, slot received). The polls must heed `ready`.
    pub fn run(mut self, is_polled: &[bool]) -> Vec<(i64, i64)> {
        let (mut updates, mut completed) = (Vec::<Update>::new(), Vec::new());
        let (mut on_the_way, mut last_was_lost) = (Vec::new(), false);
        for (slot, &is_polled) in (1..).zip(is_polled) {
            if is_polled {
                let (position, index) = self.wanted(&updates).unwrap_or_else(|| {
                    let spacing = ((self.period / 4.0) as i64).max(1);
                    assert!(updates.iter().all(|last| slot >= last.sampled + spacing));
                    updates.push(Update {
                        sampled: slot,
                        chunks: vec![Chunk::default(); self.sensor.chunks as usize],
                        last_asked: slot,
                    });
                    (updates.len() - 1, 0)
                });
                let update = &mut updates[position];
                let chunk = &mut update.chunks[index];
                if chunk.in_flight == 0 {
                    chunk.first_asked = slot;
                }
                chunk.in_flight += 1;
                update.last_asked = slot;
                on_the_way.push((slot, update.sampled, index));
            }
            let delay = self.sensor.delay;
            for (asked, sampled, index) in on_the_way.extract_if(.., |poll| poll.0 + delay == slot)
            {
                let is_lost = !self.sensor.delivers(asked);
                self.loss += (f64::from(is_lost) - self.loss) / 128.0;
                if std::mem::replace(&mut last_was_lost, is_lost) {
                    self.loss_after_loss += (f64::from(is_lost) - self.loss_after_loss) / 128.0;
                }
                let Some(update) = updates.iter_mut().find(|each| each.sampled == sampled) else {
                    continue;
                };
                update.chunks[index].in_flight -= 1;
                update.chunks[index].has_come |= !is_lost;
                let has_nothing = update.missing().count() == update.chunks.len();
                let is_idle = update.chunks.iter().all(|chunk| chunk.in_flight == 0);
                if update.missing().count() == 0 {
                    completed.push((sampled, slot));
                    updates.retain(|newer| newer.sampled > sampled);
                } else if has_nothing && (is_idle || slot - sampled >= 2 * delay) {
                    updates.retain(|other| other.sampled != sampled);
                }
            }
        }
        completed
    }
}
