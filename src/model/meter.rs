//! From completed updates to ages.

use std::time::Duration;

use super::{
    AgeUnit, Distribution, Goals, Grid, Nanos, Slot, SlotRange, SourceId, Stamp,
    age::SlotAge,
    cost::{CostMeter, Teeth},
    histogram::AgeHistogram,
    sawtooth::{AgesInTime, Arrival, PERCENTILES, Sawtooth},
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

impl Threshold {
    /// The age, and what that is in.
    pub(crate) fn level(self) -> (f64, AgeUnit) {
        match self {
            Self::Slots(slots) => (slots as f64, AgeUnit::Slots),
            Self::Time(time) => (time.as_secs_f64(), AgeUnit::Seconds),
        }
    }

    /// As JSON has it: one of the two.
    pub(crate) fn slots_or_seconds(self) -> (Option<u64>, Option<f64>) {
        match self {
            Self::Slots(slots) => (Some(slots), None),
            Self::Time(time) => (None, Some(time.as_secs_f64())),
        }
    }
}

/// When a run's updates can arrive.
///
/// If they keep to the grid, and samples are taken at the starts of slots, the ages in slots tell
/// the whole sawtooth. It then costs no work of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArrivalTimes {
    /// Through slot t, the sawtooth runs from h(t + 1) − 2 to h(t + 1) − 1 slots.
    SlotStarts,
    /// It runs from h(t) − 1 to h(t) slots.
    SlotEnds,
    /// Or the samples are off the grid.
    Any,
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
    arrival_times: ArrivalTimes,
    sources: Vec<SourceMeter>,
    /// `None` if every cost is the age itself.
    costs: Option<Box<CostMeter>>,
    /// The weighted age in some slot since the last update, and what it gains in a slot.
    level: (Slot, f64),
    slope: f64,
}

#[derive(Clone, Debug)]
struct SourceMeter {
    /// α/N
    weight: f64,
    age: SlotAge,
    /// The age in the first measured slot.
    first_age: u64,
    /// `None` if it follows from the ages in slots.
    sawtooth: Option<Box<Sawtooth>>,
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
    /// The mean of the highest age of each tooth.
    pub mean_peak: Option<f64>,
    pub max: u64,
    /// The median, and the 95th and 99th percentiles.
    pub percentiles: [u64; 3],
    pub share_above_threshold: Option<f64>,
    pub in_time: Option<AgesInTime>,
    /// `None` also if it has overflowed.
    pub mean_cost: Option<f64>,
    /// `None` if no source has a cost.
    pub teeth: Option<Teeth>,
    /// In slots, and in s.
    pub distributions: Option<[Distribution; 2]>,
}

/// One source in a run that is still going.
pub struct AgesSoFar {
    /// The sawtooth's height in s, and the area under it in s².
    pub age: f64,
    pub area: f64,
    pub slots_above: Option<f64>,
    /// With those of the warm-up.
    pub updates: u64,
}

impl AgeMeter {
    /// For sources with these weights and thresholds, measured from slot `first` on.
    pub fn new(
        sources: impl ExactSizeIterator<Item = (f64, Option<Threshold>)>,
        first: Slot,
        grid: Grid,
        arrival_times: ArrivalTimes,
    ) -> Self {
        let count = sources.len();
        let sawtooth = |longest: u64| {
            let histogram = AgeHistogram::new(count, grid.slot().as_nanos() as u64);
            Box::new(Sawtooth::new(grid.start(first), longest, histogram))
        };
        let meter = |(weight, threshold): (f64, Option<Threshold>)| SourceMeter {
            weight: weight / count as f64,
            age: SlotAge::new(first),
            first_age: first.0,
            sawtooth: match threshold {
                Some(Threshold::Time(time)) => Some(sawtooth(time.as_nanos() as u64)),
                _ => (arrival_times == ArrivalTimes::Any).then(|| sawtooth(u64::MAX)),
            },
            histogram: AgeHistogram::new(count, 1),
            threshold,
            slots_above: 0,
            completed: 0,
            measured_updates: 0,
            peak_sum: 0,
            peaks: 0,
        };
        let sources: Vec<_> = sources.map(meter).collect();
        let slope = sources.iter().map(|source| source.weight).sum();
        Self {
            first,
            grid,
            arrival_times,
            sources,
            costs: None,
            level: (Slot::FIRST, slope),
            slope,
        }
    }

