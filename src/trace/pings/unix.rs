//! The output of `ping` on Linux, macOS, the BSDs and BusyBox.
//!
//! iputils translates nearly every word, so lines are known by their shape. Any may follow a stamp.

use super::{
    measure::{note_reply, round_trip},
    session::{self, Session, Totals},
    terminal::why_skipped,
};
use crate::trace::{
    counter::Numbered,
    log::{Line, Log, Result, Skip},
    scan::{addresses, has_any, integers, is_loss, words},
};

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

pub struct Probe<'a> {
    number: u64,
    /// Who replied. `None` for a time-out, a router's error or a damaged reply.
    host: Option<&'a str>,
    duplicate: bool,
    from_router: bool,
}

pub fn recognise(start: &[&str]) -> bool {
    start
        .iter()
        .any(|line| first_number(line).is_some() || probe(line).is_some())
}

pub fn probe(line: &str) -> Option<Probe<'_>> {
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
        let replied = has_any(&after, &["ttl=", "ttl =", "hlim=", "time=", "time ="])
            && (label != "seq" || line.contains("bytes from") || !is_request_or_loss(line));
        let remark = after.split_once(['(', '（']).map_or("", |parts| parts.1);
        let damaged = has_any(remark, &BAD_CHECKSUM);
        Some(Probe {
            number,
            host: (replied && !damaged).then(|| addresses(before).next_back().unwrap_or("")),
            duplicate: remark.contains('!'),
            from_router: !replied && after.starts_with(' ') && !before.contains("bytes from"),
        })
    })
}

/// Other programs write `seq=` and a time too, also for what they send or miss.
fn is_request_or_loss(line: &str) -> bool {
    line.split_whitespace()
        .filter(|word| !word.contains('='))
        .flat_map(words)
        .any(|word| {
            matches!(&word[..], "tx" | "send" | "sending" | "sent" | "request") || is_loss(&word)
        })
}

/// Whether ping gave up before it sent anything: it had no route or device, or could not find `host`.
fn is_failed_start(line: &str, host: &str) -> bool {
    let causes = [
        "connect: ",
        "unknown host",
        "bad address",
        "cannot resolve",
        "ping6: getaddrinfo",
        "not known",
        "name resolution",
        "unknown iface",
        "SO_BINDTODEVICE",
        "bind: ",
    ];
    has_any(line, &causes) || line.contains(&format!("ping: {host}: "))
}

/// The heading and the times of the totals.
fn is_own(line: &str) -> bool {
    line.contains("--- ") && line.ends_with(" ---") && line.to_lowercase().contains("ping")
        || line.contains(" = ") && line.matches('/').count() >= 4
        || line.contains("pipe ")
}

/// Newer iputils prints only the low byte of the number in a router's error. Its neighbours give
/// the rest.
fn widen_errors(session: &mut Session) {
    /// An error may be overtaken by so many probes.
    const LATE: i64 = 32;
    let packets = &mut session.packets;
    if packets
        .iter()
        .any(|packet| packet.from_router && packet.number > 255)
    {
        return;
    }
    let mut end = 0;
    while let Some(start) = (end..packets.len()).find(|&at| packets[at].from_router) {
        let length = packets[start..]
            .iter()
            .take_while(|packet| packet.from_router)
            .count();
        end = start + length;
        let next = packets.get(end).map(|next| next.number);
        let mut expected = match (packets[..start].last(), next) {
            (Some(last), _) if last.delivered => last.number + 1,
            // After a time-out of -O, the error is for a probe that was already named.
            (Some(last), _) => last.number + LATE - 254,
            (None, Some(next)) if session.first.is_none() && packets[0].number != 1 => {
                next - length as i64 + LATE - 255
            }
            (None, _) => 1,
        };
        for packet in &mut packets[start..end] {
            let lowest = (expected - LATE).max(0);
            let widened = lowest + (packet.number - lowest).rem_euclid(256);
            let falls = next.is_some_and(|next| next < lowest);
            let restarted = falls && packet.number < LATE && widened != expected;
            if !restarted {
                packet.number = widened & 0xffff;
            }
            expected = packet.number + 1;
        }
    }
}

