//! From completed updates to ages.

use std::time::Duration;

use super::{
    Grid, Nanos, Slot, SlotRange, SourceId, Stamp,
    age::{Sawtooth, SlotAge},
    histogram::AgeHistogram,
};
use crate::limits;

/// An age that the user cares about exceeding.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Threshold {
    /// Against h.
    Slots(u64),
    /// Against the sawtooth.
    Time(Duration),
}

/// A completed update. Times are on the base station's clock, from the start of slot 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Update {
    pub source: SourceId,
    /// Counts the source's completed updates, from 1.
    pub number: u64,
    pub sampled: Stamp,
    pub received_slot: Slot,
    pub received: Nanos,
}

/// Turns a run's completed updates into every figure of age.
///
/// Give it each update with [`record`](Self::record), in the order of completion. It needs to
/// hear of nothing else: a slot in which no update completes costs no work. Any figure may be asked
/// for any slot after the last update's. A live run, a run salvaged from its log and the page all
/// measure with this type, so they cannot disagree.
///
/// Every age starts at 1 in slot 1. That is only a convention, so a source's first update replaces
/// it even if the data is older than the run. After that an age never rises by an update.
#[derive(Clone, Debug)]
pub struct AgeMeter {
    first: Slot,
    grid: Grid,
    /// Whether the sawtooth in time is needed.
    timed: bool,
    sources: Vec<SourceMeter>,
    /// The weighted age in some slot since the last update, and what it gains in a slot.
    level: (Slot, f64),
    slope: f64,
}

#[derive(Clone, Debug)]
struct SourceMeter {
    /// α/N
    weight: f64,
    age: SlotAge,
    sawtooth: Sawtooth,
    histogram: AgeHistogram,
    threshold: Option<Threshold>,
    slots_above: u64,
    completed: u64,
    measured_updates: u64,
    peak_sum: u128,
    peaks: u64,
}

/// One source's ages over the measured slots. A mean of nothing is `None`.
#[derive(Clone, Debug, PartialEq)]
pub struct SourceAges {
    pub updates: u64,
    pub mean: Option<f64>,
    /// The mean of the sawtooth, in s, in a realtime run.
    pub mean_seconds: Option<f64>,
    /// The mean of the highest age of each tooth.
    pub mean_peak: Option<f64>,
    pub max: u64,
    /// The median, and the 95th and 99th percentiles.
    pub percentiles: [u64; 3],
    pub share_above_threshold: Option<f64>,
}

impl AgeMeter {
    /// For sources with these weights and thresholds, measured from slot `first` on.
    pub fn new(
        sources: impl ExactSizeIterator<Item = (f64, Option<Threshold>)>,
        first: Slot,
        grid: Grid,
        realtime: bool,
    ) -> Self {
        let count = sources.len();
        let mut timed = realtime;
        let meter = |(weight, threshold): (f64, Option<Threshold>)| {
            let mut longest = Nanos(i64::MAX);
            if let Some(Threshold::Time(time)) = threshold {
                longest = Nanos(0) + time;
                timed = true;
            }
            SourceMeter {
                weight: weight / count as f64,
                age: SlotAge::new(first),
                sawtooth: Sawtooth::new(grid.start(first), longest.0),
                histogram: AgeHistogram::new(count),
                threshold,
                slots_above: 0,
                completed: 0,
                measured_updates: 0,
                peak_sum: 0,
                peaks: 0,
            }
        };
        let sources: Vec<_> = sources.map(meter).collect();
        let slope = sources.iter().map(|source| source.weight).sum();
        Self {
            first,
            grid,
            timed,
            sources,
            level: (Slot::FIRST, slope),
            slope,
        }
    }

    /// Takes an update that was completed at `received`, in `slot`.
    #[inline]
    pub fn record(&mut self, id: SourceId, sampled: Stamp, slot: Slot, received: Nanos) -> Update {
        let level = self.weighted_age(slot.next());
        let source = &mut self.sources[id.index()];
        let (mut newest_slot, mut newest_time) = date(sampled, self.grid);
        if source.completed > 0 {
            newest_slot = newest_slot.max(source.age.sampled);
            newest_time = newest_time.max(source.sawtooth.sampled);
        }
        let removed = (newest_slot - source.age.sampled) as f64;
        self.level = (slot.next(), level - source.weight * removed);

        // A second update in one slot ends no tooth.
        if let Some(peak) = source.end_tooth(slot.next()) {
            source.peak_sum += u128::from(peak);
            source.peaks += 1;
        }
        source.age.update(newest_slot, slot);
        if self.timed {
            source.sawtooth.update(newest_time, received);
        }
        source.completed += 1;
        source.measured_updates += u64::from(slot >= self.first);
        Update {
            source: id,
            number: source.completed,
            sampled,
            received_slot: slot,
            received,
        }
    }

    /// A source's age h in `slot`.
    pub fn age(&self, source: SourceId, slot: Slot) -> u64 {
        self.sources[source.index()].age.at(slot)
    }

