//! What only a testbed can add to a report: its clocks, its outages, and its own error.

use std::{
    collections::{BTreeMap, HashSet},
    time::Duration,
};

use crate::{
    model::{Grid, Sampling, Slot, SourceId},
    node::Roster,
    results::{OutageReport, Report, SourceReport, Status, pauses_matter},
    scenario::{Clock, Scenario, SourceSpec},
    text::{counted, show_percent, show_seconds, some_sources},
    wire::SampleOrigin,
};

/// The share of a source's polls, and their number, from which real losses are no mishap.
const LEAST_REAL_LOSS: f64 = 0.01;
const LEAST_REAL_LOSSES: u64 = 5;
/// A silence this long is told of, however little it adds to the age.
const LONG_SILENCE: Duration = Duration::from_millis(250);
/// Sources of 0.1 and 0.2 ignore a poll that names a later slot, or under a medium a later tick.
const LAST_OLD_SLOT: Slot = Slot(2_000_000_000_001);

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
    if realtime {
        report.warnings.extend(silences(report, roster));
        report.warnings.extend(real_losses(report, roster));
    }
}

/// Whether a source's samples come from another program, at times that lockstep cannot keep.
pub fn is_fed(report: &Report, roster: &Roster) -> bool {
    let mut sources = (0..report.sources.len()).map(SourceId::new);
    sources.any(|source| roster.features(source).origin != SampleOrigin::Rule)
}

/// A warning of sources that stopped answering for a while, with no outage.
fn silences(report: &Report, roster: &Roster) -> Option<String> {
    let mut by_source: BTreeMap<SourceId, Vec<Duration>> = BTreeMap::new();
    for silence in &roster.silences {
        if silence.until.0 > report.warmup {
            by_source
                .entry(silence.source)
                .or_default()
                .push(silence.length);
        }
    }
    let mut silent = Vec::new();
    for (id, lengths) in by_source {
        let source = &report.sources[id.index()];
        let longest = *lengths.iter().max()?;
        let age = source.mean_age_slots?;
        if longest >= LONG_SILENCE || pauses_matter(lengths.into_iter(), age, report) {
            silent.push((source, longest));
        }
    }
    let (worst, longest) = silent.iter().max_by_key(|(_, longest)| longest)?;
    Some(format!(
        "{} did not answer for up to {}, and the ages include that; a process was stopped or \
         short of CPU, or its path was down",
        some_sources(&worst.name, silent.len()),
        show_seconds(longest.as_secs_f64())
    ))
}

/// A warning of losses that the scenario did not ask for, and that no outage explains.
fn real_losses(report: &Report, roster: &Roster) -> Option<String> {
    let away: HashSet<&String> = report.outages.iter().map(|outage| &outage.source).collect();
    let share = |source: &SourceReport| source.real_losses as f64 / source.polls.max(1) as f64;
    let lossy: Vec<&SourceReport> = report
        .sources
        .iter()
        .filter(|source| source.real_losses >= LEAST_REAL_LOSSES && share(source) > LEAST_REAL_LOSS)
        .filter(|source| !away.contains(&source.name))
        .collect();
    let worst = lossy.iter().max_by(|a, b| share(a).total_cmp(&share(b)))?;
    let advice = if is_fed(report, roster) {
        ""
    } else {
        "; --clock lockstep leaves it out"
    };
    Some(format!(
        "the real network lost up to {} of the polls of {}, on top of any loss that the scenario \
         sets. The ages include that, and the bounds do not{advice}",
        show_percent(share(worst)),
        some_sources(&worst.name, lossy.len())
    ))
}

/// Warns of older sources with which the run differs from `sim`.
pub fn warn_of_old_sources(report: &mut Report, roster: &Roster, scenario: &Scenario) {
    let settings = &scenario.settings;
    let has_medium = settings.medium.is_some();
    let warning = |is_hit: &dyn Fn(SourceId, &SourceSpec) -> bool, trouble: &str| {
        let sources = scenario.sources.iter().enumerate();
        let mut hit = sources.filter(|&(index, source)| is_hit(SourceId::new(index), source));
        let name = &hit.next()?.1.name;
        let count = counted(1 + hit.count(), "older source");
        Some(format!("{count}, such as `{name}`, {trouble}"))
    };
    let is_held_up = |id, source: &SourceSpec| {
        let is_slow = roster.path_timeout(id) > scenario.turn();
        let is_far = source.link.is_delayed() || (settings.clock == Clock::Realtime && is_slow);
        (is_far || scenario.largest_grant() > 1)
            && settings.most_in_flight() > 1
            && source.chunks > 1
            && !roster.features(id).takes_tickets
    };
    let counts_slots = |id| has_medium && !roster.features(id).takes_grants;
    let is_long = scenario.grid().start(scenario.measured().end) > Grid::TICKS.start(LAST_OLD_SLOT);
    let warnings = [
        warning(
            &is_held_up,
            "cannot be asked for more of an update until its first chunk has come, so the age \
             is above that of `sim`; upgrade them, or pass --window 1",
        ),
        warning(
            &|id, source| counts_slots(id) && matches!(source.sampling, Sampling::Random(_)),
            "will draw other random samples under a medium than `sim` does, and slowly, so the \
             schedule differs; upgrade them",
        ),
        warning(
            &|id, _| counts_slots(id) && is_long,
            "will answer no poll after 55 hours under a medium; upgrade them, or shorten the run",
        ),
    ];
    report.warnings.extend(warnings.into_iter().flatten());
}