/// For ping's first line, the number of its first probe: 1 in iputils, and 0 in all the others.
fn first_number(line: &str) -> Option<i64> {
    if !has_any(line, &["PING", "ПІНГ"]) {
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

pub fn read(log: &mut Log) -> Result<Vec<bool>> {
    // A ping that is killed may leave half a reply, and so half a number.
    if let Some((whole, text)) = log.text.rsplit_once('\n')
        && text.contains("bytes from")
        && probe(text).is_none_or(|last| last.host.is_none())
    {
        let number = log.text.lines().count();
        log.skip(Skip::CutShort, Line { number, text });
        log.text = whole;
    }
    // One ping has one counter, whichever addresses answer it.
    let starts = log.texts().filter(|line| first_number(line).is_some());
    let starts: Vec<&str> = starts.take(2).collect();
    let one_ping = starts.len() == 1;
    let target = starts.first().and_then(|line| line.split_once("PING "));
    let target = target.and_then(|(_, rest)| rest.split([' ', '(']).next());
    let spec = log.spec;
    let only = session::pick_host(log, |line| {
        let probe = probe(line)?;
        // Every host but the first to answer a broadcast is a duplicate.
        let counts = !(probe.duplicate || one_ping) || spec.sender.is_some();
        probe.host.filter(|host| counts && !host.is_empty())
    })?;
    let names_it = |line: &str| {
        one_ping
            || only.is_none_or(|host| {
                line.split(|c: char| c.is_whitespace() || "()".contains(c))
                    .any(|word| word == host)
            })
    };

    let is_loop = spec.has_restarts();
    let has_totals = is_loop && log.texts().any(|line| totals(line).is_some());

    let mut sessions = Vec::new();
    // Errors in sending that stand between sessions, each with the session that follows.
    let mut early_errors = Vec::new();
    let mut previous = "";
    for line in log.lines() {
        let Line { number, text } = line;
        if let Some(probe) = probe(text) {
            if only.is_some() && probe.host != only {
                continue;
            }
            if probe.host.is_some() {
                note_reply(line, round_trip(text), log);
            }
            session::current(&mut sessions, number)
                .packets
                .push(Numbered {
                    duplicate: probe.duplicate,
                    from_router: probe.from_router,
                    // macOS counts its time-outs on past the wrap.
                    ..Numbered::new(probe.number & 0xffff, number, probe.host.is_some())?
                });
        } else if let Some(first) = first_number(text) {
            if !names_it(text) {
                continue;
            }
            sessions.push(Session {
                first: Some(first),
                ..Session::at(number)
            });
        } else if let Some(totals) = totals(text) {
            if names_it(previous) {
                let session = session::current(&mut sessions, number);
                session.totals = Some(totals);
                // Of those that write totals, only iputils leaves out the second "packets".
                session
                    .first
                    .get_or_insert(i64::from(!text.contains("packets received")));
            }
        } else if is_failed_start(text, target.unwrap_or("")) {
            if is_loop && only.is_none() {
                sessions.push(Session {
                    totals: Some(Totals::of(&[])),
                    ..Session::at(number)
                });
            } else {
                log.skip(Skip::NotUnderstood, line);
            }
        } else if !is_own(text) {
            let ended = sessions
                .last()
                .is_some_and(|last| last.totals.is_some() || !has_totals);
            if !has_any(text, &["sendmsg: ", "sendto: "]) {
                log.skip(why_skipped(text, is_loop && ended), line);
            } else if is_loop && sessions.last().is_none_or(|last| last.totals.is_some()) {
                early_errors.push((line, sessions.len()));
            }
        }
        previous = text;
    }
    // Standard error may overtake a ping's first line, and that ping then shows the loss.
    for (line, next) in early_errors {
        let is_whole = |next: &Session| next.totals.is_some_and(|all| all.sent == all.received);
        if sessions.get(next).is_none_or(is_whole) {
            log.skip(Skip::NotUnderstood, line);
        }
    }
    sessions.iter_mut().for_each(widen_errors);
    // A ping that was stopped as it began has lost nothing.
    if first_number(previous).is_some() && sessions.len() > 1 {
        sessions.pop();
    }
    session::entries(&sessions, Some(16), log)
}
