//! The books of a run: the view, the ages, the counts and the digest. Every way of running keeps
//! them through this one type, which is why they agree.

use std::time::Duration;

use super::{Counts, Observer, Outcome, SlotRecord, SourceSummary, Summary, Update};
use crate::{
    model::{AgeHistogram, Grid, Nanos, Profile, Sawtooth, Slot, SlotAge, SourceId, View, Window},
    wire::Stamp,
};

/// Few and long, since the ages of neighbouring slots are far from independent.
const BATCHES: u64 = 10;
const PARTS: u64 = 100;

/// An age that the user cares about exceeding.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Threshold {
    /// Against h.
    Slots(u64),
    /// Against the sawtooth.
    Time(Duration),
}

/// What a base station needs to know of the scenario.
#[derive(Clone, Debug)]
pub struct Setup {
    /// The sources as the policy knows them at the start.
    pub profiles: Vec<Profile>,
    pub thresholds: Vec<Option<Threshold>>,
    pub window: Window,
    pub grid: Grid,
    pub realtime: bool,
    pub estimate_reliability: bool,
}

pub struct Ledger {
    pub(super) view: View,
    window: Window,
    grid: Grid,
    /// Whether the sawtooth in time is needed.
    timed: bool,
    accounts: Vec<Account>,
    digest: u64,
    idle_slots: u64,
    missed_by_part: Vec<u64>,
    batch_slots: u64,
    next_batch: Slot,
    /// The running totals of weighted age at the end of each batch.
    totals: Vec<(f64, f64)>,
}

struct Account {
    /// For the warm-up, and for the measured slots.
    counts: [Counts; 2],
    completed: u64,
    age: SlotAge,
    sawtooth: Sawtooth,
    histogram: AgeHistogram,
    peak_sum: u128,
    threshold: Option<Threshold>,
    slots_above: u64,
}

impl Account {
    /// Books the ages since the last update, and returns the highest.
    #[inline]
    fn end_tooth(&mut self, end: Slot) -> u64 {
        let Some(ages) = self.age.tooth(end) else {
            return 0;
        };
        let (low, high) = (*ages.start(), *ages.end());
        if let Some(Threshold::Slots(threshold)) = self.threshold {
            self.slots_above += high.saturating_sub(threshold.max(low - 1));
        }
        self.histogram.add(ages);
        high
    }
}

impl Ledger {
    pub fn new(setup: &Setup) -> Self {
        let Setup { window, grid, .. } = *setup;
        let time_of = |threshold| match threshold {
            Some(Threshold::Time(time)) => Some(time.as_nanos() as i64),
            _ => None,
        };
        let account = |&threshold| Account {
            counts: Default::default(),
            completed: 0,
            age: SlotAge::new(window.first),
            sawtooth: Sawtooth::new(
                grid.start(window.first),
                time_of(threshold).unwrap_or(i64::MAX),
            ),
            histogram: AgeHistogram::new(setup.profiles.len()),
            peak_sum: 0,
            threshold,
            slots_above: 0,
        };
        let batch_slots = (window.slots() / BATCHES).max(1);
        Self {
            view: View::new(&setup.profiles),
            window,
            grid,
            timed: setup.realtime
                || setup
                    .thresholds
                    .iter()
                    .any(|&threshold| time_of(threshold).is_some()),
            accounts: setup.thresholds.iter().map(account).collect(),
            digest: 0,
            idle_slots: 0,
            missed_by_part: vec![0; PARTS as usize],
            batch_slots,
            next_batch: Slot(window.first.0 + batch_slots),
            totals: Vec::with_capacity(2 * BATCHES as usize),
        }
    }

    #[inline]
    pub fn view(&self) -> &View {
        &self.view
    }

    /// Notes that the policy has seen the view as it is.
    #[inline]
    pub fn mark_seen(&mut self) {
        self.view.mark_seen();
    }

    #[inline]
    pub fn is_over(&self) -> bool {
        self.view.slot() >= self.window.end
    }

    /// The counts under which an event of `slot` is booked.
    #[inline]
    pub fn counts(&mut self, source: SourceId, slot: Slot) -> &mut Counts {
        &mut self.accounts[source.index()].counts[usize::from(slot >= self.window.first)]
    }

    /// Takes the next chunk of an update of `chunks`, in the current slot.
    pub fn deliver(
        &mut self,
        source: SourceId,
        sampled: Stamp,
        chunks: u32,
        now: Nanos,
        observer: &mut impl Observer,
    ) {
        if self.view.deliver(source, sampled.slot, chunks) {
            self.complete(source, sampled, now, observer);
        }
    }

    /// One successful poll in virtual time, under the plain dynamics.
    #[inline]
    pub fn deliver_next(&mut self, source: SourceId, observer: &mut impl Observer) {
        if let Some(slot) = self.view.deliver_next(source) {
            let sampled = Stamp {
                slot,
                time: self.grid.start(slot),
            };
            self.complete(source, sampled, self.grid.start(self.view.slot()), observer);
        }
    }