    /// Has it measure the sources' costs too.
    pub fn with_costs(mut self, goals: &Goals) -> Self {
        let sources = (0..self.sources.len()).map(SourceId::new);
        self.costs = CostMeter::new(sources.map(|id| goals.of(id).cost.as_ref())).map(Box::new);
        self
    }

    /// One that follows the ages but measures no slot, and so needs no histograms.
    pub fn unmeasured(weights: impl ExactSizeIterator<Item = f64>, grid: Grid) -> Self {
        let never = Slot(u64::MAX / 4);
        let sources = weights.map(|weight| (weight, None));
        Self::new(sources, never, grid, ArrivalTimes::SlotStarts)
    }

    /// Takes an update that was completed in `slot`. Its last chunk arrives at `received`, which
    /// is after that slot if the chunk takes air time.
    #[inline]
    pub fn record(&mut self, id: SourceId, sampled: Stamp, slot: Slot, received: Nanos) -> Update {
        let level = self.weighted_age(slot.next());
        let source = &mut self.sources[id.index()];
        let (mut newest_slot, time) = date(sampled, self.grid);
        if source.completed > 0 {
            newest_slot = newest_slot.max(source.age.sampled);
        }
        let removed = (newest_slot - source.age.sampled) as f64;
        self.level = (slot.next(), level - source.weight * removed);

        if let Some(costs) = &mut self.costs
            && let Some(ages) = source.age.tooth(slot.next())
        {
            costs.add(id, ages, slot.next());
        }
        // A second update in one slot ends no tooth.
        if let Some(peak) = source.end_tooth(slot.next()) {
            source.peak_sum += u128::from(peak);
            source.peaks += 1;
        }
        source.age.update(newest_slot, slot);
        let is_measured = slot >= self.first;
        if let Some(sawtooth) = &mut source.sawtooth {
            let arrival = Arrival {
                sampled: time,
                received,
                is_measured,
            };
            sawtooth.update(arrival, self.grid.start(slot.next()));
        }
        source.completed += 1;
        if is_measured {
            source.measured_updates += 1;
        } else {
            source.first_age = source.age.at(self.first);
        }
        Update {
            source: id,
            number: source.completed,
            sampled,
            received_slot: slot,
            received,
        }
    }

