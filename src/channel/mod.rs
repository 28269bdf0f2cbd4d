//! Loss models. A link's state is a function of (seed, source, slot) alone, so every policy meets
//! the same channel, in whatever order it is asked.

mod draw;
mod link;
mod trace;

use std::time::Duration;

pub use draw::{Draws, Purpose};
pub use link::{Bursts, Link, Loss};
pub use trace::{Reading, Trace};

use crate::model::{Slot, SourceId};

/// The links of all sources, under one seed.
#[derive(Clone, Debug)]
pub struct Channel {
    links: Vec<SeededLink>,
}

#[derive(Clone, Debug)]
struct SeededLink {
    link: Link,
    chunks: Draws,
    polls: Draws,
    states: Draws,
    delays: Draws,
    /// A bursty link's state in some slot: it shortens the next look-up and changes no answer.
    known: Option<(Slot, bool)>,
}

impl Channel {
    pub fn new(seed: u64, links: impl IntoIterator<Item = Link>) -> Self {
        let seeded = |(index, link)| {
            let draws = |purpose| Draws::new(seed, purpose, SourceId::new(index));
            SeededLink {
                link,
                chunks: draws(Purpose::Chunk),
                polls: draws(Purpose::Poll),
                states: draws(Purpose::State),
                delays: draws(Purpose::Delay),
                known: None,
            }
        };
        Self {
            links: links.into_iter().enumerate().map(seeded).collect(),
        }
    }

    /// Whether the poll of `slot` reaches the source.
    #[inline]
    pub fn passes_poll(&self, source: SourceId, slot: Slot) -> bool {
        let seeded = &self.links[source.index()];
        seeded.link.poll_loss == 0.0 || seeded.polls.unit(slot) >= seeded.link.poll_loss
    }

    /// Whether the answer to the poll of `slot` reaches the base station.
    #[inline]
    pub fn passes_chunk(&mut self, source: SourceId, slot: Slot) -> bool {
        let seeded = &mut self.links[source.index()];
        let reliability = match &seeded.link.loss {
            Loss::Independent(reliability) => *reliability,
            Loss::Steps(steps) => {
                steps[steps
                    .partition_point(|step| step.0 <= slot)
                    .saturating_sub(1)]
                .1
            }
            Loss::Trace { trace, offset } => return trace.delivers(offset + slot.0 - 1),
            Loss::Bursty(bursts) => {
                let bad = bursts.is_bad(seeded.states, slot, seeded.known);
                seeded.known = Some((slot, bad));
                if bad { bursts.bad } else { bursts.good }
            }
        };
        seeded.chunks.unit(slot) < reliability
    }

    /// [`passes_chunk`](Self::passes_chunk) for a tight loop, if the link loses nothing but chunks,
    /// and those independently.
    #[inline]
    pub fn steady(&self, source: SourceId) -> Option<impl Fn(Slot) -> bool + use<>> {
        match self.links[source.index()] {
            SeededLink {
                link:
                    Link {
                        loss: Loss::Independent(reliability),
                        poll_loss: 0.0,
                        ..
                    },
                chunks,
                ..
            } => Some(move |slot| chunks.unit(slot) < reliability),
            _ => None,
        }
    }

    /// How long the answer to the poll of `slot` is held back, if the link holds answers back.
    pub fn delay(&self, source: SourceId, slot: Slot) -> Option<Duration> {
        let SeededLink { link, delays, .. } = &self.links[source.index()];
        link.is_delayed().then(|| {
            let spread = (2 * link.jitter).as_nanos() as f64 * delays.unit(slot);
            (link.delay + Duration::from_nanos(spread as u64)).saturating_sub(link.jitter)
        })
    }
}

#[cfg(test)]
mod tests;
