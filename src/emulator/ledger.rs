//! The books of a run: the ages, the counts and the digest.

use super::{
    Counts, Observer, Outcome, PathLog, Setup, SlotRecord, SourceBatch, SourceSummary, Summary,
};
use crate::{
    medium::AirTime,
    model::{AgeMeter, ArrivalTimes, Grid, Nanos, Slot, SlotRange, SourceId, Stamp, Update, View},
    wire::{Features, SampleOrigin, UpdateId},
};

/// Few and long, since the ages of neighbouring slots are far from independent.
const BATCHES: u64 = 10;
/// Each batch is measured in pieces too, since ten values show too little of a correlation.
const PIECES: u64 = 4;
const PARTS: u64 = 100;

pub struct Ledger {
    pub meter: AgeMeter,
    pub measured: SlotRange,
    grid: Grid,
    /// In ns.
    air_time: i64,
    is_open_ended: bool,
    /// For each source, those of the warm-up and those of the measured slots.
    counts: Vec<[Counts; 2]>,
    /// For each source, in the measured slots, under a medium.
    spent: Vec<AirTime>,
    first_updates: Vec<Option<Slot>>,
    /// The highest number of each source's complete samples, where it sends unpolled.
    pub highest: Vec<Option<UpdateId>>,
    digest: u64,
    idle_slots: u64,
    missed_by_part: Vec<u64>,
    pub paths: PathLog,
    batch_slots: u64,
    pieces_per_batch: u64,
    next_piece: Slot,
    /// The running totals of weighted age, at the first measured slot and at the end of each piece.
    totals: Vec<(Slot, (f64, f64))>,
    /// Each source's running totals of age and of time above its threshold, if it has one, at the
    /// end of each batch.
    source_totals: Vec<Vec<(f64, f64)>>,
    /// At the end of each batch, every source's running total of cost.
    cost_totals: Vec<Vec<f64>>,
}

impl Ledger {
    pub fn new(setup: &Setup) -> Self {
        let (measured, grid) = (setup.measured, setup.station.grid);
        let arrival_times = match (setup.keeps_to_grid, setup.has_air_time) {
            (true, false) => ArrivalTimes::SlotStarts,
            (true, true) => ArrivalTimes::SlotEnds,
            (false, _) => ArrivalTimes::Any,
        };
        let weights = setup.station.profiles.iter().map(|profile| profile.weight);
        let sources = weights.zip(setup.thresholds.iter().copied());
        let batch_slots = if setup.is_open_ended {
            PIECES
        } else {
            (measured.slots() / BATCHES).max(1)
        };
        let pieces_per_batch = PIECES.min(batch_slots);
        let mut totals = Vec::with_capacity((2 * BATCHES * PIECES) as usize);
        totals.push((measured.first, (0.0, 0.0)));
        Self {
            meter: AgeMeter::new(sources, measured.first, grid, arrival_times)
                .with_costs(&setup.station.goals),
            measured,
            grid,
            air_time: i64::from(setup.has_air_time) * grid.slot().as_nanos() as i64,
            is_open_ended: setup.is_open_ended,
            counts: vec![Default::default(); setup.thresholds.len()],
            spent: vec![AirTime::default(); setup.thresholds.len()],
            first_updates: vec![None; setup.thresholds.len()],
            highest: vec![Some(UpdateId(0)); setup.thresholds.len()],
            digest: 0,
            idle_slots: 0,
            missed_by_part: vec![0; PARTS as usize],
            paths: PathLog::new(measured),
            batch_slots,
            pieces_per_batch,
            next_piece: Slot(measured.first.0 + batch_slots / pieces_per_batch),
            totals,
            source_totals: vec![Vec::new(); setup.thresholds.len()],
            cost_totals: Vec::new(),
        }
    }

