//! What the logs of ping and its kin share: runs, each of which may end with its own totals.

use super::{
    NO_DELIVERY, TraceSpec,
    counter::{Counter, Numbered, Unrolled},
    deliveries, within_limit,
};
use crate::{
    channel::Reading,
    text::{choose, excerpt},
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
    pub packets: Vec<Numbered>,
    /// The number that the tool gives its first probe.
    pub first: Option<i64>,
    pub totals: Option<Totals>,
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
    reading.meaning = "a sequence number with no reply is a loss".into();
    reading.restarts += sessions.len() as u64 - 1;
    let mut all = Vec::new();
    for session in sessions {
        let seen = Counter::of_tool(&session.packets, spec, bits).unroll(reading)?;
        all.extend(with_ends(session, seen, reading)?);
        within_limit(all.len() as u64)?;
    }
    if sessions.iter().any(|session| session.totals.is_none()) {
        reading.meaning += ", from the first number in the file to the last";
    }
    Ok(all)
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
        reading.warnings.truncate(10);
        reading.warnings.push(totals.disagreement(found));
        return Ok(seen.entries);
    }
    let mut entries = vec![false; within_limit(totals.sent)?];
    entries[before as usize..][..seen.entries.len()].copy_from_slice(&seen.entries);
    Ok(entries)
}
