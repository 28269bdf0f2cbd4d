//! The limit that each policy's trials show.

use std::cmp::Reverse;

use serde::Serialize;

use super::{Find, Number, Question, Trial, Verdicts};
use crate::{
    error::Result,
    results::Status,
    scenario::{FORMAT, Scenario},
    sweep::LabelledPolicy,
};

/// The fields of `capacity.json`. Values are numbers of `unit`.
#[derive(Serialize)]
pub struct Capacity<'a> {
    #[serde(skip)]
    pub question: &'a Question,
    format: u64,
    pub status: Status,
    pub error: Option<String>,
    pub warnings: Vec<String>,
    version: &'static str,
    pub name: &'a str,
    vary: Vec<String>,
    find: Find,
    unit: &'a str,
    /// The least and the largest value that could be tried.
    pub range: [Number; 2],
    seed: u64,
    most_slots: u64,
    /// The best first. One that breaks a budget comes after all that have a limit and keep them.
    pub policies: Vec<Limit<'a>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// The limit is met, and the next value is missed.
    Found,
    /// The longest runs do not decide the values past the limit.
    Undecided,
    /// The hardest value of the range is met.
    PastRange,
    /// Every value that was tried is missed.
    None,
    /// A signal or an error ended the search.
    Unfinished,
}

#[derive(Serialize)]
pub struct Limit<'a> {
    #[serde(skip)]
    pub entrant: &'a LabelledPolicy,
    pub policy: &'a str,
    pub baseline: bool,
    /// The hardest value that is met.
    pub limit: Option<Number>,
    pub outcome: Outcome,
    /// The first and the last value past the limit that are undecided.
    pub undecided: Option<[Number; 2]>,
    /// The first value past those that is missed.
    pub missed_at: Option<Number>,
    /// The table whose deadline is missed there, or else is undecided.
    pub binds: Option<String>,
    /// At the limit.
    pub budgets_kept: Option<bool>,
    /// From the easiest value to the hardest.
    pub trials: Vec<Trial>,
}

impl<'a> Limit<'a> {
    fn new(question: &Question, entrant: &'a LabelledPolicy, mut trials: Vec<Trial>) -> Self {
        trials.sort_by_key(|trial| trial.rung);
        let verdicts = trials.iter().map(|trial| (trial.rung, trial.verdict));
        let (verdicts, ladder) = (Verdicts(verdicts.collect()), &question.ladder);
        let value = |rung| ladder.value(rung);
        let mut limit = Self {
            entrant,
            policy: &entrant.label,
            baseline: entrant.is_baseline(),
            limit: verdicts.limit().map(value),
            outcome: match verdicts.limit() {
                _ if question.next(&verdicts).is_some() => Outcome::Unfinished,
                _ if verdicts.undecided().is_some() => Outcome::Undecided,
                Some(rung) if rung == ladder.last() => Outcome::PastRange,
                Some(_) => Outcome::Found,
                None => Outcome::None,
            },
            undecided: (verdicts.undecided()).map(|(first, last)| [first, last].map(value)),
            missed_at: verdicts.missed().map(value),
            binds: None,
            budgets_kept: None,
            trials,
        };
        limit.binds = limit.binding().map(|trial| trial.tightest.table.clone());
        limit.budgets_kept = limit.at_limit().and_then(|trial| trial.budgets_kept);
        limit
    }

    fn at(&self, value: Option<Number>) -> Option<&Trial> {
        self.trials.iter().find(|trial| Some(trial.value) == value)
    }

    pub fn at_limit(&self) -> Option<&Trial> {
        self.at(self.limit)
    }

    /// The trial that shows what binds. Where no value works, it is the one that came closest.
    pub fn binding(&self) -> Option<&Trial> {
        if self.outcome == Outcome::None {
            let closeness = |trial: &&Trial| trial.tightest.of_allowed();
            return (self.trials.iter()).min_by(|a, b| closeness(a).total_cmp(&closeness(b)));
        }
        self.at(self.missed_at.or(self.undecided.map(|ends| ends[1])))
    }
}

impl<'a> Capacity<'a> {
    /// From each policy's trials, and the error that ended them early.
    pub fn new(question: &'a Question, trials: Vec<Vec<Trial>>, error: Option<String>) -> Self {
        let each = question.policies().iter().zip(trials);
        let limits = each.map(|(policy, trials)| Limit::new(question, policy, trials));
        let mut policies = Vec::from_iter(limits);
        policies.sort_by_key(|limit| {
            let undecided = limit.at(limit.undecided.map(|ends| ends[1]));
            let [met, undecided] = [limit.at_limit(), undecided].map(|at| Some(at?.rung));
            let fits = met.is_some() && limit.budgets_kept != Some(false);
            Reverse((fits, met, met.is_none() && undecided.is_some()))
        });
        let is_whole = (policies.iter()).all(|limit| limit.outcome != Outcome::Unfinished);
        let (ladder, settings) = (&question.ladder, &question.scenario.settings);
        let mut range = [0, ladder.last()].map(|rung| ladder.value(rung));
        range.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut capacity = Self {
            question,
            format: FORMAT,
            status: match error {
                Some(_) => Status::Failed,
                None if is_whole => Status::Complete,
                None => Status::Interrupted,
            },
            error,
            warnings: Vec::new(),
            version: env!("CARGO_PKG_VERSION"),
            name: &settings.name,
            vary: question.varying.names(),
            find: ladder.find,
            unit: &ladder.unit.name,
            range,
            seed: settings.seed,
            most_slots: question.most_slots,
            policies,
        };
        capacity.warnings = capacity.doubts();
        capacity
    }

    /// A scenario that repeats the run at the best limit, or else the run that shows what binds.
    pub fn scenario(&self) -> Result<Scenario> {
        let (best, question) = (&self.policies[0], self.question);
        let Some(trial) = best.at_limit().or(best.binding()) else {
            return Ok(question.scenario.clone());
        };
        let mut scenario = question.scenario_at(trial.rung)?;
        scenario.set_slot(scenario.grid().slot())?;
        let settings = &mut scenario.settings;
        settings.policy = trial.spec.clone();
        (settings.slots, settings.warmup) = (trial.slots, Some(trial.warmup));
        Ok(scenario)
    }
}
