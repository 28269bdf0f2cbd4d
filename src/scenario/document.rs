//! A TOML file whose errors point at their line.

use std::{
    collections::HashSet,
    fmt::Display,
    path::{Path, PathBuf},
};

use serde::{Deserialize, de::IntoDeserializer};
use toml::{
    Spanned, Value,
    de::{DeTable, DeValue},
};

use crate::{
    error::{Error, Result},
    limits,
    text::{excerpt, fold, read_text},
};

#[derive(Clone, Debug)]
pub struct Document {
    /// What messages call it.
    pub label: String,
    /// Where its relative paths start.
    pub folder: PathBuf,
    pub text: String,
}

/// A key of a [`Document`], with its value.
pub struct Entry<'a> {
    pub key: String,
    /// Where the key is in the text.
    pub offset: usize,
    document: &'a Document,
    value: Spanned<DeValue<'a>>,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        let folder = path.parent().unwrap_or(path).to_owned();
        Ok(Self {
            label: path.display().to_string(),
            folder,
            text: read_text(path, limits::TOML_BYTES)?,
        })
    }

    /// A document that is no file. Its relative paths start at the working folder.
    pub fn inline(label: &str, text: &str) -> Self {
        Self {
            label: label.to_owned(),
            folder: PathBuf::new(),
            text: text.to_owned(),
        }
    }

    /// The top-level keys, in the file's order.
    pub fn entries(&self) -> Result<Vec<Entry<'_>>> {
        if self
            .text
            .bytes()
            .filter(|byte| {
                matches!(
                    byte,
                    b'\n'
                        | b','
                        | b'='
                        | b'.'
                        | b'['
                        | b']'
                        | b'{'
                        | b'}'
                        | b'"'
                        | b'\''
                        | b' '
                        | b'\t'
                )
            })
            .count()
            > limits::TOML_ITEMS
        {
            return Err(self.error(
                None,
                format!(
                    "the file has more than {} words and marks",
                    limits::TOML_ITEMS
                ),
            ));
        }
        let table = DeTable::parse(&self.text).map_err(|error| self.syntax_error(&error))?;
        self.entries_of(table.into_inner())
    }

    fn entries_of<'a>(&'a self, table: DeTable<'a>) -> Result<Vec<Entry<'a>>> {
        let mut seen = HashSet::new();
        let entry = |(key, value): (Spanned<std::borrow::Cow<str>>, _)| {
            let entry = Entry {
                offset: key.span().start,
                key: key.into_inner().into_owned(),
                document: self,
                value,
            };
            if seen.insert(fold(&entry.key)) {
                Ok(entry)
            } else {
                Err(entry.error(format!("`{}` is given twice", excerpt(&entry.key))))
            }
        };
        table.into_iter().map(entry).collect()
    }

    fn syntax_error(&self, error: &toml::de::Error) -> Error {
        let offset = error.span().map(|span| span.start);
        let line = offset.map_or("", |offset| self.line_at(offset).1);
        let value = line.split_once('=').map_or("", |(_, value)| {
            value.split('#').next().unwrap_or("").trim()
        });
        let mend = if line.contains(['“', '”', '‘', '’', '„']) {
            "; use straight quotes".to_owned()
        } else if line.contains('\u{a0}') {
            "; this line has a non-breaking space, so type its spaces again".to_owned()
        } else if value.contains(',')
            && value
                .chars()
                .all(|c| c.is_ascii_digit() || ",.".contains(c))
        {
            "; write decimals with a point and thousands with `_`".to_owned()
        } else if value.starts_with(char::is_alphanumeric) && value.parse::<Value>().is_err() {
            format!(
                "; if this is text or has a unit, write \"{}\"",
                excerpt(value)
            )
        } else {
            String::new()
        };
        self.error(offset, format!("{}{mend}", error.message()))
    }

    /// Bad input at `offset` in the text, or in the document as a whole.
    pub fn error(&self, offset: Option<usize>, cause: impl Display) -> Error {
        Error::input(match offset.map(|offset| self.line_at(offset)) {
            Some((number, line)) => format!(
                "{}:{number}: {cause}\n  {number} | {}",
                self.label,
                excerpt(line.trim())
            ),
            None => format!("{}: {cause}", self.label),
        })
    }

    fn line_at(&self, offset: usize) -> (usize, &str) {
        let before = &self.text[..self.text.floor_char_boundary(offset)];
        let start = before.rfind('\n').map_or(0, |newline| newline + 1);
        (
            1 + before.matches('\n').count(),
            self.text[start..].lines().next().unwrap_or(""),
        )
    }
}

impl<'a> Entry<'a> {
    pub fn error(&self, cause: impl Display) -> Error {
        self.document.error(Some(self.offset), cause)
    }

    pub fn value(&self) -> Result<Value> {
        Value::deserialize(self.value.clone().into_deserializer())
            .map_err(|error| self.error(error.message()))
    }

    /// The keys of a `[table]`.
    pub fn table(self) -> Result<Vec<Entry<'a>>> {
        let wrong = self.document_error(format!("`{0}` must be a table, written [{0}]", self.key));
        match self.value.into_inner() {
            DeValue::Table(table) => self.document.entries_of(table),
            _ => Err(wrong()),
        }
    }

    /// Each `[[table]]`: where it starts, and its keys.
    pub fn tables(self) -> Result<Vec<(usize, Vec<Entry<'a>>)>> {
        let wrong = self.document_error(format!(
            "each `{0}` must be a table of its own, written [[{0}]]",
            self.key
        ));
        let DeValue::Array(items) = self.value.into_inner() else {
            return Err(wrong());
        };
        let table = |item: Spanned<DeValue<'a>>| match (item.span().start, item.into_inner()) {
            (offset, DeValue::Table(table)) => Ok((offset, self.document.entries_of(table)?)),
            _ => Err(wrong()),
        };
        items.into_iter().map(table).collect()
    }

    /// An error for later, since finding its line takes a pass over the text.
    fn document_error(&self, cause: String) -> impl Fn() -> Error + use<'a> {
        let (document, offset) = (self.document, self.offset);
        move || document.error(Some(offset), &cause)
    }
}
