//! Named values, for JSON and CSV alike.

use std::io;

use serde_json::Value;

use crate::{
    results::{Estimate, Verdict},
    store::csv_cell,
};

#[derive(Clone, Default)]
pub struct Row(Vec<(String, Value)>);

impl Row {
    pub fn add(&mut self, name: &str, value: impl Into<Value>) {
        self.0.push((name.to_owned(), value.into()));
    }

    pub fn add_verdict(&mut self, verdict: Option<Verdict>) {
        self.add("verdict", verdict.map(Verdict::name));
    }

    /// The mean, and then its interval.
    pub fn add_estimate(&mut self, name: &str, estimate: Option<Estimate>) {
        self.add(name, estimate.map(|estimate| estimate.mean));
        let interval = estimate.and_then(|estimate| estimate.ci95);
        self.add(&format!("{name}_ci95"), interval);
    }
}

impl From<Row> for Value {
    fn from(row: Row) -> Self {
        Value::Object(row.0.into_iter().collect())
    }
}

/// The rows as lines of a CSV file, after the names of the first row's values if `with_header`.
pub fn csv(rows: impl IntoIterator<Item = Row>, with_header: bool) -> io::Result<Vec<u8>> {
    let mut csv = csv::Writer::from_writer(Vec::new());
    let cell = |value: &Value| match value {
        Value::Null => String::new(),
        Value::String(text) => csv_cell(text).into_owned(),
        // With no exponent, and no `.0` after a whole number.
        _ if value.is_f64() => value.as_f64().unwrap_or_default().to_string(),
        _ => value.to_string(),
    };
    for (index, Row(row)) in rows.into_iter().enumerate() {
        if index == 0 && with_header {
            csv.write_record(row.iter().map(|(name, _)| csv_cell(name).into_owned()))?;
        }
        csv.write_record(row.iter().map(|(_, value)| cell(value)))?;
    }
    csv.into_inner().map_err(|error| error.into_error())
}
