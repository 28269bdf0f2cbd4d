//! Which columns of a table to read.

use super::{
    header::{self, Row, column_name},
    name::Name,
    order::Trend,
};
use crate::{
    text::{choose, excerpt, fold},
    trace::{
        log::{Log, Result},
        scan::{is_stamp, whole},
        spec::{Role, TraceSpec},
    },
};

/// So many columns are watched for the order of the rows.
const MOST_KEYS: usize = 8;

pub struct Layout {
    pub header: Option<Row>,
    pub width: usize,
    pub column: usize,
    pub sequence: Option<usize>,
    pub sender: Option<usize>,
    pub time: Option<usize>,
    /// The one that is asked for, or else one that is named like delays.
    pub delay: Option<usize>,
    /// The other columns that are named like times or counts.
    pub keys: Vec<Trend>,
}

impl Layout {
    pub fn new(header: Option<Row>, width: usize, spec: &TraceSpec) -> Result<Self> {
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
        let time = spec.time.column().map(find).transpose()?;
        let delay = spec.delay.column().map(find).transpose()?;
        let sender = match &spec.sender_column {
            Role::Column(wanted) => Some(find(wanted)?),
            Role::Absent => None,
            Role::Unsaid | Role::Own => names
                .iter()
                .find(|&&(name, index)| {
                    // `node1` is one link's own column.
                    Name::new(name).speaks_of_sender()
                        && !name.contains(|c: char| c.is_ascii_digit())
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
            .filter(|&index| ![sequence, sender, time, delay].contains(&Some(index)))
            .collect();
        let column = match (given, others.as_slice(), delay.or(sequence)) {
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
        let like_delays = names
            .iter()
            .filter(|name| Name::new(name.0).speaks_of_delay());
        let like_delays = like_delays
            .map(|name| name.1)
            .min_by_key(|&index| index != column);
        let keys = names
            .iter()
            .filter(|name| ![Some(column), sequence, sender].contains(&Some(name.1)))
            .filter_map(|&(name, index)| Trend::new(index, name))
            .take(MOST_KEYS)
            .collect();
        Ok(Self {
            header,
            width,
            column,
            sequence,
            sender,
            time,
            delay: delay.or(like_delays),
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

fn find(wanted: &str, names: &[(&str, usize)], width: usize) -> Result<usize> {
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

/// The number of columns. A header may name only the first of them, if all rows agree on more.
pub fn width_under(header: &Row, data: &[Row], delimiter: u8, log: &mut Log) -> Result<usize> {
    let spec = log.spec;
    let named = header.len();
    let rows: Vec<_> = data
        .iter()
        .filter(|row| header::has_data(row, spec))
        .collect();
    let width = rows.first().map_or(0, |row| row.len());
    let has_more = |row: &&Row| row.iter().skip(named).any(|cell| !cell.is_empty());
    let may_be_decimals = delimiter == b',' && named == 1;
    if may_be_decimals || !rows.iter().any(has_more) || rows.iter().any(|row| row.len() != width) {
        return Ok(named);
    }
    if spec.column.is_some() && !header::asks_by_name(spec) {
        return Ok(width);
    }
    // R writes no name above its row numbers, and a space parts a date from its time.
    let numbers_rows = width == named + 1
        && Name::new(&header[0]).kind().is_none()
        && (1..).zip(&rows).all(|(at, row)| whole(&row[0]) == Some(at));
    let splits_date = delimiter == b' ' && rows[0].iter().filter(|cell| is_stamp(cell)).count() > 1;
    let cause = format!("the header has {named} names for {width} columns");
    let mend = "give `column` and any other column by position";
    if numbers_rows || splits_date {
        return Err(format!("{cause}; {mend}"));
    }
    log.warn(format!(
        "{cause}, and is taken to name the first {named}; {mend} to be sure"
    ));
    Ok(width)
}
