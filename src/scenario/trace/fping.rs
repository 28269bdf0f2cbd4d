//! The output of `fping -c`, `-l` or `-C`. Each line is `HOST : …`, perhaps after a stamp.

use super::{
    TraceSpec,
    counter::Numbered,
    integers, lines,
    probes::{self, Session, Totals},
    skipped::Skip,
};
use crate::channel::Reading;

enum FpingLine {
    Probe {
        number: u64,
        delivered: bool,
    },
    Totals(Totals),
    /// The last line of `-C`: a time or a dash for each probe.
    Times(Vec<bool>),
}

pub fn recognise(text: &str) -> bool {
    lines(text).take(100).any(|(_, line)| match parse(line) {
        // A table's title may have this shape too, so it must open the file.
        Some((_, FpingLine::Times(_))) => lines(text).take(100).all(|(_, line)| {
            parse(line).is_some() || is_own(line) || Skip::of_terminal(line) == Some(Skip::Prompt)
        }),
        parsed => parsed.is_some(),
    })
}

/// The figures of `-s`, and news of probes that other lines count.
fn is_own(line: &str) -> bool {
    const ENDS: [&str; 6] = [
        " targets",
        " alive",
        " unreachable",
        " addresses",
        " response)",
        " time)",
    ];
    const MARKS: [&str; 3] = ["ICMP ", " : duplicate for [", "error while sending ping"];
    let line = line.replace(char::is_whitespace, " ");
    ENDS.iter().any(|end| line.ends_with(end)) && !line.contains(": ")
        || MARKS.iter().any(|mark| line.contains(mark))
}

fn parse(line: &str) -> Option<(&str, FpingLine)> {
    let is_colon = |&(at, _): &(usize, &str)| line[..at].ends_with(char::is_whitespace);
    let (at, _) = line.match_indices(':').find(is_colon)?;
    let host = line[..at].split_whitespace().next_back()?;
    let rest = line[at + 1..].trim();
    let parsed = if let Some(rest) = rest.strip_prefix('[') {
        let (number, outcome) = rest.split_once("],")?;
        FpingLine::Probe {
            number: number.parse().ok()?,
            delivered: outcome.contains("bytes"),
        }
    } else if rest.starts_with("xmt/rcv/") {
        let mut counts = integers(rest);
        FpingLine::Totals(Totals {
            sent: counts.next()?,
            received: counts.next()?,
        })
    } else {
        let outcome = |word: &str| match word {
            "-" => Some(false),
            _ => word.parse::<f64>().ok().map(|_| true),
        };
        FpingLine::Times(
            rest.split_whitespace()
                .map(outcome)
                .collect::<Option<_>>()?,
        )
    };
    (!rest.is_empty()).then_some((host, parsed))
}

pub fn read(text: &str, spec: &TraceSpec, reading: &mut Reading) -> Result<Vec<bool>, String> {
    let hosts = lines(text).filter_map(|(_, line)| Some(parse(line)?.0));
    let only = probes::pick_host(hosts, spec, reading)?;
    let mut sessions: Vec<Session> = Vec::new();
    for (line, text) in lines(text) {
        let Some((host, parsed)) = parse(text) else {
            if !is_own(text) {
                let is_loop = spec.restarts == Some(true);
                reading.skip(probes::why_skipped(text, is_loop), line, text);
            }
            continue;
        };
        if only.is_some_and(|only| only != host) {
            continue;
        }
        let session = probes::current(&mut sessions, line);
        session.first = Some(0);
        match parsed {
            FpingLine::Probe { number, delivered } => {
                session
                    .packets
                    .push(Numbered::new(number, line, delivered)?);
            }
            FpingLine::Totals(totals) => session.totals = Some(totals),
            FpingLine::Times(entries) => {
                session.totals = Some(Totals::of(&entries));
                if session.packets.is_empty() {
                    super::within_limit(entries.len() as u64)?;
                    for (number, delivered) in (0..).zip(entries) {
                        session
                            .packets
                            .push(Numbered::new(number, line, delivered)?);
                    }
                }
            }
        }
    }
    probes::entries(&sessions, None, spec, reading)
}
