//! What only a testbed can add to a report: its clocks, its outages, and its own error.

use crate::{
    model::SourceId,
    node::Roster,
    platform,
    results::{OutageReport, Report, Status},
    scenario::{Clock, Scenario, SourceSpec},
    text::counted,
};

/// What two readings of the clock measure with nothing between them, in ns: the median of many.
pub fn timer_cost() -> u64 {
    let mut costs = [0; 1001].map(|_| {
        let before = platform::now();
        platform::now() - before
    });
    *costs.select_nth_unstable(500).1 as u64
}

/// Adds the sources' clocks and outages to a report. `finished` says that every slot was run.
pub fn add_roster(report: &mut Report, roster: &Roster, finished: bool) {
    let realtime = report.clock == Some(Clock::Realtime);
    for (index, source) in report.sources.iter_mut().enumerate().filter(|_| realtime) {
        if let Some(estimate) = roster.clock_estimate(SourceId::new(index)) {
            source.clock_offset_ns = Some(estimate.offset);
            source.clock_error_bound_ns = Some(estimate.bound);
            source.clock_drift_ppm = estimate.drift.map(|drift| drift.0);
            source.clock_drift_error_ppm = estimate.drift.map(|drift| drift.1);
        }
    }
    // Lockstep waits out a silence, so only a restart, or the end of the run, can come of one.
    for outage in roster
        .outages()
        .iter()
        .filter(|outage| realtime || outage.restarted || (!finished && outage.until.is_none()))
    {
        let source = roster.name(outage.source).to_owned();
        if report.outages.len() < 5 {
            let until = outage
                .until
                .map_or_else(|| "the end".into(), |slot| format!("slot {}", slot.0));
            let how = if outage.restarted {
                ", when a new process joined"
            } else {
                ""
            };
            report.warnings.push(format!(
                "`{source}` did not answer from slot {} until {until}{how}",
                outage.from.0
            ));
        }
        report.outages.push(OutageReport {
            source,
            from_slot: outage.from,
            until_slot: outage.until,
            restarted: outage.restarted,
        });
    }
    if report.outages.len() > 5 {
        report.warnings.push(format!(
            "there were {} outages in all; report.json lists them",
            report.outages.len()
        ));
    }
    if !report.outages.is_empty() {
        report.status = Status::Degraded;
    }
}

/// Warns of sources that cost an update a round trip which `sim` does not.
pub fn warn_of_old_sources(report: &mut Report, roster: &Roster, scenario: &Scenario) {
    if report.window == 1 {
        return;
    }
    let slot = scenario.grid().slot();
    let is_held_up = |&(index, source): &(usize, &SourceSpec)| {
        let id = SourceId::new(index);
        let is_far = source.link.is_delayed()
            || (report.clock == Some(Clock::Realtime) && roster.path_timeout(id) > slot);
        is_far && source.chunks > 1 && !roster.takes_tickets(id)
    };
    let held_up: Vec<_> = scenario
        .sources
        .iter()
        .enumerate()
        .filter(is_held_up)
        .collect();
    if let Some((_, first)) = held_up.first() {
        report.warnings.push(format!(
            "{}, such as `{}`, cannot be asked for more of an update until its first chunk has \
             come, so the age is above that of `sim`; upgrade them, or pass --window 1",
            counted(held_up.len(), "older source"),
            first.name
        ));
    }
}