    #[inline]
    fn complete(
        &mut self,
        source: SourceId,
        sampled: Stamp,
        received: Nanos,
        observer: &mut impl Observer,
    ) {
        let slot = self.view.slot();
        self.counts(source, slot).updates += 1;
        let account = &mut self.accounts[source.index()];
        account.completed += 1;
        account.peak_sum += u128::from(account.end_tooth(slot.next()));
        account.age.update(sampled.slot, slot);
        if self.timed {
            account.sawtooth.update(sampled.time, received);
        }
        observer.update(Update {
            source,
            number: account.completed,
            sampled,
            received_slot: slot,
            received,
        });
    }

    /// Adds an event to the digest.
    #[inline]
    pub fn note(&mut self, turn: SlotRecord) {
        let word =
            turn.source.map_or(0, |source| u64::from(source.0) + 1) << 8 | turn.outcome as u64;
        self.digest =
            (self.digest.rotate_left(29) ^ word ^ 1 << 63).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }

    /// Ends the current slot and begins the next.
    #[inline]
    pub fn close(&mut self, turn: SlotRecord, observer: &mut impl Observer) {
        let slot = self.view.slot();
        self.note(turn);
        observer.slot(slot, turn);
        match turn.source {
            Some(source) => self.counts(source, slot).polls += 1,
            None if slot < self.window.first => {}
            None if turn.outcome == Outcome::Idle => self.idle_slots += 1,
            None => {
                self.missed_by_part
                    [((slot.0 - self.window.first.0) * PARTS / self.window.slots()) as usize] += 1
            }
        }
        self.view.next_slot();
        if self.view.slot() == self.next_batch {
            self.end_batch();
        }
    }

    /// Polls a source that is in the middle of an update, for up to `slots` but at least one, and
    /// stops before its last chunk. It books the same as single slots would, with no branch on
    /// whether a chunk `arrives`.
    #[inline]
    pub fn streak(&mut self, source: SourceId, slots: u64, mut arrives: impl FnMut(Slot) -> bool) {
        let (first, most) = (self.view.slot(), self.view.source(source).remaining() - 1);
        let boundary = if first < self.window.first {
            self.window.first
        } else {
            self.next_batch.min(self.window.end)
        };
        let (slots, mut polls, mut chunks) = (slots.min(boundary.0 - first.0), 0, 0);
        while polls < slots && chunks < most {
            let arrived = arrives(Slot(first.0 + polls));
            self.note(SlotRecord {
                source: Some(source),
                outcome: if arrived {
                    Outcome::Delivered
                } else {
                    Outcome::Lost
                },
            });
            (polls, chunks) = (polls + 1, chunks + u32::from(arrived));
        }
        let counts = self.counts(source, first);
        counts.polls += polls;
        counts.chunks += u64::from(chunks);
        counts.injected_losses += polls - u64::from(chunks);
        self.view.skip(polls, source, chunks);
        if self.view.slot() == self.next_batch {
            self.end_batch();
        }
    }

    #[cold]
    fn end_batch(&mut self) {
        let end = self.view.slot();
        let mut total = (0.0, 0.0);
        for (source, account) in self.view.sources().zip(&self.accounts) {
            total.0 += source.weight() * account.age.sum_before(end) as f64;
            total.1 += source.weight() * account.sawtooth.until(self.grid.start(end)).area();
        }
        self.totals.push(total);
        self.next_batch.0 += self.batch_slots;
    }

    /// Closes the books at the start of the current slot.
    pub fn finish(self) -> Summary {
        let window = Window {
            first: self.window.first,
            end: self.view.slot().max(self.window.first),
        };
        let slot_seconds = self.grid.slot().as_secs_f64();
        let slots = window.slots() as f64;
        let summarize = |(mut account, believed_reliability): (Account, f64)| {
            account.end_tooth(window.end);
            let [_, counts] = account.counts;
            let sawtooth = account.sawtooth.until(self.grid.start(window.end));
            let share_above =
                account
                    .threshold
                    .filter(|_| slots > 0.0)
                    .map(|threshold| match threshold {
                        Threshold::Slots(_) => account.slots_above as f64 / slots,
                        Threshold::Time(_) => sawtooth.seconds_above() / (slots * slot_seconds),
                    });
            SourceSummary {
                counts,
                age_sum: account.age.sum_before(window.end),
                age_area: sawtooth.area(),
                mean_peak_age: (counts.updates > 0)
                    .then(|| account.peak_sum as f64 / counts.updates as f64),
                max_age: account.histogram.max(),
                age_percentiles: [0.5, 0.95, 0.99]
                    .map(|share| account.histogram.percentile(share, window.slots())),
                share_above_threshold: share_above,
                believed_reliability,
            }
        };
        let scale = (self.batch_slots * self.accounts.len() as u64) as f64;
        let batches = [(0.0, 0.0)].iter().chain(&self.totals).zip(&self.totals);
        Summary {
            window,
            digest: self.digest,
            idle_slots: self.idle_slots,
            missed_by_part: self.missed_by_part,
            batches: batches
                .map(|(from, to)| {
                    (
                        (to.0 - from.0) / scale,
                        (to.1 - from.1) / (scale * slot_seconds),
                    )
                })
                .collect(),
            sources: self
                .accounts
                .into_iter()
                .zip(self.view.sources().map(|source| source.reliability()))
                .map(summarize)
                .collect(),
        }
    }
}
