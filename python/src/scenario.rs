//! Scenarios, from files or from text that Python has written.

use std::path::PathBuf;

use freshnet::{
    Error,
    internal::{
        error::Context,
        scenario::{self, Draft, built_in_files, locate},
        store::{Destination, Folder},
        text::fold,
    },
};
use pyo3::prelude::*;
use toml::{Table, Value};

use crate::errors::OrRaise;

/// The text of a scenario or a sweep.
#[pyclass(frozen, module = "freshnet._native")]
pub struct Document(pub scenario::Document);

#[pymethods]
impl Document {
    /// `label` is for messages, and relative paths start at `folder`.
    #[new]
    fn new(label: String, folder: PathBuf, text: String) -> PyResult<Self> {
        // It is read again later, perhaps from another working folder.
        let folder = std::path::absolute(PathBuf::from(".").join(folder))?;
        Ok(Self(scenario::Document {
            label,
            folder,
            text,
        }))
    }

    /// A file, a saved run's folder, or a built-in name.
    #[staticmethod]
    fn locate(py: Python, name: PathBuf) -> PyResult<Self> {
        let found = py.detach(|| locate(&name, &built_in_files())).or_raise()?;
        Self::new(found.label, found.folder, found.text)
    }

    /// With each of `changes` in place of its top-level keys, in turn, `own` in place of the keys
    /// of its `[sweep]` table, and `tables` in place of those tables. All are TOML.
    fn as_sweep(&self, changes: Vec<String>, own: &str, tables: &str) -> PyResult<Self> {
        let mut document = self.0.clone();
        if changes.concat().is_empty() && own.is_empty() && tables.is_empty() {
            return Ok(Self(document));
        }
        let mut merge = || {
            // This tells a fault of syntax by its line.
            document.entries()?;
            let mut whole: Table = document.text.parse().or_reject(&document.label)?;
            for change in &changes {
                overlay(&mut whole, read_settings(change)?);
            }
            let key = whole.keys().find(|key| fold(key) == "sweep").cloned();
            let key = key.unwrap_or("sweep".into());
            if let Value::Table(sweep) = whole.entry(key).or_insert(Table::new().into()) {
                overlay(sweep, own.parse().or_reject("the settings")?);
            }
            overlay(&mut whole, tables.parse().or_reject("the settings")?);
            document.text = whole.to_string();
            Ok(())
        };
        merge().or_raise()?;
        Ok(Self(document))
    }

    fn __getnewargs__(&self) -> (&str, &PathBuf, &str) {
        (&self.0.label, &self.0.folder, &self.0.text)
    }
}

#[pyclass(frozen, module = "freshnet._native")]
pub struct Scenario {
    pub draft: Draft,
    pub resolved: scenario::Scenario,
}

impl Scenario {
    fn resolve(draft: Draft) -> Result<Self, Error> {
        Ok(Self {
            resolved: draft.resolve()?,
            draft,
        })
    }
}

#[pymethods]
impl Scenario {
    #[new]
    fn new(py: Python, document: &Document) -> PyResult<Self> {
        py.detach(|| Self::resolve(Draft::read(document.0.clone())?))
            .or_raise()
    }

    /// With the top-level keys of this TOML text in place of its own.
    fn replace(&self, py: Python, settings: &str) -> PyResult<Self> {
        let work = || {
            let mut draft = self.draft.clone();
            let settings = read_settings(settings)?;
            for (key, value) in &settings {
                draft.set(key, value).map_err(Error::input)?;
            }
            let scenario = Self::resolve(draft)?;
            for (key, value) in &settings {
                let text = value.as_str().map_or(value.to_string(), str::to_owned);
                scenario.resolved.warn_of_kept_values(key, &text);
            }
            Ok(scenario)
        };
        py.detach(work).or_raise()
    }

    #[getter]
    fn name(&self) -> &str {
        &self.resolved.settings.name
    }

    #[getter]
    fn source_names(&self) -> Vec<&str> {
        self.resolved.names()
    }

    #[getter]
    fn chunks(&self) -> Vec<u32> {
        let sources = self.resolved.sources.iter();
        sources.map(|source| source.chunks).collect()
    }

    #[getter]
    fn slots(&self) -> u64 {
        self.resolved.settings.slots
    }

    #[getter]
    fn warmup(&self) -> u64 {
        self.resolved.settings.warmup()
    }

    #[getter]
    fn seed(&self) -> u64 {
        self.resolved.settings.seed
    }

    #[getter]
    fn largest_grant(&self) -> u32 {
        self.resolved.largest_grant()
    }

    /// The decisions in a run, unless they depend on what is decided.
    #[getter]
    fn decisions(&self) -> Option<u64> {
        (!self.resolved.has_events()).then(|| self.warmup() + self.slots())
    }

    /// What each of its reports would warn of.
    fn warnings(&self) -> Vec<String> {
        self.resolved.warnings()
    }

    fn to_toml(&self) -> String {
        self.resolved.files().swap_remove(0).1
    }

    fn save(&self, py: Python, folder: PathBuf) -> PyResult<()> {
        let work = || {
            let folder = Folder::create(&Destination::At(folder), self.name(), 0)?;
            let files = self.resolved.files();
            files
                .iter()
                .try_for_each(|(name, text)| folder.write(name, text))
        };
        py.detach(work).or_raise()
    }
}

#[pyfunction]
pub fn source_keys() -> Vec<&'static str> {
    Draft::source_keys()
}

/// Sets keys, and removes those that say the same in another spelling or another way.
fn overlay(table: &mut Table, changes: Table) {
    for (key, value) in changes {
        let new = fold(&key);
        table.retain(|old, _| {
            let old = fold(old);
            let are_both = |[one, other]: &[&str; 2]| {
                [fold(one), fold(other)]
                    .iter()
                    .all(|key| [&old, &new].contains(&key))
            };
            old != new && !Draft::RIVAL_KEYS.iter().any(are_both)
        });
        table.insert(key, value);
    }
}

fn read_settings(text: &str) -> Result<Table, Error> {
    let settings: Table = text.parse().or_reject("the settings")?;
    let has = |name: &str| settings.keys().any(|key| fold(key) == fold(name));
    if has("format") {
        return Err(Error::input(
            "`format` belongs to a file, and cannot be replaced",
        ));
    }
    match Draft::RIVAL_KEYS
        .iter()
        .find(|[one, other]| has(one) && has(other))
    {
        Some([one, other]) => Err(Error::input(format!("give `{one}` or `{other}`, not both"))),
        None => Ok(settings),
    }
}
