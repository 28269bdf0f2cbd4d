//! Sources that delivered too little for their age to mean much, and why.

use std::time::Duration;

use super::Terms;
use crate::{
    emulator::{SourceSummary, Summary},
    model::Sampling,
    scenario::Scenario,
    text::{show_seconds, some_sources},
    theory,
    wire::SampleOrigin,
};

/// With fewer updates, a source's age depends on the run's length.
pub const FEWEST_UPDATES: u64 = 3;
/// The run that is advised in its place has room for so many.
const ENOUGH_UPDATES: f64 = 30.0;

pub fn too_few_updates(sources: &str) -> String {
    format!(
        "{sources} completed fewer than {FEWEST_UPDATES} updates, so the age depends on the run's length"
    )
}

/// A warning for each cause.
pub fn warnings(scenario: &Scenario, summary: &Summary) -> Vec<String> {
    let slots = summary.measured.slots();
    if slots == 0 {
        return Vec::new();
    }
    let profiles = scenario.profiles();
    let round: f64 = profiles.iter().map(|profile| profile.polls()).sum();
    let periods = theory::periods(&profiles);
    let slot = scenario.grid().slot();
    let (mut unchanged, mut unpolled, mut slow) = (Vec::new(), Vec::new(), Vec::new());
    let (mut empty, mut stalled) = (Vec::new(), Vec::new());
    let mut longest_gap = round.max(slots as f64 / FEWEST_UPDATES as f64);
    for ((spec, source), period) in scenario.sources.iter().zip(&summary.sources).zip(periods) {
        // A fair policy would have come to it several times by now.
        let was_due = source.is_ready && slots as f64 > 3.0 * period.max(round);
        let is_fed = source.features.origin != SampleOrigin::Rule;
        if is_fed
            && source.first_update.is_none()
            && source.counts.chunks == 0
            && source.counts.last_empty_poll.is_some()
        {
            empty.push(&spec.name);
        } else if let Some(time) = unchanged_for(source, spec.sampling, summary, slot) {
            let cause = if is_fed { &mut unchanged } else { &mut stalled };
            cause.push((&spec.name, time));
        } else if source.counts.polls == 0 && was_due {
            unpolled.push(&spec.name);
        } else if source.ages.updates < FEWEST_UPDATES {
            slow.push(&spec.name);
            let of_rule = sample_gap(spec.sampling).div_duration_f64(slot);
            longest_gap = longest_gap.max(of_rule).max(period);
        }
    }
    let mut warnings = Vec::new();
    if let Some(name) = empty.first() {
        warnings.push(format!(
            "{} never had a sample, so the age is only the run's length; check the path of --send, \
             and the program that writes there",
            some_sources(name, empty.len())
        ));
    }
    if let Some((name, time)) = unchanged.first() {
        warnings.push(format!(
            "the data of {} has stopped changing: it was {} old when the source last had nothing \
             new; check the program that writes it",
            some_sources(name, unchanged.len()),
            show_seconds(time.as_secs_f64())
        ));
    }
    if let Some((name, time)) = stalled.first() {
        warnings.push(format!(
            "the updates of {} have stalled: it sent nothing new when its data was {} old, \
             although its sampling rule had taken samples since",
            some_sources(name, stalled.len()),
            show_seconds(time.as_secs_f64())
        ));
    }
    if let Some(name) = unpolled.first() {
        warnings.push(format!(
            "the policy never polled {} in the measured slots, so the age grows with the run's \
             length; check the policy",
            some_sources(name, unpolled.len())
        ));
    }
    if let Some(name) = slow.first() {
        warnings.push(format!(
            "{}; raise {}",
            too_few_updates(&some_sources(name, slow.len())),
            Terms::of(scenario).run_of(ENOUGH_UPDATES * longest_gap)
        ));
    }
    warnings
}

/// The mean time between the samples that a rule takes unprompted.
fn sample_gap(sampling: Sampling) -> Duration {
    match sampling {
        Sampling::Periodic(period) => period.rounded(),
        Sampling::Random(mean) => mean,
        Sampling::OnDemand | Sampling::OnDelivery => Duration::ZERO,
    }
}

/// How old a source's data was when it last had nothing new, if neither its sampling rule nor its
/// pace until then explains that. A watched file or a pipe can do so.
fn unchanged_for(
    source: &SourceSummary,
    sampling: Sampling,
    summary: &Summary,
    slot: Duration,
) -> Option<Duration> {
    let since_poll = summary.measured.end.0 - source.counts.last_empty_poll?.0;
    let age = source.last_age.checked_sub(since_poll)?;
    let time = slot.mul_f64(age as f64);
    let gaps = if matches!(sampling, Sampling::Random(_)) {
        20
    } else {
        3
    };
    let by_rule = gaps * sample_gap(sampling);
    let slots = summary.measured.slots();
    let usual_gap = slots.saturating_sub(source.last_age) / source.ages.updates.max(1);
    (time > by_rule && age > (5 * usual_gap).max(slots / 20)).then_some(time)
}
