//! The hosts file: which sources run on which machine.

use std::{collections::HashSet, path::Path};

use toml::Value;

use crate::{
    error::Result,
    model::SourceId,
    scenario::{Document, Entry, Scenario, scalar},
    text::{choose, excerpt},
};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Host {
    /// As `ssh` takes it: `user@host`, or an alias from the user's configuration.
    pub destination: String,
    pub sources: Vec<SourceId>,
    /// Where freshnet is there, if not in a usual place.
    pub program: Option<String>,
    /// The base station's address as that host reaches it, with that host's scope if any.
    pub connect: Option<String>,
}

/// Hosts that list no sources share those that nobody lists. If there is no such host, the rest
/// run on this machine.
pub fn read_hosts(path: &Path, scenario: &Scenario) -> Result<Vec<Host>> {
    let document = Document::read(path)?;
    let (mut hosts, mut placed) = (Vec::new(), HashSet::new());
    for entry in document.entries()? {
        choose("key", &entry.key, &[("host", ())]).map_err(|unknown| entry.error(unknown))?;
        for (offset, entries) in entry.tables()? {
            let mut host = Host::default();
            for entry in &entries {
                set(&mut host, entry, &entry.value()?, scenario, &mut placed)
                    .map_err(|cause| entry.error(cause))?;
            }
            if host.destination.is_empty() {
                return Err(document.error(
                    Some(offset),
                    "a [[host]] needs `ssh`, as in ssh = \"pi@robot\"",
                ));
            }
            hosts.push(host);
        }
    }
    if hosts.is_empty() {
        return Err(document.error(None, "there is no [[host]] table"));
    }
    let open: Vec<usize> = (0..hosts.len())
        .filter(|&index| hosts[index].sources.is_empty())
        .collect();
    let unplaced = (0..scenario.sources.len())
        .map(SourceId::new)
        .filter(|source| !placed.contains(source));
    for (source, &host) in unplaced.zip(open.iter().cycle()) {
        hosts[host].sources.push(source);
    }
    hosts.retain(|host| !host.sources.is_empty());
    Ok(hosts)
}

fn set(
    host: &mut Host,
    entry: &Entry,
    value: &Value,
    scenario: &Scenario,
    placed: &mut HashSet<SourceId>,
) -> Result<(), String> {
    let word = || {
        let text = scalar(value)?;
        let plain = !text.is_empty()
            && !text.starts_with('-')
            && text
                .chars()
                .all(|c| c.is_alphanumeric() || "@.-_:[]%/".contains(c));
        if plain {
            Ok(text)
        } else {
            Err(format!(
                "`{}` is not a host; options belong in your ssh configuration",
                excerpt(&text)
            ))
        }
    };
    match choose(
        "key",
        &entry.key,
        &["ssh", "sources", "program", "connect"].map(|key| (key, key)),
    )? {
        "ssh" => host.destination = word()?,
        "connect" => host.connect = Some(word()?.trim_matches(['[', ']']).to_owned()),
        "program" => {
            let path = scalar(value)?;
            if path.is_empty() || path.contains(char::is_control) {
                return Err("`program` must be a path".into());
            }
            host.program = Some(path);
        }
        _ => {
            for name in value
                .as_array()
                .map_or(std::slice::from_ref(value), Vec::as_slice)
            {
                for source in scenario.select(&scalar(name)?)? {
                    if !placed.insert(source) {
                        return Err(format!(
                            "`{}` is placed twice",
                            scenario.sources[source.index()].name
                        ));
                    }
                    host.sources.push(source);
                }
            }
        }
    }
    Ok(())
}
