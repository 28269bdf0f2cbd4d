//! In realtime: holding polls back while the real path is full.

use std::time::Duration;

use super::{Emulator, Outcome, SlotRecord};
use crate::{
    model::{Nanos, Slot, SourceId},
    node::Congestion,
    wire::{Poll, Reply},
};

/// The least decisions from which the share of held time is taken.
const STRETCH_DECISIONS: usize = 32;

pub struct Holding {
    congestion: Congestion,
    /// The sources that the view shows as held, and those that it should.
    shown: Vec<SourceId>,
    held: Vec<SourceId>,
    /// The decisions since that share was last taken, and when that was.
    decisions: (usize, Slot),
}

impl Emulator {
    pub fn follow_paths(&mut self, congestion: Congestion) {
        self.holding = Some(Box::new(Holding {
            congestion,
            shown: Vec::new(),
            held: Vec::new(),
            decisions: (0, Slot::FIRST),
        }));
    }

    /// Takes the policy's place if no poll can go, and tells whether it did. If only some paths are
    /// full, their sources are not ready.
    pub fn hold(&mut self, now: Nanos) -> bool {
        let Some(holding) = &mut self.holding else {
            return false;
        };
        holding.held.clear();
        if holding.congestion.review(now, &mut holding.held) {
            let on_air = self.on_air(|emulator, air| emulator.idle(air, Outcome::Held));
            if on_air.is_none() {
                self.record = Some(SlotRecord {
                    source: None,
                    outcome: Outcome::Held,
                });
            }
            let end = self.view().grid.slot_at(self.decision_time());
            let view = &mut self.station.view;
            view.pauses.add(view.tick(), end);
            return true;
        }
        let (view, (decisions, since)) = (&self.station.view, &mut holding.decisions);
        *decisions += 1;
        if *decisions >= STRETCH_DECISIONS.max(view.sources().len()) {
            let ticks = view.tick().0 - since.0;
            let held = view.pauses.ticks_before(view.tick()) - view.pauses.ticks_before(*since);
            holding.decisions = (0, view.tick());
            let stretch = 1.0 + held as f64 / (ticks - held).max(1) as f64;
            self.station.set_stretch(stretch);
        }
        if holding.held != holding.shown {
            for (sources, is_held) in [(&holding.shown, false), (&holding.held, true)] {
                for &source in sources {
                    self.station.view.set_held(source, is_held);
                }
            }
            std::mem::swap(&mut holding.shown, &mut holding.held);
        }
        false
    }

    /// Why nobody is polled, when the policy has been asked.
    pub(super) fn why_idle(&self) -> Outcome {
        match &self.holding {
            Some(holding) if !holding.shown.is_empty() => Outcome::Held,
            _ => Outcome::Idle,
        }
    }

    /// The most chunks that the path to a source has room for.
    #[inline]
    pub(super) fn room(&self, source: SourceId) -> u32 {
        (self.holding.as_ref()).map_or(u32::MAX, |holding| holding.congestion.room(source))
    }

    #[inline(never)]
    pub(super) fn note_poll(&mut self, poll: &Poll) {
        let chunks = 1 + self.further_chunks().len() as u32;
        let source = self.station.view.source(poll.source);
        let pace = match chunks {
            1 => Duration::ZERO,
            _ => source.air_time(chunks) / chunks,
        };
        if let Some(holding) = &mut self.holding {
            holding.congestion.sent(poll, chunks, pace);
        }
    }

    #[inline(never)]
    pub(super) fn note_answer(&mut self, reply: &Reply, now: Nanos) {
        if let Some(holding) = &mut self.holding {
            let passage = holding.congestion.answered(reply, now);
            let slot = self.station.view.slot();
            self.ledger.paths.answer(reply.source, slot, passage);
        }
    }
}
