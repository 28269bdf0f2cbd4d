//! What to check before a limit is trusted.

use std::{collections::HashMap, sync::Arc};

use super::{Capacity, Limit, Number, Outcome, Trial};
use crate::{
    channel::Loss,
    limits,
    results::Verdict,
    scenario::{Phase, Scenario},
    text::{excerpt, listed},
};

impl Limit<'_> {
    /// The hardest trial that is missed although the limit is harder.
    fn missed_within(&self) -> Option<&Trial> {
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

impl Capacity<'_> {
    pub(super) fn doubts(&self) -> Vec<String> {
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
            let trial = limit.at_limit().or(limit.binding());
            trial.map_or(Vec::new(), |trial| trial.warnings.clone())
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
    let mut links = scenario.sources.iter().zip(scenario.first_on_radios());
    let in_step = links.find(|(source, radio)| match &source.link.loss {
        Loss::Trace { trace, offset } => {
            players
                .entry((Arc::as_ptr(trace), *offset))
                .or_insert(*radio)
                != radio
        }
        _ => false,
    });
    doubts.extend(in_step.map(|(source, _)| {
        format!(
            "`{}` replays a trace in step with another link, so their losses coincide; give the \
             channel a `stagger`",
            excerpt(&source.name)
        )
    }));
    doubts
}
