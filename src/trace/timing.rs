//! From the times and delays that a log gives its packets to those of every entry.

use std::time::Duration;

use super::{
    log::{Log, Result},
    measures::{Measure, Measures},
    scan::deliveries,
    spec::{Format, Role},
};
use crate::{
    channel::{Pace, Trace},
    limits,
    text::{counted, show_seconds, show_span},
};

const DAY: i64 = 86_400_000_000_000;
/// An entry that lasts so many times as long as most do stands for a pause.
const PAUSE: u64 = 10;
/// Delays matter from a mean of so many slots, or from a longest of ten times that.
const NOTABLE_SLOTS: u32 = 5;

/// Gives a trace the times and delays that the options ask for. Its fit has all that the log gives.
pub fn apply(trace: Trace, format: Format, slot: Option<Duration>, log: &mut Log) -> Result<Trace> {
    let spec = log.spec;
    log.measures.by_entry.sort_by_key(|placed| placed.0);
    let pace = match spec.interval.or(log.measures.interval) {
        Some(interval) => Pace::Every(interval),
        None => match own_starts(trace.entries(), log) {
            Ok(Some(starts)) => Pace::At(starts.into()),
            Ok(None) if spec.time.is_asked() => return Err(no_times(format)),
            Err(cause) if spec.time.is_asked() => {
                return Err(format!(
                    "{cause}; mend the file, or give `interval` in place of `time`"
                ));
            }
            Err(cause) if spec.time == Role::Unsaid => {
                log.warn(format!(
                    "{cause}, so it is played one entry a slot; give `interval`, or time = false"
                ));
                Pace::BySlot
            }
            _ => Pace::BySlot,
        },
    };
    if pace.length(trace.entries().len()) > Some(limits::RUN_TIME) {
        return Err("the trace lasts over the limit of 100 years".into());
    }
    let delays = match own_delays(trace.entries(), log) {
        Ok(None) if spec.delay.is_asked() => {
            return Err("`delay` asks for the log's delays, but it has none".into());
        }
        Err(cause) if spec.delay.is_asked() => return Err(cause),
        delays => delays.ok().flatten(),
    };
    let whole = trace.timed(pace.clone(), delays.clone());
    let figures = whole.figures();
    log.reading.figures = figures;
    if let (Some(delays), Role::Unsaid) = (figures.delays, &spec.delay) {
        let notable = slot.unwrap_or(Duration::from_millis(1)) * NOTABLE_SLOTS;
        if delays.mean >= notable || delays.longest >= 10 * notable {
            let option = (log.reading.delay.as_ref()).map_or("true".into(), |name| {
                toml::Value::from(&name[..]).to_string()
            });
            log.warn(format!(
                "its delays, of {} on average and up to {}, are left out; in `channel`, add \
                 delay = {option} to replay them, or delay = false",
                show_seconds(delays.mean.as_secs_f64()),
                show_seconds(delays.longest.as_secs_f64())
            ));
        }
    }
    // Bins of one slot are an entry a slot.
    let is_binned_by_slot = log.measures.interval.is_some_and(|bin| Some(bin) == slot);
    let pace = if spec.time == Role::Absent || is_binned_by_slot {
        Pace::BySlot
    } else {
        pace
    };
    if let Pace::At(starts) = &pace {
        warn_of_pauses(starts, log);
    }
    Ok(whole.timed(pace, delays.filter(|_| spec.delay.is_asked())))
}

fn no_times(format: Format) -> String {
    let record = match format {
        Format::Ping | Format::Fping => "record it with -D, or ",
        _ => "",
    };
    format!(
        "`time` asks for the log's own times, but too few entries have one; {record}give the time \
         between entries, as in interval = \"100ms\""
    )
}

fn within_limit(entries: &[bool], log: &Log) -> Result<()> {
    let count = entries.len().max(log.measures.by_line.len());
    if count > limits::TIMED_ENTRIES {
        return Err(format!(
            "a trace with times or delays of its own may have {} entries, and this has more",
            limits::TIMED_ENTRIES
        ));
    }
    Ok(())
}

/// An entry's time, and the line that gives it.
#[derive(Clone, Copy)]
struct Mark {
    entry: usize,
    time: i64,
    line: usize,
}

/// When each entry starts, and then when the last one ends. `None` unless half the deliveries have
/// a time. The other entries lie evenly between those.
fn own_starts(entries: &[bool], log: &mut Log) -> Result<Option<Vec<u64>>> {
    let marks = marks(&log.measures);
    if marks.len() < 2 {
        return Ok(None);
    }
    within_limit(entries, log)?;
    if 2 * marks.len() < deliveries(entries) {
        return Ok(None);
    }
    let marks = rising(&marks, log)?;
    let (first, last) = (marks[0], marks[marks.len() - 1]);
    let step = |pair: &[Mark]| {
        pair[1].time.abs_diff(pair[0].time) / (pair[1].entry - pair[0].entry) as u64
    };
    let usual = median(marks.windows(2).map(step).collect()).max(1);
    let outside = (entries.len() - last.entry + first.entry) as u128;
    let length = u128::from(last.time.abs_diff(first.time)) + outside * u128::from(usual);
    if length > limits::RUN_TIME.as_nanos() {
        return Err("its times span over 100 years".into());
    }
    let mut starts: Vec<u64> = (0..=first.entry as u64).map(|at| at * usual).collect();
    let lead = starts[first.entry];
    for pair in marks.windows(2) {
        let from = lead + pair[0].time.abs_diff(first.time);
        let span = u128::from(pair[1].time.abs_diff(pair[0].time));
        let count = (pair[1].entry - pair[0].entry) as u128;
        starts.extend((1..=count).map(|at| from + (span * at / count) as u64));
    }
    while starts.len() < entries.len() {
        starts.push(starts[starts.len() - 1] + usual);
    }
    // The rest rests on the starts alone, so that a saved copy of them is the same trace.
    for at in 1..starts.len() {
        starts[at] = starts[at].max(starts[at - 1] + 1);
    }
    starts.push(starts[starts.len() - 1] + usual_step(&starts));
    Ok(Some(starts))
}

