//! What a testbed can say of its own error.

use std::time::Duration;

use crate::{
    model::SourceId,
    node::Roster,
    platform,
    results::{OutageReport, Report, Status, round_up_slot},
    scenario::{Clock, Scenario},
    text::{exact_duration, show_seconds},
};

/// Below this, a common kernel's own hiccups cost more than a slot in a hundred.
const SHORTEST_AUTOMATIC_SLOT: Duration = Duration::from_micros(500);

/// Settles `slot = "auto"`, and warns of a slot that the measured `round_trip` does not fit.
pub fn fit_slot(scenario: &mut Scenario, round_trip: Duration) -> Option<String> {
    let settings = &mut scenario.settings;
    if settings.clock == Clock::Lockstep {
        settings.slot = Some(settings.slot_or_default());
        return None;
    }
    let (holds, trip) = (
        round_up_slot(4 * round_trip),
        show_seconds(round_trip.as_secs_f64()),
    );
    let Some(slot) = settings.slot else {
        // Delays were checked against their limit in slots of the default length.
        let delayed = scenario
            .sources
            .iter()
            .any(|source| source.link.is_delayed());
        let slot = holds.max(if delayed {
            settings.slot_or_default()
        } else {
            SHORTEST_AUTOMATIC_SLOT
        });
        tracing::info!(
            "round trips take up to {trip}, so the slot is {}",
            exact_duration(slot)
        );
        settings.slot = Some(slot);
        return None;
    };
    (slot < round_trip * 5 / 4).then(|| {
        let warning = format!(
            "round trips took {trip} before the run, which a slot of {} does not hold; use --slot {} or --slot auto",
            exact_duration(slot),
            exact_duration(holds)
        );
        tracing::warn!("{warning}");
        warning
    })
}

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
            (source.clock_offset_ns, source.clock_error_bound_ns) =
                (Some(estimate.offset), Some(estimate.bound));
            (source.clock_drift_ppm, source.clock_drift_error_ppm) = estimate.drift.unzip();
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
