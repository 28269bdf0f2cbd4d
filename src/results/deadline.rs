//! Whether an age stayed within its threshold for the share of time that it had to.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Evidence, Report, Terms, Verdict, evidence::Witness, holds};
use crate::{
    emulator::Summary,
    model::Threshold,
    scenario::{Clock, Scenario, SourceSpec},
    text::some_sources,
};

/// How the warning of an undecided verdict begins.
const UNDECIDED: &str = "the deadline is undecided";

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Deadline {
    /// The threshold is one of these two.
    pub age_slots: Option<u64>,
    pub age_seconds: Option<f64>,
    pub must_hold: f64,
    /// The age that held for that share of this run, in the threshold's unit.
    #[serde(default)]
    pub age_held: Option<f64>,
    /// In this run. `None` if no slot was measured.
    pub met: Option<bool>,
    /// In the long run. `None` also in a run that was saved before format 3.
    #[serde(default)]
    pub verdict: Option<Verdict>,
    /// The 95% interval on the share of time above the threshold.
    #[serde(default)]
    pub share_above_low: Option<f64>,
    #[serde(default)]
    pub share_above_high: Option<f64>,
    /// If it is undecided, and some run would decide it.
    #[serde(default)]
    pub slots_to_decide: Option<u64>,
    /// Whether it is among those that `adaptive` could not meet together.
    #[serde(default)]
    pub conflicts: bool,
    /// For judging several runs together.
    #[serde(skip)]
    pub evidence: Option<Evidence>,
}

impl Deadline {
    /// The source's deadline, if it has one, with no verdict yet.
    pub fn of(source: &SourceSpec) -> Option<Self> {
        let (age_slots, age_seconds) = source.age_threshold?.slots_or_seconds();
        Some(Self {
            age_slots,
            age_seconds,
            must_hold: source.must_hold?,
            age_held: None,
            met: None,
            verdict: None,
            share_above_low: None,
            share_above_high: None,
            slots_to_decide: None,
            conflicts: false,
            evidence: None,
        })
    }

    pub fn threshold(self) -> Option<Threshold> {
        match self.age_seconds {
            Some(seconds) => Duration::try_from_secs_f64(seconds)
                .ok()
                .map(Threshold::Time),
            None => self.age_slots.map(Threshold::Slots),
        }
    }

    fn judged(self, evidence: Evidence, slot_seconds: f64) -> Self {
        let [low, high] = evidence.interval();
        Self {
            met: Some(holds(evidence.share, self.must_hold)),
            verdict: Some(evidence.verdict()),
            share_above_low: Some(low),
            share_above_high: Some(high),
            slots_to_decide: slots_to_decide([evidence], slot_seconds),
            evidence: Some(evidence),
            ..self
        }
    }
}

/// `None` if there are no verdicts.
pub fn all_met(verdicts: impl Iterator<Item = bool>) -> Option<bool> {
    verdicts.reduce(|all, met| all && met)
}

/// The length of run that decides a network, unless it is decided or no run would. One deadline
/// that is missed is enough, but all must be met.
pub fn slots_to_decide(
    deadlines: impl IntoIterator<Item = Evidence>,
    slot_seconds: f64,
) -> Option<u64> {
    let (mut to_miss, mut to_meet) = (Vec::new(), Vec::new());
    for evidence in deadlines {
        let looks_met = holds(evidence.share.max(evidence.least_share), evidence.must_hold);
        match evidence.verdict() {
            Verdict::Missed => return None,
            Verdict::Met => {}
            Verdict::Undecided if looks_met => to_meet.push(evidence.slots_to_decide(slot_seconds)),
            Verdict::Undecided => to_miss.push(evidence.slots_to_decide(slot_seconds)),
        }
    }
    if to_miss.is_empty() {
        let all: Option<Vec<u64>> = to_meet.into_iter().collect();
        all?.into_iter().max()
    } else {
        to_miss.into_iter().flatten().min()
    }
}

/// Why a run does not decide a deadline.
fn doubt(evidence: &Evidence) -> &'static str {
    if evidence.slots < evidence.shortest || evidence.freedom < 1.0 {
        "the run is too short to show how often such ages come"
    } else if evidence.slots < evidence.script {
        "the run has not played the links' traces and steps to their end"
    } else if evidence.is_rising {
        "its age is still rising"
    } else if !holds(evidence.least_share, evidence.must_hold) {
        "in the long run its link's outages alone would miss it, but this run met too few"
    } else if evidence.outage > evidence.excursion && holds(evidence.share, evidence.must_hold) {
        "the run is too short to have met the link's longer outages"
    } else {
        "in the long run it may be too old for more of the time than is allowed, or for less"
    }
}

impl Report {
    pub(super) fn judge_deadlines(&mut self, scenario: &Scenario, summary: &Summary) {
        if !scenario.has_deadlines() {
            return;
        }
        let witness = Witness::new(scenario, summary, self.clock == Some(Clock::Realtime));
        for (index, source) in self.sources.iter_mut().enumerate() {
            let judge = |deadline: Deadline| match witness.evidence(index) {
                Some(evidence) => deadline.judged(evidence, self.slot_seconds),
                None => deadline,
            };
            source.deadline = Deadline::of(&scenario.sources[index]).map(judge);
        }
        let deadlines = || self.sources.iter().filter_map(|source| source.deadline);
        self.deadlines_met = all_met(deadlines().filter_map(|deadline| deadline.met));
        self.verdict = deadlines().filter_map(|deadline| deadline.verdict).max();
        self.slots_to_decide = slots_to_decide(self.evidence(), self.slot_seconds);
        if self.verdict == Some(Verdict::Undecided) {
            self.warnings
                .extend(self.why_undecided(Terms::of(scenario)));
        }
    }

    /// For each deadline. A report that was read from a file has none.
    pub fn evidence(&self) -> impl Iterator<Item = Evidence> {
        (self.sources.iter()).filter_map(|source| source.deadline?.evidence)
    }

    fn why_undecided(&self, terms: Terms) -> Option<String> {
        let mut undecided = self.sources.iter().filter_map(|source| {
            let evidence = source.deadline?.evidence?;
            (evidence.verdict() == Verdict::Undecided).then_some((&source.name, evidence))
        });
        let (name, evidence) = undecided.next()?;
        let (doubt, advice) = if evidence.may_be_scraps {
            (
                "its age may be that of scraps",
                "check --framing and `size`".into(),
            )
        } else {
            (doubt(&evidence), terms.to_decide(self.slots_to_decide))
        };
        let sources = some_sources(name, 1 + undecided.count());
        Some(format!("{UNDECIDED} for {sources}: {doubt}; {advice}"))
    }

    /// For a run that is judged together with others.
    pub fn drop_warning_of_verdict(&mut self) {
        self.warnings
            .retain(|warning| !warning.starts_with(UNDECIDED));
    }
}
