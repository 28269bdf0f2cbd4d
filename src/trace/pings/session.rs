//! What the logs share: sessions, each of which may end with its own totals.

use crate::{
    text::{choose, counted, excerpt},
    trace::{
        counter::{Counter, Numbered},
        log::{Log, NO_DELIVERY, Result, within_limit},
        measures::Measure,
        scan::deliveries,
    },
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Totals {
    pub sent: u64,
    pub received: u64,
}

impl Totals {
    pub fn of(entries: &[bool]) -> Self {
        Self {
            sent: entries.len() as u64,
            received: deliveries(entries) as u64,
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
    /// Those of all its probes, in ns, where one line lists them.
    pub delays: Vec<Option<i64>>,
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

pub fn second_start(line: usize, log: &Log) -> Result<()> {
    if log.spec.has_restarts() {
        return Ok(());
    }
    Err(format!(
        "line {line}: a second ping starts here; keep one in a file, or add restarts = true to \
         play them one after the other"
    ))
}

/// The host that `sender` picks among those in a log, if there is a choice to make.
pub fn pick_host<'a>(
    log: &mut Log<'a>,
    host_of: impl Fn(&str) -> Option<&str>,
) -> Result<Option<&'a str>> {
    let mut known: Vec<(&str, &str)> = Vec::new();
    for host in log.texts().filter_map(host_of) {
        let wanted = log.spec.sender.as_deref() == Some(host);
        if (wanted || known.len() < 20) && !known.contains(&(host, host)) {
            known.push((host, host));
        }
    }
    match (&log.spec.sender, &known[..]) {
        (Some(sender), _) => {
            let host = choose("sender", sender, &known)?;
            log.reading.sender = Some(excerpt(host));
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
pub fn entries(sessions: &[Session], bits: Option<u32>, log: &mut Log) -> Result<Vec<bool>> {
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
        second_start(second.line, log)?;
    }
    log.explain("a sequence number with no reply is a loss");
    log.reading.restarts += sessions.len() as u64 - 1;
    let mut all = Vec::new();
    let unsent = probes_of_failed_start(sessions, log);
    for session in sessions {
        let (placed, start) = (log.measures.by_entry.len(), all.len());
        all.extend(if session.sent_nothing() {
            vec![false; within_limit(unsent)?]
        } else {
            with_ends(session, bits, log)?
        });
        for (entry, &delay) in session.delays.iter().enumerate() {
            let (line, time) = (session.line, None);
            log.measures
                .by_entry
                .push((entry, Measure { line, time, delay }));
        }
        log.measures.shift(placed, start);
        within_limit(all.len() as u64)?;
    }
    if sessions.iter().any(|session| session.totals.is_none()) {
        log.explain(", from the first number in the file to the last");
    }
    Ok(all)
}

/// A loop asks for as many probes in each session, so one that sent nothing has lost that many.
fn probes_of_failed_start(sessions: &[Session], log: &mut Log) -> u64 {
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
    log.explain(", and so is a probe that could not be sent");
    if probes > 1 || ran.iter().any(|one| one.packets.len() > 1) {
        log.warn(format!(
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
fn with_ends(session: &Session, bits: Option<u32>, log: &mut Log) -> Result<Vec<bool>> {
    let placed = log.measures.by_entry.len();
    let (first, seen) = Counter::of_tool(&session.packets, log.spec, bits).unroll(log)?;
    let found = Totals::of(&seen);
    let Some(totals) = session.totals.filter(|&totals| totals != found) else {
        return Ok(seen);
    };
    let before = (first - session.first.unwrap_or(first)).max(0) as u64;
    if totals.received != found.received || before + found.sent > totals.sent {
        log.warn(totals.disagreement(found));
        return Ok(seen);
    }
    let mut entries = vec![false; within_limit(totals.sent)?];
    entries[before as usize..][..seen.len()].copy_from_slice(&seen);
    log.measures.shift(placed, before as usize);
    Ok(entries)
}
