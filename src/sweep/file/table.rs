//! A `[[source]]`, `[[random]]` or `[[radio]]` table, kept as it was written so that each point can
//! change it.

use toml::{Table, Value};

use super::random::NetworkRng;
use crate::{
    error::Result,
    limits,
    scenario::{
        Document, Draft, Entry, LINK_KEYS, TableKind, key_among, parse_name, scalar, under,
    },
    text::{fold, parse_count},
};

#[derive(Clone, Debug)]
pub struct SourceTable {
    pub kind: TableKind,
    offset: usize,
    pub name: Option<String>,
    /// Which `[[random]]` table it is, if it is one.
    pub random: Option<u32>,
    keys: Vec<TableKey>,
}

#[derive(Clone, Debug)]
struct TableKey {
    name: &'static str,
    value: Value,
    offset: usize,
}

/// Whether two keys set the same thing.
pub fn clash(one: &str, other: &str) -> bool {
    one == other
        || Draft::RIVAL_KEYS
            .iter()
            .any(|rivals| rivals.contains(&one) && rivals.contains(&other))
}

impl SourceTable {
    pub fn read(
        kind: TableKind,
        offset: usize,
        entries: &[Entry],
        random: Option<u32>,
    ) -> Result<Self> {
        let mut table = Self {
            kind,
            offset,
            name: None,
            random,
            keys: Vec::new(),
        };
        for entry in entries {
            let name = key_among(&entry.key, &kind.keys()).map_err(|cause| entry.error(cause))?;
            if let Some(rival) = table.keys.iter().find(|key| clash(key.name, name)) {
                return Err(entry.error(format!("give `{}` or `{name}`, not both", rival.name)));
            }
            let value = entry.value()?;
            if name == "name" {
                let text = scalar(&value).and_then(|text| parse_name(&text));
                table.name = Some(text.map_err(|cause| entry.error(under(name)(cause)))?);
            }
            table.keys.push(TableKey {
                name,
                value,
                offset: entry.offset,
            });
        }
        Ok(table)
    }

    /// Whether a key that is varied for all tables is set on this one. A link's keys go to whatever
    /// has the link.
    pub fn takes(&self, key: &str) -> bool {
        let is_on_radio = self.keys.iter().any(|key| key.name == "radio");
        match self.kind {
            TableKind::Radio => LINK_KEYS.contains(&key),
            TableKind::Source => !(is_on_radio && LINK_KEYS.contains(&key)),
        }
    }

    /// A key's value as it was written.
    pub fn get(&self, name: &str) -> Option<&Value> {
        let key = self.keys.iter().find(|key| key.name == name);
        key.map(|key| &key.value)
    }

    /// Where a key is, or else the table.
    pub fn offset_of(&self, name: &str) -> usize {
        let key = self.keys.iter().find(|key| clash(key.name, name));
        key.map_or(self.offset, |key| key.offset)
    }

    /// Replaces a key, or one `field` of the table that the key holds.
    pub fn set(
        &mut self,
        name: &'static str,
        field: Option<&str>,
        mut value: Value,
        offset: usize,
    ) {
        let old = self
            .keys
            .iter()
            .position(|key| clash(key.name, name))
            .map(|index| self.keys.remove(index));
        if let Some(field) = field {
            let mut fields = match old {
                Some(TableKey {
                    name: "reliability",
                    value,
                    ..
                }) => Table::from_iter([("reliability".to_owned(), value)]),
                Some(TableKey {
                    value: Value::Table(fields),
                    ..
                }) => fields,
                _ => Table::new(),
            };
            fields.retain(|key, _| fold(key) != field);
            fields.insert(field.to_owned(), value);
            value = fields.into();
        }
        self.keys.push(TableKey {
            name,
            value,
            offset,
        });
    }

    /// Adds its sources to `draft`, drawn as for `network`. `drawn` counts those drawn so far.
    pub fn add_to(
        &self,
        draft: &mut Draft,
        document: &Document,
        network: u64,
        drawn: &mut u64,
    ) -> Result<()> {
        let add = |draft: &mut Draft, keys: &[TableKey]| {
            draft.add_table(
                self.kind,
                self.offset,
                keys.iter().map(|key| (key.name, &key.value, key.offset)),
            )
        };
        let Some(table) = self.random else {
            return add(draft, &self.keys);
        };
        let error = |key: &TableKey, cause: String| {
            document.error(Some(key.offset), under(key.name)(cause))
        };
        let draw = |key: &TableKey, source| {
            NetworkRng::new(network, table, source)
                .draw(key.name, &key.value)
                .map_err(|cause| error(key, cause))
        };
        let count = match self.keys.iter().find(|key| key.name == "count") {
            Some(key) => scalar(&draw(key, 0)?)
                .and_then(|text| parse_count(&text, 1, limits::SOURCES))
                .map_err(|cause| error(key, cause))?,
            None => 1,
        };
        *drawn += count;
        if *drawn > limits::SOURCES {
            return Err(document.error(
                Some(self.offset),
                format!("over the limit of {} sources", limits::SOURCES),
            ));
        }
        for source in 0..count as usize {
            let own = |key: &TableKey| {
                let value = match &self.name {
                    Some(name) if key.name == "name" => format!("{name}-{}", source + 1).into(),
                    _ => draw(key, source)?,
                };
                Ok(TableKey { value, ..*key })
            };
            add(
                draft,
                &self
                    .keys
                    .iter()
                    .filter(|key| key.name != "count")
                    .map(own)
                    .collect::<Result<Vec<_>>>()?,
            )?;
        }
        Ok(())
    }
}
