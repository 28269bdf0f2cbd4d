//! Deadlines in words.

use std::cmp::Reverse;

use crate::{
    model::Threshold,
    results::{Deadline, Report, Verdict},
    text::{exact_percent, excerpt, show_figure, show_seconds},
};

const MOST_LISTED: usize = 8;

/// A run that was saved before format 3 has only its boolean.
fn or_boolean(verdict: Option<Verdict>, met: Option<bool>) -> Option<Verdict> {
    verdict.or(met.map(|met| if met { Verdict::Met } else { Verdict::Missed }))
}

pub fn word(verdict: Option<Verdict>, met: Option<bool>) -> Option<&'static str> {
    or_boolean(verdict, met).map(Verdict::name)
}

/// The word for all of a run's deadlines.
pub fn of_run(report: &Report) -> Option<&'static str> {
    word(report.verdict, report.deadlines_met)
}

pub fn threshold(threshold: Threshold) -> String {
    match threshold {
        Threshold::Slots(slots) => format!("{slots} slots"),
        Threshold::Time(time) => show_seconds(time.as_secs_f64()),
    }
}

/// A share of time above a threshold. It may be a thousandth, and still decide.
pub fn share_above(share: f64) -> String {
    // An upper limit can be a mere 1e-40.
    show_figure(if share < 1e-12 { 0.0 } else { 100.0 * share }) + "%"
}

fn finding(
    source: &str,
    deadline: Deadline,
    share: f64,
    is_partial: bool,
) -> Option<(Verdict, String)> {
    let verdict = or_boolean(deadline.verdict, deadline.met)?;
    let outcome = match verdict {
        Verdict::Met if is_partial => "has so far met",
        Verdict::Missed if is_partial => "has so far missed",
        Verdict::Met => "met",
        Verdict::Undecided => "may or may not meet",
        Verdict::Missed => "missed",
    };
    let shown = |share: Option<f64>| share.map(share_above);
    let interval = match (
        shown(deadline.share_above_low),
        shown(deadline.share_above_high),
    ) {
        (Some(low), Some(high)) if low != high => format!(" ({low} to {high} in the long run)"),
        _ => String::new(),
    };
    let sentence = format!(
        "{} {outcome} its deadline: above {} for {} of the time{interval}, where {} is allowed",
        excerpt(source),
        threshold(deadline.threshold()?),
        share_above(share),
        exact_percent(1.0 - deadline.must_hold)
    );
    Some((verdict, sentence))
}

/// A sentence for each source with a deadline: first those that missed it, and last those that met
/// it.
pub fn findings(report: &Report) -> Vec<String> {
    sentences(report, false)
}

/// The same for a run that has no report yet, under a heading.
pub fn so_far(figures: &Report) -> Option<(String, Vec<String>)> {
    let heading = format!("Deadlines {} so far.", of_run(figures)?);
    Some((heading, sentences(figures, true)))
}

fn sentences(report: &Report, is_partial: bool) -> Vec<String> {
    let mut found: Vec<_> = (report.sources.iter())
        .filter_map(|source| {
            finding(
                &source.name,
                source.deadline?,
                source.share_above_threshold?,
                is_partial,
            )
        })
        .collect();
    found.sort_by_key(|&(verdict, _)| Reverse(verdict));
    let unlisted = found.split_off(found.len().min(MOST_LISTED));
    let mut sentences: Vec<String> = found.into_iter().map(|(_, sentence)| sentence).collect();
    if !unlisted.is_empty() {
        let count = |verdict| unlisted.iter().filter(|found| found.0 == verdict).count();
        sentences.push(format!(
            "of {} more sources, {} missed theirs and {} met it",
            unlisted.len(),
            count(Verdict::Missed),
            count(Verdict::Met)
        ));
    }
    sentences
}
