//! The draws of a `[[random]]` table.

use toml::{Table, Value};

use super::values::Span;
use crate::{
    channel::{Draws, Purpose},
    model::{Slot, SourceId},
    text::fold,
};

const WHOLE: [&str; 4] = ["count", "chunks", "size", "channel.offset"];

/// A draw is a function of (network, table, source, key) alone. So a larger network starts with
/// the sources of a smaller one, and a change to one key leaves the other keys' draws alone.
pub struct NetworkRng {
    draws: Draws,
    table: u32,
}

impl NetworkRng {
    pub fn new(network: u64, table: u32, source: usize) -> Self {
        Self {
            draws: Draws::new(network, Purpose::Network, SourceId::new(source)),
            table,
        }
    }

    /// A range gives a uniform value, a list one of its items, and anything else itself.
    pub fn draw(&self, key: &str, value: &Value) -> Result<Value, String> {
        self.draw_within(key, 0, value)
    }

    /// `depth` counts the lists around the value, each of which takes a draw of its own.
    fn draw_within(&self, key: &str, depth: u32, value: &Value) -> Result<Value, String> {
        let name = crc32fast::hash(format!("{key}/{depth}").as_bytes());
        let share = self
            .draws
            .unit(Slot(u64::from(self.table) << 32 | u64::from(name)));
        match value {
            _ if key == "channel.steps" => Ok(value.clone()),
            _ if key == "channel.stagger" => {
                Err("`stagger` is for [[source]] tables; draw `offset` here".into())
            }
            _ if Span::is_written_in(value) => Span::parse(value)?.at(share, WHOLE.contains(&key)),
            Value::Array(items) => {
                let item = items
                    .get((share * items.len() as f64) as usize)
                    .ok_or("the list is empty")?;
                self.draw_within(key, depth + 1, item)
            }
            Value::Table(fields) => {
                let field = |(name, value): (&String, &Value)| {
                    Ok((
                        name.clone(),
                        self.draw_within(&format!("{key}.{}", fold(name)), depth, value)?,
                    ))
                };
                fields
                    .iter()
                    .map(field)
                    .collect::<Result<Table, String>>()
                    .map(Value::Table)
            }
            _ => Ok(value.clone()),
        }
    }
}
