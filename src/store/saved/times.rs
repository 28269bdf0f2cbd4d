//! The ages in time of a run whose report lacks them, as those of formats 1 and 2 do.

use crate::{
    model::{AgeMeter, AgesInTime, Slot, SlotRange},
    results::{Report, half_width_95},
    scenario::Scenario,
    theory,
};

/// As many as those releases measured a run in.
const BATCHES: u64 = 10;

/// Follows a meter while `updates.csv` is replayed into it.
pub struct LoggedTimes<'a> {
    scenario: &'a Scenario,
    measured: SlotRange,
    batch_slots: u64,
    /// The weighted area under the sawtooths, at the start and after each whole batch.
    areas: Vec<f64>,
}

impl<'a> LoggedTimes<'a> {
    pub fn new(scenario: &'a Scenario, measured: SlotRange) -> Self {
        Self {
            scenario,
            measured,
            batch_slots: (measured.slots() / BATCHES).max(1),
            areas: vec![0.0],
        }
    }

    /// Notes that the meter has every update of the slots before `slot`, and no other.
    pub fn reach(&mut self, slot: Slot, meter: &AgeMeter) {
        while let end = Slot(self.measured.first.0 + self.areas.len() as u64 * self.batch_slots)
            && end <= slot
        {
            self.areas.push(meter.weighted_sums(end).1);
        }
    }

    /// Fills in what the report lacks, from a meter that has the whole log.
    pub fn complete(mut self, report: &mut Report, meter: &AgeMeter) {
        let mut sources = report.sources.iter();
        if sources.all(|source| source.age_seconds.is_some()) {
            return;
        }
        let (grid, end) = (self.scenario.grid(), self.measured.end);
        self.reach(end, meter);
        let ages = meter.clone().finish(end, grid.start(end));
        let Some(times): Option<Vec<_>> = ages.iter().map(|ages| ages.in_time).collect() else {
            return;
        };
        if report.weighted_age_seconds.is_none() {
            let means = times.iter().map(|ages| ages.mean);
            let seconds = self.batch_slots as f64 * grid.slot().as_secs_f64();
            let batch = |areas: &[f64]| (areas[1] - areas[0]) / seconds;
            let batches: Vec<f64> = self.areas.windows(2).map(batch).collect();
            report.weighted_age_seconds =
                Some(theory::weighted_age(&self.scenario.profiles(), means));
            report.weighted_age_seconds_ci95 = half_width_95(&batches);
        }
        for (source, ages) in report.sources.iter_mut().zip(times) {
            let mean = source.mean_age_seconds.unwrap_or(ages.mean);
            source.set_times(AgesInTime { mean, ..ages });
        }
    }
}