    /// The counts under which an event of `slot` is booked.
    #[inline]
    pub fn counts(&mut self, source: SourceId, slot: Slot) -> &mut Counts {
        &mut self.counts[source.index()][usize::from(slot >= self.measured.first)]
    }

    /// Books air time that a source began to use in `slot`.
    #[inline]
    pub fn spend(&mut self, source: SourceId, slot: Slot, air: AirTime) {
        if self.measured.contains(slot) {
            self.spent[source.index()] += air;
        }
    }

    /// Books an update that was completed in `slot`, at `received` but for any air time.
    #[inline]
    pub fn complete(
        &mut self,
        source: SourceId,
        sampled: Stamp,
        slot: Slot,
        received: Nanos,
        observer: &mut impl Observer,
    ) -> Update {
        let received = received.shifted(self.air_time);
        let update = self.meter.record(source, sampled, slot, received);
        if update.number == 1 {
            self.first_updates[source.index()] = Some(slot);
        }
        observer.update(update);
        update
    }

    /// Counts the samples that a complete one has passed over. Repairs may yet complete them.
    pub fn count_skipped(&mut self, source: SourceId, slot: Slot, sample: UpdateId) {
        let highest = self.highest[source.index()];
        self.highest[source.index()] = highest.max(Some(sample));
        let skipped = &mut self.counts(source, slot).skipped_samples;
        *skipped = match highest {
            Some(highest) if sample > highest => skipped.saturating_add(sample.0 - highest.0 - 1),
            Some(_) => skipped.saturating_sub(1),
            None => *skipped,
        };
    }

    /// Adds an event to the digest.
    #[inline]
    pub fn note(&mut self, source: Option<SourceId>, outcome: Outcome) {
        let word = source.map_or(0, |source| u64::from(source.0) + 1) << 8 | outcome as u64;
        self.digest =
            (self.digest.rotate_left(29) ^ word ^ 1 << 63).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }

    /// Books a slot that has ended.
    #[inline(always)]
    pub fn close(&mut self, slot: Slot, record: SlotRecord, observer: &mut impl Observer) {
        self.note(record.source, record.outcome);
        self.count(slot, record, observer);
        self.reach(slot.next());
    }

    /// Logs and counts what was done with a slot.
    #[inline(always)]
    pub fn count(&mut self, slot: Slot, record: SlotRecord, observer: &mut impl Observer) {
        observer.slot(slot, record);
        match record.source {
            Some(source) => self.counts(source, slot).polls += 1,
            None if slot < self.measured.first => {}
            None if record.outcome == Outcome::Idle => self.idle_slots += 1,
            None if record.outcome == Outcome::Held => self.paths.hold(slot),
            None => {
                let part = (slot.0 - self.measured.first.0) * PARTS / self.measured.slots();
                self.missed_by_part[part as usize] += 1;
            }
        }
    }

    /// The next slot at whose start the books change their page. Slots may be booked together only
    /// up to it.
    #[inline]
    pub fn next_boundary(&self, slot: Slot) -> Slot {
        if slot < self.measured.first {
            self.measured.first
        } else {
            self.next_piece.min(self.measured.end)
        }
    }

    /// Notes that every slot before `slot` is booked.
    #[inline]
    pub fn reach(&mut self, slot: Slot) {
        if slot == self.next_piece {
            self.end_piece();
        }
    }

    /// The same as [`reach`](Self::reach), for an engine that leaps over slots.
    #[inline]
    pub fn pass_to(&mut self, slot: Slot) {
        while self.next_piece <= slot.min(self.measured.end) {
            self.end_piece();
        }
    }

