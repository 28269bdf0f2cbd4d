//! The public face of the library, kept apart from the layers so that they are free to change.

use std::{
    fmt,
    path::{Path, PathBuf},
    sync::atomic::{AtomicBool, Ordering},
};

use crate::{
    Error, Policy, Status, experiment,
    experiment::PolicySource,
    results, scenario,
    scenario::{BUILT_IN, Document, Draft},
    sim,
    store::Destination,
    testbed,
    testbed::RunOptions,
};

static CAN_BE_A_SOURCE: AtomicBool = AtomicBool::new(false);

/// Call this first in `main` if the program uses [`Experiment::run`].
///
/// A testbed's sources are copies of the running program. In such a copy this call serves the
/// source and exits. Otherwise it returns at once.
pub fn serve_if_launched() {
    if testbed::is_supervised() {
        testbed::run_child();
    }
    CAN_BE_A_SOURCE.store(true, Ordering::Relaxed);
}

/// A network and its settings, checked.
#[derive(Clone, Debug)]
pub struct Scenario {
    draft: Draft,
    resolved: scenario::Scenario,
}

impl Scenario {
    /// Reads a file, a saved run's folder, or the built-in scenario of that name.
    ///
    /// # Errors
    /// If it cannot be read or is wrong.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::resolve(Draft::read(scenario::locate(path.as_ref(), BUILT_IN)?)?)
    }

    /// Reads a scenario's text.
    ///
    /// # Errors
    /// If it is wrong.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::resolve(Draft::read(Document::inline("scenario", text))?)
    }

    /// Overrides a top-level key, as in `with("slot", "200us")` or `with("seed", 7)`.
    ///
    /// # Errors
    /// If the key is unknown or the value is wrong.
    pub fn with(mut self, key: &str, value: impl fmt::Display) -> Result<Self, Error> {
        self.draft
            .set(key, &value.to_string().into())
            .map_err(Error::input)?;
        Self::resolve(self.draft)
    }

    /// The sources' names, in the order of their [`SourceId`](crate::SourceId)s.
    pub fn source_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.resolved
            .sources
            .iter()
            .map(|source| source.name.as_str())
    }

    fn resolve(draft: Draft) -> Result<Self, Error> {
        Ok(Self {
            resolved: draft.resolve()?,
            draft,
        })
    }
}

/// One run of a scenario, in memory or over sockets.
#[must_use]
pub struct Experiment(experiment::Experiment);

impl Experiment {
    /// Under the scenario's own policy, and saving nothing.
    pub fn new(scenario: &Scenario) -> Self {
        Self(experiment::Experiment::new(scenario.resolved.clone()))
    }

    /// Replaces the scenario's policy. The report calls it `external`.
    pub fn policy(mut self, policy: impl Policy + 'static) -> Self {
        self.0.policy = PolicySource::Embedded(Box::new(policy));
        self
    }

    /// Saves the run in `folder`, which must be new or empty.
    pub fn save_in(mut self, folder: impl Into<PathBuf>) -> Self {
        self.0.output.folder = Some(Destination::At(folder.into()));
        self
    }

    /// Runs in memory, as `freshnet sim` does.
    ///
    /// # Errors
    /// If the run cannot begin. One that ends early gives a report: see [`Report::status`].
    pub fn simulate(self) -> Result<Report, Error> {
        sim::simulate(self.0).map(|finished| Report(finished.report))
    }

    /// Runs with a process for each source, as `freshnet run` does.
    ///
    /// # Errors
    /// As for [`simulate`](Self::simulate), and if `main` has not called [`serve_if_launched`].
    pub fn run(self) -> Result<Report, Error> {
        // Without it, each source would run the whole program, and launch sources of its own.
        if !CAN_BE_A_SOURCE.load(Ordering::Relaxed) {
            return Err(Error::input(
                "call `freshnet::serve_if_launched()` first in `main`",
            ));
        }
        testbed::run(self.0, &RunOptions::default()).map(|finished| Report(finished.report))
    }
}

/// What a run measured. It displays as the command's summary.
#[derive(Clone, Debug)]
pub struct Report(results::Report);

impl Report {
    /// How the run ended.
    pub fn status(&self) -> Status {
        self.0.status
    }

    /// Why it failed, if it did.
    pub fn error(&self) -> Option<&str> {
        self.0.error.as_deref()
    }

    /// The weighted age in slots, unless no slot was measured.
    pub fn weighted_age_slots(&self) -> Option<f64> {
        self.0.weighted_age_slots
    }

    /// The weighted age from the sources' timestamps, in a realtime run.
    pub fn weighted_age_seconds(&self) -> Option<f64> {
        self.0.weighted_age_seconds
    }

    /// A hash of every slot's poll and outcome.
    pub fn schedule_digest(&self) -> &str {
        &self.0.schedule_digest
    }

    /// Every figure, as in `report.json`.
    pub fn to_json(&self) -> String {
        self.0.to_json()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(out)
    }
}
