//! What `updates.csv` alone tells of a run that never wrote its report.

use std::path::Path;

use serde_json::json;

use super::{
    rows::{self, LogEnd},
    times::meter_of_log,
};
use crate::{
    error::Result,
    model::{Nanos, SourceAges},
    results::{Deadline, History, Report, SourceReport, Status, all_met, holds, to_json},
    scenario::{FORMAT, Scenario, SourceSpec},
    theory,
};

/// The fields of a report that the log supports, up to its last update. The others mean nothing.
pub fn read(log: &Path, scenario: &Scenario) -> Result<(Report, History)> {
    let (settings, planned, grid) = (&scenario.settings, scenario.measured(), scenario.grid());
    let mut history = History::new(scenario);
    let mut meter = meter_of_log(scenario).with_costs(&scenario.goals());
    let mut latest = Nanos(0);
    rows::updates(log, scenario, planned.end, LogEnd::MayBeTorn, |update| {
        latest = latest.max(update.received);
        history.update(update);
        meter.replay(update);
    })?;

    // Whatever came after the last logged update is unknown, so the measurement ends there.
    let measured = history.measured();
    let ages = meter.finish(measured.end, latest.min(grid.start(measured.end)));
    let summarize = |(source, ages): (&SourceSpec, SourceAges)| SourceReport {
        name: source.name.clone(),
        weight: source.weight,
        mean_age_slots: ages.mean,
        mean_cost: ages.mean_cost,
        mean_age_seconds: ages.in_time.map(|ages| ages.mean),
        share_above_threshold: ages.share_above_threshold,
        updates: ages.updates,
        distributions: ages.distributions,
        // The log does not show what a verdict needs.
        deadline: Deadline::of(source).map(|deadline| Deadline {
            met: (ages.share_above_threshold).map(|share| holds(share, deadline.must_hold)),
            ..deadline
        }),
        ..SourceReport::default()
    };
    let sources: Vec<_> = scenario.sources.iter().zip(ages).map(summarize).collect();
    let profiles = scenario.profiles();
    let weighted = |age: fn(&SourceReport) -> Option<f64>| {
        age(&sources[0]).map(|_| theory::weighted_age(&profiles, sources.iter().filter_map(age)))
    };
    let mut report = Report {
        format: FORMAT,
        // Scripts know four statuses, and a run that never reported has not succeeded.
        status: Status::Failed,
        name: settings.name.clone(),
        policy: settings.policy.to_string(),
        seed: settings.seed,
        slot_seconds: grid.slot().as_secs_f64(),
        slots: measured.slots(),
        planned_slots: settings.slots,
        warmup: settings.warmup(),
        weighted_age_slots: weighted(|source| source.mean_age_slots),
        weighted_age_seconds: weighted(|source| source.mean_age_seconds),
        deadlines_met: all_met(sources.iter().filter_map(|source| source.deadline?.met)),
        sources,
        ..Report::default()
    };
    report.add_costs(scenario);
    report.warnings.extend(report.overflow(scenario));
    report.add_tables(scenario);
    Ok((report, history))
}

/// Only the fields that `read` has filled.
pub fn json(report: &Report) -> String {
    let source = |source: &SourceReport| {
        json!({
            "name": source.name,
            "weight": source.weight,
            "mean_age_slots": source.mean_age_slots,
            "mean_age_seconds": source.mean_age_seconds,
            "share_above_threshold": source.share_above_threshold,
            "mean_cost": source.mean_cost,
            "updates": source.updates,
            "deadline": source.deadline,
        })
    };
    to_json(&json!({
        "format": report.format,
        "status": report.status,
        "partial": true,
        "name": report.name,
        "policy": report.policy,
        "seed": report.seed,
        "slot_seconds": report.slot_seconds,
        "slots": report.slots,
        "planned_slots": report.planned_slots,
        "warmup": report.warmup,
        "weighted_age_slots": report.weighted_age_slots,
        "weighted_age_seconds": report.weighted_age_seconds,
        "objective": report.objective,
        "weighted_cost": report.weighted_cost,
        "worst_weighted_cost": report.worst_weighted_cost,
        "worst_source": report.worst_source,
        "deadlines_met": report.deadlines_met,
        "sources": Vec::from_iter(report.sources.iter().map(source)),
    }))
}
