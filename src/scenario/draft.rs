//! A scenario that flags and sweeps may still change.

use std::{
    collections::{HashMap, HashSet},
    path::Path,
    sync::Arc,
};

use toml::Value;

use super::{
    Document, Entry, LINK_KEYS, Scenario, Settings, SourceSpec, TableKind,
    goals::Costs,
    group,
    group::Group,
    key, medium,
    radio::Radios,
    settings,
    trace::Library,
    value::{key_among, loss_as_reliability, parse_name, under},
};
use crate::{error::Result, limits, text::fold};

/// Cheap to clone: clones share the text and the traces.
#[derive(Clone, Debug)]
pub struct Draft {
    document: Arc<Document>,
    traces: Arc<Library>,
    settings: Settings,
    /// Where the settings that still come from the file are in it.
    offsets: HashMap<&'static str, usize>,
    /// The same for the keys of `[medium]`.
    medium_offsets: HashMap<&'static str, usize>,
    groups: Vec<Group>,
    radios: Vec<Group>,
}

impl Draft {
    /// Keys that say the same thing in two ways.
    pub const RIVAL_KEYS: &[[&str; 2]] = &[
        ["slots", "duration"],
        ["slot", "rate"],
        ["chunks", "size"],
        ["reliability", "channel"],
    ];
    /// The tables that make a file a sweep.
    pub const SWEEP_TABLES: &[&str] = &["sweep", "vary", "random"];

