//! The `[[vary]]` tables.

use std::ops::Range;

use super::{
    keys::Keys,
    table::{SourceTable, clash},
    values::{Values, quantity},
};
use crate::{
    error::Result,
    scenario::{Draft, TableKind, key_among, parse_flag, parse_name, scalar},
    text::{choose, fold},
};

/// One key, and the values that it takes.
#[derive(Clone, Debug)]
pub struct Varied {
    /// Its name in the CSV files, such as `camera.chunks`.
    pub column: String,
    pub label: String,
    pub key: &'static str,
    /// The part after the dot in `channel.burst` or `medium.rate`.
    pub field: Option<String>,
    /// The source tables that it changes. `None` for a top-level key.
    pub tables: Option<Range<usize>>,
    /// Whether it names its table.
    pub is_named: bool,
    pub values: Values,
    /// Where the values are in the file.
    pub offset: usize,
}

/// Keys that take their n-th values together. Plots show the first.
#[derive(Clone, Debug)]
pub struct Dimension(pub Vec<Varied>);

impl Dimension {
    /// Reads a table into a new axis, or into the last one.
    pub fn read_into(axes: &mut Vec<Self>, keys: &Keys, tables: &[SourceTable]) -> Result<()> {
        let varied = Varied::read(keys, tables)?;
        if let Some(earlier) = axes
            .iter()
            .flat_map(|axis| &axis.0)
            .find(|earlier| earlier.overlaps(&varied))
        {
            return Err(keys.error(
                "key",
                format!(
                    "`{}` is already varied, by `{}`",
                    varied.column, earlier.column
                ),
            ));
        }
        match (
            keys.get("together", |value| parse_flag(&scalar(value)?))?,
            axes.last_mut(),
        ) {
            (Some(true), None) => {
                return Err(keys.error("together", "no [[vary]] table comes before this one"));
            }
            (Some(true), Some(axis)) if axis.lead().values.len() != varied.values.len() => {
                let (here, before) = (varied.values.len(), axis.lead().values.len());
                return Err(keys.error(
                    "values",
                    format!("{here} values cannot go together with the {before} before"),
                ));
            }
            (Some(true), Some(axis)) => axis.0.push(varied),
            _ => axes.push(Self(vec![varied])),
        }
        Ok(())
    }

    pub fn lead(&self) -> &Varied {
        &self.0[0]
    }

    pub fn size(&self) -> usize {
        // It saturates, so that the limit on runs also catches what a 32-bit `usize` cannot hold.
        usize::try_from(self.lead().values.len()).unwrap_or(usize::MAX)
    }

    pub fn texts(&self) -> Vec<String> {
        (0..self.size())
            .map(|index| self.lead().values.text(index))
            .collect()
    }

    /// The values as numbers, and their unit, if they share one and run one way.
    pub fn numbers(&self) -> Option<(Vec<f64>, String)> {
        let (numbers, units): (Vec<f64>, Vec<String>) = self
            .texts()
            .iter()
            .map(|text| quantity(text).ok())
            .collect::<Option<_>>()?;
        let monotonic = numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b);
        (monotonic && units.iter().all(|unit| *unit == units[0]))
            .then(|| (numbers, units[0].clone()))
    }
}

impl Varied {
    pub const KEYS: [&str; 5] = ["key", "source", "values", "label", "together"];

    fn read(keys: &Keys, tables: &[SourceTable]) -> Result<Self> {
        let given = keys.get("source", |value| find_table(&scalar(value)?, tables))?;
        let varied = keys.need("key", |value| Self::named(&scalar(value)?, given, tables))?;
        Ok(Self {
            label: keys
                .get("label", |value| parse_name(&scalar(value)?))?
                .unwrap_or(varied.label),
            values: keys.need("values", Values::parse)?,
            offset: keys.offset("values"),
            ..varied
        })
    }

    /// A key such as `camera.size`, or one of the `given` table. It has no values yet.
    pub fn named(text: &str, given: Option<usize>, tables: &[SourceTable]) -> Result<Self, String> {
        let (table, key) = match text.split_once('.') {
            Some((name, key)) if given.is_none() && !has_fields(name) => {
                let unknown = |unknown| format!("{unknown} (of the keys, {FIELDS})");
                (Some(find_table(name, tables).map_err(unknown)?), key)
            }
            _ => (given, text),
        };
        let (key, field) = parse_key(key, table.map(|index| tables[index].kind))?;
        let name = table.and_then(|index| tables[index].name.as_deref());
        let column = Vec::from_iter([name, Some(key), field.as_deref()].into_iter().flatten());
        let column = column.join(".");
        Ok(Self {
            label: column.clone(),
            column,
            key,
            field,
            tables: match table {
                Some(index) => Some(index..index + 1),
                None => (!Draft::top_keys().contains(&key)).then_some(0..tables.len()),
            },
            is_named: table.is_some(),
            values: Values::List(Vec::new()),
            offset: 0,
        })
    }

    /// Whether it changes this one of its `tables`.
    pub fn reaches(&self, table: &SourceTable) -> bool {
        self.is_named || table.takes(self.key)
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        let same_place = match (&self.tables, &other.tables) {
            (Some(one), Some(other)) => one.start < other.end && other.start < one.end,
            (one, other) => one == other,
        };
        let other_fields =
            self.field.is_some() && other.field.is_some() && self.field != other.field;
        same_place && clash(self.key, other.key) && !other_fields
    }
}

/// The place of the table that is called `name`.
fn find_table(name: &str, tables: &[SourceTable]) -> Result<usize, String> {
    let named: Vec<_> = (0..)
        .zip(tables)
        .filter_map(|(index, table)| Some((table.name.as_deref()?, index)))
        .collect();
    let mut exact = named.iter().filter(|table| table.0 == name);
    match (exact.next(), exact.next()) {
        (Some(_), Some(_)) => Err(format!("two tables are named `{name}`; rename one")),
        (Some(table), None) => Ok(table.1),
        (None, _) => choose("table", name, &named),
    }
}

pub const FIELDS: &str = "only `channel`, `sampling`, `queue` and `medium` have fields";

fn has_fields(key: &str) -> bool {
    matches!(
        fold(key).as_str(),
        "channel" | "sampling" | "queue" | "medium"
    )
}

/// The key and its field, in a table of this kind or else anywhere.
fn parse_key(
    text: &str,
    kind: Option<TableKind>,
) -> Result<(&'static str, Option<String>), String> {
    let (key, field) = text
        .split_once('.')
        .map_or((text, None), |(key, field)| (key, Some(field)));
    if field.is_some() && !has_fields(key) {
        return Err(FIELDS.into());
    }
    let field = field.map(|field| parse_name(&fold(field))).transpose()?;
    match key_among(key, &[Draft::source_keys(), Draft::top_keys()].concat())? {
        "policy" => Err("list the policies as `policies` in [sweep]".into()),
        "seed" => Err("list the seeds as `seeds` in [sweep]".into()),
        "clock" | "transport" => {
            Err("it cannot be varied; pass --clock or --transport to use sockets".into())
        }
        key @ ("name" | "format") => Err(format!("`{key}` cannot be varied")),
        key if kind.is_some_and(|kind| !kind.keys().contains(&key)) => {
            Err(if Draft::top_keys().contains(&key) {
                format!("`{key}` is a top-level key, so it takes no `source`")
            } else {
                format!("`{key}` is a key of a source, and this table is a radio")
            })
        }
        "medium" => {
            let field = field.map(|field| key_among(&field, &Draft::medium_keys()));
            Ok(("medium", field.transpose()?.map(String::from)))
        }
        key => Ok((key, field)),
    }
}
