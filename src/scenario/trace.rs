//! A scenario's traces: their options, and each file read once.

use std::{
    collections::{HashMap, HashSet},
    path::{Path, PathBuf},
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use toml::Value;

use super::{
    Scenario,
    value::{Fields, parse_flag, parse_interval, scalar, under},
};
pub use crate::trace::{TraceSpec, trace_warnings};
use crate::{
    channel::{Loss, Trace},
    limits,
    text::{choose, parse_count, read_bytes},
    trace::{Format, Meaning, OPTIONS, Order, Role, within_limit},
};

impl TraceSpec {
    pub fn keys() -> Vec<&'static str> {
        [&["trace", "format"][..], &OPTIONS.map(|option| option.0)].concat()
    }

    pub fn parse(fields: &Fields) -> Result<Self, String> {
        let text = |text: &str| Ok(text.to_owned());
        let list = |key| {
            match fields.raw(key) {
                None => Ok(Vec::new()),
                Some(Value::Array(values)) => values.iter().map(scalar).collect(),
                Some(value) => scalar(value).map(|value| vec![value]),
            }
            .map_err(under(key))
        };
        let role = |key| match fields.raw(key) {
            None => Ok(Role::Unsaid),
            Some(Value::Boolean(false)) => Ok(Role::Absent),
            Some(_) => fields.need(key, text).map(Role::Column),
        };
        Ok(Self {
            path: fields.need("trace", text)?.into(),
            given: Self::keys()
                .into_iter()
                .filter(|&key| list(key).is_ok_and(|values| !values.is_empty()))
                .collect(),
            format: fields.get("format", |name| choose("format", name, &Format::NAMES))?,
            column: fields.get("column", text)?,
            sequence: role("sequence")?,
            values: fields.get("values", |name| choose("kind", name, &Meaning::NAMES))?,
            loss_values: list("loss_value")?,
            delivery_values: list("delivery_value")?,
            order: fields.get("order", |name| choose("order", name, &Order::NAMES))?,
            sender: fields.get("sender", text)?,
            sender_column: role("sender_column")?,
            counter_bits: fields
                .get("counter_bits", |text| Ok(parse_count(text, 2, 48)? as u32))?,
            restarts: fields.get("restarts", parse_flag)?,
            bin: fields.get("bin", parse_interval)?,
            period: fields.get("period", parse_interval)?,
        })
    }

    /// The options of a `channel` table alone, as in `column = 2, sequence = 1`.
    pub fn from_options(options: &str) -> Result<Self, String> {
        let table: Value = format!("{{ trace = 'trace', {options} }}")
            .parse()
            .map_err(|error: toml::de::Error| error.to_string())?;
        Self::parse(&Fields::of(&table, &Self::keys())?)
    }
}

type Shelf = HashMap<(TraceSpec, Option<Duration>), Arc<Trace>>;

/// The traces of a scenario.
#[derive(Debug)]
pub struct Library {
    folder: PathBuf,
    shelf: Mutex<Shelf>,
}

impl Library {
    pub fn new(folder: &Path) -> Self {
        Self {
            folder: folder.to_owned(),
            shelf: Mutex::default(),
        }
    }

    pub fn load(&self, spec: &TraceSpec, slot: Option<Duration>) -> Result<Arc<Trace>, String> {
        let mut shelf = self.shelf.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (spec.clone(), slot);
        if let Some(trace) = shelf.get(&key) {
            return Ok(trace.clone());
        }
        let path = self.folder.join(&spec.path);
        let bytes = read_bytes(&path, limits::TRACE_BYTES).map_err(|error| error.to_string())?;
        let trace = Arc::new(
            spec.read(bytes, slot)
                .map_err(|cause| format!("{}: {cause}", path.display()))?,
        );
        let others = shelf.iter().filter(|(key, _)| key.1 == slot);
        let held: usize = others.map(|(_, other)| other.entries().len()).sum();
        within_limit((held + trace.entries().len()) as u64)?;
        shelf.insert(key, trace.clone());
        Ok(trace)
    }
}

impl Scenario {
    /// What is doubtful about the scenario itself, however it is run.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = trace_warnings(&self.traces());
        warnings.extend(self.reversed_share());
        warnings.extend(self.nothing_to_queue(&self.settings.policy));
        warnings
    }

    /// The traces of the sources' links, each once.
    pub fn traces(&self) -> Vec<Arc<Trace>> {
        let mut seen = HashSet::new();
        let mut traces = Vec::new();
        for source in &self.sources {
            if let Loss::Trace { trace, .. } = &source.link.loss
                && seen.insert(Arc::as_ptr(trace))
            {
                traces.push(trace.clone());
            }
        }
        traces
    }
}
