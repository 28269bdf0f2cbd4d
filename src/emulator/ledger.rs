//! The books of a run: the ages, the counts and the digest.

use super::{Counts, Observer, Outcome, Setup, SlotRecord, SourceSummary, Summary};
use crate::model::{AgeMeter, Grid, Nanos, Slot, SourceId, Stamp, View, Window};

/// Few and long, since the ages of neighbouring slots are far from independent.
const BATCHES: u64 = 10;
const PARTS: u64 = 100;

pub struct Ledger {
    pub meter: AgeMeter,
    pub measured: Window,
    grid: Grid,
    realtime: bool,
    /// For each source, those of the warm-up and those of the measured slots.
    counts: Vec<[Counts; 2]>,
    digest: u64,
    idle_slots: u64,
    missed_by_part: Vec<u64>,
    batch_slots: u64,
    next_batch: Slot,
    /// The running totals of weighted age at the end of each batch.
    totals: Vec<(f64, f64)>,
}

impl Ledger {
    pub fn new(setup: &Setup) -> Self {
        let Setup {
            measured, realtime, ..
        } = *setup;
        let grid = setup.station.grid;
        let weights = setup.station.profiles.iter().map(|profile| profile.weight);
        let sources = weights.zip(setup.thresholds.iter().copied());
        let batch_slots = (measured.slots() / BATCHES).max(1);
        Self {
            meter: AgeMeter::new(sources, measured.first, grid, realtime),
            measured,
            grid,
            realtime,
            counts: vec![Default::default(); setup.thresholds.len()],
            digest: 0,
            idle_slots: 0,
            missed_by_part: vec![0; PARTS as usize],
            batch_slots,
            next_batch: Slot(measured.first.0 + batch_slots),
            totals: Vec::with_capacity(2 * BATCHES as usize),
        }
    }

    /// The counts under which an event of `slot` is booked.
    #[inline]
    pub fn counts(&mut self, source: SourceId, slot: Slot) -> &mut Counts {
        &mut self.counts[source.index()][usize::from(slot >= self.measured.first)]
    }

    /// Books an update that was completed at `received`, in `slot`.
    #[inline]
    pub fn complete(
        &mut self,
        source: SourceId,
        sampled: Stamp,
        slot: Slot,
        received: Nanos,
        observer: &mut impl Observer,
    ) {
        observer.update(self.meter.record(source, sampled, slot, received));
    }

    /// Adds an event to the digest.
    #[inline]
    pub fn note(&mut self, source: Option<SourceId>, outcome: Outcome) {
        let word = source.map_or(0, |source| u64::from(source.0) + 1) << 8 | outcome as u64;
        self.digest =
            (self.digest.rotate_left(29) ^ word ^ 1 << 63).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }

    /// Books a slot that has ended.
    #[inline]
    pub fn close(&mut self, slot: Slot, record: SlotRecord, observer: &mut impl Observer) {
        self.note(record.source, record.outcome);
        observer.slot(slot, record);
        match record.source {
            Some(source) => self.counts(source, slot).polls += 1,
            None if slot < self.measured.first => {}
            None if record.outcome == Outcome::Idle => self.idle_slots += 1,
            None => {
                let part = (slot.0 - self.measured.first.0) * PARTS / self.measured.slots();
                self.missed_by_part[part as usize] += 1;
            }
        }
        self.reach(slot.next());
    }

    /// The next slot at whose start the books change their page. Slots may be booked together only
    /// up to it.
    #[inline]
    pub fn next_boundary(&self, slot: Slot) -> Slot {
        if slot < self.measured.first {
            self.measured.first
        } else {
            self.next_batch.min(self.measured.end)
        }
    }

    /// Notes that every slot before `slot` is booked.
    #[inline]
    pub fn reach(&mut self, slot: Slot) {
        if slot == self.next_batch {
            self.end_batch();
        }
    }

    #[cold]
    fn end_batch(&mut self) {
        self.totals.push(self.meter.weighted_sums(self.next_batch));
        self.next_batch.0 += self.batch_slots;
    }

    /// Closes the books at the start of the view's slot.
    pub fn finish(self, view: &View) -> Summary {
        let end = view.slot().max(self.measured.first);
        let slots = self.batch_slots as f64;
        let seconds = slots * self.grid.slot().as_secs_f64();
        let batches = [(0.0, 0.0)].iter().chain(&self.totals).zip(&self.totals);
        let ages = self.meter.finish(end, self.grid.start(end), self.realtime);
        let sources = ages.into_iter().zip(self.counts).zip(view.sources());
        Summary {
            window: Window {
                end,
                ..self.measured
            },
            digest: self.digest,
            idle_slots: self.idle_slots,
            missed_by_part: self.missed_by_part,
            batches: batches
                .map(|(from, to)| ((to.0 - from.0) / slots, (to.1 - from.1) / seconds))
                .collect(),
            sources: sources
                .map(|((ages, [_, counts]), source)| SourceSummary {
                    counts,
                    ages,
                    believed_reliability: source.reliability(),
                })
                .collect(),
        }
    }
}