    #[cold]
    fn end_piece(&mut self) {
        let end = self.next_piece;
        self.totals.push((end, self.meter.weighted_sums(end)));
        if (self.totals.len() as u64 - 1).is_multiple_of(self.pieces_per_batch) {
            for (source, age, above) in self.meter.sums_above(end) {
                self.source_totals[source.index()].push((age, above));
            }
            self.cost_totals.push(self.meter.cost_sums(end));
        }
        // With no end in sight, neighbouring batches merge whenever there are twice enough.
        if self.is_open_ended && self.totals.len() as u64 > 2 * BATCHES * PIECES {
            self.totals = self.totals.iter().copied().step_by(2).collect();
            for totals in &mut self.source_totals {
                *totals = totals.iter().copied().skip(1).step_by(2).collect();
            }
            self.cost_totals = self.cost_totals.drain(..).skip(1).step_by(2).collect();
            self.batch_slots *= 2;
        }
        let offset = self.totals.len() as u64 * self.batch_slots / self.pieces_per_batch;
        self.next_piece = Slot(self.measured.first.0 + offset);
    }

    /// The weighted age in each whole run of so many pieces: in slots, and in seconds.
    fn means(&self, pieces: u64) -> impl Iterator<Item = (f64, f64)> {
        let ends = self.totals.iter().step_by(pieces as usize);
        ends.clone().zip(ends.skip(1)).map(|(from, to)| {
            let ((first, before), (end, after)) = (from, to);
            let slots = (end.0 - first.0) as f64;
            let seconds = slots * self.grid.slot().as_secs_f64();
            ((after.0 - before.0) / slots, (after.1 - before.1) / seconds)
        })
    }

    /// The weighted age over the measured slots up to `slot`, in which updates may have come.
    pub fn mean_age(&self, slot: Slot) -> Option<f64> {
        let slots = slot.0.checked_sub(self.measured.first.0)? + 1;
        Some(self.meter.weighted_sums(slot.next()).0 / slots as f64)
    }

    /// Closes the books at the start of the view's slot.
    pub fn finish(self, view: &View) -> Summary {
        let end = view.slot().max(self.measured.first);
        let batches = self.means(self.pieces_per_batch).collect();
        let pieces = self.means(1).map(|(slots, _)| slots).collect();
        let last_ages: Vec<u64> = view
            .sources()
            .map(|source| self.meter.age(source.id(), end))
            .collect();
        let ages = self.meter.finish(end, self.grid.start(end));
        let sources = ages.into_iter().zip(self.counts).zip(view.sources());
        Summary {
            measured: SlotRange {
                end,
                ..self.measured
            },
            digest: self.digest,
            idle_slots: self.idle_slots,
            missed_by_part: self.missed_by_part,
            paths: self.paths,
            batches,
            pieces,
            cost_batches: cost_batches(self.cost_totals, self.batch_slots),
            sources: sources
                .map(|((ages, [_, counts]), source)| SourceSummary {
                    counts,
                    air: self.spent[source.id().index()],
                    batches: batches_of(&self.source_totals[source.id().index()], self.batch_slots),
                    ages,
                    features: Features::current(SampleOrigin::Rule),
                    believed_reliability: source.reliability(),
                    first_update: self.first_updates[source.id().index()],
                    last_age: last_ages[source.id().index()],
                    is_ready: source.is_ready(),
                })
                .collect(),
        }
    }
}

/// Turns running totals into means, in place.
fn cost_batches(mut totals: Vec<Vec<f64>>, slots: u64) -> Vec<Vec<f64>> {
    let mut before = vec![0.0; totals.first().map_or(0, Vec::len)];
    for batch in &mut totals {
        for (cost, before) in batch.iter_mut().zip(&mut before) {
            (*cost, *before) = ((*cost - *before) / slots as f64, *cost);
        }
    }
    totals
}

fn batches_of(totals: &[(f64, f64)], slots: u64) -> Vec<SourceBatch> {
    let before = [(0.0, 0.0)].iter().chain(totals);
    let batch = |(before, after): (&(f64, f64), &(f64, f64))| SourceBatch {
        age: (after.0 - before.0) / slots as f64,
        above: (after.1 - before.1) / slots as f64,
    };
    before.zip(totals).map(batch).collect()
}
