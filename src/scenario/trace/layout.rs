//! Which columns of a table to read.

use csv::StringRecord;

use super::{TraceSpec, cell::words, header::column_name, order::ColumnKind, spec::Role};
use crate::text::{choose, excerpt, fold};

/// So many columns are watched for the order of the rows.
const MOST_KEYS: usize = 8;

pub struct Layout {
    pub header: Option<StringRecord>,
    pub width: usize,
    pub column: usize,
    pub sequence: Option<usize>,
    pub sender: Option<usize>,
    /// The other columns that are named like times or counts.
    pub keys: Vec<(usize, ColumnKind)>,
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
            .map(column_name)
            .zip(0..)
            .filter(|(name, _)| !name.is_empty())
            .collect();
        let find = |wanted: &String| find(column_name(wanted), &names, width);
        let sequence = spec.sequence.column().map(find).transpose()?;
        let given = spec.column.as_ref().map(find).transpose()?;
        let sender = match &spec.sender_column {
            Role::Column(wanted) => Some(find(wanted)?),
            Role::Absent => None,
            Role::Unsaid => names
                .iter()
                .find(|&&(name, index)| {
                    names_a_sender(name)
                        && names.len() > 1
                        && ![given, sequence].contains(&Some(index))
                })
                .map(|name| name.1),
        };
        if spec.sender.is_some() && sender.is_none() {
            return Err("`sender` needs `sender_column`, the column that names the senders".into());
        }
        let columns: Vec<usize> = match header {
            Some(_) => names.iter().map(|name| name.1).collect(),
            None => (0..width).collect(),
        };
        let others: Vec<usize> = columns
            .into_iter()
            .filter(|&index| ![sequence, sender].contains(&Some(index)))
            .collect();
        let column = match (given, others.as_slice(), sequence) {
            (Some(column), ..) | (None, &[column], _) | (None, &[], Some(column)) => column,
            _ => {
                let mut listed: Vec<_> = names
                    .iter()
                    .take(20)
                    .map(|(name, _)| excerpt(name))
                    .collect();
                if listed.is_empty() {
                    listed.push(format!("1 to {width}"));
                }
                return Err(format!(
                    "say which column holds the link, by name or position, with `column`: {}",
                    listed.join(", ")
                ));
            }
        };
        let keys = names
            .iter()
            .filter(|name| ![Some(column), sequence, sender].contains(&Some(name.1)))
            .filter_map(|&(name, index)| Some((index, ColumnKind::of(name)?)))
            .take(MOST_KEYS)
            .collect();
        Ok(Self {
            header,
            width,
            column,
            sequence,
            sender,
            keys,
        })
    }

    /// A column's name, or else its position.
    pub fn name(&self, column: usize) -> String {
        match self.header.as_ref().and_then(|header| header.get(column)) {
            None | Some("") => (column + 1).to_string(),
            Some(name) => excerpt(column_name(name)),
        }
    }
}

fn find(wanted: &str, names: &[(&str, usize)], width: usize) -> Result<usize, String> {
    if names
        .iter()
        .filter(|(name, _)| fold(name) == fold(wanted))
        .count()
        > 1
    {
        return Err(format!(
            "two columns are called `{}`; give the position instead",
            excerpt(wanted)
        ));
    }
    match wanted.parse::<usize>() {
        Ok(position)
            if (1..=width).contains(&position) && names.iter().all(|name| name.0 != wanted) =>
        {
            Ok(position - 1)
        }
        _ => choose("column", wanted, names),
    }
}

/// `node` and `devEUI` do. `node1` is one link's own column.
fn names_a_sender(name: &str) -> bool {
    const SENDERS: [&str; 11] = [
        "node",
        "sender",
        "device",
        "dev",
        "src",
        "source",
        "mac",
        "mote",
        "transmitter",
        "host",
        "from",
    ];
    let joined = words(name).concat();
    let stem = ["id", "name", "addr", "address", "eui", "ip", "mac"]
        .iter()
        .find_map(|suffix| joined.strip_suffix(suffix));
    !name.contains(|c: char| c.is_ascii_digit())
        && (SENDERS.contains(&joined.as_str())
            || stem.is_some_and(|stem| SENDERS.contains(&stem) || matches!(stem, "sensor" | "tx")))
}
