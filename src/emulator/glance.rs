//! How one source stands, for whoever watches a run.

use super::{Counts, Emulator, ledger::Ledger};
use crate::{
    control::Glance,
    model::{Grid, Nanos, Slot, SourceId},
};

impl Emulator {
    /// In virtual time `now` is unused.
    pub fn glance(&mut self, id: SourceId, now: Nanos) -> Glance {
        let now = if self.realtime {
            now
        } else {
            self.grid.start(self.slot().next())
        };
        let in_flight = self.view().source(id).in_flight();
        self.ledger
            .glance(id, self.grid, now, self.station.view.slot(), in_flight)
    }
}

impl Ledger {
    /// All that the books know at `now`, in `slot`. The chunks `in_flight` are not yet lost.
    pub fn glance(
        &mut self,
        id: SourceId,
        grid: Grid,
        now: Nanos,
        slot: Slot,
        in_flight: u32,
    ) -> Glance {
        let seconds = |instant: Nanos| instant.since(Nanos(0)).as_secs_f64();
        let (end, first) = (slot.next(), self.measured.first);
        let [early, late] = [Slot(0), first].map(|slot| *self.counts(id, slot));
        let so_far = self.meter.so_far(id, now, end);
        let slots = end.0.saturating_sub(first.0) as f64;
        let unanswered = early.unanswered + late.unanswered - i64::from(in_flight);
        let last_empty = late.last_empty_poll.or(early.last_empty_poll);
        let answers = |counts: Counts| counts.chunks + counts.stale_chunks + counts.empty_polls;
        let slots_above = so_far.slots_above.filter(|_| slots > 0.0);
        Glance {
            time: seconds(now),
            age: so_far.age,
            measured: slots * grid.slot().as_secs_f64(),
            area: so_far.area,
            share_above: slots_above.map(|above| above / slots),
            updates: so_far.updates,
            chunks: early.chunks + late.chunks,
            answers: answers(early) + answers(late),
            lost: early.injected_losses + late.injected_losses + unanswered.max(0) as u64,
            last_empty: last_empty.map(|slot| seconds(grid.start(slot))),
            ..Glance::default()
        }
    }
}
