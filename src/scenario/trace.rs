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
    text::{choose, excerpt, parse_count, read_bytes, show_span},
    trace::{Format, Meaning, OPTIONS, Order, Role, unit, within_limit},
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
        let own_or_role = |key| match fields.raw(key) {
            Some(Value::Boolean(true)) => Ok(Role::Own),
            _ => role(key),
        };
        let parse_unit = |text: &str| unit(text).ok_or("must be s, ms, us or ns".to_owned());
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
            time: own_or_role("time")?,
            time_unit: fields.get("time_unit", parse_unit)?,
            interval: fields.get("interval", parse_interval)?,
            delay: own_or_role("delay")?,
            delay_unit: fields.get("delay_unit", parse_unit)?,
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
        warnings.extend(self.unplayed_trace());
        warnings.extend(self.outrun_window());
        warnings.extend(self.reversed_share());
        warnings.extend(self.nothing_to_queue(&self.settings.policy));
        warnings
    }

    /// A warning, if the run is over before it has met half of a trace that plays in time.
    fn unplayed_trace(&self) -> Option<String> {
        let traces = self.traces();
        let longest = traces.iter().max_by_key(|trace| trace.length())?;
        let length = longest.length()?.as_secs_f64();
        let run = self.settings.slots as f64 * self.grid().slot().as_secs_f64();
        (2.0 * run < length).then(|| {
            format!(
                "trace {}: it lasts {}, and the run measures only {} of that; raise `duration`, \
                 or play it faster with `interval` or time = false",
                excerpt(&longest.reading().file),
                show_span(length),
                show_span(run)
            )
        })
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
