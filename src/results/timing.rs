//! Latency histograms, and what they say of the slot length.

use std::time::{Duration, SystemTime};

use hdrhistogram::{
    Histogram,
    serialization::{
        V2DeflateSerializer,
        interval_log::{IntervalLogWriterBuilder, Tag},
    },
};

use super::{Latency, Report, mean};
use crate::{
    error::{Context, Result},
    text::{exact_duration, show_percent, show_seconds},
};

/// The share of missed slots and late chunks from which a result is doubtful.
const DOUBTFUL: f64 = 0.01;
/// Any kernel holds a process up for less than this now and then.
const SHORTEST_PAUSE: Duration = Duration::from_millis(50);

/// Times of the measured slots, in ns.
pub struct Timing {
    pub decision: LatencyHistogram,
    pub round_trip: LatencyHistogram,
    pub lateness: LatencyHistogram,
    /// How long each run of missed slots lasted.
    pub stalls: LatencyHistogram,
    /// Whether another program makes a source's samples, which rules out lockstep.
    pub is_fed: bool,
}

pub struct LatencyHistogram {
    histogram: Histogram<u64>,
    /// Exact, as the histogram's own are not.
    sum: u128,
    max: u64,
}

impl Default for Timing {
    fn default() -> Self {
        // The range is all of u64, so nothing is clamped and nothing grows during the run.
        let series = || LatencyHistogram {
            histogram: Histogram::new_with_max(u64::MAX, 3).expect("the bounds are valid"),
            sum: 0,
            max: 0,
        };
        Self {
            decision: series(),
            round_trip: series(),
            lateness: series(),
            stalls: series(),
            is_fed: false,
        }
    }
}

impl LatencyHistogram {
    #[inline]
    pub fn record(&mut self, nanos: i64) {
        let nanos = nanos.max(0) as u64;
        self.histogram.saturating_record(nanos);
        self.sum += u128::from(nanos);
        self.max = self.max.max(nanos);
    }

    fn latency(&self) -> Option<Latency> {
        let count = self.histogram.len();
        let [p50, p99, p999] =
            [0.5, 0.99, 0.999].map(|share| self.histogram.value_at_quantile(share).min(self.max));
        (count > 0).then(|| Latency {
            p50,
            p99,
            p999,
            max: self.max,
            mean: self.sum as f64 / count as f64,
            count,
        })
    }
}

impl Timing {
    /// Fills in the report's latencies, and warns if the slots did not hold.
    pub fn add_to(&self, report: &mut Report) {
        report.decision_ns = self.decision.latency();
        report.round_trip_ns = self.round_trip.latency();
        report.slot_lateness_ns = self.lateness.latency();
        let share = |count: u64| count as f64 / report.slots.max(1) as f64;
        let missed = share(report.missed_slots);
        // Over a long path, a late chunk is the path's jitter, which is there to be measured.
        let late = if spans_slots(report) {
            0.0
        } else {
            share(report.late_chunks)
        };
        if missed > DOUBTFUL && report.air_time.is_some() {
            // Under a medium, a longer slot would change nothing.
            report.warnings.push(format!(
                "{:.1}% of the air time was missed, so the age is partly this machine's timing; \
                 repeat the run on a quieter machine, or with a `turnaround` that it can keep{}",
                100.0 * missed,
                self.or_lockstep()
            ));
        } else if missed + late > DOUBTFUL && report.air_time.is_none() {
            let slot = self.slot_that_holds(report);
            report.suggested_slot_seconds = Some(slot.as_secs_f64());
            report.warnings.push(format!(
                "{:.1}% of the slots were missed and {:.1}% had a late chunk, so the age is \
                 partly this machine's timing: it did not hold {} slots. Try --slot {}, which cuts \
                 the channel's capacity to {} of this run's{}",
                100.0 * missed,
                100.0 * late,
                show_seconds(report.slot_seconds),
                exact_duration(slot),
                show_percent(report.slot_seconds / slot.as_secs_f64()),
                self.or_lockstep()
            ));
        } else {
            self.warn_of_stalls(report);
        }
    }

