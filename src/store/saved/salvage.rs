//! What `updates.csv` alone tells of a run that never wrote its report.

use std::{
    fmt::{self, Display, Formatter},
    path::Path,
};

use serde::Serialize;

use super::rows::{self, LogEnd};
use crate::{
    error::Result,
    model::{Nanos, Sawtooth, Slot, SlotAge},
    node::Threshold,
    results::{History, Status},
    scenario::{Clock, FORMAT, Scenario, SourceSpec},
    text::{MOST_ROWS, excerpt, show_seconds, table},
    theory,
};

/// The fields of a report that the log supports, up to its last update.
#[derive(Clone, Debug, Serialize)]
pub struct Salvage {
    format: u64,
    /// Scripts know four statuses, and a run that never reported has not succeeded.
    status: Status,
    partial: bool,
    pub name: String,
    pub policy: String,
    pub seed: u64,
    pub slots: u64,
    pub planned_slots: u64,
    pub warmup: u64,
    pub weighted_age_slots: Option<f64>,
    pub weighted_age_seconds: Option<f64>,
    pub sources: Vec<SalvagedSource>,
}

#[derive(Clone, Debug, Serialize)]
pub struct SalvagedSource {
    pub name: String,
    pub weight: f64,
    pub mean_age_slots: Option<f64>,
    pub mean_age_seconds: Option<f64>,
    pub share_above_threshold: Option<f64>,
    pub updates: u64,
}

struct Account {
    age: SlotAge,
    sawtooth: Sawtooth,
    /// The age in slots whose excess is counted.
    limit: u64,
    slots_above: u64,
    updates: u64,
}

impl Account {
    fn new(source: &SourceSpec, first: Slot, start: Nanos) -> Self {
        let (limit, time) = match source.age_threshold {
            Some(Threshold::Slots(slots)) => (slots, i64::MAX),
            Some(Threshold::Time(time)) => (u64::MAX, (Nanos(0) + time).0),
            None => (u64::MAX, i64::MAX),
        };
        Self {
            age: SlotAge::new(first),
            sawtooth: Sawtooth::new(start, time),
            limit,
            slots_above: 0,
            updates: 0,
        }
    }

    fn end_tooth(&mut self, end: Slot) {
        if let Some(ages) = self.age.tooth(end) {
            self.slots_above += ages.end().saturating_sub(self.limit.max(ages.start() - 1));
        }
    }
}

pub fn read(log: &Path, scenario: &Scenario) -> Result<(Salvage, History)> {
    let (settings, planned, grid) = (&scenario.settings, scenario.window(), scenario.grid());
    let start = grid.start(planned.first);
    let mut accounts: Vec<_> = scenario
        .sources
        .iter()
        .map(|source| Account::new(source, planned.first, start))
        .collect();
    let (mut history, mut latest, mut off_grid) = (History::new(scenario), start, false);
    rows::updates(log, scenario, planned.end, LogEnd::MayBeTorn, |update| {
        let (index, slot) = (update.source.index(), update.received_slot);
        let account = &mut accounts[index];
        account.end_tooth(slot.next());
        account.age.update(update.sampled.slot, slot);
        account
            .sawtooth
            .update(update.sampled.time, update.received);
        account.updates += u64::from(planned.contains(slot));
        latest = latest.max(update.received);
        off_grid |=
            update.received != grid.start(slot) && !scenario.sources[index].link.is_delayed();
        history.update(update);
    })?;

    // `sim` saves the scenario's clock too, but in virtual time only a delay takes an arrival off the grid.
    let realtime = settings.clock == Clock::Realtime && off_grid;
    // Whatever came after the last logged update is unknown, so the measurement ends there.
    let window = history.measured();
    let slots = Some(window.slots() as f64).filter(|&slots| slots > 0.0);
    let seconds = Some(latest.since(start).as_secs_f64()).filter(|&seconds| seconds > 0.0);
    let summarize = |(source, mut account): (&SourceSpec, Account)| {
        account.end_tooth(window.end);
        let sawtooth = account.sawtooth.until(latest);
        SalvagedSource {
            name: source.name.clone(),
            weight: source.weight,
            mean_age_slots: slots.map(|slots| account.age.sum_before(window.end) as f64 / slots),
            mean_age_seconds: seconds
                .filter(|_| realtime)
                .map(|seconds| sawtooth.area() / seconds),
            share_above_threshold: source.age_threshold.and_then(|threshold| match threshold {
                Threshold::Slots(_) => Some(account.slots_above as f64 / slots?),
                Threshold::Time(_) => Some(sawtooth.seconds_above() / seconds?),
            }),
            updates: account.updates,
        }
    };
    let sources: Vec<_> = scenario
        .sources
        .iter()
        .zip(accounts)
        .map(summarize)
        .collect();
    let profiles = scenario.profiles();
    let weighted = |age: fn(&SalvagedSource) -> Option<f64>| {
        age(&sources[0]).map(|_| theory::weighted_age(&profiles, sources.iter().filter_map(age)))
    };
    let salvage = Salvage {
        format: FORMAT,
        status: Status::Failed,
        partial: true,
        name: settings.name.clone(),
        policy: settings.policy.to_string(),
        seed: settings.seed,
        slots: window.slots(),
        planned_slots: settings.slots,
        warmup: settings.warmup(),
        weighted_age_slots: weighted(|source| source.mean_age_slots),
        weighted_age_seconds: weighted(|source| source.mean_age_seconds),
        sources,
    };
    Ok((salvage, history))
}

impl Salvage {
    pub const CAVEAT: &str = "there is no report.json, so the run was killed or is still going. Ages come from \
        updates.csv, up to its last whole row; losses, latencies, missed slots and outages are unknown";

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a salvage has only string keys") + "\n"
    }
}

impl Display for Salvage {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        writeln!(out, "{} under {}", self.name, excerpt(&self.policy))?;
        writeln!(
            out,
            "partial: the log covers {} of the {} measured slots",
            self.slots, self.planned_slots
        )?;
        let Some(age) = self.weighted_age_slots else {
            return Ok(());
        };
        writeln!(
            out,
            "\nWeighted age, as far as the log goes.\n  in slots     {age:.2}"
        )?;
        if let Some(age) = self.weighted_age_seconds {
            writeln!(
                out,
                "  in time      {}, from the sources' timestamps",
                show_seconds(age)
            )?;
        }
        let row = |source: &SalvagedSource| {
            let age = source
                .mean_age_slots
                .map_or_else(String::new, |age| format!("{age:.1}"));
            vec![source.name.clone(), age, source.updates.to_string()]
        };
        writeln!(
            out,
            "\n{}",
            table(
                &["source", "mean age", "updates"],
                self.sources.iter().take(MOST_ROWS).map(row)
            )
        )?;
        if self.sources.len() > MOST_ROWS {
            writeln!(
                out,
                "… and {} more, which --json lists",
                self.sources.len() - MOST_ROWS
            )?;
        }
        Ok(())
    }
}
