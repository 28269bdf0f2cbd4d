//! A scenario in which some keys, named as a sweep names them, all take one value.

use toml::Value;

use super::{Overrides, Sweep, Varied, axis::FIELDS, table::SourceTable};
use crate::{
    error::{Context, Error, Result},
    limits,
    policy::PolicySpec,
    scenario::{Draft, Scenario, TableKind, scalar},
    text::{excerpt, fold},
};

pub struct Varying {
    /// A comparison, which has the policies.
    pub sweep: Sweep,
    /// Never empty.
    keys: Vec<Varied>,
}

impl Varying {
    pub fn new(mut base: Draft, overrides: Overrides, names: &[String]) -> Result<Self> {
        if !(1..=limits::SWEEP_KEYS).contains(&names.len()) {
            let most = limits::SWEEP_KEYS;
            return Err(Error::input(format!("vary from 1 to {most} keys")));
        }
        let document = base.document().clone();
        let mut tables = Vec::new();
        for entry in document.entries()? {
            let kind = match fold(&entry.key).as_str() {
                "source" => TableKind::Source,
                "radio" => TableKind::Radio,
                _ => continue,
            };
            for (offset, entries) in entry.tables()? {
                tables.push(SourceTable::read(kind, offset, &entries, None)?);
            }
        }
        base.clear_tables();
        // The scenario's own policy is not run, and may not suit other sources.
        base.set("policy", &PolicySpec::RoundRobin.name().into())
            .map_err(Error::input)?;
        let mut sweep = Sweep::comparison(base, overrides)?;
        (sweep.document, sweep.tables) = (document, tables);
        let mut varying = Self {
            sweep,
            keys: Vec::new(),
        };
        for name in names {
            let place = format!("cannot vary `{}`", excerpt(name));
            let key = varying.read(name).or_reject(place)?;
            varying.keys.push(key);
        }
        Ok(varying)
    }

    fn read(&self, name: &str) -> Result<Varied, String> {
        let mut key = Varied::named(name.trim(), None, &self.sweep.tables).map_err(|cause| {
            if fold(name).ends_with(".count") {
                let cause = cause.trim_start_matches(FIELDS).trim_start_matches("; ");
                return format!("{cause}; `count` alone varies every [[source]] table");
            }
            cause
        })?;
        let has_medium = self.sweep.base.settings().medium.is_some();
        let first = self.tables_of(&key).first().copied();
        match (key.key, &key.field, first) {
            ("rate", _, None) if has_medium => return Err("write `medium.rate`".into()),
            ("medium", ..) if !has_medium => return Err("there is no [medium] table".into()),
            // As a key of its own it would replace the whole channel, with its bursts.
            ("reliability", ..) => (key.key, key.field) = ("channel", Some("reliability".into())),
            ("sampling" | "queue", None, Some(table)) => {
                let fields = table.get(key.key).and_then(Value::as_table);
                key.field = fields.and_then(|fields| Some(fold(fields.keys().next()?)));
                key.column
                    .extend(key.field.iter().flat_map(|field| [".", field]));
            }
            _ => {}
        }
        key.offset = match first {
            Some(table) => table.offset_of(key.key),
            None => self.top_entry(&key).map_or(0, |(offset, _)| offset),
        };
        match self.keys.iter().find(|earlier| earlier.overlaps(&key)) {
            Some(earlier) => Err(format!("it is already varied, by `{}`", earlier.column)),
            None => Ok(key),
        }
    }

    fn tables_of(&self, key: &Varied) -> Vec<&SourceTable> {
        let tables = &self.sweep.tables[key.tables.clone().unwrap_or_default()];
        tables.iter().filter(|table| key.reaches(table)).collect()
    }

    /// Where a top-level key is in the file, and its value there.
    fn top_entry(&self, key: &Varied) -> Option<(usize, Value)> {
        let entries = self.sweep.document.entries().ok()?;
        let entry = entries.iter().find(|entry| fold(&entry.key) == key.key)?;
        Some((entry.offset, entry.value().ok()?))
    }

    pub fn names(&self) -> Vec<String> {
        self.keys.iter().map(|key| key.column.clone()).collect()
    }

    /// Each key without its table, and its field.
    pub fn keys(&self) -> impl Iterator<Item = (&'static str, Option<&str>)> {
        self.keys.iter().map(|key| (key.key, key.field.as_deref()))
    }

    /// The values in the file that are replaced.
    pub fn written(&self) -> Vec<String> {
        let mut values = Vec::new();
        for key in &self.keys {
            let field = key.field.as_deref();
            if key.tables.is_none() {
                values.extend(
                    self.top_entry(key)
                        .and_then(|top| number(Some(&top.1), field)),
                );
            }
            for table in self.tables_of(key) {
                values.extend(match (table.get(key.key), field) {
                    (None, Some("reliability")) => number(table.get("reliability"), None),
                    (value, _) => number(value, field),
                });
            }
        }
        values
    }

    /// The first key's value after any flags, if it is a top-level one.
    pub fn setting(&self) -> Option<String> {
        let key = Some(&self.keys[0]).filter(|key| key.tables.is_none())?;
        let value = self.sweep.base.setting(key.key, key.field.as_deref());
        number(value.as_ref(), None)
    }

    /// Whether a table that is varied has a threshold.
    pub fn has_threshold(&self) -> bool {
        let mut tables = self.keys.iter().flat_map(|key| self.tables_of(key));
        self.sweep.base.settings().age_threshold.is_some()
            || tables.any(|table| table.get("age_threshold").is_some())
    }

    /// The name of a `[[radio]]` table, if `count` is varied for the sources on radios.
    pub fn uncounted_radio(&self) -> Option<&str> {
        let is_for_all = |key: &Varied| key.key == "count" && !key.is_named;
        let mut tables = self.sweep.tables.iter();
        let radio = tables.find(|table| table.kind == TableKind::Radio)?;
        (radio.name.as_deref()).filter(|_| self.keys.iter().any(is_for_all))
    }

    pub fn base(&self) -> &Draft {
        &self.sweep.base
    }

    /// With this value, as a file would give it, and checked for all the policies.
    pub fn scenario(&self, value: &str) -> Result<Scenario> {
        let place = || format!("with {} = {value}", self.keys[0].column);
        let (mut draft, mut in_tables) = (self.sweep.base.clone(), Vec::new());
        for key in &self.keys {
            match (&key.tables, &key.field) {
                // It may have no line for an error to point at.
                (None, None) => draft.set(key.key, &value.into()).or_reject(place())?,
                _ => in_tables.push((key, value.into())),
            }
        }
        let scenario = self.sweep.build_with(draft, in_tables.into_iter(), 0);
        scenario.or_reject(place())
    }
}

/// The text of a value, or of one of its fields.
fn number(value: Option<&Value>, field: Option<&str>) -> Option<String> {
    let value = value?;
    let Some(field) = field else {
        return scalar(value).ok();
    };
    let mut fields = value.as_table()?.iter();
    scalar(fields.find(|(name, _)| fold(name) == field)?.1).ok()
}
