//! When a reply's probe was sent, and how long its round trip took.

use std::time::Duration;

use crate::trace::{
    clock::{self, MILLISECOND, Shown},
    log::{Line, Log},
    measures::Measure,
};

/// Notes a reply. A stamp before it, from `-D` or a script, tells when it came.
pub fn note_reply(line: Line, round_trip: Option<i64>, log: &mut Log) {
    let time = stamp(line.text).map(|(shown, is_fine)| {
        log.measures.are_times_of_day = matches!(shown, Shown::SinceMidnight(_));
        let (Shown::Since1970(time) | Shown::SinceMidnight(time)) = shown;
        time.saturating_sub(round_trip.filter(|_| is_fine).unwrap_or(0))
    });
    log.measures.note(Measure {
        line: line.number,
        time,
        delay: round_trip,
    });
}

/// The stamp that opens a line, and whether it is finer than whole seconds.
fn stamp(line: &str) -> Option<(Shown, bool)> {
    let read = |text: &str| {
        let text = text.trim_end_matches([':', ',']);
        let unit = clock::unit_since_1970(text);
        let unit = unit.or(line.starts_with('[').then_some(Duration::from_secs(1)));
        let shown =
            clock::shown(text).or_else(|| clock::nanos(text, unit).map(Shown::Since1970))?;
        let (Shown::Since1970(time) | Shown::SinceMidnight(time)) = shown;
        Some((shown, time % 1_000_000_000 != 0 || text.ends_with("000")))
    };
    if let Some(rest) = line.strip_prefix('[') {
        return read(rest.split_once(']')?.0.trim());
    }
    let ends = line.match_indices(char::is_whitespace).take(2);
    ends.map(|(end, _)| &line[..end]).find_map(read)
}

/// The milliseconds that open a text, if some unit follows them. Translations spell it many ways.
pub fn milliseconds(text: &str) -> Option<i64> {
    let text = text.trim_start();
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit() || ".,".contains(c));
    let is_time = unit
        .trim_start()
        .starts_with(|c: char| c == 'm' || !c.is_ascii());
    clock::nanos(&text[..text.len() - unit.len()], Some(MILLISECOND)).filter(|_| is_time)
}

/// The value among `name=value` that is a time. Windows' `<1ms` is taken as 0.
pub fn round_trip(line: &str) -> Option<i64> {
    let mut values = line.rmatch_indices(['=', '<']);
    values.find_map(|(at, sign)| Some(milliseconds(&line[at + 1..])? * i64::from(sign == "=")))
}
