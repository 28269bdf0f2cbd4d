//! Deadlines in words.

use crate::{
    model::Threshold,
    results::{Deadline, Report},
    text::{excerpt, show_figure, show_seconds},
};

const MOST_LISTED: usize = 8;

pub fn verdict(met: bool) -> &'static str {
    if met { "met" } else { "missed" }
}

pub fn threshold(threshold: Threshold) -> String {
    match threshold {
        Threshold::Slots(slots) => format!("{slots} slots"),
        Threshold::Time(time) => show_seconds(time.as_secs_f64()),
    }
}

/// A share of time above a threshold. It may be a thousandth, and still decide.
pub fn share_above(share: f64) -> String {
    show_figure(100.0 * share) + "%"
}

/// A share as the user wrote it.
pub fn exact_share(share: f64) -> String {
    format!("{}%", (share * 1e11).round() / 1e9)
}

fn finding(source: &str, deadline: Deadline, share: f64) -> Option<String> {
    Some(format!(
        "{} {} its deadline: above {} for {} of the time, where {} is allowed",
        excerpt(source),
        verdict(deadline.met?),
        threshold(deadline.threshold()?),
        share_above(share),
        exact_share(1.0 - deadline.must_hold)
    ))
}

/// A sentence for each source with a deadline, those that missed it first.
pub fn findings(report: &Report) -> Vec<String> {
    let mut found = Vec::new();
    for source in &report.sources {
        if let Some((deadline, share)) = source.deadline.zip(source.share_above_threshold) {
            let sentence = finding(&source.name, deadline, share);
            found.extend(sentence.map(|sentence| (deadline.met == Some(true), sentence)));
        }
    }
    found.sort_by_key(|&(met, _)| met);
    let unlisted = found.split_off(found.len().min(MOST_LISTED));
    let mut sentences: Vec<String> = found.into_iter().map(|(_, sentence)| sentence).collect();
    if !unlisted.is_empty() {
        let missed = unlisted.iter().filter(|(met, _)| !met).count();
        let more = unlisted.len();
        sentences.push(format!("of {more} more sources, {missed} missed theirs"));
    }
    sentences
}