    /// (1/N) Σ α h in `slot`, in constant time.
    #[inline]
    pub fn weighted_age(&self, slot: Slot) -> f64 {
        let (since, level) = self.level;
        level + self.slope * (slot.0 as i64 - since.0 as i64) as f64
    }

    /// The weighted age summed over the measured slots before `end`: in slots, and as the area
    /// under the sawtooths in s².
    pub fn weighted_sums(&self, end: Slot) -> (f64, f64) {
        let (mut slots, mut area) = (0.0, 0.0);
        for source in &self.sources {
            slots += source.weight * source.age.sum_before(end) as f64;
            area += source.weight * source.sawtooth.until(self.grid.start(end)).area();
        }
        (slots, area)
    }

    /// Each source's figures over the measured slots before `end`. The sawtooth ends at `until`.
    pub fn finish(self, end: Slot, until: Nanos, realtime: bool) -> Vec<SourceAges> {
        let measured = SlotRange {
            first: self.first,
            end: end.max(self.first),
        };
        let slots = measured.slots() as f64;
        let seconds = until.since(self.grid.start(self.first)).as_secs_f64();
        let ratio = |sum: f64, count: f64| (count > 0.0).then(|| sum / count);
        let figures = |mut source: SourceMeter| {
            source.end_tooth(measured.end);
            let sawtooth = source.sawtooth.until(until);
            let percentile = |share| source.histogram.percentile(share, measured.slots());
            SourceAges {
                updates: source.measured_updates,
                mean: ratio(source.age.sum_before(measured.end) as f64, slots),
                mean_seconds: ratio(sawtooth.area(), if realtime { seconds } else { 0.0 }),
                mean_peak: ratio(source.peak_sum as f64, source.peaks as f64),
                max: source.histogram.max(),
                percentiles: [0.5, 0.95, 0.99].map(percentile),
                share_above_threshold: match source.threshold {
                    Some(Threshold::Slots(_)) => ratio(source.slots_above as f64, slots),
                    Some(Threshold::Time(_)) => ratio(sawtooth.seconds_above(), seconds),
                    None => None,
                },
            }
        };
        self.sources.into_iter().map(figures).collect()
    }
}

/// A sample's slot and time. A stamp's slot is never below 1, but its time tells how far before.
#[inline]
fn date(sampled: Stamp, grid: Grid) -> (i64, Nanos) {
    if sampled.time >= Nanos(0) {
        return (sampled.slot.0 as i64, sampled.time);
    }
    let time = sampled
        .time
        .max(Nanos(-(limits::RUN_TIME.as_nanos() as i64)));
    let slots_before = time.0 / grid.slot().as_nanos() as i64;
    (1 + slots_before, time)
}

impl SourceMeter {
    /// Books the ages since the last update, and returns the highest.
    #[inline]
    fn end_tooth(&mut self, end: Slot) -> Option<u64> {
        let ages = self.age.tooth(end)?;
        let (low, high) = (*ages.start(), *ages.end());
        if let Some(Threshold::Slots(threshold)) = self.threshold {
            self.slots_above += high.saturating_sub(threshold.max(low - 1));
        }
        self.histogram.add(ages);
        Some(high)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: i64 = 1_000_000;

    /// Measures slots 1 to 8 of one source. Each update is its sample's time and its own slot.
    fn measure(updates: &[(i64, u64)]) -> SourceAges {
        let grid = Grid::new(Duration::from_millis(1));
        let mut meter = AgeMeter::new([(1.0, None)].into_iter(), Slot(1), grid, true);
        for &(millis, slot) in updates {
            let time = Nanos(millis * MS);
            let sampled = Stamp {
                slot: grid.slot_at(time),
                time,
            };
            meter.record(SourceId(0), sampled, Slot(slot), grid.start(Slot(slot)));
        }
        assert_eq!(
            meter.weighted_age(Slot(9)),
            meter.age(SourceId(0), Slot(9)) as f64
        );
        meter.finish(Slot(9), Nanos(8 * MS), true).remove(0)
    }

    #[test]
    fn two_updates_in_a_slot_end_one_tooth() {
        // h is 1 2 3 4 | 3 4 5 | 2.
        let ages = measure(&[(1, 4), (2, 4), (6, 7)]);
        assert_eq!((ages.updates, ages.mean_peak), (3, Some(4.5)));
        assert_eq!(ages.mean, Some(3.0));
    }

    #[test]
    fn data_from_before_the_run_is_as_old_as_it_is() {
        // h is 1, and then 1002 to 1008. The sawtooth runs from 1000 to 1008 ms.
        let ages = measure(&[(-1000, 1)]);
        assert_eq!(ages.mean, Some((1.0 + 7.0 * 1005.0) / 8.0));
        assert!((ages.mean_seconds.unwrap() - 1.004).abs() < 1e-12);
    }
}
