//! From a base station's summary to a report.

use std::time::Duration;

use serde_json::{Map, Value};

use super::{
    AgePercentiles, Report, SourceReport, Status, half_width_95, settling::Settling, sizes, starved,
};
use crate::{
    control::Control,
    emulator::{SourceSummary, Summary},
    error::Error,
    model::{Profile, Sampling},
    policy::PolicySpec,
    scenario::{Clock, FORMAT, Scenario, SourceSpec},
    text::counted,
    theory,
    wire::SampleOrigin,
};

/// Why a run stopped before its last slot.
#[derive(Clone, Debug)]
pub enum Ending {
    Interrupted,
    Failed(Error),
}

impl Ending {
    /// A signal can make a wait fail, and is then the real cause.
    pub fn unless_interrupted(self, control: &Control) -> Self {
        if control.signal().is_some() {
            Self::Interrupted
        } else {
            self
        }
    }
}

impl From<Error> for Ending {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// What was chosen for the policy, and what theory expects of it.
#[derive(Clone, Debug, Default)]
pub struct PolicyNotes {
    pub parameters: Map<String, Value>,
    pub prediction: Option<f64>,
    pub command: Option<String>,
}

impl Report {
    /// The part of a report that every way of running has. `clock` is `None` for `sim`.
    pub fn new(
        scenario: &Scenario,
        clock: Option<Clock>,
        policy: PolicyNotes,
        summary: &Summary,
        elapsed: Duration,
    ) -> Self {
        // A verdict allows for a queue, so it must know of a baseline's.
        let scenario = &*scenario.as_run();
        let (settings, profiles, slots) = (
            &scenario.settings,
            scenario.profiles(),
            summary.measured.slots(),
        );
        let slot_seconds = settings.slot_or_default().as_secs_f64();
        let realtime = clock == Some(Clock::Realtime);
        let seconds = (realtime && slots > 0).then_some(slots as f64 * slot_seconds);
        let sources: Vec<SourceReport> = (0..profiles.len())
            .map(|index| SourceReport {
                name: scenario.sources[index].name.clone(),
                estimated_reliability: settings
                    .hide_reliability
                    .then_some(summary.sources[index].believed_reliability),
                ..source_report(&profiles[index], &summary.sources[index], slots, seconds)
            })
            .collect();

        let weighted = |age: fn(&SourceReport) -> Option<f64>| {
            age(&sources[0])
                .map(|_| theory::weighted_age(&profiles, sources.iter().filter_map(age)))
        };
        let interval = |pick: fn(&(f64, f64)) -> f64| {
            half_width_95(&summary.batches.iter().map(pick).collect::<Vec<_>>())
        };
        let total = |count: fn(&SourceReport) -> u64| sources.iter().map(count).sum();
        let age = weighted(|source| source.mean_age_slots);
        let resized = summary
            .sources
            .iter()
            .any(|source| source.counts.resized_chunks > 0);
        let mut origins = summary.sources.iter().map(|source| source.features.origin);
        let is_fed = realtime && origins.any(|origin| origin != SampleOrigin::Rule);
        let outside_theory = scenario
            .outside_theory()
            .or(is_fed.then_some("another program takes the samples"))
            .or(resized.then_some("real updates differ in length from the scenario's"));
        let bound =
            |bound: fn(&[Profile]) -> f64| outside_theory.is_none().then(|| bound(&profiles));
        let (lower_bound, tight_lower_bound) =
            (bound(theory::lower_bound), bound(theory::tight_lower_bound));
        let ratio = |bound: Option<f64>| Some(age? / bound?);
        let as_modelled = outside_theory.is_none()
            && !settings.hide_reliability
            && total(|source| source.empty_polls) == 0;

        let mut report = Self {
            format: FORMAT,
            status: Status::Complete,
            version: env!("CARGO_PKG_VERSION").into(),
            name: settings.name.clone(),
            policy: settings.policy.to_string(),
            policy_parameters: policy.parameters,
            policy_command: policy.command,
            baseline_note: scenario.baseline().map(|_| {
                let method = scenario.baseline_method(realtime);
                format!("Nobody polls, so `polls` counts the chunks sent. The sources {method}")
            }),
            seed: settings.seed,
            clock,
            transport: clock.map(|_| settings.transport),
            slot_seconds,
            slots,
            window: settings.most_in_flight(),
            planned_slots: settings.slots,
            warmup: settings.warmup(),
            elapsed_seconds: elapsed.as_secs_f64(),
            weighted_age_slots: age,
            weighted_age_slots_ci95: interval(|batch| batch.0),
            weighted_age_seconds: weighted(|source| source.mean_age_seconds),
            weighted_age_seconds_ci95: interval(|batch| batch.1),
            predicted_weighted_age_slots: policy.prediction.filter(|_| as_modelled),
            lower_bound,
            tight_lower_bound,
            ratio_to_lower_bound: ratio(lower_bound),
            ratio_to_tight_lower_bound: ratio(tight_lower_bound),
            no_bounds_because: outside_theory.map(str::to_owned),
            schedule_digest: format!("{:016x}", summary.digest),
            idle_slots: summary.idle_slots,
            missed_slots: summary.missed_by_part.iter().sum(),
            missed_slots_by_percent: if realtime && !settings.is_open_ended {
                summary.missed_by_part.clone()
            } else {
                Vec::new()
            },
            late_chunks: total(|source| source.late_chunks),
            injected_losses: total(|source| source.injected_losses),
            real_losses: total(|source| source.real_losses),
            repeated_polls: summary
                .sources
                .iter()
                .map(|source| source.counts.repeated_polls)
                .sum(),
            sources,
            warnings: scenario.warnings(),
            ..Self::default()
        };
        report.add_air_time(scenario, summary);
        report.add_paths(settings, &summary.paths);
        report.add_costs(scenario);
        report.add_cost_intervals(scenario, summary);
        report.judge_budgets();
        report.add_sharp_bound(scenario);
        report.judge_settling(scenario, summary);
        report.warn_of_corruption();
        report.warnings.extend(rest_on_a_guess(scenario));
        report.warnings.extend(sizes::warning(scenario, summary));
        report.judge_deadlines(scenario, summary);
        if report.deadlines_met == Some(false) {
            report.warnings.extend(blind_to_deadlines(scenario));
        }
        report.add_tables(scenario);
        report
    }

