//! The output of Windows' `ping`, in any language. It numbers nothing, but writes one line a probe.

use super::{
    TraceSpec, integers, lines, ping,
    probes::{Totals, addresses, second_start},
    skipped::Skip,
};
use crate::{channel::Reading, text::excerpt};

#[derive(Clone, Copy, PartialEq, Eq)]
enum WindowsLine {
    Reply,
    /// A sentence: a time-out, a router's error or a local failure.
    Failure,
    /// It ends with a colon, and opens the probes, the totals or the times.
    Heading,
    Totals(Totals),
    /// The times, or the share lost on a line of its own.
    Figures,
    Aside(Skip),
    Unknown,
}

fn classify(line: &str) -> WindowsLine {
    let values = || line.split(['=', '<']).skip(1).map(str::trim_start);
    // Spanish cuts the unit to `m`, and a wrong guess at the code page garbles the Cyrillic one.
    let is_time = |value: &str| {
        let unit = value.trim_start_matches(|c: char| c.is_ascii_digit());
        let is_short = unit.trim_start().chars().count() <= 3 && !unit.is_ascii();
        unit.len() < value.len()
            && (unit.trim_start().starts_with(['m', 'м'])
                || is_short && !unit.ends_with(['，', '、']))
    };
    let counts: Vec<u64> = values()
        .filter_map(|value| integers(value).next())
        .collect();
    let has_time = values().any(is_time);
    match counts[..] {
        [_, ..] if line.contains("TTL=") => WindowsLine::Reply,
        [_] if has_time && line.contains(':') => WindowsLine::Reply,
        [sent, received, lost] if received.checked_add(lost) == Some(sent) && !has_time => {
            WindowsLine::Totals(Totals { sent, received })
        }
        // Italian has those lost on the next line.
        [sent, received] if received <= sent && !has_time && line.ends_with(',') => {
            WindowsLine::Totals(Totals { sent, received })
        }
        [_, _, _] => WindowsLine::Figures,
        _ if line.contains('%') && line.ends_with([',', ')', '，', '、']) => WindowsLine::Figures,
        _ if let Some(why) = Skip::of_terminal(line) => WindowsLine::Aside(why),
        _ if line.ends_with([':', '：']) => WindowsLine::Heading,
        _ if ["-C", "+C", "-Break", ". ."]
            .iter()
            .any(|end| line.ends_with(end)) =>
        {
            WindowsLine::Aside(Skip::Prompt)
        }
        _ if line.contains("Microsoft") => WindowsLine::Aside(Skip::Remark),
        _ if line.ends_with(['.', '。']) || line.contains("PING: ") => WindowsLine::Failure,
        _ if line.contains(['>', '%', '^']) => WindowsLine::Aside(Skip::NotUnderstood),
        _ => WindowsLine::Unknown,
    }
}

pub fn recognise(text: &str) -> bool {
    let start = || lines(text).take(100).map(|(_, line)| line);
    let telling = |line: &str| match classify(line) {
        // A firewall's log has a TTL too, among many more values.
        WindowsLine::Reply => {
            line.contains(": ")
                && line.matches('=').count() <= 4
                && (line.contains("TTL=") || addresses(line).next().is_some())
        }
        WindowsLine::Totals(_) => line.contains(" = ") && line.contains(':'),
        WindowsLine::Heading => line.contains("Pinging "),
        _ => false,
    };
    start().any(telling) && !start().any(ping::has_sequence)
}

pub fn read(text: &str, spec: &TraceSpec, reading: &mut Reading) -> Result<Vec<bool>, String> {
    let whole_lines = text.matches('\n').count();
    let mut entries = Vec::new();
    // Where this run's entries start, and how many of its failures were answers from a router.
    let (mut start, mut errors) = (0, 0);
    let (mut opened, mut running) = (false, false);
    let mut heading = None;
    // Sentences outside a run. They are failures if a reply or totals follow with no heading.
    let mut loose: Vec<(usize, &str)> = Vec::new();
    for (number, line) in lines(text) {
        let kind = classify(line);
        if matches!(kind, WindowsLine::Reply | WindowsLine::Failure)
            && let Some(heading) = heading.take()
        {
            let why = if opened {
                Skip::NotUnderstood
            } else {
                Skip::Remark
            };
            for (number, line) in loose.drain(..) {
                reading.skip(why, number, line);
            }
            if opened {
                second_start(heading, spec)?;
                reading.restarts += 1;
            }
            (start, errors) = (entries.len(), 0);
            (opened, running) = (true, true);
        }
        if matches!(kind, WindowsLine::Reply | WindowsLine::Totals(_)) {
            entries.extend(loose.drain(..).map(|_| false));
        }
        match kind {
            WindowsLine::Heading => heading = Some(number),
            WindowsLine::Reply => {
                entries.push(true);
                (opened, running) = (true, true);
            }
            WindowsLine::Failure => {
                errors += u64::from(line.contains(": "));
                // In a loop, a ping that cannot find its host says so, and nothing else.
                let never_began =
                    spec.restarts == Some(true) && line.to_lowercase().contains("ping");
                if running || never_began {
                    entries.push(false);
                } else {
                    loose.push((number, line));
                }
            }
            WindowsLine::Totals(totals) => {
                // Windows counts a router's error as received.
                let found = Totals::of(&entries[start..]);
                let received = found.received..=found.received + errors;
                if totals.sent != found.sent || !received.contains(&totals.received) {
                    reading.warn(totals.disagreement(found));
                }
                (running, heading) = (false, None);
            }
            WindowsLine::Figures => heading = None,
            WindowsLine::Aside(why) => reading.skip(why, number, line),
            WindowsLine::Unknown if !running => {
                let may_be_probe = heading.is_some() || opened && spec.restarts == Some(true);
                let why = if may_be_probe {
                    Skip::NotUnderstood
                } else {
                    Skip::Remark
                };
                reading.skip(why, number, line);
            }
            WindowsLine::Unknown if number > whole_lines => {
                reading.skip(Skip::CutShort, number, line);
            }
            WindowsLine::Unknown => {
                return Err(format!(
                    "line {number}: `{}` is neither a reply nor a failure of Windows' ping; \
                     remove it, or end it with a full stop if it is a loss",
                    excerpt(line)
                ));
            }
        }
    }
    // Ping goes on after the totals of Ctrl+Break, but one sentence is more often a script's.
    match loose[..] {
        [(number, line)] => reading.skip(Skip::NotUnderstood, number, line),
        _ => entries.extend(loose.iter().map(|_| false)),
    }
    reading.meaning = "each line is a probe, and one without a round-trip time is a loss".into();
    Ok(entries)
}
