//! A run read back from its folder, even if its base station was killed.

mod latency;
mod rows;
mod salvage;
mod times;

use std::path::Path;

use hdrhistogram::Histogram;
use serde::Deserialize;

use super::{AgeLog, Folder};
use crate::{
    emulator::{Arrival, SlotRecord},
    error::{Error, Result},
    limits,
    model::{Slot, SlotRange},
    results::{History, Report, Status},
    scenario::{Document, Draft, FORMAT, Scenario},
    text::{excerpt, read_text},
    theory,
};
use rows::LogEnd;
use times::LoggedTimes;

/// All that a page shows of a run. Its size does not depend on the run's length.
pub struct SavedRun {
    /// The folder's own name.
    pub label: String,
    pub scenario: Scenario,
    /// Its report or, if it is partial, the few figures that `updates.csv` supports.
    pub figures: Report,
    /// Whether the run never wrote its report.
    pub is_partial: bool,
    /// `None` without `updates.csv`.
    pub history: Option<History>,
    /// The first measured slots.
    pub turns: Vec<(Slot, SlotRecord)>,
    /// The answers that came in those slots to earlier polls, or to their polls later.
    pub arrivals: Vec<Arrival>,
    /// By their tags, in ns.
    pub latencies: Vec<(String, Histogram<u64>)>,
}

impl SavedRun {
    pub fn open(folder: &Path) -> Result<Self> {
        let [report_path, scenario_path, log] =
            [Folder::REPORT, Folder::SCENARIO, Folder::UPDATES].map(|name| folder.join(name));
        let place = folder.display();
        if !folder.is_dir() {
            return Err(Error::input(format!(
                "{place}: there is no such folder; give the folder of a run"
            )));
        } else if !report_path.exists() && folder.join(Folder::COMPARISON).exists() {
            return Err(Error::input(format!(
                "{place} holds a comparison, not a run; its page is {}",
                folder.join(Folder::PAGE).display()
            )));
        } else if !report_path.exists() && !log.exists() {
            let (report, log) = (Folder::REPORT, Folder::UPDATES);
            return Err(Error::input(format!(
                "{place} is not a run's folder: it has neither {report} nor {log}"
            )));
        }
        // The report comes first, as a newer format explains whatever else would look wrong.
        let report = report_path
            .exists()
            .then(|| read_report(&report_path))
            .transpose()?;
        let scenario = Draft::read(Document::read(&scenario_path)?)?.resolve()?;
        let Some(mut report) = report else {
            let (figures, history) = salvage::read(&log, &scenario)?;
            let run = Self::assemble(folder, scenario, figures, Some(history))?;
            return Ok(Self {
                is_partial: true,
                ..run
            });
        };
        if let Some(what) = disagreement(&report, &scenario) {
            let (report, scenario) = (report_path.display(), scenario_path.display());
            return Err(Error::input(format!(
                "{report} and {scenario} differ in {what}; one was changed after the run"
            )));
        }
        report.add_sharp_bound(&scenario);
        let history = log
            .exists()
            .then(|| replay(&log, &scenario, &mut report))
            .transpose()?;
        report.add_tables(&scenario);
        Self::assemble(folder, scenario, report, history)
    }

    /// A run that has just ended, whose history was gathered as it went.
    pub fn just_ended(
        folder: &Path,
        scenario: Scenario,
        report: Report,
        mut history: Option<History>,
    ) -> Result<Self> {
        if let Some(history) = &mut history {
            carry_to_end(history, &report);
        }
        Self::assemble(folder, scenario, report, history)
    }

    fn assemble(
        folder: &Path,
        scenario: Scenario,
        figures: Report,
        history: Option<History>,
    ) -> Result<Self> {
        let [excerpt, arrivals, histograms] =
            [Folder::EXCERPT, Folder::ARRIVALS, Folder::HISTOGRAMS].map(|name| folder.join(name));
        let ending = log_end_of(&figures);
        let named = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
        Ok(Self {
            label: named
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned(),
            turns: if excerpt.exists() {
                rows::turns(&excerpt, &scenario, ending)?
            } else {
                Vec::new()
            },
            arrivals: if arrivals.exists() {
                rows::arrivals(&arrivals, &scenario, ending)?
            } else {
                Vec::new()
            },
            latencies: if histograms.exists() {
                latency::read(&histograms)?
            } else {
                Vec::new()
            },
            scenario,
            figures,
            is_partial: false,
            history,
        })
    }

