//! The output of Windows' `ping`, in any language. It numbers nothing, but writes one line a probe.

use super::{
    measure::round_trip,
    session::{Totals, second_start},
    terminal::{aside, remark_unless},
    unix,
};
use crate::trace::{
    log::{Log, Result, Skip},
    measures::Measure,
    scan::{addresses, ends_with_any, integers},
};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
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

fn classify(line: &str) -> Kind {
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
        [_, ..] if line.contains("TTL=") => Kind::Reply,
        [_] if has_time && line.contains(':') => Kind::Reply,
        [sent, received, lost] if received.checked_add(lost) == Some(sent) && !has_time => {
            Kind::Totals(Totals { sent, received })
        }
        // Italian has those lost on the next line.
        [sent, received] if received <= sent && !has_time && line.ends_with(',') => {
            Kind::Totals(Totals { sent, received })
        }
        [_, _, _] => Kind::Figures,
        _ if line.contains('%') && line.ends_with([',', ')', '，', '、']) => Kind::Figures,
        _ if let Some(why) = aside(line) => Kind::Aside(why),
        _ if line.ends_with([':', '：']) => Kind::Heading,
        _ if ends_with_any(line, &["-C", "+C", "-Break", ". ."]) => Kind::Aside(Skip::Prompt),
        _ if line.contains("Microsoft") => Kind::Aside(Skip::Remark),
        _ if line.ends_with(['.', '。']) || line.contains("PING: ") => Kind::Failure,
        _ if line.contains(['>', '%', '^']) => Kind::Aside(Skip::NotUnderstood),
        _ => Kind::Unknown,
    }
}

pub fn recognise(start: &[&str]) -> bool {
    let telling = |line: &&str| match classify(line) {
        // A firewall's log has a TTL too, among many more values.
        Kind::Reply => {
            line.contains(": ")
                && line.matches('=').count() <= 4
                && (line.contains("TTL=") || addresses(line).next().is_some())
        }
        Kind::Totals(_) => line.contains(" = ") && line.contains(':'),
        Kind::Heading => line.contains("Pinging "),
        _ => false,
    };
    start.iter().any(telling) && start.iter().all(|line| unix::probe(line).is_none())
}

pub fn read(log: &mut Log) -> Result<Vec<bool>> {
    let whole_lines = log.text.matches('\n').count();
    let mut entries = Vec::new();
    // Where this run's entries start, and how many of its failures were answers from a router.
    let (mut start, mut errors) = (0, 0);
    let (mut opened, mut running) = (false, false);
    let mut heading = None;
    // Sentences outside a run. They are failures if a reply or totals follow with no heading.
    let mut loose = Vec::new();
    for line in log.lines() {
        let kind = classify(line.text);
        if matches!(kind, Kind::Reply | Kind::Failure)
            && let Some(heading) = heading.take()
        {
            for line in loose.drain(..) {
                log.skip(remark_unless(opened), line);
            }
            if opened {
                second_start(heading, log)?;
                log.reading.restarts += 1;
            }
            (start, errors) = (entries.len(), 0);
            (opened, running) = (true, true);
        }
        if matches!(kind, Kind::Reply | Kind::Totals(_)) {
            entries.extend(loose.drain(..).map(|_| false));
        }
        match kind {
            Kind::Heading => heading = Some(line.number),
            Kind::Reply => {
                log.measures.note(Measure {
                    line: line.number,
                    time: None,
                    delay: round_trip(line.text),
                });
                log.measures.place(line.number, entries.len());
                entries.push(true);
                (opened, running) = (true, true);
            }
            Kind::Failure => {
                errors += u64::from(line.text.contains(": "));
                // In a loop, a ping that cannot find its host says so, and nothing else.
                let never_began =
                    log.spec.has_restarts() && line.text.to_lowercase().contains("ping");
                if running || never_began {
                    entries.push(false);
                } else {
                    loose.push(line);
                }
            }
            Kind::Totals(totals) => {
                // Windows counts a router's error as received.
                let found = Totals::of(&entries[start..]);
                let received = found.received..=found.received + errors;
                if totals.sent != found.sent || !received.contains(&totals.received) {
                    log.warn(totals.disagreement(found));
                }
                (running, heading) = (false, None);
            }
            Kind::Figures => heading = None,
            Kind::Aside(why) => log.skip(why, line),
            Kind::Unknown if !running => {
                let may_be_probe = heading.is_some() || opened && log.spec.has_restarts();
                log.skip(remark_unless(may_be_probe), line);
            }
            Kind::Unknown if line.number > whole_lines => {
                log.skip(Skip::CutShort, line);
            }
            Kind::Unknown => {
                return Err(format!(
                    "{line} is neither a reply nor a failure of Windows' ping; remove it, or end \
                     it with a full stop if it is a loss"
                ));
            }
        }
    }
    // Ping goes on after the totals of Ctrl+Break, but one sentence is more often a script's.
    match loose[..] {
        [line] => log.skip(Skip::NotUnderstood, line),
        _ => entries.extend(loose.iter().map(|_| false)),
    }
    log.explain("each line is a probe, and one without a round-trip time is a loss");
    Ok(entries)
}
