//! A comparison's folder.

use serde_json::Value;

use super::{Comparison, Contest, Standing};
use crate::{
    error::{Context, Result},
    store::{Destination, Folder},
    sweep::row::{self, Row},
};

impl Contest {
    /// Claims the folder for the results, so that a refusal comes before any work.
    pub fn claim(&self, destination: &Destination) -> Result<Folder> {
        self.check()?;
        Folder::create(destination, &self.scenario.settings.name, 0)
    }
}

impl Comparison {
    pub fn save(&self, folder: &Folder) -> Result<()> {
        folder.write(Folder::COMPARISON, self.to_json())?;
        for (name, text) in self.contest.scenario.files() {
            folder.write(&name, text)?;
        }
        folder.write(Folder::PAGE, self.page())?;
        let json = serde_json::to_value(&self.policies).or_fail("summary.csv")?;
        let summary = json.as_array().into_iter().flatten().map(flat);
        let summary = row::csv(summary, true).or_fail("summary.csv")?;
        folder.write("summary.csv", summary)?;
        let sources = self.policies.iter().flat_map(|row| self.source_rows(row));
        folder.write(
            "sources.csv",
            row::csv(sources, true).or_fail("sources.csv")?,
        )
    }

    fn source_rows(&self, standing: &Standing) -> Vec<Row> {
        let row = |source: Row| {
            let mut row = vec![("policy", standing.policy.as_str().into())];
            row.extend(source);
            row.push(("slot_seconds", self.slot_seconds.into()));
            row
        };
        let sources = standing.sources.iter();
        sources.map(|source| row(source.row())).collect()
    }
}

/// A policy's fields as they are in JSON, but for its lists.
fn flat(policy: &Value) -> Vec<(&str, Value)> {
    let mut row = Vec::new();
    for (name, value) in policy.as_object().into_iter().flatten() {
        match (name.as_str(), value) {
            ("sources", _) => {}
            ("runs", Value::Array(runs)) => row.push(("runs", runs.len().into())),
            ("decision_ns", _) => row.extend([
                ("decision_p50_ns", value["p50"].clone()),
                ("decision_p99_ns", value["p99"].clone()),
            ]),
            (name, _) => row.push((name, value.clone())),
        }
    }
    row
}