    /// Reads the ages over time from the log, and gives each source its distributions. `None` if
    /// the log is gone or may be torn.
    pub fn read_ages(&mut self, folder: &Path) -> Result<Option<AgeLog>> {
        let (log, report) = (folder.join(Folder::UPDATES), &mut self.figures);
        if !log.exists() || log_end_of(report) != LogEnd::Whole {
            return Ok(None);
        }
        let end = SlotRange::new(report.warmup, report.slots).end;
        let (mut ages, mut meter) = (AgeLog::default(), times::meter_of_log(&self.scenario));
        rows::updates(&log, &self.scenario, end, LogEnd::Whole, |update| {
            ages.update(update);
            meter.replay(update);
        })?;
        let measured = meter.finish(end, self.scenario.grid().start(end));
        for (source, measured) in report.sources.iter_mut().zip(measured) {
            source.distributions = measured.distributions;
        }
        Ok(Some(ages))
    }

    /// `None` if the run is partial.
    pub fn report(&self) -> Option<&Report> {
        (!self.is_partial).then_some(&self.figures)
    }

    /// `report.json` as it was saved or, for a partial run, those of its fields that are known.
    pub fn json(&self, folder: &Path) -> Result<String> {
        if self.is_partial {
            return Ok(salvage::json(&self.figures));
        }
        read_text(&folder.join(Folder::REPORT), limits::REPORT_BYTES)
    }
}

fn read_report(path: &Path) -> Result<Report> {
    #[derive(Deserialize)]
    struct Versioned {
        format: u64,
    }
    let (place, text) = (path.display(), read_text(path, limits::REPORT_BYTES)?);
    let damaged = |error: serde_json::Error| {
        let cause = error.to_string();
        let cause = cause
            .rsplit_once(" at line ")
            .map_or(cause.as_str(), |(cause, _)| cause);
        Error::input(format!("{place}:{}: {}", error.line(), excerpt(cause)))
    };
    let Versioned { format } = serde_json::from_str(&text).map_err(damaged)?;
    if format > FORMAT {
        return Err(Error::input(format!(
            "{place}: this freshnet reads format {FORMAT}; format {format} needs a newer one"
        )));
    }
    serde_json::from_str(&text).map_err(damaged)
}

/// The page draws on both files, so they must be of one run.
fn disagreement(report: &Report, scenario: &Scenario) -> Option<&'static str> {
    let settings = &scenario.settings;
    let reported = report
        .sources
        .iter()
        .map(|source| (&source.name, source.weight));
    if !reported.eq(scenario
        .sources
        .iter()
        .map(|source| (&source.name, source.weight)))
    {
        Some("their sources")
    } else if report.warmup != settings.warmup() || report.slots > settings.slots {
        Some("their slots")
    } else if !report.has_goals_of(scenario) {
        Some("their costs, budgets or objective")
    } else if report
        .lower_bound
        .is_some_and(|bound| (theory::lower_bound(&scenario.profiles()) / bound - 1.0).abs() > 1e-9)
    {
        Some("their links or update lengths")
    } else {
        None
    }
}

/// A run that failed may have done so in the middle of a write.
fn log_end_of(report: &Report) -> LogEnd {
    if report.status == Status::Failed {
        LogEnd::MayBeTorn
    } else {
        LogEnd::Whole
    }
}

/// It also gives the report the ages in time that an earlier release left out.
fn replay(log: &Path, scenario: &Scenario, report: &mut Report) -> Result<History> {
    let (mut history, measured) = (
        History::new(scenario),
        SlotRange::new(report.warmup, report.slots),
    );
    let mut times = LoggedTimes::new(scenario, report);
    let mut logged = 0;
    rows::updates(log, scenario, measured.end, log_end_of(report), |update| {
        logged += u128::from(measured.contains(update.received_slot));
        if let Some(times) = &mut times {
            times.update(update);
        }
        history.update(update);
    })?;
    let counted: u128 = report
        .sources
        .iter()
        .map(|source| u128::from(source.updates))
        .sum();
    if logged == counted {
        carry_to_end(&mut history, report);
        if let Some(times) = times {
            times.complete(report);
        }
    } else if log_end_of(report) == LogEnd::Whole {
        return Err(Error::input(format!(
            "{}: it has {logged} measured updates, but {} counts {counted}",
            log.display(),
            Folder::REPORT
        )));
    }
    Ok(history)
}

/// A report does not say how much of an unfinished warm-up was run.
fn carry_to_end(history: &mut History, report: &Report) {
    if report.slots > 0 {
        history.run_to(SlotRange::new(report.warmup, report.slots).end);
    }
}
