//! Loss models. A link's state is a function of (seed, source, time) alone, so every policy meets
//! the same channel, in whatever order it is asked.

mod draw;
mod link;
mod trace;

use std::time::Duration;

pub use draw::{Draws, Purpose};
pub use link::{Bursts, Link, Loss};
pub use trace::{Delays, Figures, Pace, Reading, Skipped, Trace};

use crate::model::{Grid, Nanos, Slot, SourceId};

/// The links of all sources, under one seed.
#[derive(Clone, Debug)]
pub struct Channel {
    links: Vec<SeededLink>,
    grid: Grid,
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
    /// The polls so far, if a chunk's draw belongs to its poll's number and not to its slot.
    polled: Option<Slot>,
    /// The delay in the trace's entry that the latest chunk met.
    traced: Duration,
}

impl SeededLink {
    fn new(seed: u64, source: SourceId, link: Link) -> Self {
        let draws = |purpose| Draws::new(seed, purpose, source);
        Self {
            link,
            chunks: draws(Purpose::Chunk),
            polls: draws(Purpose::Poll),
            states: draws(Purpose::State),
            delays: draws(Purpose::Delay),
            known: None,
            polled: None,
            traced: Duration::ZERO,
        }
    }

    /// The link's state is that at `sent`, in `slot`, and the chunk's luck is the draw at `position`.
    fn passes_chunk(&mut self, grid: Grid, slot: Slot, sent: Nanos, position: Slot) -> bool {
        let reliability = match &self.link.loss {
            Loss::Independent(reliability) => *reliability,
            Loss::Steps(steps) => {
                let begun = steps.partition_point(|step| step.0 <= slot);
                steps[begun.saturating_sub(1)].1
            }
            Loss::Trace { trace, offset } => {
                let entry = trace.entry_at(*offset, grid, sent);
                self.traced =
                    Duration::from_nanos(trace.delays().map_or(0, |delays| delays[entry]));
                return trace.entries()[entry];
            }
            Loss::Bursty(bursts) => {
                let bad = bursts.is_bad(self.states, slot, self.known);
                self.known = Some((slot, bad));
                if bad { bursts.bad } else { bursts.good }
            }
        };
        self.chunk_draw(position) < reliability
    }

    #[inline]
    fn chunk_draw(&mut self, slot: Slot) -> f64 {
        let Some(polled) = &mut self.polled else {
            return self.chunks.unit(slot);
        };
        *polled = polled.next();
        self.chunks.unit(*polled)
    }
}

impl Channel {
    /// With slots of 1 ms.
    pub fn new(seed: u64, links: impl IntoIterator<Item = Link>) -> Self {
        let grid = Grid::new(Duration::from_millis(1));
        Self::shared(seed, grid, (0..).map(SourceId::new).zip(links))
    }

    /// Each link comes with the first source on its radio, so those on one radio meet one link.
    pub fn shared(seed: u64, grid: Grid, links: impl Iterator<Item = (SourceId, Link)>) -> Self {
        let seeded = |(first, link)| SeededLink::new(seed, first, link);
        Self {
            links: links.map(seeded).collect(),
            grid,
        }
    }

    /// Independent links for tuning a policy, with draws of their own. An update takes the same
    /// polls in every trial, so trials differ by their constants far more than by luck.
    pub fn for_tuning(reliabilities: impl Iterator<Item = f64>) -> Self {
        let mut channel = Self::new(0, reliabilities.map(Link::independent));
        for (index, seeded) in channel.links.iter_mut().enumerate() {
            seeded.chunks = Draws::new(0, Purpose::Tuning, SourceId::new(index));
            seeded.polled = Some(Slot(0));
        }
        channel
    }

    /// Whether the poll of `slot` reaches the source.
    #[inline]
    pub fn passes_poll(&self, source: SourceId, slot: Slot) -> bool {
        let seeded = &self.links[source.index()];
        seeded.link.poll_loss == 0.0 || seeded.polls.unit(slot) >= seeded.link.poll_loss
    }

    /// Whether the answer to the poll of `slot` reaches the base station.
    #[inline(always)]
    pub fn passes_chunk(&mut self, source: SourceId, slot: Slot) -> bool {
        let seeded = &mut self.links[source.index()];
        match seeded.link.loss {
            Loss::Independent(reliability) => seeded.chunk_draw(slot) < reliability,
            _ => seeded.passes_chunk(self.grid, slot, self.grid.start(slot), slot),
        }
    }

    /// Whether an attempt at a poll, which goes on the air at `sent`, reaches the source.
    #[inline]
    pub fn passes_poll_at(&self, source: SourceId, sent: Nanos) -> bool {
        self.passes_poll(source, Slot(sent.0 as u64))
    }

    /// Whether the frame at `place` in an attempt that goes on the air at `sent` arrives. The link's
    /// state is that of the slot or of a trace's entry, and each frame has a draw of its own.
    #[inline]
    pub fn passes_attempt(
        &mut self,
        source: SourceId,
        grid: Grid,
        sent: Nanos,
        place: u32,
    ) -> bool {
        let seeded = &mut self.links[source.index()];
        // An aggregate lasts more ns than it has frames, so no position comes twice.
        let position = Slot(sent.0 as u64 + u64::from(place));
        match seeded.link.loss {
            Loss::Independent(1.0) => true,
            Loss::Independent(reliability) => seeded.chunks.unit(position) < reliability,
            _ => seeded.passes_chunk(grid, grid.slot_at(sent), sent, position),
        }
    }

    /// [`passes_chunk`](Self::passes_chunk) for a tight loop, if the link loses nothing but chunks,
    /// and those independently.
    #[inline]
    pub fn steady(&mut self, source: SourceId) -> Option<impl FnMut(Slot) -> bool> {
        let seeded = &mut self.links[source.index()];
        match seeded.link.loss {
            Loss::Independent(reliability) if seeded.link.poll_loss == 0.0 => {
                Some(move |slot| seeded.chunk_draw(slot) < reliability)
            }
            _ => None,
        }
    }

    /// The longest that the source's link holds an answer back, but for the peaks of a trace. To wait
    /// for those would make every loss as slow as the worst moment of the log.
    pub fn longest_delay(&self, source: SourceId) -> Duration {
        let link = &self.links[source.index()].link;
        // The upper end of the jitter is never drawn.
        let own = link.delay + link.jitter.saturating_sub(Duration::from_nanos(1));
        let usual = |delays: Delays| (delays.mean + 2 * delays.deviation).min(delays.longest);
        own + link.traced_delays().map_or(Duration::ZERO, usual)
    }

    pub fn is_delayed(&self) -> bool {
        self.links.iter().any(|seeded| seeded.link.is_delayed())
    }

    /// How long the source's latest chunk is held back, if the link holds chunks back. Its jitter is
    /// the draw at `position`.
    #[inline]
    pub fn delay(&self, source: SourceId, position: Slot) -> Option<Duration> {
        let SeededLink {
            link,
            delays,
            traced,
            ..
        } = &self.links[source.index()];
        if link.jitter.is_zero() {
            return link.is_delayed().then(|| link.delay + *traced);
        }
        let spread = (2 * link.jitter).as_nanos() as u64 as f64 * delays.unit(position);
        Some(
            (link.delay + *traced + Duration::from_nanos(spread as u64))
                .saturating_sub(link.jitter),
        )
    }
}

#[cfg(test)]
mod tests;
