//! Named values, for JSON and CSV alike.

use std::io;

use serde_json::Value;

use crate::{
    results::{Estimate, Verdict},
    store::csv_cell,
};

pub type Row = Vec<(&'static str, Value)>;

pub fn estimate_fields([mean, interval]: [&'static str; 2], estimate: Option<Estimate>) -> Row {
    vec![
        (mean, estimate.map(|estimate| estimate.mean).into()),
        (interval, estimate.and_then(|estimate| estimate.ci95).into()),
    ]
}

pub fn verdict_field(verdict: Option<Verdict>) -> (&'static str, Value) {
    ("verdict", verdict.map(Verdict::name).into())
}

pub fn object<'a>(row: impl IntoIterator<Item = (&'a str, Value)>) -> Value {
    Value::Object(
        row.into_iter()
            .map(|(name, value)| (name.to_owned(), value))
            .collect(),
    )
}

/// The rows as lines of a CSV file, after the names of the first row's values if `with_header`.
pub fn csv<'a>(
    rows: impl IntoIterator<Item = Vec<(&'a str, Value)>>,
    with_header: bool,
) -> io::Result<Vec<u8>> {
    let mut csv = csv::Writer::from_writer(Vec::new());
    let cell = |value: &Value| match value {
        Value::Null => String::new(),
        Value::String(text) => csv_cell(text).into_owned(),
        // With no exponent, and no `.0` after a whole number.
        _ if value.is_f64() => value.as_f64().unwrap_or_default().to_string(),
        _ => value.to_string(),
    };
    for (index, row) in rows.into_iter().enumerate() {
        if index == 0 && with_header {
            csv.write_record(row.iter().map(|(name, _)| csv_cell(name).into_owned()))?;
        }
        csv.write_record(row.iter().map(|(_, value)| cell(value)))?;
    }
    csv.into_inner().map_err(|error| error.into_error())
}
