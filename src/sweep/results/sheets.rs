//! `results.csv`, with a row for each run, and `summary.csv`, with their means.

use std::path::Path;

use super::Results;
use crate::{
    error::Result,
    results::Estimate,
    store::csv_cell,
    sweep::{Workers, journal::Record},
};

type Row = Vec<(&'static str, String)>;

fn number(value: Option<f64>) -> String {
    value.map_or_else(String::new, |value| value.to_string())
}

fn flag(value: Option<bool>) -> String {
    value.map_or_else(String::new, |value| value.to_string())
}

impl Results<'_> {
    pub(super) fn write_runs(&self, path: &Path, workers: &Workers) -> Result<()> {
        let sweep = &self.plan.sweep;
        self.sheet(path, workers, self.records.len(), |index| {
            let (run, record) = (self.plan.run(index), self.records[index]);
            let slot = self.plan.slot(run.point).as_secs_f64();
            let in_seconds = |slots: Option<f64>| number(slots.map(|slots| slots * slot));
            let mut row = vec![("point", (run.point + 1).to_string())];
            row.extend(
                sweep
                    .network(run.point)
                    .map(|network| ("network", network.to_string())),
            );
            row.extend([
                ("policy", sweep.policies[run.policy].label.clone()),
                ("seed", sweep.seeds[run.seed].to_string()),
                ("weighted_age_slots", number(record.age)),
                ("weighted_age_slots_ci95", number(record.age_ci95)),
                ("predicted_weighted_age_slots", number(record.predicted)),
                ("lower_bound", number(record.lower_bound)),
                ("tight_lower_bound", number(record.tight_lower_bound)),
                ("ratio_to_lower_bound", number(record.ratio())),
                ("ratio_to_tight_lower_bound", number(record.tight_ratio())),
                ("sources", record.sources.to_string()),
                ("measured_slots", record.slots.to_string()),
                ("warmup_slots", record.warmup.to_string()),
                ("fewest_updates", record.fewest_updates.to_string()),
                ("tuned_policy", record.tuned_policy.clone()),
                ("schedule_digest", record.digest.clone()),
                ("slot_seconds", slot.to_string()),
                ("weighted_age_slots_in_seconds", in_seconds(record.age)),
                (
                    "weighted_age_slots_in_seconds_ci95",
                    in_seconds(record.age_ci95),
                ),
                ("settled", flag(record.settled)),
            ]);
            (run.point / sweep.points_per_position(), row)
        })
    }

    pub(super) fn write_summary(&self, path: &Path, workers: &Workers) -> Result<()> {
        let sweep = &self.plan.sweep;
        self.sheet(
            path,
            workers,
            sweep.positions() * sweep.policies.len(),
            |index| {
                let (position, policy) =
                    (index / sweep.policies.len(), index % sweep.policies.len());
                let cell = self.cell(position, policy);
                let (age, ratio) = (
                    cell.estimate(|record| record.age),
                    cell.estimate(Record::ratio),
                );
                let time = cell.in_seconds(|record| record.age);
                let middle =
                    |estimate: Option<Estimate>| number(estimate.map(|estimate| estimate.mean));
                let interval = |estimate: Option<Estimate>| {
                    number(estimate.and_then(|estimate| estimate.ci95))
                };
                let row = vec![
                    ("policy", sweep.policies[policy].label.clone()),
                    (
                        "runs",
                        (sweep.points_per_position() * sweep.seeds.len()).to_string(),
                    ),
                    ("weighted_age_slots", middle(age)),
                    ("weighted_age_slots_ci95", interval(age)),
                    (
                        "predicted_weighted_age_slots",
                        number(cell.mean(|record| record.predicted)),
                    ),
                    (
                        "lower_bound",
                        number(cell.mean(|record| record.lower_bound)),
                    ),
                    (
                        "tight_lower_bound",
                        number(cell.mean(|record| record.tight_lower_bound)),
                    ),
                    ("ratio_to_lower_bound", middle(ratio)),
                    ("ratio_to_lower_bound_ci95", interval(ratio)),
                    (
                        "ratio_to_tight_lower_bound",
                        number(cell.mean(Record::tight_ratio)),
                    ),
                    ("slot_seconds", cell.slot_seconds.to_string()),
                    ("weighted_age_slots_in_seconds", middle(time)),
                    ("weighted_age_slots_in_seconds_ci95", interval(time)),
                    ("settled", flag(cell.settled())),
                ];
                (position, row)
            },
        )
    }

    /// Each row starts with the varied values at the position that `row` gives for it.
    fn sheet(
        &self,
        path: &Path,
        workers: &Workers,
        rows: usize,
        row: impl Fn(usize) -> (usize, Row) + Sync,
    ) -> Result<()> {
        let sweep = &self.plan.sweep;
        workers.write_rows(path, rows, |batch| {
            let mut csv = csv::Writer::from_writer(Vec::new());
            let mut write = |cells: Vec<String>| {
                csv.write_record(cells.iter().map(|cell| csv_cell(cell).into_owned()))
            };
            for index in batch {
                let (position, row) = row(index);
                if index == 0 {
                    let columns = sweep.varied_at(0).map(|(varied, _)| varied.column.clone());
                    write(
                        columns
                            .chain(row.iter().map(|cell| cell.0.to_owned()))
                            .collect(),
                    )?;
                }
                let values = sweep
                    .varied_at(position)
                    .map(|(varied, index)| varied.values.text(index));
                write(values.chain(row.into_iter().map(|cell| cell.1)).collect())?;
            }
            csv.into_inner().map_err(|error| error.into_error())
        })
    }
}
