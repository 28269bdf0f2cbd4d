//! Which columns of a CSV trace to read.

use csv::StringRecord;

use super::TraceSpec;
use crate::text::{choose, excerpt, fold};

pub struct Layout {
    pub header: Option<StringRecord>,
    pub width: usize,
    pub column: usize,
    pub sequence: Option<usize>,
    /// A column of times or counts, which tells whether the newest row comes first.
    pub order: Option<usize>,
}

impl Layout {
    pub fn new(
        header: Option<StringRecord>,
        width: usize,
        spec: &TraceSpec,
    ) -> Result<Self, String> {
        let names: Vec<(&str, usize)> = header
            .iter()
            .flatten()
            .zip(0..)
            .filter(|(name, _)| !name.is_empty())
            .collect();
        let find = |wanted: &String| match wanted.parse::<usize>() {
            _ if names
                .iter()
                .filter(|(name, _)| fold(name) == fold(wanted))
                .count()
                > 1 =>
            {
                Err(format!(
                    "two columns are called `{}`; give the position instead",
                    excerpt(wanted)
                ))
            }
            Ok(position)
                if (1..=width).contains(&position)
                    && names.iter().all(|(name, _)| name != wanted) =>
            {
                Ok(position - 1)
            }
            _ => choose("column", wanted, &names),
        };
        let sequence = spec.sequence.as_ref().map(find).transpose()?;
        let named = |index: &usize| header.is_none() || names.iter().any(|name| name.1 == *index);
        let others: Vec<usize> = (0..width)
            .filter(named)
            .filter(|&index| Some(index) != sequence)
            .take(2)
            .collect();
        let column = match (&spec.column, others.as_slice(), sequence) {
            (Some(wanted), ..) => find(wanted)?,
            (None, &[only], _) | (None, &[], Some(only)) => only,
            _ => {
                let listed: Vec<_> = names
                    .iter()
                    .take(20)
                    .map(|(name, _)| excerpt(name))
                    .collect();
                return Err(format!(
                    "say which column holds the link, by name or position, with `column`: {}",
                    listed.join(", ")
                ));
            }
        };
        let orders = |name: &str| {
            ["time", "date", "seq", "cnt", "slot", "index"]
                .iter()
                .any(|word| fold(name).contains(word))
        };
        let order = sequence.or_else(|| {
            names
                .iter()
                .find(|&&(name, index)| index != column && orders(name))
                .map(|name| name.1)
        });
        Ok(Self {
            header,
            width,
            column,
            sequence,
            order,
        })
    }

    pub fn name(&self) -> String {
        self.header
            .as_ref()
            .and_then(|header| header.get(self.column))
            .map_or_else(|| (self.column + 1).to_string(), excerpt)
    }
}
