//! A table of a sweep file, whose errors point at their key's line.

use std::fmt::Display;

use toml::Value;

use crate::{
    error::{Error, Result},
    scenario::{Document, Entry, key_among, under},
};

pub struct Keys<'a> {
    document: &'a Document,
    /// Where the table starts.
    start: usize,
    entries: Vec<(&'static str, Entry<'a>)>,
}

impl<'a> Keys<'a> {
    pub fn of(
        document: &'a Document,
        start: usize,
        entries: Vec<Entry<'a>>,
        known: &[&'static str],
    ) -> Result<Self> {
        let named = |entry: Entry<'a>| {
            Ok((
                key_among(&entry.key, known).map_err(|cause| entry.error(cause))?,
                entry,
            ))
        };
        Ok(Self {
            document,
            start,
            entries: entries.into_iter().map(named).collect::<Result<_>>()?,
        })
    }

    fn entry(&self, key: &str) -> Option<&Entry<'a>> {
        self.entries
            .iter()
            .find(|entry| entry.0 == key)
            .map(|entry| &entry.1)
    }

    /// Where the key is, or else the table.
    pub fn offset(&self, key: &str) -> usize {
        self.entry(key).map_or(self.start, |entry| entry.offset)
    }

    pub fn error(&self, key: &str, cause: impl Display) -> Error {
        self.document.error(Some(self.offset(key)), cause)
    }

    pub fn get<T>(
        &self,
        key: &str,
        parse: impl Fn(&Value) -> Result<T, String>,
    ) -> Result<Option<T>> {
        let read =
            |entry: &Entry| parse(&entry.value()?).map_err(|cause| entry.error(under(key)(cause)));
        self.entry(key).map(read).transpose()
    }

    pub fn need<T>(&self, key: &str, parse: impl Fn(&Value) -> Result<T, String>) -> Result<T> {
        self.get(key, parse)?
            .ok_or_else(|| self.error(key, format!("`{key}` is missing")))
    }
}
