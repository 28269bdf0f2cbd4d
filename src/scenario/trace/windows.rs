//! The output of Windows' `ping`, in any language. It numbers nothing, but writes one line a probe.

use super::{
    TraceSpec, integers, lines, ping,
    probes::{Totals, second_start},
};
use crate::{channel::Reading, text::excerpt};

#[derive(Clone, Copy, PartialEq, Eq)]
enum WindowsLine {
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

fn classify(line: &str) -> WindowsLine {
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
        [_, ..] if line.contains("TTL=") => WindowsLine::Reply,
        [_] if values().any(is_time) && line.contains(':') => WindowsLine::Reply,
        [sent, received, lost]
            if received.checked_add(lost) == Some(sent) && !values().any(is_time) =>
        {
            WindowsLine::Totals(Totals { sent, received })
        }
        [_, _, _] => WindowsLine::Times,
        _ if line.ends_with([':', '：']) => WindowsLine::Heading,
        _ if line.contains(['>', '%', '^']) && !line.ends_with('.') => WindowsLine::Aside,
        _ if line.ends_with("-C") || line.ends_with("+C") || line.ends_with("-Break") => {
            WindowsLine::Aside
        }
        _ if line.ends_with(['.', '。']) => WindowsLine::Failure,
        // Shift JIS ends that stop with the byte of a B.
        _ if line.trim_end_matches('B').ends_with('\u{fffd}') => WindowsLine::Garbled,
        _ => WindowsLine::Unknown,
    }
}

pub fn recognise(text: &str) -> bool {
    let start = || lines(text).take(100).map(|(_, line)| line);
    let telling = |line: &str| match classify(line) {
        WindowsLine::Reply => line.contains(": "),
        WindowsLine::Totals(_) => line.contains(" = ") && line.contains(':'),
        WindowsLine::Heading => line.contains("Pinging "),
        _ => false,
    };
    start().any(telling) && !start().any(ping::has_sequence)
}

pub fn read(text: &str, spec: &TraceSpec, reading: &mut Reading) -> Result<Vec<bool>, String> {
    let mut classified = lines(text)
        .map(|(number, line)| (number, line, classify(line)))
        .filter(|line| line.2 != WindowsLine::Aside)
        .peekable();
    let mut entries = Vec::new();
    // Where this run's entries start, and how many of its failures were answers from a router.
    let (mut start, mut errors) = (0, 0);
    let (mut opened, mut closed) = (false, false);
    while let Some((number, line, kind)) = classified.next() {
        match kind {
            WindowsLine::Heading => {
                if matches!(
                    classified.peek(),
                    Some((
                        ..,
                        WindowsLine::Reply | WindowsLine::Failure | WindowsLine::Garbled
                    ))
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
            WindowsLine::Garbled if !opened || closed => {}
            WindowsLine::Reply | WindowsLine::Failure | WindowsLine::Garbled => {
                entries.push(kind == WindowsLine::Reply);
                errors += u64::from(kind != WindowsLine::Reply && line.contains(": "));
                opened |= kind == WindowsLine::Reply;
                closed = false;
            }
            WindowsLine::Totals(totals) => {
                // Windows counts a router's error as received.
                let found = Totals::of(&entries[start..]);
                let received = found.received..=found.received + errors;
                if totals.sent != found.sent || !received.contains(&totals.received) {
                    reading.warnings.truncate(10);
                    reading.warnings.push(totals.disagreement(found));
                }
                closed = true;
            }
            WindowsLine::Unknown if opened && !closed => {
                return Err(format!(
                    "line {number}: `{}` is neither a reply nor a failure of Windows' ping; \
                     remove it, or end it with a full stop if it is a loss",
                    excerpt(line)
                ));
            }
            WindowsLine::Unknown | WindowsLine::Times | WindowsLine::Aside => {}
        }
    }
    reading.meaning = "each line is a probe, and one without a round-trip time is a loss".into();
    Ok(entries)
}