    /// It and the cost's hold wherever the other bounds do. Earlier formats were saved without them.
    pub(crate) fn add_sharp_bound(&mut self, scenario: &Scenario) {
        if self.lower_bound.is_some() {
            let bound = theory::sharp_lower_bound(&scenario.profiles());
            self.sharp_lower_bound = Some(bound);
            self.ratio_to_sharp_lower_bound = self.weighted_age_slots.map(|age| age / bound);
            self.cost_lower_bound = (self.cost_lower_bound).or_else(|| super::cost_bound(scenario));
        }
    }

    pub fn end(&mut self, ending: Ending) {
        match ending {
            Ending::Interrupted => self.status = Status::Interrupted,
            Ending::Failed(error) => self.fail(error),
        }
    }

    /// Notes how many updates the reader of `--deliver` never got.
    pub fn note_unread(&mut self, updates: u64) {
        self.unread_updates = Some(updates);
        if updates > 0 {
            self.warnings.push(format!(
                "the reader of --deliver did not take {} in time, so its data was older than \
                 this report says",
                counted(updates as usize, "update")
            ));
        }
    }

    /// Sets `settled`, and warns if it is false.
    fn judge_settling(&mut self, scenario: &Scenario, summary: &Summary) {
        let estimate = self.weighted_age_slots.zip(self.weighted_age_slots_ci95);
        let settling =
            estimate.map(|(age, half_width)| Settling::new(scenario, summary, age, half_width));
        self.warmup_bias_slots = settling.as_ref().map(Settling::warmup_bias);
        self.memory_slots = settling.as_ref().map(Settling::memory);
        // A starved source would fail the other tests too, and their advice would be wrong.
        let mut causes = starved::warnings(scenario, summary);
        causes.extend(
            self.overflow(scenario)
                .or_else(|| self.infinite_cost(scenario)),
        );
        if causes.is_empty() && self.slots > 0 {
            let doubt = match &settling {
                Some(settling) => settling.doubt().or_else(|| settling.doubt_of_cost(self)),
                None if self.slots < self.planned_slots => {
                    Some("the run ended too early to give an interval".into())
                }
                None => Some("one slot gives no interval; raise --slots to 10000".into()),
            };
            causes.extend(doubt.map(|doubt| format!("not settled: {doubt}")));
        }
        self.settled = Some(causes.is_empty() && self.slots > 0);
        self.unsettled_because = causes.first().cloned();
        self.warnings.extend(causes);
    }

