//! The limit that each policy's trials show.

use std::{cmp::Reverse, collections::HashMap, sync::Arc};

use serde::Serialize;

use super::{Find, Number, Question, Trial, Verdicts};
use crate::{
    channel::Loss,
    error::Result,
    limits,
    results::{Status, Verdict},
    scenario::{FORMAT, Phase, Scenario},
    sweep::LabelledPolicy,
    text::{excerpt, listed},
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

    /// The hardest trial that is missed although the limit is harder.
    pub fn missed_within(&self) -> Option<&Trial> {
        let limit = self.at_limit()?.rung;
        let is_within = |trial: &&Trial| trial.rung < limit && trial.verdict == Verdict::Missed;
        self.trials.iter().rfind(is_within)
    }

    /// Whether nothing in its runs changed with the value.
    fn is_unmoved(&self) -> bool {
        let is_same = |pair: &[Trial]| {
            pair[0].schedule_digest == pair[1].schedule_digest
                && pair[0].tightest == pair[1].tightest
        };
        self.trials.len() > 1 && self.trials.windows(2).all(is_same)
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

    /// The run at the best limit, or else the first that was tried, as a scenario that repeats it.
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

    fn doubts(&self) -> Vec<String> {
        let (question, unit) = (self.question, &self.question.ladder.unit);
        let mut doubts = question.doubts.clone();
        if self.policies.iter().all(Limit::is_unmoved) {
            doubts.push(format!("{} changed nothing in the runs", question.keys()));
        }
        doubts.extend(self.by_policy(|limit| {
            let within = limit.missed_within().map(|trial| unit.text(trial.value.0));
            Vec::from_iter(within.map(|value| {
                format!("the deadlines are also missed at {value}, on the other side of the limit")
            }))
        }));
        doubts.extend(self.by_policy(|limit| {
            let at_limit = limit.at_limit().map(|trial| trial.warnings.clone());
            at_limit.unwrap_or_default()
        }));
        let scenario = self.scenario();
        doubts.extend(scenario.iter().flat_map(of_one_draw));
        doubts.extend(self.undecided());
        doubts
    }

    /// Each warning once, after the policies that have it unless all do.
    fn by_policy(&self, of: impl Fn(&Limit) -> Vec<String>) -> Vec<String> {
        let mut found: Vec<(String, Vec<String>)> = Vec::new();
        for limit in &self.policies {
            for warning in of(limit) {
                match found.iter_mut().find(|known| known.0 == warning) {
                    Some((_, labels)) => labels.push(excerpt(limit.policy)),
                    None => found.push((warning, vec![excerpt(limit.policy)])),
                }
            }
        }
        let line = |(warning, labels): (String, Vec<String>)| {
            if labels.len() == self.policies.len() {
                return warning;
            }
            format!("{}: {warning}", listed(labels))
        };
        found.into_iter().map(line).collect()
    }

    fn undecided(&self) -> Option<String> {
        let limits = self.policies.iter();
        let mut limits = Vec::from_iter(limits.filter(|limit| limit.outcome == Outcome::Undecided));
        let trials = limits.iter().flat_map(|limit| &limit.trials);
        let mut undecided = trials.filter(|trial| trial.verdict == Verdict::Undecided);
        let is_out_of_reach = |trial: &Trial| trial.tightest.deadline.must_hold == 1.0;
        if undecided.any(is_out_of_reach) {
            let doubt = "where chance has a part, no run shows that a deadline holds 100% of the \
                         time; give a `must_hold` such as \"99.99%\"";
            return Some(doubt.into());
        }
        // Near a limit that is not a count, some values are undecided in runs of any length.
        limits.retain(|limit| match (limit.limit, limit.missed_at) {
            (Some(Number(met)), Some(Number(missed))) => {
                (met - missed).abs() > 0.1 * met.max(missed)
            }
            _ => true,
        });
        let trials = limits.iter().flat_map(|limit| &limit.trials);
        let undecided = trials.filter(|trial| trial.verdict == Verdict::Undecided);
        let longer = undecided.map(|trial| trial.slots_to_decide.unwrap_or(10 * trial.slots));
        let longer = longer.min()?.min(limits::SLOTS);
        Some(format!(
            "the runs were too short to decide the limit of {}; --until-decided={longer} should \
             narrow the doubt",
            listed(limits.iter().map(|limit| excerpt(limit.policy)))
        ))
    }
}

/// What a longer run does not average out.
fn of_one_draw(scenario: &Scenario) -> Vec<String> {
    let mut doubts = Vec::new();
    if (scenario.sources.iter()).any(|source| source.phase == Phase::Random) {
        let seed = scenario.settings.seed;
        doubts.push(format!(
            "the limit holds for the random phases of seed {seed}; another --seed may move it"
        ));
    }
    let mut players = HashMap::new();
    for (source, radio) in scenario.sources.iter().zip(scenario.first_on_radios()) {
        if let Loss::Trace { trace, offset } = &source.link.loss
            && *players
                .entry((Arc::as_ptr(trace), *offset))
                .or_insert(radio)
                != radio
        {
            doubts.push(format!(
                "`{}` replays a trace in step with another link, so their losses coincide; give \
                 the channel a `stagger`",
                excerpt(&source.name)
            ));
            break;
        }
    }
    doubts
}