    fn or_lockstep(&self) -> &'static str {
        if self.is_fed {
            ""
        } else {
            ", or use --clock lockstep"
        }
    }

    /// One long stall can miss few of the slots, and still add much to the age.
    fn warn_of_stalls(&self, report: &mut Report) {
        let stalls = self.stalls.histogram.iter_recorded().flat_map(|stall| {
            let length = Duration::from_nanos(stall.value_iterated_to());
            std::iter::repeat_n(length, stall.count_at_value() as usize)
        });
        let weights = report.sources.iter().map(|source| Some(source.weight));
        let age = report.weighted_age_slots.zip(mean(weights));
        if age.is_some_and(|(age, weight)| pauses_matter(stalls, age / weight, report)) {
            report.warnings.push(format!(
                "the base station stalled for up to {}, and the ages include that; repeat the run \
                 on a quieter machine{}",
                show_seconds(self.stalls.max as f64 / 1e9),
                self.or_lockstep()
            ));
        }
    }

    /// The shortest longer slot that fits a slot's work twice, and outlasts nearly all the stalls.
    fn slot_that_holds(&self, report: &Report) -> Duration {
        let work: u64 = [
            report.decision_ns,
            report.round_trip_ns.filter(|_| !spans_slots(report)),
        ]
        .iter()
        .flatten()
        .map(|latency| latency.p99)
        .sum();
        let allowed = DOUBTFUL / 2.0 * report.slots as f64 * report.slot_seconds * 1e9;
        let lost_at = |slot: Duration| {
            let stalls = self
                .stalls
                .histogram
                .iter_recorded()
                .filter(|stall| u128::from(stall.value_iterated_to()) > slot.as_nanos());
            stalls
                .map(|stall| stall.value_iterated_to() as f64 * stall.count_at_value() as f64)
                .sum::<f64>()
        };
        let mut slot = round_up_slot(
            Duration::from_nanos(2 * work).max(Duration::from_secs_f64(1.5 * report.slot_seconds)),
        );
        while lost_at(slot) > allowed {
            slot = round_up_slot(slot * 3 / 2);
        }
        slot
    }

    /// The histograms as an HdrHistogram interval log, with one tagged interval each.
    pub fn log(&self, start: SystemTime, length: Duration) -> Result<Vec<u8>> {
        let (place, mut log, mut serializer) =
            ("the histogram log", Vec::new(), V2DeflateSerializer::new());
        let mut writer = IntervalLogWriterBuilder::new()
            .add_comment("[Histogram log format version 1.3]")
            .add_comment("[Values are nanoseconds; Interval_Max is milliseconds]")
            .with_start_time(start)
            .with_max_value_divisor(1e6)
            .begin_log_with(&mut log, &mut serializer)
            .or_fail(place)?;
        for (tag, series) in [
            ("decision", &self.decision),
            ("round_trip", &self.round_trip),
            ("slot_lateness", &self.lateness),
        ] {
            // Other languages' readers hold the range in a signed integer.
            let mut copy = Histogram::<u64>::new_with_max(series.max.max(2), 3).or_fail(place)?;
            copy.auto(true);
            copy.add(&series.histogram).or_fail(place)?;
            if !copy.is_empty() {
                writer
                    .write_histogram(&copy, Duration::ZERO, length, Tag::new(tag))
                    .or_fail(place)?;
            }
        }
        Ok(log)
    }
}

/// Whether times in which nothing was delivered make up much of a mean age of `age` slots.
pub fn pauses_matter(pauses: impl Iterator<Item = Duration>, age: f64, report: &Report) -> bool {
    // Each adds a triangle to the area under the age.
    let area: f64 = pauses
        .filter(|&pause| pause >= SHORTEST_PAUSE)
        .map(|pause| (pause.as_secs_f64() / report.slot_seconds).powi(2) / 2.0)
        .sum();
    area > 0.05 * age * report.slots as f64
}

/// Whether the run was pipelined over a path whose usual round trip takes much of a slot, or more.
fn spans_slots(report: &Report) -> bool {
    let usual = report
        .round_trip_ns
        .map_or(0.0, |trip| trip.p50 as f64 / 1e9);
    report.window > 1 && usual > report.slot_seconds / 2.0
}

/// The next of 1, 2, 5, 10, 20, … µs.
pub fn round_up_slot(at_least: Duration) -> Duration {
    let steps = (0..12)
        .flat_map(|power| [1, 2, 5].map(|digit| Duration::from_micros(digit * 10u64.pow(power))));
    steps
        .into_iter()
        .find(|&slot| slot >= at_least)
        .unwrap_or(at_least)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::SourceReport;

    /// The warnings of 100 s at an age of 3 slots, with these stalls in ms.
    fn warnings(stalls: &[u64]) -> Vec<String> {
        let mut timing = Timing::default();
        for &stall in stalls {
            timing.stalls.record(stall as i64 * 1_000_000);
        }
        let source = SourceReport {
            weight: 2.0,
            ..SourceReport::default()
        };
        let mut report = Report {
            slot_seconds: 1e-3,
            slots: 100_000,
            missed_slots: stalls.iter().sum(),
            weighted_age_slots: Some(6.0),
            sources: vec![source],
            ..Report::default()
        };
        timing.add_to(&mut report);
        report.warnings
    }

    #[test]
    fn one_long_stall_is_warned_of_and_as_many_slots_in_short_ones_are_not() {
        // It adds 450² / 2 / 100,000, or one slot, to the age.
        assert!(warnings(&[450])[0].contains("stalled for up to 450 ms"));
        assert!(warnings(&[5; 90]).is_empty());
        assert!(warnings(&[60]).is_empty());
    }
}