/// The first time that each entry is given.
fn marks(measures: &Measures) -> Vec<Mark> {
    let mut marks: Vec<Mark> = Vec::new();
    let mut days = 0i64;
    for &(entry, Measure { line, time, .. }) in &measures.by_entry {
        let last = marks.last().copied();
        let Some(time) = time.filter(|_| last.is_none_or(|last| last.entry != entry)) else {
            continue;
        };
        if measures.are_times_of_day
            && let Some(last) = last
        {
            // The day that puts it nearest to the time before.
            let fall = last.time.saturating_sub(time).saturating_add(DAY / 2);
            days = fall.div_euclid(DAY);
        }
        let time = time.saturating_add(days.saturating_mul(DAY));
        marks.push(Mark { entry, time, line });
    }
    marks
}

/// Two or more marks whose times rise. A packet that came late has a time after the next one's, and
/// a coarse clock gives several packets the time of the first, so those marks are left out.
fn rising(marks: &[Mark], log: &mut Log) -> Result<Vec<Mark>> {
    let mut kept: Vec<Mark> = Vec::new();
    let (mut late, mut deepest) = (0, (0, 0));
    for &mark in marks.iter().rev() {
        match kept.last_mut() {
            Some(next) if mark.time == next.time => *next = mark,
            Some(next) if mark.time > next.time => {
                late += 1;
                deepest = deepest.max((mark.time.abs_diff(next.time), next.line));
            }
            _ => kept.push(mark),
        }
    }
    kept.reverse();
    let (fall, line) = deepest;
    let goes_back = format!(
        "at {} its time goes back by {}",
        place(line, log),
        span(fall)
    );
    if 10 * late > marks.len().max(10) || late > 0 && kept.len() < 2 {
        return Err(goes_back);
    }
    let [first, .., last] = kept[..] else {
        return Err("all its entries have the same time".into());
    };
    if fall / PAUSE > last.time.abs_diff(first.time) / (last.entry - first.entry) as u64 {
        log.warn(format!(
            "{goes_back}; the entries that are out of turn, {late} in all, are dated by their \
             neighbours"
        ));
    }
    Ok(kept)
}

fn warn_of_pauses(starts: &[u64], log: &mut Log) {
    let usual = usual_step(starts);
    let steps = starts.windows(2).map(|pair| pair[1] - pair[0]);
    let pauses: Vec<u64> = steps.filter(|step| step / PAUSE >= usual).collect();
    let share = pauses.iter().sum::<u64>() as f64 / starts[starts.len() - 1] as f64;
    if share > 0.01 {
        log.warn(format!(
            "its entries are {} apart, but {:.0}% of its time is in {} of up to {}, through which \
             the entry before holds; if packets were lost there, the log needs a row or a \
             sequence number for each",
            span(usual),
            100.0 * share,
            counted(pauses.len(), "pause"),
            span(pauses.iter().copied().max().unwrap_or(0))
        ));
    }
}

/// Each entry's delay. One that has none takes that of the delivery before it.
fn own_delays(entries: &[bool], log: &mut Log) -> Result<Option<Vec<u64>>> {
    let placed = log.measures.by_entry.iter();
    let mut known: Vec<(usize, i64, usize)> = placed
        .filter(|(entry, _)| entries[*entry])
        .filter_map(|(entry, measure)| Some((*entry, measure.delay?, measure.line)))
        .collect();
    known.dedup_by_key(|known| known.0);
    let Some(&(_, first, _)) = known.first() else {
        return Ok(None);
    };
    within_limit(entries, log)?;
    let mut delays = Vec::new();
    let mut latest = first as u64;
    for &(entry, delay, line) in &known {
        delays.resize(entry, latest);
        latest = u64::try_from(delay).map_err(|_| {
            format!(
                "{}: the delay is negative; add `loss_value` if that marks a loss, or \
                 else correct the log for the offset between its clocks",
                place(line, log)
            )
        })?;
        delays.push(latest);
    }
    delays.resize(entries.len(), latest);
    let without = deliveries(entries) - known.len();
    if without > 0 && log.spec.delay.is_asked() {
        log.warn(format!(
            "the deliveries that have no delay, {without} in all, take that of the one before"
        ));
    }
    Ok(Some(delays))
}

fn place(line: usize, log: &Log) -> String {
    let is_irtt = log.reading.format == Format::Irtt.name();
    format!("{} {line}", if is_irtt { "seqno" } else { "line" })
}

fn usual_step(starts: &[u64]) -> u64 {
    median(starts.windows(2).map(|pair| pair[1] - pair[0]).collect())
}

fn median(mut values: Vec<u64>) -> u64 {
    let middle = (values.len() - 1) / 2;
    *values.select_nth_unstable(middle).1
}

fn span(nanos: u64) -> String {
    show_span(nanos as f64 / 1e9)
}

#[cfg(test)]
mod tests;
