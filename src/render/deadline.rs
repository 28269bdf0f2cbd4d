//! Deadlines in words.

use std::cmp::Reverse;

use super::{Table, format};
use crate::{
    model::Threshold,
    results::{Alike, Deadline, Report, SourceReport, Verdict},
    text::{counted, exact_percent, excerpt, listed, show_figure, show_seconds},
};

const MOST_LISTED: usize = 8;
/// A figure that still reads as its limit with so many decimals is that limit.
const MOST_DECIMALS: usize = 6;
/// An upper limit can be a mere 1e-40.
const NO_SHARE: f64 = 1e-12;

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

pub fn of_source(source: &SourceReport) -> Option<Verdict> {
    let deadline = source.deadline?;
    or_boolean(deadline.verdict, deadline.met)
}

pub fn threshold(threshold: Threshold) -> String {
    match threshold {
        Threshold::Slots(slots) => counted(slots as usize, "slot"),
        Threshold::Time(time) => format::round_seconds(time.as_secs_f64()),
    }
}

/// `p99.9`, for a deadline that must hold for that share of the time.
pub fn percentile(must_hold: f64) -> String {
    format!("p{}", exact_percent(must_hold).trim_end_matches('%'))
}

/// A share of time above a threshold. It may be a thousandth, and still decide.
pub fn share_above(share: f64) -> String {
    if share < NO_SHARE {
        return "0%".into();
    }
    show_figure(100.0 * share) + "%"
}

/// The same, with as many digits as tell it from the share that a deadline allows.
pub fn share_against(share: f64, must_hold: Option<f64>) -> String {
    let allowed = must_hold.map(|must_hold| 100.0 * (1.0 - must_hold));
    let longer = allowed.and_then(|allowed| apart(100.0 * share, allowed, &share_above(share)));
    longer.map_or_else(|| share_above(share), |number| number + "%")
}

/// An age in a threshold's unit, with as many digits as tell it from that threshold.
pub fn age_against(age: f64, threshold: Threshold) -> String {
    let Threshold::Time(limit) = threshold else {
        return counted(age as usize, "slot");
    };
    let (usual, (scale, unit)) = (show_seconds(age), format::time_unit(age));
    let longer = apart(age / scale, limit.as_secs_f64() / scale, &usual);
    longer.map_or(usual, |number| format!("{number} {unit}"))
}

/// `value` with more decimals, if as `shown` it is not on its own side of `limit`.
fn apart(value: f64, limit: f64, shown: &str) -> Option<String> {
    let side = |number: f64| ((number / limit - 1.0).abs() > 1e-9).then_some(number > limit);
    let is_faithful = |text: &str| text.parse().is_ok_and(|number| side(number) == side(value));
    let number = shown.split([' ', '%']).next()?;
    let decimals = number.split_once('.').map_or(0, |parts| parts.1.len());
    let mut longer = (1..=MOST_DECIMALS).map(|more| format!("{value:.*}", decimals + more));
    longer
        .find(|text| is_faithful(text))
        .filter(|_| !is_faithful(number))
}

/// Adds the column of the ages at the deadlines' own percentiles. Each row has its `must_hold`.
pub fn add_ages_held(table: &mut Table, rows: Vec<Option<(f64, String)>>) {
    let mut shares = rows.iter().flatten().map(|row| row.0);
    let Some(first) = shares.next() else {
        return;
    };
    if shares.all(|share| share == first) {
        let ages = rows.into_iter().map(|row| Some(row?.1));
        table.add(&percentile(first), ages);
    } else {
        let named = |(share, age)| format!("{}: {age}", percentile(share));
        table.add(
            "at its\ndeadline",
            rows.into_iter().map(|row| row.map(named)),
        );
    }
}

/// The 95% interval on the share above, unless it is a point. An end far under the allowed share
/// is rounded outwards, and so needs no exponent.
pub fn interval(deadline: Deadline) -> Option<String> {
    let (low, high) = deadline.share_above_low.zip(deadline.share_above_high)?;
    let tiny = (1.0 - deadline.must_hold) / 1000.0;
    let low = if low < tiny { 0.0 } else { low };
    let high = if high < NO_SHARE { 0.0 } else { high.max(tiny) };
    let [low, high] = [low, high].map(|end| share_against(end, Some(deadline.must_hold)));
    (low != high).then(|| format!("{low} to {high}"))
}

