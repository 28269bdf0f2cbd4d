//! The public face of the library, kept apart from the layers so that they are free to change.

use std::{
    collections::HashMap,
    fmt,
    path::{Path, PathBuf},
    sync::atomic::{AtomicBool, Ordering},
    time::Instant,
};

use crate::{
    Error, Policy, Status,
    emulator::{InMemory, Observer, Outcome, SlotRecord},
    experiment,
    experiment::PolicySource,
    model::{Slot, Source, SourceId, Update, View},
    policy::PolicySpec,
    results,
    results::{Ending, PolicyNotes},
    scenario,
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
    if testbed::is_supervised(std::env::args_os()) {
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

    /// The sources' names, in the order of their [`SourceId`]s.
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

/// A run in memory whose slots you drive yourself, as a learning agent does.
///
/// It is the core that [`Experiment::simulate`] drives, so the same choices give the same ages and
/// the same digest. The scenario's own policy is not used.
///
/// ```
/// use freshnet::{Scenario, Simulation};
///
/// let mut simulation = Simulation::new(&Scenario::parse("[[source]]\ncount = 2")?);
/// while !simulation.is_over() {
///     let oldest = simulation.view().sources().max_by_key(|source| source.age());
///     let step = simulation.step(oldest.map(|source| source.id()))?;
///     // Two perfect links in turn: one age is 2 and the other 3.
///     assert!(!step.is_measured || step.cost == 2.5);
/// }
/// let report = simulation.finish();
/// assert_eq!(report.weighted_age_slots(), Some(2.5));
/// assert!(report.is_settled());
/// # Ok::<(), freshnet::Error>(())
/// ```
pub struct Simulation {
    scenario: scenario::Scenario,
    run: InMemory,
    started: Instant,
    mean_weight: f64,
    /// Each source's age at the start of the latest step. Empty if no source has a cost.
    ages: Vec<u64>,
}

/// What an age gains over so many slots from the start of one, summed over that time: ∫ ⌊t⌋ dt.
fn growth(slots: f64) -> f64 {
    let whole = slots.floor();
    whole * (slots - (whole + 1.0) / 2.0)
}

/// What happened from one decision of a [`Simulation`] to the next: on the paper's medium, a slot.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The slot.
    pub slot: Slot,
    /// False during the warm-up.
    pub is_measured: bool,
    /// The source that was polled. A choice of one whose window is full gives `None`.
    pub polled: Option<SourceId>,
    /// What became of the poll within its slot. Under a medium or with several channels, the
    /// answers to a poll that got through are always [`Outcome::Delayed`]: see [`View::poll_results`].
    pub outcome: Outcome,
    /// How many updates were completed, by this poll or by earlier ones.
    pub updates: u32,
    /// The weighted cost in the slot, (1/N) Σ α f(h), which with no `cost` is the weighted age. Its
    /// mean over the measured slots is the report's. It is infinite if a cost has overflowed.
    ///
    /// Under a medium it is the mean over the step, as the ages grow. An update that arrives during
    /// a step counts from the next.
    pub cost: f64,
    /// The slots until the next decision: 1 on the paper's medium. Weigh `cost` by it.
    pub slots: f64,
}

impl Observer for Step {
    fn slot(&mut self, _: Slot, record: SlotRecord) {
        if record.source.is_some() {
            self.polled = record.source;
            self.outcome = record.outcome;
        }
    }

    fn update(&mut self, _: Update) {
        self.updates += 1;
    }
}

impl Simulation {
    /// At the start of slot 1.
    pub fn new(scenario: &Scenario) -> Self {
        Self::of(scenario.resolved.clone())
    }

    /// Not part of the API: the Python binding holds the inner kind of scenario.
    #[doc(hidden)]
    pub fn of(mut scenario: scenario::Scenario) -> Self {
        scenario.settings.policy = PolicySpec::External;
        let run = sim::in_memory(&scenario, HashMap::new());
        let weights = run.emulator().view().sources().map(Source::weight);
        Self {
            mean_weight: weights.sum::<f64>() / scenario.sources.len() as f64,
            ages: vec![1; scenario.sources.len() * usize::from(scenario.has_costs())],
            run,
            scenario,
            started: Instant::now(),
        }
    }

    /// What a policy may know before the next step.
    pub fn view(&self) -> &View {
        self.run.emulator().view()
    }

    /// Whether the warm-up and all measured slots have been run.
    pub fn is_over(&self) -> bool {
        self.run.emulator().is_over()
    }

    /// Polls `choice`, or nobody, and runs until a channel is free again: on the paper's medium, for
    /// one slot.
    ///
    /// # Errors
    /// If there is no such source, or the run is over. No slot is run then.
    pub fn step(&mut self, choice: Option<SourceId>) -> Result<Step, Error> {
        self.step_with_grant(choice, None)
    }

    /// The same, with the most chunks to grant, as from [`Policy::grant`].
    ///
    /// # Errors
    /// As for [`step`](Self::step).
    pub fn step_with_grant(
        &mut self,
        choice: Option<SourceId>,
        chunks: Option<u32>,
    ) -> Result<Step, Error> {
        if self.is_over() {
            return Err(Error::failure("the simulation has run its last slot"));
        }
        let (slot, start) = (self.view().slot(), self.view().time());
        let mut step = Step {
            slot,
            is_measured: self.scenario.measured().contains(slot),
            polled: None,
            outcome: Outcome::Idle,
            updates: 0,
            cost: self.run.emulator().weighted_age(),
            slots: 0.0,
        };
        for (id, age) in (0..).map(SourceId::new).zip(&mut self.ages) {
            *age = self.run.emulator().age(id);
        }
        self.run.step(|_| Ok(choice), chunks, &mut step)?;
        step.slots = (self.view().time() - start).div_duration_f64(self.scenario.grid().slot());
        if self.scenario.settings.medium.is_some() && step.slots > 0.0 {
            let before = start.div_duration_f64(self.scenario.grid().slot()) - (slot.0 - 1) as f64;
            if self.ages.is_empty() {
                step.cost += self.mean_weight * growth(before + step.slots) / step.slots;
            } else {
                step.cost = self.mean_cost(before, before + step.slots);
            }
        } else if !self.ages.is_empty() {
            step.cost = self.cost_after(0);
        }
        Ok(step)
    }

    /// The weighted cost so many slots after the one in which the latest step began, with no update.
    fn cost_after(&self, slots: u64) -> f64 {
        let sources = self.view().sources().zip(&self.ages);
        let costs =
            sources.map(|(source, age)| source.weight() * source.goal().exact_cost_at(age + slots));
        costs.sum::<f64>() / self.ages.len() as f64
    }

    /// Its mean between two times, in slots from the start of that one.
    fn mean_cost(&self, from: f64, to: f64) -> f64 {
        let part = |slots: u64| {
            let (start, end) = (from.max(slots as f64), to.min(slots as f64 + 1.0));
            self.cost_after(slots) * (end - start)
        };
        // A sliver of a slot is only rounding.
        let slots = 0..((to - 1e-9).ceil() as u64).max(1);
        slots.map(part).sum::<f64>() / (to - from)
    }

    /// The report so far. Its status is [`Status::Interrupted`] unless the run is over.
    pub fn finish(self) -> Report {
        let is_over = self.is_over();
        let summary = self.run.finish(&mut ());
        let notes = PolicyNotes::default();
        let mut report = results::Report::new(
            &self.scenario,
            None,
            notes,
            &summary,
            self.started.elapsed(),
        );
        if !is_over {
            report.end(Ending::Interrupted);
        }
        Report(report)
    }
}

/// What a run measured. It displays as the command's summary.
#[derive(Clone, Debug)]
pub struct Report(results::Report);

impl Report {
    /// Not part of the API: the Python binding describes the inner kind of report.
    #[doc(hidden)]
    pub fn inner(&self) -> &results::Report {
        &self.0
    }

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

    /// The weighted age in seconds: the mean of the sawtooth, unless no slot was measured.
    pub fn weighted_age_seconds(&self) -> Option<f64> {
        self.0.weighted_age_seconds
    }

    /// (1/N) Σ α · mean cost, unless no slot was measured or a cost has overflowed.
    pub fn weighted_cost(&self) -> Option<f64> {
        self.0.weighted_cost
    }

    /// Whether every source kept its budget. `None` if there are none.
    pub fn budgets_kept(&self) -> Option<bool> {
        self.0.budgets_kept
    }

    /// Whether the run was long and steady enough for its interval to be trusted.
    pub fn is_settled(&self) -> bool {
        self.0.settled == Some(true)
    }

    /// What the run shows of its deadlines in the long run. `None` if there are none.
    pub fn verdict(&self) -> Option<results::Verdict> {
        self.0.verdict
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
