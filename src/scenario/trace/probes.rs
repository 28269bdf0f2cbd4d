//! What the logs of ping and its kin share: runs, each of which may end with its own totals.

use std::net::IpAddr;

use super::{
    NO_DELIVERY, TraceSpec,
    counter::{Counter, Numbered, Unrolled},
    deliveries,
    skipped::Skip,
    within_limit,
};
use crate::{
    channel::Reading,
    text::{choose, counted, excerpt},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Totals {
    pub sent: u64,
    pub received: u64,
}

impl Totals {
    pub fn of(entries: &[bool]) -> Self {
        Self {
            sent: entries.len() as u64,
            received: deliveries(entries),
        }
    }

    pub fn disagreement(self, found: Self) -> String {
        format!(
            "its totals say that {} of {} packets arrived, but its lines show {} of {}; the lines \
             are used, so any that were cut from the file count wrongly",
            self.received, self.sent, found.received, found.sent
        )
    }
}

/// One start of the tool.
#[derive(Default)]
pub struct Session {
    pub line: usize,
    pub packets: Vec<Numbered>,
    /// The number that the tool gives its first probe.
    pub first: Option<i64>,
    pub totals: Option<Totals>,
}

impl Session {
    pub fn at(line: usize) -> Self {
        Self {
            line,
            ..Self::default()
        }
    }

    /// Whether the tool gave up before its first probe, as it does when there is no route.
    fn sent_nothing(&self) -> bool {
        self.packets.is_empty() && self.totals.is_none_or(|totals| totals.sent == 0)
    }
}

/// The session that a probe or totals on `line` belong to. Totals end one.
pub fn current(sessions: &mut Vec<Session>, line: usize) -> &mut Session {
    if sessions.last().is_none_or(|last| last.totals.is_some()) {
        sessions.push(Session::at(line));
    }
    let last = sessions.len() - 1;
    &mut sessions[last]
}

/// Why a line that is not the tool's is skipped. Within a session, the numbers show every probe.
pub fn why_skipped(line: &str, is_between_sessions: bool) -> Skip {
    let is_damaged_reply = ["ttl=", "time=", "bytes,"]
        .iter()
        .any(|key| line.contains(key));
    match Skip::of_terminal(line) {
        _ if is_damaged_reply => Skip::NotUnderstood,
        Some(why) => why,
        None if is_between_sessions => Skip::NotUnderstood,
        None => Skip::Remark,
    }
}

/// The IP addresses in `text`.
pub fn addresses(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_graphic() || "()[],;%'\"".contains(c))
        .filter_map(|word| {
            [word.strip_suffix(':').unwrap_or(word), word]
                .into_iter()
                .find(|form| form.parse::<IpAddr>().is_ok())
        })
}

pub fn second_start(line: usize, spec: &TraceSpec) -> Result<(), String> {
    if spec.restarts == Some(true) {
        return Ok(());
    }
    Err(format!(
        "line {line}: a second ping starts here; keep one in a file, or add restarts = true to \
         play them one after the other"
    ))
}

/// The host that `sender` picks among those in a log, if there is a choice to make.
pub fn pick_host<'a>(
    hosts: impl Iterator<Item = &'a str>,
    spec: &TraceSpec,
    reading: &mut Reading,
) -> Result<Option<&'a str>, String> {
    let mut known: Vec<(&str, &str)> = Vec::new();
    for host in hosts {
        let wanted = spec.sender.as_deref() == Some(host);
        if (wanted || known.len() < 20) && !known.contains(&(host, host)) {
            known.push((host, host));
        }
    }
    match (&spec.sender, &known[..]) {
        (Some(sender), _) => {
            let host = choose("sender", sender, &known)?;
            reading.sender = Some(excerpt(host));
            Ok((known.len() > 1).then_some(host))
        }
        (None, [(one, _), (other, _), ..]) => Err(format!(
            "several hosts share this log, such as {} and {}; pick one with `sender`",
            excerpt(one),
            excerpt(other)
        )),
        (None, _) => Ok(None),
    }
}

/// The sessions' entries, one after another. `bits` is the width of the tool's counter.
pub fn entries(
    sessions: &[Session],
    bits: Option<u32>,
    spec: &TraceSpec,
    reading: &mut Reading,
) -> Result<Vec<bool>, String> {
    if sessions.iter().all(|session| session.packets.is_empty()) {
        let answered = |session: &Session| session.totals.is_some_and(|totals| totals.received > 0);
        return Err(if sessions.iter().any(answered) {
            "the file has totals, but no line for each probe; record it again without -q or -f"
        } else {
            NO_DELIVERY
        }
        .into());
    }
    if let Some(second) = sessions.get(1) {
        second_start(second.line, spec)?;
    }
    reading.meaning = "a sequence number with no reply is a loss".into();
    reading.restarts += sessions.len() as u64 - 1;
    let mut all = Vec::new();
    let unsent = probes_of_failed_start(sessions, reading);
    for session in sessions {
        if session.sent_nothing() {
            all.resize(
                within_limit((all.len() as u64).saturating_add(unsent))?,
                false,
            );
            continue;
        }
        let seen = Counter::of_tool(&session.packets, spec, bits).unroll(reading)?;
        all.extend(with_ends(session, seen, reading)?);
        within_limit(all.len() as u64)?;
    }
    if sessions.iter().any(|session| session.totals.is_none()) {
        reading.meaning += ", from the first number in the file to the last";
    }
    Ok(all)
}

/// A loop asks for as many probes in each session, so one that sent nothing has lost that many.
fn probes_of_failed_start(sessions: &[Session], reading: &mut Reading) -> u64 {
    let (failed, ran): (Vec<_>, Vec<_>) = sessions.iter().partition(|one| one.sent_nothing());
    let Some(first) = failed.first() else {
        return 0;
    };
    let sent: Vec<u64> = ran
        .iter()
        .filter_map(|one| Some(one.totals?.sent))
        .collect();
    let probes = match sent[..] {
        [usual, _, ..] if sent.iter().all(|&sent| sent == usual) => usual,
        _ => 1,
    };
    reading.meaning += ", and so is a probe that could not be sent";
    if probes > 1 || ran.iter().any(|one| one.packets.len() > 1) {
        reading.warn(format!(
            "the ping of line {} sent nothing; each such ping, {} in all, counts as {}, though \
             the log does not show how long the link was down",
            first.line,
            failed.len(),
            counted(probes as usize, "lost probe")
        ));
    }
    probes
}

/// Losses before the first line and after the last show only in the totals, if the file is whole.
fn with_ends(
    session: &Session,
    seen: Unrolled,
    reading: &mut Reading,
) -> Result<Vec<bool>, String> {
    let Some(totals) = session.totals else {
        return Ok(seen.entries);
    };
    let found = Totals::of(&seen.entries);
    let before = (seen.first - session.first.unwrap_or(seen.first)).max(0) as u64;
    if totals == found {
        return Ok(seen.entries);
    }
    if totals.received != found.received || before + found.sent > totals.sent {
        reading.warn(totals.disagreement(found));
        return Ok(seen.entries);
    }
    let mut entries = vec![false; within_limit(totals.sent)?];
    entries[before as usize..][..seen.entries.len()].copy_from_slice(&seen.entries);
    Ok(entries)
}
