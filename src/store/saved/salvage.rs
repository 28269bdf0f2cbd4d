//! What `updates.csv` alone tells of a run that never wrote its report.

use std::{
    fmt::{self, Display, Formatter},
    path::Path,
};

use serde::Serialize;

use super::rows::{self, LogEnd};
use crate::{
    error::Result,
    model::{Nanos, SourceAges},
    results::{History, Status},
    scenario::{FORMAT, Scenario, SourceSpec},
    text::{MOST_ROWS, counted, show_figure, show_seconds, table, wrap},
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
    pub slot_seconds: f64,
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

pub fn read(log: &Path, scenario: &Scenario) -> Result<(Salvage, History)> {
    let (settings, planned, grid) = (&scenario.settings, scenario.measured(), scenario.grid());
    let mut history = History::new(scenario);
    let mut latest = Nanos(0);
    rows::updates(log, scenario, planned.end, LogEnd::MayBeTorn, |update| {
        latest = latest.max(update.received);
        history.update(update);
    })?;

    // Whatever came after the last logged update is unknown, so the measurement ends there.
    let measured = history.measured();
    let ages = history
        .meter
        .clone()
        .finish(measured.end, latest.min(grid.start(measured.end)));
    let summarize = |(source, ages): (&SourceSpec, SourceAges)| SalvagedSource {
        name: source.name.clone(),
        weight: source.weight,
        mean_age_slots: ages.mean,
        mean_age_seconds: ages.in_time.map(|ages| ages.mean),
        share_above_threshold: ages.share_above_threshold,
        updates: ages.updates,
    };
    let sources: Vec<_> = scenario.sources.iter().zip(ages).map(summarize).collect();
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
        slot_seconds: grid.slot().as_secs_f64(),
        slots: measured.slots(),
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
        let sources = counted(self.sources.len(), "source");
        let policy = self.policy.split(':').next().unwrap_or_default();
        let heading = format!("{}: {sources} under {policy}", self.name);
        writeln!(out, "{}", wrap(&heading))?;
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
            "\nWeighted age, as far as the log goes.\n  in slots     {}",
            show_figure(age)
        )?;
        if let Some(age) = self.weighted_age_seconds {
            writeln!(out, "  in time      {}", show_seconds(age))?;
        }
        let row = |source: &SalvagedSource| {
            let slots = source.mean_age_slots.unwrap_or_default();
            vec![
                source.name.clone(),
                format!("{slots:.1}"),
                source.mean_age_seconds.map_or("-".into(), show_seconds),
                source.updates.to_string(),
            ]
        };
        writeln!(
            out,
            "\n{}",
            table(
                &["source", "mean age (slots)", "mean age (time)", "updates"],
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
