//! What decides a scenario's results, in words that stay the same from release to release.

use std::sync::{Arc, Mutex, PoisonError};

use ring::digest::{self, SHA256};

use crate::{
    channel::{Loss, Pace, Trace},
    scenario::Scenario,
    text::{exact_duration, parse_duration},
};

pub type Digest = [u8; 16];

/// Keys of a saved scenario that a run's key holds apart, or that nothing in a record depends on.
const LEFT_OUT: [&str; 5] = ["format", "policy", "seed", "clock", "transport"];

/// Lines that say nothing. A new key that is always saved lists its default here, so that the
/// sweeps from before it still resume.
const DEFAULTS: [&str; 2] = ["hide_reliability = false", "window = \"auto\""];

pub fn hash(bytes: impl AsRef<[u8]>) -> Digest {
    let digest = digest::digest(&SHA256, bytes.as_ref());
    std::array::from_fn(|index| digest.as_ref()[index])
}

pub struct Description {
    /// With every time in whole ns and a `rate` as its slot, so that format 2's sweeps are known.
    pub text: String,
    /// The lines which that has changed.
    pub exact: String,
}

/// A line as format 2 had it, if that differs.
fn rounded(line: &str, scenario: &Scenario) -> Option<String> {
    let value = line.split('"').nth(1)?;
    let hertz = value.strip_suffix(" Hz");
    match key_of(line) {
        key @ ("slot" | "rate")
            if scenario.settings.medium.is_none() && (hertz.is_some() || key == "rate") =>
        {
            let slot = exact_duration(scenario.settings.slot?);
            Some(format!("slot = \"{slot}\""))
        }
        "sampling" => {
            let period = format!("{}s", 1.0 / hertz?.parse::<f64>().ok()?);
            Some(line.replace(value, &exact_duration(parse_duration(&period).ok()?)))
        }
        _ => None,
    }
}

/// The saved scenario's lines, sorted within each table, then a line for each use of a trace.
/// Whatever a new key changes is thus described as soon as the key is saved.
pub fn describe(scenario: &Scenario, traces: &TraceDigests) -> Description {
    let mut plain = scenario.clone();
    plain.settings.name.clear();
    // Format 2 had no such keys. A run's revision and conditions tell the two ways apart.
    plain.settings.legacy_scheduling = false;
    plain.settings.congestion_control = true;
    if !plain.sources.iter().any(|source| source.link.is_delayed()) {
        // No poll outlasts its slot.
        plain.settings.poll_window = None;
    }
    let mut uses = String::new();
    for (index, source) in plain.sources.iter_mut().enumerate() {
        if let Loss::Trace { trace, offset } = &source.link.loss {
            let digest = hex::encode(traces.get(trace));
            uses += &format!("trace = {index} {digest} {offset}\n");
            source.link.loss = Loss::Independent(1.0);
        }
    }
    let (_, saved) = &plain.files()[0];
    let (mut text, mut exact) = (String::new(), String::new());
    for (number, table) in saved.split("\n\n").enumerate() {
        let mut lines = Vec::new();
        for line in table.lines().filter(|&line| line != "[[source]]") {
            if let Some(rounded) = rounded(line, scenario) {
                exact += &format!("{number} {line}\n");
                lines.push(rounded);
            } else if !LEFT_OUT.contains(&key_of(line)) && !DEFAULTS.contains(&line) {
                lines.push(line.to_owned());
            }
        }
        lines.sort_unstable();
        text += &lines.join("\n");
        text += "\n\n";
    }
    text += &uses;
    Description { text, exact }
}

pub fn key_of(line: &str) -> &str {
    line.split_once(" = ").map_or(line, |(key, _)| key)
}

/// Points share their traces, which may be long, so each is hashed once.
#[derive(Default)]
pub struct TraceDigests(Mutex<Vec<(Arc<Trace>, Digest)>>);

impl TraceDigests {
    /// In an order that does not depend on the workers.
    pub fn into_traces(self) -> Vec<Arc<Trace>> {
        let mut known = self.0.into_inner().unwrap_or_else(PoisonError::into_inner);
        known.sort_by_cached_key(|(trace, digest)| (format!("{:?}", trace.reading()), *digest));
        known.into_iter().map(|(trace, _)| trace).collect()
    }

    pub fn get(&self, trace: &Arc<Trace>) -> Digest {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, digest)) = known.iter().find(|(other, _)| Arc::ptr_eq(trace, other)) {
            return *digest;
        }
        let mut bytes: Vec<u8> = trace.entries().iter().copied().map(u8::from).collect();
        let interval;
        let (mark, times) = match trace.pace() {
            Pace::BySlot => ("", &[][..]),
            Pace::Every(every) => {
                interval = [every.as_nanos() as u64];
                ("interval", &interval[..])
            }
            Pace::At(starts) => ("time", &starts[..]),
        };
        let delays = trace.delays().map(|delays| ("delay", delays));
        for (mark, nanos) in [(mark, times)].into_iter().chain(delays) {
            bytes.extend(mark.bytes());
            bytes.extend(nanos.iter().flat_map(|nanos| nanos.to_le_bytes()));
        }
        let digest = hash(bytes);
        known.push((trace.clone(), digest));
        digest
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::{Document, Draft};

    /// If this changes, no unfinished sweep resumes. See [`DEFAULTS`].
    #[test]
    fn the_description_never_changes() {
        let text = "name = 'any'\nseed = 7\npolicy = 'srp'\ntransport = 'quic'\n\
                    [[source]]\nweight = 2\nreliability = '50%'";
        let draft = Draft::read(Document::inline("s.toml", text)).unwrap();
        assert_eq!(
            describe(&draft.resolve().unwrap(), &TraceDigests::default()).text,
            "chunk_bytes = 1024\nname = \"\"\nslot = \"1ms\"\nslots = 10000\nwarmup = 1000\n\n\
             chunks = 1\nname = \"source-1\"\nreliability = 0.5\nweight = 2.0\n\n"
        );
    }
}