    /// Takes an update that another meter has recorded.
    pub fn replay(&mut self, update: &Update) {
        self.record(
            update.source,
            update.sampled,
            update.received_slot,
            update.received,
        );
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
            area += source.weight * self.area(source, end);
        }
        (slots, area)
    }

    /// Each source's cost, summed over the measured slots before `end`. NaN if it has overflowed.
    pub fn cost_sums(&mut self, end: Slot) -> Vec<f64> {
        let sum = |(id, source): (SourceId, &SourceMeter)| match &mut self.costs {
            None => source.age.sum_before(end) as f64,
            Some(costs) => {
                let open = source.age.tooth(end);
                costs.teeth(id).cost + open.map_or(0.0, |ages| costs.cost_of(id, ages, end))
            }
        };
        let sources = (0..).map(SourceId::new).zip(&self.sources);
        sources.map(sum).collect()
    }

    /// For each source that has a threshold, over the measured slots before `end`: the sum of its
    /// ages, and its time above the threshold in slots.
    pub fn sums_above(&self, end: Slot) -> impl Iterator<Item = (SourceId, f64, f64)> {
        let sources = self.sources.iter().enumerate();
        sources.filter_map(move |(index, source)| {
            let above = self.slots_above(source, end)?;
            Some((
                SourceId::new(index),
                source.age.sum_before(end) as f64,
                above,
            ))
        })
    }

    /// A source's figures over the measured slots before `end`, and its age at `now`, which is in the
    /// slot before `end` or at its end.
    pub fn so_far(&self, id: SourceId, now: Nanos, end: Slot) -> AgesSoFar {
        let source = &self.sources[id.index()];
        let on_grid = || (source.age.at(end) - 1) as f64 * self.grid.slot().as_secs_f64();
        let in_time = |sawtooth: &Sawtooth| sawtooth.until(now).age_at(now) as f64 / 1e9;
        AgesSoFar {
            age: source.sawtooth.as_deref().map_or_else(on_grid, in_time),
            area: self.area(source, end),
            slots_above: self.slots_above(source, end),
            updates: source.completed,
        }
    }

    fn slots_above(&self, source: &SourceMeter, end: Slot) -> Option<f64> {
        Some(match source.threshold? {
            Threshold::Slots(_) => source.slots_above_before(end) as f64,
            Threshold::Time(_) => {
                let sawtooth = source.sawtooth.as_ref()?.until(self.grid.start(end));
                sawtooth.seconds_above() / self.grid.slot().as_secs_f64()
            }
        })
    }

    /// The area under a source's sawtooth in the measured slots before `end`, in s².
    fn area(&self, source: &SourceMeter, end: Slot) -> f64 {
        if let Some(sawtooth) = &source.sawtooth {
            return sawtooth.until(self.grid.start(end)).area();
        }
        let end = end.max(self.first);
        let (sum, slots) = (source.age.sum_before(end), u128::from(end.0 - self.first.0));
        let twice_area = if self.arrival_times == ArrivalTimes::SlotEnds {
            2 * sum - slots
        } else {
            2 * (sum + u128::from(source.age.at(end)) - u128::from(source.first_age)) - 3 * slots
        };
        twice_area as f64 / 2.0 * self.grid.slot().as_secs_f64().powi(2)
    }

    /// Each source's figures over the measured slots before `end`. The sawtooth ends at `until`,
    /// which may be within the last slot if arrivals can be at any time.
    pub fn finish(mut self, end: Slot, until: Nanos) -> Vec<SourceAges> {
        let measured = SlotRange {
            first: self.first,
            end: end.max(self.first),
        };
        let slots = measured.slots() as f64;
        let time = until.since(self.grid.start(self.first));
        let ratio = |sum: f64, count: f64| (count > 0.0).then(|| sum / count);
        let sources = std::mem::take(&mut self.sources);
        let mut costs = self.costs.take();
        let figures = |(id, mut source): (SourceId, SourceMeter)| {
            let teeth = costs.as_mut().map(|costs| {
                if let Some(ages) = source.age.tooth(measured.end) {
                    costs.add(id, ages, measured.end);
                }
                costs.teeth(id)
            });
            let sum = source.age.sum_before(measured.end) as f64;
            let cost = teeth.map_or(sum, |teeth| teeth.cost);
            source.end_tooth(measured.end);
            let percentile = |share| source.histogram.percentile(share, measured.slots());
            let mut ages = SourceAges {
                updates: source.measured_updates,
                mean: ratio(sum, slots),
                mean_peak: ratio(source.peak_sum as f64, source.peaks as f64),
                max: source.histogram.max(),
                percentiles: PERCENTILES.map(percentile),
                share_above_threshold: match (source.threshold, &source.sawtooth) {
                    (Some(Threshold::Slots(_)), _) => ratio(source.slots_above as f64, slots),
                    (Some(Threshold::Time(_)), Some(sawtooth)) => {
                        ratio(sawtooth.until(until).seconds_above(), time.as_secs_f64())
                    }
                    _ => None,
                },
                in_time: None,
                mean_cost: ratio(cost, slots).filter(|mean| mean.is_finite()),
                teeth,
                distributions: None,
            };
            if !time.is_zero() {
                let corners = source.histogram.shares_from(measured.slots());
                let corners = corners.map(|(age, share)| (age - 1.0, share));
                let in_slots = Distribution::new(AgeUnit::Slots, corners);
                let threshold = source.threshold.map(Threshold::level);
                let (figures, in_time) = match source.sawtooth.take() {
                    Some(sawtooth) => sawtooth.finish(until, time.as_nanos() as u64),
                    None => self.in_time(source, measured, ages.mean_peak),
                };
                let mut distributions = [in_slots, in_time];
                if let Some(((age, unit), share)) = threshold.zip(ages.share_above_threshold) {
                    distributions[unit as usize].pin(age, share);
                }
                (ages.in_time, ages.distributions) = (Some(figures), Some(distributions));
            }
            ages
        };
        let sources = (0..).map(SourceId::new).zip(sources);
        sources.map(figures).collect()
    }

    /// The sawtooth of a source that keeps to the grid, from its ages in slots.
    fn in_time(
        &self,
        mut source: SourceMeter,
        measured: SlotRange,
        mean_peak: Option<f64>,
    ) -> (AgesInTime, Distribution) {
        let slot = self.grid.slot().as_secs_f64();
        let mean = self.area(&source, measured.end) / (measured.slots() as f64 * slot);
        // How many slots the sawtooth is under h, at the end of the slot that h stands for.
        let mut under = 0.0;
        if self.arrival_times == ArrivalTimes::SlotStarts {
            let last_age = source.age.at(measured.end);
            source.histogram.add(last_age..=last_age);
            source.histogram.remove(source.first_age);
            under = 1.0;
        }
        let seconds = |age: f64| (age - under) * slot;
        let quantile = |share| source.histogram.quantile(share, measured.slots()) - 1.0;
        let corners = source.histogram.shares_from(measured.slots());
        let corners = corners.map(|(age, share)| (seconds(age - 1.0), share));
        let figures = AgesInTime {
            mean,
            mean_peak: mean_peak.map(seconds),
            max: seconds(source.histogram.max() as f64),
            percentiles: PERCENTILES.map(quantile).map(seconds),
        };
        (figures, Distribution::new(AgeUnit::Seconds, corners))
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
    /// If no update comes until `end`.
    #[inline]
    fn slots_above_before(&self, end: Slot) -> u64 {
        let (Some(Threshold::Slots(threshold)), Some(ages)) = (self.threshold, self.age.tooth(end))
        else {
            return self.slots_above;
        };
        self.slots_above + ages.end().saturating_sub(threshold.max(ages.start() - 1))
    }

    /// Books the ages since the last update, and returns the highest.
    #[inline]
    fn end_tooth(&mut self, end: Slot) -> Option<u64> {
        let ages = self.age.tooth(end)?;
        let high = *ages.end();
        self.slots_above = self.slots_above_before(end);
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
        let mut meter = AgeMeter::new([(1.0, None)].into_iter(), Slot(1), grid, ArrivalTimes::Any);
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
        meter.finish(Slot(9), Nanos(8 * MS)).remove(0)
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
        assert!((ages.in_time.unwrap().mean - 1.004).abs() < 1e-12);
    }

    #[test]
    fn the_ages_in_slots_tell_the_sawtooth_that_keeps_to_the_grid() {
        let grid = Grid::new(Duration::from_nanos(1 << 20));
        // The slots of each sample and of its arrival. Every window of them is measured.
        let updates = [(1, 1), (2, 2), (3, 9), (10, 10), (11, 13), (19, 20)];
        let windows = (1..23).flat_map(|first| (first + 1..24).map(move |end| (first, end)));
        for (first, end) in windows {
            for (on_grid, air) in [(ArrivalTimes::SlotStarts, 0), (ArrivalTimes::SlotEnds, 1)] {
                let [derived, integrated] = [on_grid, ArrivalTimes::Any].map(|times| {
                    let source = [(1.0, None)].into_iter();
                    let mut meter = AgeMeter::new(source, Slot(first), grid, times);
                    for (sampled, slot) in updates.into_iter().filter(|update| update.1 < end) {
                        let stamp = Stamp {
                            slot: Slot(sampled),
                            time: grid.start(Slot(sampled)),
                        };
                        meter.record(SourceId(0), stamp, Slot(slot), grid.start(Slot(slot + air)));
                    }
                    let area = meter.weighted_sums(Slot(end)).1;
                    let ages = meter.finish(Slot(end), grid.start(Slot(end))).remove(0);
                    let (ages, [_, line]) = ages.in_time.zip(ages.distributions).unwrap();
                    assert!((line.quantile(0.95) - ages.percentiles[1]).abs() < 1e-12);
                    let peak = ages.mean_peak.unwrap_or(-1.0);
                    [&[area, ages.mean, peak, ages.max], &ages.percentiles[..]].concat()
                });
                let agree = |(one, other): (&f64, &f64)| (one - other).abs() < 1e-12;
                assert!(
                    derived.iter().zip(&integrated).all(agree),
                    "{first}..{end}, {on_grid:?}: {derived:?} against {integrated:?}"
                );
            }
        }
    }
}
