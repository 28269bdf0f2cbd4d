//! The output of `fping -c`, `-l` or `-C`. Each line is `HOST : …`, perhaps after a stamp.

use super::{
    measure::{milliseconds, note_reply},
    session::{self, Totals},
    terminal::{aside, why_skipped},
};
use crate::trace::{
    counter::Numbered,
    log::{Log, Result, Skip, within_limit},
    scan::{ends_with_any, has_any, integers},
};

enum FpingLine {
    Probe {
        number: u64,
        delivered: bool,
    },
    Totals(Totals),
    /// The last line of `-C`: a time in ns or a dash for each probe.
    Times(Vec<Option<i64>>),
}

pub fn recognise(start: &[&str]) -> bool {
    let fits =
        |line: &&str| parse(line).is_some() || is_own(line) || aside(line) == Some(Skip::Prompt);
    // A table's title may have the shape of the times too, so those need all lines to fit.
    let mut parsed = start.iter().filter_map(|line| parse(line));
    parsed.any(|(_, line)| !matches!(line, FpingLine::Times(_)) || start.iter().all(fits))
}

/// The figures of `-s`, and news of probes that other lines count.
fn is_own(line: &str) -> bool {
    let ends = [
        " targets",
        " alive",
        " unreachable",
        " addresses",
        " response)",
        " time)",
    ];
    let line = line.replace(char::is_whitespace, " ");
    ends_with_any(&line, &ends) && !line.contains(": ")
        || has_any(
            &line,
            &["ICMP ", " : duplicate for [", "error while sending ping"],
        )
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
            "-" => Some(None),
            _ => word
                .parse::<f64>()
                .ok()
                .map(|ms| Some((1e6 * ms).round() as i64)),
        };
        FpingLine::Times(
            rest.split_whitespace()
                .map(outcome)
                .collect::<Option<_>>()?,
        )
    };
    (!rest.is_empty()).then_some((host, parsed))
}

pub fn read(log: &mut Log) -> Result<Vec<bool>> {
    let only = session::pick_host(log, |line| Some(parse(line)?.0))?;
    let mut sessions = Vec::new();
    for line in log.lines() {
        let Some((host, parsed)) = parse(line.text) else {
            if !is_own(line.text) {
                log.skip(why_skipped(line.text, log.spec.has_restarts()), line);
            }
            continue;
        };
        if only.is_some_and(|only| only != host) {
            continue;
        }
        let session = session::current(&mut sessions, line.number);
        session.first = Some(0);
        let packet = |(number, delivered)| Numbered::new(number, line.number, delivered);
        match parsed {
            FpingLine::Probe { number, delivered } => {
                if let Some((_, rest)) = line.text.split_once("bytes,") {
                    note_reply(line, milliseconds(rest), log);
                }
                session.packets.push(packet((number, delivered))?)
            }
            FpingLine::Totals(totals) => session.totals = Some(totals),
            FpingLine::Times(delays) => {
                let entries: Vec<bool> = delays.iter().map(Option::is_some).collect();
                session.totals = Some(Totals::of(&entries));
                if session.packets.is_empty() {
                    within_limit(entries.len() as u64)?;
                    session.delays = delays;
                    session.packets = (0..).zip(entries).map(packet).collect::<Result<_>>()?;
                }
            }
        }
    }
    session::entries(&sessions, None, log)
}
