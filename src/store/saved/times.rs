//! The ages in time of a run whose report lacks them, as those of formats 1 and 2 do.

use crate::{
    model::{AgeMeter, AgesInTime, ArrivalTimes, Slot, SlotRange, Update},
    results::{Report, half_width_95},
    scenario::Scenario,
    theory,
};

/// As many as those releases measured a run in.
const BATCHES: u64 = 10;

/// A meter for the updates of `updates.csv`.
pub fn meter_of_log(scenario: &Scenario) -> AgeMeter {
    let sources = (scenario.sources.iter()).map(|source| (source.weight, source.age_threshold));
    AgeMeter::new(
        sources,
        scenario.measured().first,
        scenario.grid(),
        ArrivalTimes::Any,
    )
}

/// Measures the ages again while `updates.csv` is replayed.
pub struct LoggedTimes<'a> {
    scenario: &'a Scenario,
    meter: AgeMeter,
    measured: SlotRange,
    batch_slots: u64,
    /// The weighted area under the sawtooths, at the start and after each whole batch.
    areas: Vec<f64>,
}

impl<'a> LoggedTimes<'a> {
    /// `None` if the report lacks nothing. A meter takes as much memory as the report does.
    pub fn new(scenario: &'a Scenario, report: &Report) -> Option<Self> {
        let mut sources = report.sources.iter();
        sources
            .any(|source| source.age_seconds.is_none())
            .then(|| Self {
                scenario,
                meter: meter_of_log(scenario),
                measured: SlotRange::new(report.warmup, report.slots),
                batch_slots: (report.slots / BATCHES).max(1),
                areas: vec![0.0],
            })
    }

    pub fn update(&mut self, update: &Update) {
        self.reach(update.received_slot);
        self.meter.replay(update);
    }

    /// Notes that the meter has every update of the slots before `slot`, and no other.
    fn reach(&mut self, slot: Slot) {
        while let end = Slot(self.measured.first.0 + self.areas.len() as u64 * self.batch_slots)
            && end <= slot
        {
            self.areas.push(self.meter.weighted_sums(end).1);
        }
    }

    /// Fills in what the report lacks, after the whole log.
    pub fn complete(mut self, report: &mut Report) {
        let (grid, end) = (self.scenario.grid(), self.measured.end);
        self.reach(end);
        let ages = self.meter.finish(end, grid.start(end));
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
        for ((source, times), ages) in report.sources.iter_mut().zip(times).zip(ages) {
            let mean = source.mean_age_seconds.unwrap_or(times.mean);
            source.set_times(AgesInTime { mean, ..times });
            source.distributions = ages.distributions;
        }
    }
}
