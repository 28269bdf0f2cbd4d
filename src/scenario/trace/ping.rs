//! The output of `ping` on Linux, macOS, the BSDs and BusyBox.
//!
//! iputils translates nearly every word, so lines are known by their shape. Any may follow a stamp.

use std::net::IpAddr;

use super::{
    TraceSpec,
    counter::Numbered,
    integers, lines,
    probes::{self, Session, Totals},
};
use crate::channel::Reading;

/// Czech has its own, Georgian one with a slip, and iputils around 2010 wrote `icmp_req`.
const SEQUENCE_LABELS: [&str; 5] = ["icmp_seq", "icmp_req", "icmp_sql", "pořadí", "seq"];
/// Part of "BAD CHECKSUM" in each of iputils' languages, in lower case.
const BAD_CHECKSUM: [&str; 14] = [
    "checksum",
    "součet",
    "prüfsumme",
    "suma",
    "tarkistussumma",
    "somme de",
    "soma de",
    "sumă",
    "sağlama",
    "сума",
    "ჯამი",
    "チェックサム",
    "검사합",
    "校驗和",
];

struct Probe<'a> {
    number: u64,
    /// Who replied. `None` for a time-out, a router's error or a damaged reply.
    host: Option<&'a str>,
    duplicate: bool,
}

pub fn recognise(text: &str) -> bool {
    let telling = |line: &str| first_number(line).is_some() || probe(line).is_some();
    // irtt's text has `seq=` too, but neither a size in bytes nor a hop count.
    !text.contains(" rtt=") && lines(text).take(100).any(|(_, line)| telling(line))
}

pub fn has_sequence(line: &str) -> bool {
    probe(line).is_some()
}

fn probe(line: &str) -> Option<Probe<'_>> {
    SEQUENCE_LABELS.iter().find_map(|&label| {
        let (before, rest) = line.split_once(label)?;
        let rest = match rest.trim_start().strip_prefix('=') {
            _ if label == "seq" && !before.ends_with(char::is_whitespace) => return None,
            Some(rest) => rest.trim_start(),
            None if label == "icmp_seq" => rest.trim_start(),
            None => return None,
        };
        let after = rest.trim_start_matches(|c: char| c.is_ascii_digit());
        let number = rest[..rest.len() - after.len()].parse().ok()?;
        let after = after.to_lowercase().replace(char::is_whitespace, " ");
        // Time-outs and errors from routers carry the number too, but no hop count or time.
        let replied = ["ttl=", "ttl =", "hlim=", "time="]
            .iter()
            .any(|key| after.contains(key));
        let remark = after.split_once(['(', '（']).map_or("", |parts| parts.1);
        let damaged = BAD_CHECKSUM.iter().any(|word| remark.contains(word));
        Some(Probe {
            number,
            host: (replied && !damaged).then(|| address(before)),
            duplicate: remark.contains('!'),
        })
    })
}

/// The last address in `text`, or else nothing.
fn address(text: &str) -> &str {
    let words = text.rsplit(|c: char| c.is_whitespace() || "(),%'".contains(c));
    let mut forms = words.flat_map(|word| [word.strip_suffix(':').unwrap_or(word), word]);
    forms
        .find(|word| word.parse::<IpAddr>().is_ok())
        .unwrap_or("")
}

/// For ping's first line, the number of its first probe: 1 in iputils, and 0 in all the others.
fn first_number(line: &str) -> Option<i64> {
    if !line.contains("PING") && !line.contains("ПІНГ") {
        return None;
    }
    let mut words = line.split_whitespace();
    let name = words.find(|word| matches!(*word, "PING" | "ПІНГ") || word.starts_with("PING6"))?;
    let words: Vec<&str> = words.collect();
    if !line.contains('(') && !line.starts_with(name) || words.is_empty() {
        return None;
    }
    // The size follows `(ADDRESS):` or `from ADDRESS:`. iputils has no colon, or a device first.
    let is_size = |at: usize| {
        words
            .get(at)
            .is_some_and(|word| word.parse::<u32>().is_ok())
    };
    let from_zero = words
        .iter()
        .enumerate()
        .any(|(at, word)| word.ends_with("):") || *word == "from" && is_size(at + 2));
    Some(i64::from(!from_zero && !name.starts_with("PING6")))
}

/// In every language: those sent, a comma, those received, and later the share lost.
fn totals(line: &str) -> Option<Totals> {
    let line = line.replace(char::is_whitespace, " ").replace('，', ", ");
    let parts: Vec<&str> = line.split(", ").collect();
    // A stamp may have commas too, so the search is from the end. Other counts start with a
    // plus, except in BusyBox, which is never translated.
    let is_count = |part: &str| !part.contains(['%', '+']);
    let before_the_share = || {
        let share = parts.iter().position(|part| part.contains('%'))?;
        parts[..share]
            .iter()
            .rposition(|part| is_count(part))?
            .checked_sub(1)
    };
    let at = parts
        .iter()
        .position(|part| part.ends_with("transmitted"))
        .or_else(before_the_share)?;
    Some(Totals {
        sent: integers(parts[at]).next_back()?,
        received: integers(parts.get(at + 1)?).next()?,
    })
}

pub fn read(text: &str, spec: &TraceSpec, reading: &mut Reading) -> Result<Vec<bool>, String> {
    // A ping that is killed may leave half a reply, and so half a number.
    let text = match text.rsplit_once('\n') {
        Some((whole, last))
            if last.contains("bytes from")
                && probe(last).is_none_or(|last| last.host.is_none()) =>
        {
            whole
        }
        _ => text,
    };
    // One ping has one counter, whichever addresses answer it.
    let starts = lines(text).filter(|(_, line)| first_number(line).is_some());
    let one_ping = starts.count() == 1;
    let hosts = lines(text).filter_map(|(_, line)| {
        let probe = probe(line)?;
        // Every host but the first to answer a broadcast is a duplicate.
        let counts = !(probe.duplicate || one_ping) || spec.sender.is_some();
        probe.host.filter(|host| counts && !host.is_empty())
    });
    let only = probes::pick_host(hosts, spec, reading)?;
    let names_it = |line: &str| {
        one_ping
            || only.is_none_or(|host| {
                line.split(|c: char| c.is_whitespace() || "()".contains(c))
                    .any(|word| word == host)
            })
    };

    let mut sessions = Vec::new();
    let mut session = Session::default();
    let mut previous = "";
    for (number, line) in lines(text) {
        if let Some(probe) = probe(line) {
            if only.is_some() && probe.host != only {
                continue;
            }
            if session.totals.is_some() {
                probes::second_start(number, spec)?;
                sessions.push(std::mem::take(&mut session));
            }
            session.packets.push(Numbered {
                duplicate: probe.duplicate,
                // macOS counts its time-outs on past the wrap.
                ..Numbered::new(probe.number & 0xffff, number, probe.host.is_some())?
            });
        } else if let Some(first) = first_number(line) {
            if !names_it(line) {
                continue;
            }
            if session.first.is_some() || session.totals.is_some() || !session.packets.is_empty() {
                probes::second_start(number, spec)?;
                sessions.push(std::mem::take(&mut session));
            }
            session.first = Some(first);
        } else if let Some(totals) = totals(line)
            && names_it(previous)
        {
            session.totals = Some(totals);
            // Of those that write totals, only iputils leaves out the second "packets".
            session
                .first
                .get_or_insert(i64::from(!line.contains("packets received")));
        }
        previous = line;
    }
    sessions.push(session);
    probes::entries(&sessions, Some(16), spec, reading)
}