/// How one source stands against its deadline, in figures.
fn figures(deadline: Deadline, share: f64) -> Option<String> {
    let (limit, must_hold) = (deadline.threshold()?, deadline.must_hold);
    let interval =
        interval(deadline).map_or_else(String::new, |ends| format!(" ({ends} in the long run)"));
    let held = |age| {
        format!(
            "; its {} is {}",
            percentile(must_hold),
            age_against(age, limit)
        )
    };
    Some(format!(
        "above {} for {} of the time{interval}, where {} is allowed{}",
        threshold(limit),
        share_against(share, Some(must_hold)),
        exact_percent(1.0 - must_hold),
        deadline.age_held.map(held).unwrap_or_default()
    ))
}

/// One sentence for all the sources of a table.
fn finding(table: Alike, is_partial: bool) -> Option<(Verdict, String)> {
    let worst = table.worst();
    let (verdict, name) = (of_source(worst)?, excerpt(&worst.name));
    let figures = figures(worst.deadline?, worst.share_above_threshold?)?;
    let outcome = |verdict, count| {
        let have = if count == 1 { "has" } else { "have" };
        match verdict {
            Verdict::Undecided => "may or may not meet".into(),
            _ if is_partial => format!("{have} so far {}", verdict.name()),
            _ => verdict.name().to_owned(),
        }
    };
    let all = table.sources.len();
    if all == 1 {
        let outcome = outcome(verdict, 1);
        return Some((verdict, format!("{name} {outcome} its deadline: {figures}")));
    }
    let mut parts = Vec::new();
    for verdict in [Verdict::Missed, Verdict::Undecided, Verdict::Met] {
        let is_so = |source: &&SourceReport| of_source(source) == Some(verdict);
        let count = table.sources.iter().filter(is_so).count();
        let outcome = outcome(verdict, count);
        parts.push(match count {
            0 => continue,
            _ if count == all => format!("all {all} {outcome} the deadline"),
            _ if parts.is_empty() => format!("{count} of {all} {outcome} the deadline"),
            _ => format!("{count} {outcome} it"),
        });
    }
    let (stem, parts) = (format::stem(&table.sources[0].name, all), listed(parts));
    let sentence = format!(
        "{}: {parts}. The worst, {name}, was {figures}",
        excerpt(stem)
    );
    Some((verdict, sentence))
}

/// A sentence for each table of sources with a deadline: first those that missed it, and last
/// those that met it.
pub fn findings(report: &Report) -> Vec<String> {
    sentences(report, false)
}

/// The same for a run that has no report yet, under a heading.
pub fn so_far(figures: &Report) -> Option<(String, Vec<String>)> {
    let heading = format!("Deadlines {} so far.", of_run(figures)?);
    Some((heading, sentences(figures, true)))
}

fn sentences(report: &Report, is_partial: bool) -> Vec<String> {
    let with_finding = |table| Some((finding(table, is_partial)?, table));
    let mut found = Vec::from_iter(report.tables().into_iter().filter_map(with_finding));
    found.sort_by_key(|&((verdict, _), _)| Reverse(verdict));
    let unlisted = found.split_off(found.len().min(MOST_LISTED));
    let mut sentences: Vec<String> = found.into_iter().map(|((_, text), _)| text).collect();
    if !unlisted.is_empty() {
        let sources = || unlisted.iter().flat_map(|(_, table)| table.sources);
        let count = |verdict| {
            sources()
                .filter(|source| of_source(source) == Some(verdict))
                .count()
        };
        sentences.push(format!(
            "of {} more sources, {} missed theirs and {} met it",
            sources().count(),
            count(Verdict::Missed),
            count(Verdict::Met)
        ));
    }
    sentences
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_figure_is_never_rounded_onto_or_across_its_limit() {
        let shares = [0.0007, 0.0011, 0.001, 0.0010004, 0.00099999, 0.0];
        assert_eq!(
            shares.map(|share| share_against(share, Some(0.999))),
            ["0.0700%", "0.110%", "0.100%", "0.10004%", "0.099999%", "0%"]
        );
        let limit = |micros| Threshold::Time(Duration::from_micros(micros));
        assert_eq!(
            [0.171, 0.1503, 0.14996, 0.15].map(|age| age_against(age, limit(150_000))),
            ["171 ms", "150.3 ms", "149.96 ms", "150 ms"]
        );
        assert_eq!(age_against(0.03334, limit(33_333)), "33.34 ms");
    }
}