    pub fn top_keys() -> Vec<&'static str> {
        key::names(settings::KEYS)
    }

    pub fn source_keys() -> Vec<&'static str> {
        TableKind::Source.keys()
    }

    pub fn medium_keys() -> Vec<&'static str> {
        key::names(medium::KEYS)
    }

    pub fn read(document: Document) -> Result<Self> {
        let document = Arc::new(document);
        let entries = document.entries()?;
        if let Some(entry) = entries
            .iter()
            .find(|entry| Self::SWEEP_TABLES.contains(&fold(&entry.key).as_str()))
        {
            return Err(entry.error(
                "this is a sweep; run it with `freshnet sweep`, whose --point N gives one scenario",
            ));
        }
        Self::from_entries(&document, entries)
    }

    /// Reads the keys of a scenario, which may be only some of the document's.
    pub fn from_entries(document: &Arc<Document>, entries: Vec<Entry>) -> Result<Self> {
        let stem = Path::new(&document.label)
            .file_stem()
            .and_then(|stem| parse_name(stem.to_str()?.trim()).ok());
        let mut draft = Self {
            document: document.clone(),
            traces: Arc::new(Library::new(&document.folder)),
            settings: Settings::new(stem.unwrap_or_else(|| "scenario".into())),
            offsets: HashMap::new(),
            medium_offsets: HashMap::new(),
            groups: Vec::new(),
            radios: Vec::new(),
        };
        let (tables, mut top): (Vec<_>, Vec<_>) =
            entries
                .into_iter()
                .partition(|entry| match fold(&entry.key).as_str() {
                    "source" => true,
                    // Alone, it is a source's key in the wrong place.
                    "radio" => !entry.value().is_ok_and(|value| value.is_str()),
                    _ => false,
                });
        // A newer format explains whatever else would look wrong.
        top.sort_by_key(|entry| fold(&entry.key) != "format");
        let mut seen = Vec::new();
        for entry in top {
            let (others, elsewhere) = if Self::medium_keys()
                .iter()
                .any(|key| fold(key) == fold(&entry.key))
            {
                (Self::medium_keys(), "in the [medium] table")
            } else {
                (Self::source_keys(), "in a [[source]] table")
            };
            let here = [&Self::top_keys()[..], &["source"]].concat();
            let key = known_key(&entry, &here, &others, elsewhere)?;
            refuse_rivals(&mut seen, key, &entry)?;
            if key == "medium" {
                draft.read_medium(entry)?;
            } else {
                draft.set_at(key, &entry.value()?, entry.offset)?;
            }
        }
        for entry in tables {
            let kind = match fold(&entry.key).as_str() {
                "radio" => TableKind::Radio,
                _ => TableKind::Source,
            };
            for (offset, entries) in entry.tables()? {
                draft.tables(kind).push(read_group(kind, offset, &entries)?);
            }
        }
        Ok(draft)
    }

    fn read_medium(&mut self, table: Entry) -> Result<()> {
        self.offsets.insert("medium", table.offset);
        self.settings.medium = Some(Default::default());
        for entry in table.table()? {
            let (here, others) = (Self::medium_keys(), Self::top_keys());
            let key = known_key(&entry, &here, &others, "above the [medium] table")?;
            self.set_medium_at(key, &entry.value()?, entry.offset)?;
        }
        Ok(())
    }

    fn tables(&mut self, kind: TableKind) -> &mut Vec<Group> {
        match kind {
            TableKind::Source => &mut self.groups,
            TableKind::Radio => &mut self.radios,
        }
    }

    /// Overrides one key of `[medium]` with a value from `offset` in the document.
    pub fn set_medium_at(&mut self, key: &str, value: &Value, offset: usize) -> Result<()> {
        let error = |cause| self.document.error(Some(offset), cause);
        let key = key::find(medium::KEYS, key).map_err(error)?;
        let medium = self.settings.medium.get_or_insert_default();
        (key.read)(medium, value)
            .map_err(under(key.name))
            .map_err(error)?;
        self.medium_offsets.insert(key.name, offset);
        Ok(())
    }

    /// Overrides a top-level key.
    pub fn set(&mut self, key: &str, value: &Value) -> Result<(), String> {
        let key = key::find(settings::KEYS, key)?;
        self.offsets.remove(key.name);
        if key.name == "medium" {
            self.medium_offsets.clear();
        }
        (key.read)(&mut self.settings, value).map_err(under(key.name))
    }

    /// Overrides a top-level key with a value from `offset` in the document.
    pub fn set_at(&mut self, key: &'static str, value: &Value, offset: usize) -> Result<()> {
        self.set(key, value)
            .map_err(|cause| self.document.error(Some(offset), cause))?;
        self.offsets.insert(key, offset);
        Ok(())
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// A top-level key as it would be saved, or that `field` of `[medium]`.
    pub fn setting(&self, name: &str, field: Option<&str>) -> Option<Value> {
        match field {
            Some(field) => {
                (key::find(medium::KEYS, field).ok()?.save)(self.settings.medium.as_ref()?)
            }
            None => (key::find(settings::KEYS, name).ok()?.save)(&self.settings),
        }
    }

    pub fn document(&self) -> &Arc<Document> {
        &self.document
    }

    pub fn clear_tables(&mut self) {
        self.groups.clear();
        self.radios.clear();
    }

    /// Appends a table. It and each of its keys have a place in the document, for errors.
    pub fn add_table<'a>(
        &mut self,
        kind: TableKind,
        offset: usize,
        keys: impl IntoIterator<Item = (&'a str, &'a Value, usize)>,
    ) -> Result<()> {
        let mut group = Group::default();
        group.offset = Some(offset);
        for (key, value, offset) in keys {
            set_key(&mut group, key, value)
                .map_err(|cause| self.document.error(Some(offset), cause))?;
        }
        self.tables(kind).push(group);
        Ok(())
    }

    /// Checks what depends on several keys, and reads the traces.
    pub fn resolve(&self) -> Result<Scenario> {
        let document = &self.document;
        let at_key =
            |key: &str, cause: String| document.error(self.offsets.get(key).copied(), cause);
        let mut settings = self.settings.clone();
        settings
            .apply_rate()
            .map_err(|cause| at_key("rate", under("rate")(cause)))?;
        settings.apply_duration();
        if let Some(medium) = &mut settings.medium {
            medium
                .complete(settings.chunk_bytes)
                .map_err(|(key, cause)| {
                    let offset = self.medium_offsets.get(key).or(self.offsets.get("medium"));
                    document.error(offset.copied(), cause)
                })?;
        }
        let settings = &settings;
        let radios = self.resolve_radios(settings)?;
        let count: u64 = self.groups.iter().map(|group| group.sources(&radios)).sum();
        if count == 0 {
            return Err(document.error(
                None,
                "there are no sources; add a [[source]] table, or see `freshnet example mixed`",
            ));
        } else if count > limits::SOURCES {
            return Err(document.error(
                None,
                format!("{count} sources are over the limit of {}", limits::SOURCES),
            ));
        }
        let queued: u64 = self
            .groups
            .iter()
            .map(|group| group.queue_room() * group.sources(&radios))
            .sum();
        if queued > limits::ALL_QUEUES {
            let most = limits::ALL_QUEUES;
            let cause = format!("queues for {queued} samples in all are over the limit of {most}");
            return Err(document.error(None, cause));
        }
        if settings.slot_or_default().as_secs_f64() * settings.measured().end.0 as f64
            > limits::RUN_TIME.as_secs_f64()
        {
            return Err(at_key(
                "slots",
                "`slots` times `slot` is over the limit of 100 years".into(),
            ));
        }
        let (transport, largest) = (
            settings.transport.name(),
            settings.transport.largest_chunk(),
        );
        if settings.chunk_bytes > largest {
            return Err(at_key(
                "chunk_bytes",
                format!(
                    "{transport} cannot carry chunks of {} bytes; the largest `chunk_bytes` that \
                     fits is {largest}",
                    settings.chunk_bytes
                ),
            ));
        }

        let mut sources = Vec::new();
        let mut costs = Costs::new(settings.slot_or_default());
        let common_cost = (settings
            .cost
            .as_ref()
            .map(|cost| costs.of(cost))
            .transpose())
        .map_err(|cause| at_key("cost", cause))?;
        for (index, group) in self.groups.iter().enumerate() {
            let cost = (group.cost.as_ref().map(|cost| costs.of(cost)).transpose())
                .map_err(|cause| document.error(group.cost_offset.or(group.offset), cause))?
                .or_else(|| common_cost.clone());
            group
                .expand(index, settings, &self.traces, &radios, cost, &mut sources)
                .map_err(|cause| document.error(group.offset, cause))?;
        }
        let mut names = HashSet::new();
        if let Some(second) = sources.iter().find(|source| !names.insert(&source.name)) {
            let cause = format!(
                "two sources are named `{}`; rename one, or use `count` to number them",
                second.name
            );
            return Err(document.error(self.groups[second.group].offset, cause));
        }
        let used: HashSet<_> = (sources.iter())
            .filter_map(|source| Some(&radios.specs[source.radio?.index()].name))
            .collect();
        for radio in &self.radios {
            if let Some(name) = radio.name.as_ref().filter(|name| !used.contains(name)) {
                let cause = format!("no source is on this radio; give one radio = \"{name}\"");
                return Err(document.error(radio.offset, cause));
            }
        }
        let mut scenario = Scenario {
            radios: radios.specs,
            settings: settings.clone(),
            sources,
        };
        // It is saved only where it matters.
        let differs = |source: &SourceSpec| source.has_new_scheduling(settings);
        scenario.settings.legacy_scheduling &= scenario.sources.iter().any(differs);
        if let Some((key, cause)) = scenario.misfit_with_medium() {
            return Err(at_key(key, cause.into()));
        }
        // These have passed to the sources.
        scenario.settings.cost = None;
        if scenario.settings.must_hold.take().is_some() && !scenario.has_deadlines() {
            return Err(at_key(
                "must_hold",
                "`must_hold` needs an `age_threshold`, such as \"200ms\"".into(),
            ));
        }
        settings
            .policy
            .check(&scenario.names())
            .map_err(|cause| at_key("policy", under("policy")(cause)))?;
        Ok(scenario)
    }

    fn resolve_radios(&self, settings: &Settings) -> Result<Radios<'_>> {
        let count: u64 = self
            .radios
            .iter()
            .map(|radio| radio.count.unwrap_or(1))
            .sum();
        if count > limits::SOURCES {
            let cause = format!("{count} radios are over the limit of {}", limits::SOURCES);
            return Err(self.document.error(None, cause));
        }
        let mut radios = Radios::default();
        for table in &self.radios {
            radios
                .add(table, settings, &self.traces)
                .map_err(|cause| self.document.error(table.offset, cause))?;
        }
        Ok(radios)
    }
}

