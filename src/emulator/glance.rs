//! How one source stands, for whoever watches a run.

use super::Emulator;
use crate::{
    control::Glance,
    model::{Nanos, Slot, SourceId},
};

impl Emulator {
    /// In virtual time `now` is unused. `is_fed` tells whether another program makes its samples.
    pub fn glance(&mut self, id: SourceId, now: Nanos, is_fed: bool) -> Glance {
        let seconds = |instant: Nanos| instant.since(Nanos(0)).as_secs_f64();
        let (end, first) = (self.slot().next(), self.ledger.measured.first);
        let now = if self.realtime { now } else { self.grid.start(end) };
        let [early, late] = [Slot(0), first].map(|slot| *self.ledger.counts(id, slot));
        let (meter, source) = (&self.ledger.meter, self.view().source(id));
        let so_far = meter.so_far(id, now, end);
        let slots = end.0.saturating_sub(first.0) as f64;
        let unanswered = early.unanswered + late.unanswered - i64::from(source.in_flight());
        let last_empty = late.last_empty_poll.or(early.last_empty_poll);
        let answers = |counts: super::Counts| counts.chunks + counts.stale_chunks + counts.empty_polls;
        Glance {
            time: seconds(now),
            age: so_far.age,
            measured: slots * self.grid.slot().as_secs_f64(),
            area: so_far.area,
            share_above: so_far.slots_above.filter(|_| slots > 0.0).map(|above| above / slots),
            updates: so_far.updates,
            chunks: early.chunks + late.chunks,
            answers: answers(early) + answers(late),
            lost: early.injected_losses + late.injected_losses + unanswered.max(0) as u64,
            last_empty: last_empty.map(|slot| seconds(self.grid.start(slot))),
            is_fed,
            is_absent: source.is_absent(),
        }
    }
}
