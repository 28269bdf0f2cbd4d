//! The run that gave one value its verdict.

use serde::Serialize;

use super::Number;
use crate::{
    model::{Sampling, Threshold},
    policy::PolicySpec,
    results::{Deadline, Report, Verdict, holds},
    scenario::{Scenario, SourceSpec},
};

#[derive(Clone, Debug, Serialize)]
pub struct Trial {
    #[serde(skip)]
    pub rung: usize,
    pub value: Number,
    pub verdict: Verdict,
    pub slots: u64,
    pub warmup: u64,
    pub slot_seconds: f64,
    pub slots_to_decide: Option<u64>,
    pub tuned_policy: String,
    pub schedule_digest: String,
    pub weighted_age_slots: Option<f64>,
    pub weighted_age_seconds: Option<f64>,
    pub settled: Option<bool>,
    pub budgets_kept: Option<bool>,
    /// The share of the channels' time that it would take to send every sample.
    pub load: f64,
    pub tightest: Tightest,
    #[serde(skip)]
    pub spec: PolicySpec,
    #[serde(skip)]
    pub warnings: Vec<String>,
}

/// The deadline with the worst verdict, and of those the most time above for its allowed share.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Tightest {
    pub source: String,
    /// The name of its `[[source]]` table.
    pub table: String,
    pub share_above_threshold: f64,
    pub deadline: Deadline,
    /// The share of the channels' time that all the sources of its table took.
    pub table_share: f64,
    pub cause: Option<Cause>,
}

/// What alone breaks a deadline, so that no policy could meet it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Cause {
    /// Its samples are too far apart.
    Sampling,
    /// Its link is silent for too long, or its random samples leave such gaps.
    Outages,
}

impl Trial {
    /// From a complete run of a scenario that has deadlines.
    pub fn new(
        rung: usize,
        value: Number,
        scenario: &Scenario,
        mut report: Report,
    ) -> Option<Self> {
        let tightest = Tightest::new(scenario, &report)?;
        report.drop_warning_of_verdict();
        // The verdict allows for a short run, and `settled` speaks for the weighted age.
        (report.warnings).retain(|warning| !warning.starts_with("not settled"));
        Some(Self {
            rung,
            value,
            verdict: report.verdict?,
            slots: report.slots,
            warmup: report.warmup,
            slot_seconds: report.slot_seconds,
            slots_to_decide: report.slots_to_decide,
            tuned_policy: report.policy,
            schedule_digest: report.schedule_digest,
            weighted_age_slots: report.weighted_age_slots,
            weighted_age_seconds: report.weighted_age_seconds,
            settled: report.settled,
            budgets_kept: report.budgets_kept,
            load: scenario.load().load,
            tightest,
            spec: scenario.settings.policy.clone(),
            warnings: report.warnings,
        })
    }
}

impl Tightest {
    fn new(scenario: &Scenario, report: &Report) -> Option<Self> {
        let sources = || scenario.sources.iter().zip(&report.sources);
        let judged = sources().filter_map(|(spec, source)| {
            Some((spec, source.deadline?, source.share_above_threshold?))
        });
        let order = |&(_, deadline, share): &(_, Deadline, f64)| {
            let high = deadline.share_above_high.unwrap_or(share);
            let [share, high] = [share, high].map(|share| of_allowed(share, deadline));
            (deadline.verdict, share, high)
        };
        let (spec, deadline, share) = judged.reduce(|one, other| {
            if order(&other) > order(&one) {
                other
            } else {
                one
            }
        })?;
        let alike = sources().filter(|(other, _)| other.group == spec.group);
        let taken: f64 = alike.filter_map(|(_, source)| source.channel_share).sum();
        Some(Self {
            source: spec.name.clone(),
            table: table_name(scenario, spec).to_owned(),
            share_above_threshold: share,
            deadline,
            table_share: taken / f64::from(scenario.settings.channels),
            cause: cause(spec, deadline),
        })
    }

    /// Its time above the threshold, over that which is allowed.
    pub fn of_allowed(&self) -> f64 {
        of_allowed(self.share_above_threshold, self.deadline)
    }

    /// The same for the ends of its interval.
    pub fn interval_of_allowed(&self) -> Option<[f64; 2]> {
        let ends = [
            self.deadline.share_above_low?,
            self.deadline.share_above_high?,
        ];
        Some(ends.map(|share| of_allowed(share, self.deadline)))
    }
}

fn of_allowed(share: f64, deadline: Deadline) -> f64 {
    share / (1.0 - deadline.must_hold).max(1e-15)
}

fn cause(source: &SourceSpec, deadline: Deadline) -> Option<Cause> {
    let breaks = |share: f64| !holds(share, deadline.must_hold);
    match (source.sampling, source.age_threshold?) {
        (Sampling::Periodic(period), Threshold::Time(threshold))
            if breaks(1.0 - threshold.as_secs_f64() * period.hertz()) =>
        {
            Some(Cause::Sampling)
        }
        _ => breaks(deadline.evidence?.least_share).then_some(Cause::Outages),
    }
}

/// The name of a source's table, or its own if that has none.
pub fn table_name<'a>(scenario: &'a Scenario, source: &'a SourceSpec) -> &'a str {
    let first = (scenario.sources.iter()).find(|first| first.group == source.group);
    let stem = first.and_then(|first| first.name.strip_suffix("-1"));
    stem.filter(|&stem| stem != "source")
        .unwrap_or(&source.name)
}
