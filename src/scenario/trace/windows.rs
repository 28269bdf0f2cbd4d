//! The output of Windows' `ping`, in any language. It numbers nothing, but writes one line a probe.

use super::{
    TraceSpec, integers, lines, ping,
    probes::{Totals, second_start},
};
use crate::{channel::Reading, text::excerpt};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Line {
    Reply,
    /// A sentence: a time-out, a router's error or a local failure.
    Failure,
    /// It ends in bytes of another code page, as a sentence with an ideographic full stop does.
    Garbled,
    /// It ends with a colon, and opens the probes, the totals or the times.
    Heading,
    Totals(Totals),
    Times,
    /// A prompt, a key press, or the share lost on a line of its own.
    Aside,
    Unknown,
}

fn classify(line: &str) -> Line {
    let values = || line.split(['=', '<']).skip(1).map(str::trim_start);
    let is_time = |value: &str| {
        let unit = value.trim_start_matches(|c: char| c.is_ascii_digit());
        unit.len() < value.len()
            && ["ms", "мс"]
                .iter()
                .any(|ms| unit.trim_start().starts_with(ms))
    };
    let counts: Vec<u64> = values()
        .filter_map(|value| integers(value).next())
        .collect();
    match counts[..] {
        [_, ..] if line.contains("TTL=") => Line::Reply,
        [_] if values().any(is_time) && line.contains(':') => Line::Reply,
        [sent, received, lost]
            if received.checked_add(lost) == Some(sent) && !values().any(is_time) =>
        {
            Line::Totals(Totals { sent, received })
        }
        [_, _, _] => Line::Times,
        _ if line.ends_with([':', '：']) => Line::Heading,
        _ if line.contains(['>', '%', '^']) && !line.ends_with('.') => Line::Aside,
        _ if line.ends_with("-C") || line.ends_with("+C") || line.ends_with("-Break") => {
            Line::Aside
        }
        _ if line.ends_with(['.', '。']) => Line::Failure,
        // Shift JIS ends that stop with the byte of a B.
        _ if line.trim_end_matches('B').ends_with('\u{fffd}') => Line::Garbled,
        _ => Line::Unknown,
    }
}

pub fn recognise(text: &str) -> bool {
    let start = || lines(text).take(100).map(|(_, line)| line);
    let telling = |line: &str| match classify(line) {
        Line::Reply => line.contains(": "),
        Line::Totals(_) => line.contains(" = ") && line.contains(':'),
        Line::Heading => line.contains("Pinging "),
        _ => false,
    };
    start().any(telling) && !start().any(ping::has_sequence)
}

pub fn read(text: &str, spec: &TraceSpec, reading: &mut Reading) -> Result<Vec<bool>, String> {
    let mut classified = lines(text)
        .map(|(number, line)| (number, line, classify(line)))
        .filter(|line| line.2 != Line::Aside)
        .peekable();
    let mut entries = Vec::new();
    // Where this run's entries start, and how many of its failures were answers from a router.
    let (mut start, mut errors) = (0, 0);
    let (mut opened, mut closed) = (false, false);
    while let Some((number, line, kind)) = classified.next() {
        match kind {
            Line::Heading => {
                if matches!(
                    classified.peek(),
                    Some((.., Line::Reply | Line::Failure | Line::Garbled))
                ) {
                    if opened {
                        second_start(number, spec)?;
                        reading.restarts += 1;
                    } else {
                        // Sentences above the first line, such as the console's banner.
                        entries.clear();
                    }
                    start = entries.len();
                    errors = 0;
                    opened = true;
                    closed = false;
                }
            }
            Line::Garbled if !opened || closed => {}
            Line::Reply | Line::Failure | Line::Garbled => {
                entries.push(kind == Line::Reply);
                errors += u64::from(kind != Line::Reply && line.contains(": "));
                opened |= kind == Line::Reply;
                closed = false;
            }
            Line::Totals(totals) => {
                // Windows counts a router's error as received.
                let found = Totals::of(&entries[start..]);
                let received = found.received..=found.received + errors;
                if totals.sent != found.sent || !received.contains(&totals.received) {
                    reading.warnings.truncate(10);
                    reading.warnings.push(totals.disagreement(found));
                }
                closed = true;
            }
            Line::Unknown if opened && !closed => {
                return Err(format!(
                    "line {number}: `{}` is neither a reply nor a failure of Windows' ping; \
                     remove it, or end it with a full stop if it is a loss",
                    excerpt(line)
                ));
            }
            Line::Unknown | Line::Times | Line::Aside => {}
        }
    }
    reading.meaning = "each line is a probe, and one without a round-trip time is a loss".into();
    Ok(entries)
}