/// The entry's key, which must be one of `here`. One of `others` belongs `elsewhere`.
fn known_key(
    entry: &Entry,
    here: &[&'static str],
    others: &[&str],
    elsewhere: &str,
) -> Result<&'static str> {
    key_among(&entry.key, here).map_err(|unknown| {
        entry.error(if others.contains(&fold(&entry.key).as_str()) {
            format!("`{}` belongs {elsewhere}", entry.key)
        } else {
            let as_loss = |value| loss_as_reliability(&entry.key, &value);
            entry.value().ok().and_then(as_loss).unwrap_or(unknown)
        })
    })
}

/// Adds a key to those `seen` in its table.
fn refuse_rivals(seen: &mut Vec<&str>, key: &'static str, entry: &Entry) -> Result<()> {
    seen.push(key);
    match Draft::RIVAL_KEYS
        .iter()
        .find(|rivals| rivals.iter().all(|key| seen.contains(key)))
    {
        Some([one, other]) => Err(entry.error(format!("give `{one}` or `{other}`, not both"))),
        None => Ok(()),
    }
}

fn set_key(group: &mut Group, name: &str, value: &Value) -> Result<(), String> {
    let key = key::find(group::KEYS, name)?;
    if LINK_KEYS.contains(&key.name) {
        group.link_key = Some(key.name);
    }
    (key.read)(group, value).map_err(under(key.name))
}

fn read_group(kind: TableKind, offset: usize, entries: &[Entry]) -> Result<Group> {
    let mut group = Group::default();
    group.offset = Some(offset);
    let mut seen = Vec::new();
    for entry in entries {
        let is_among = |keys: &[&str]| keys.iter().any(|key| fold(key) == fold(&entry.key));
        let (others, elsewhere) = match kind {
            TableKind::Radio if is_among(&Draft::source_keys()) => {
                (Draft::source_keys(), "in a [[source]] table".to_owned())
            }
            _ => (
                Draft::top_keys(),
                format!("above the first [[{}]] table", kind.name()),
            ),
        };
        let key = known_key(entry, &kind.keys(), &others, &elsewhere)?;
        refuse_rivals(&mut seen, key, entry)?;
        set_key(&mut group, key, &entry.value()?).map_err(|cause| entry.error(cause))?;
        if key == "name" {
            group.offset = Some(entry.offset);
        } else if key == "cost" {
            group.cost_offset = Some(entry.offset);
        }
    }
    Ok(group)
}