    /// A run has a finite mean even where the long run has none.
    fn infinite_cost(&self, scenario: &Scenario) -> Option<String> {
        self.lower_bound?;
        let reason = theory::infinite_cost(&scenario.profiles(), &scenario.goals())?;
        Some(format!(
            "not settled: {reason}; make it less steep, or cap it with `min`"
        ))
    }

    fn warn_of_corruption(&mut self) {
        let corrupt: u64 = self
            .sources
            .iter()
            .map(|source| source.corrupt_chunks)
            .sum();
        if corrupt > 0 {
            self.warnings.push(format!(
                "{corrupt} chunks failed their checksum, and their updates were given up"
            ));
        }
    }
}

fn rest_on_a_guess(scenario: &Scenario) -> Option<String> {
    let settings = &scenario.settings;
    let heeds_ready = !matches!(
        settings.policy,
        PolicySpec::Adaptive { .. } | PolicySpec::Baseline(_)
    );
    let is_random = |source: &SourceSpec| matches!(source.sampling, Sampling::Random(_));
    (settings.legacy_scheduling && heeds_ready && scenario.sources.iter().any(is_random)).then(|| {
        "as in release 0.2, this policy rests a source after each random sample, which makes it \
         staler; set `legacy_scheduling = false` in the scenario to end that"
            .into()
    })
}

fn blind_to_deadlines(scenario: &Scenario) -> Option<String> {
    let settings = &scenario.settings;
    let is_adaptive = matches!(settings.policy, PolicySpec::Adaptive { .. });
    (settings.legacy_scheduling && is_adaptive).then(|| {
        "as in release 0.2, `adaptive` did not look at the deadlines; set \
         `legacy_scheduling = false` in the scenario to have it do so"
            .into()
    })
}

/// `seconds` is the measured time, in a realtime run.
fn source_report(
    profile: &Profile,
    summary: &SourceSummary,
    slots: u64,
    seconds: Option<f64>,
) -> SourceReport {
    let counts = summary.counts;
    let per_slot = |amount: f64| (slots > 0).then(|| amount / slots as f64);
    let real_losses = counts.unanswered.max(0) as u64;
    // A chunk that the real network lost never met the loss layer.
    let answered = (counts.polls + counts.repeated_polls).saturating_sub(real_losses);
    let judged = match counts.attempts {
        0 => answered.min(counts.polls),
        attempts => attempts,
    };
    // Gaps in a source's update numbers are dropped samples only if it numbers them all.
    let numbers_all = match summary.features.origin {
        SampleOrigin::Pipe => true,
        SampleOrigin::File if seconds.is_some() => false,
        _ => summary.features.takes_tickets && profile.sampling.is_unprompted(),
    };
    let ages = &summary.ages;
    let [p50, p95, p99] = ages.percentiles;
    let mut report = SourceReport {
        weight: profile.weight,
        mean_age_slots: ages.mean,
        mean_cost: ages.mean_cost,
        mean_peak_age_slots: ages.mean_peak,
        age_slots: (slots > 0).then_some(AgePercentiles {
            p50,
            p95,
            p99,
            max: ages.max,
        }),
        share_above_threshold: ages.share_above_threshold,
        distributions: ages.distributions.clone(),
        polls: counts.polls,
        chunks: counts.chunks,
        updates: ages.updates,
        chunks_per_slot: per_slot(counts.chunks as f64),
        bytes_per_second: seconds.map(|seconds| counts.bytes as f64 / seconds),
        injected_losses: counts.injected_losses,
        real_losses,
        late_chunks: counts.late_chunks,
        stale_chunks: counts.stale_chunks,
        corrupt_chunks: counts.corrupt_chunks,
        empty_polls: counts.empty_polls,
        dropped_samples: numbers_all.then_some(counts.skipped_samples),
        configured_loss: 1.0 - profile.reliability,
        realized_loss: (judged > 0).then(|| counts.injected_losses as f64 / judged as f64),
        ..SourceReport::default()
    };
    if let Some(in_time) = ages.in_time {
        report.set_times(in_time);
    }
    report
}
