//! A finished sweep: its means, and the files and text that show them.

mod criterion_plot;
mod figures;
mod plot_files;
mod sheets;
mod source_text;
mod text;

use plot_files::PlotFiles;

use super::{
    Criterion, Plan, Store, Workers,
    breakdown::{AgeUnit, Breakdown, SourceMeans, deadlines_met, verdict},
    journal::Record,
};
use crate::{
    error::Result,
    results::{
        Estimate, FEWEST_UPDATES, Verdict, all_met, mean, settled_over_runs, too_few_updates,
    },
    store::replace,
    text::counted,
};

pub struct Results<'a> {
    plan: &'a Plan,
    /// By the run's number.
    records: Vec<&'a Record>,
}

/// The runs of one policy at one position.
#[derive(Clone, Copy)]
struct Cell<'a> {
    /// For each of the position's networks, every policy's seeds.
    records: &'a [&'a Record],
    policy: usize,
    policies: usize,
    seeds: usize,
    slot_seconds: f64,
}

impl<'a> Results<'a> {
    /// Writes the CSV files and the plots into the store's folder, if it has every run.
    pub fn save(store: &'a Store, workers: &Workers) -> Result<Self> {
        store.check_complete()?;
        let results = Self {
            plan: store.plan,
            records: store.records.iter().flatten().collect(),
        };
        let folder = &store.folder;
        let mut plots = PlotFiles::open(folder, &store.journals)?;
        replace(
            &folder.join("sweep.toml"),
            store.plan.sweep.document.text.as_bytes(),
        )?;
        results.write_runs(&folder.join("results.csv"), workers)?;
        results.write_summary(&folder.join("summary.csv"), workers)?;
        results.write_sources(&folder.join("sources.csv"), workers)?;
        results.figures(&mut plots)?;
        plots.remove_stale()?;
        Ok(results)
    }

    pub fn warnings(&self) -> Vec<String> {
        let count = |test: fn(&Record) -> bool| self.records.iter().filter(|run| test(run)).count();
        let mut warnings = Vec::new();
        if let lacking @ 1.. = count(|run| run.breakdown.sources.is_empty()) {
            warnings.push(format!(
                "sources.csv leaves out {}, as too large or saved by release 0.1.0",
                counted(lacking, "run")
            ));
        }
        if let thin @ 1.. = count(|run| run.fewest_updates < FEWEST_UPDATES)
            && self.is_about_age()
        {
            warnings.push(format!(
                "in {thin} runs {}; see `fewest_updates` in results.csv",
                too_few_updates("a source")
            ));
        }
        if self.wants_times() && self.age_unit() == AgeUnit::Slots {
            warnings.push(format!(
                "ages are shown in slots, since an earlier release saved {} without ages in \
                 time; for those, run the sweep into a new folder",
                counted(count(|run| !run.has_times()), "run")
            ));
        }
        warnings
    }

    /// The runs of one policy at one point.
    fn seeds_at(&self, point: usize, policy: usize) -> &[&Record] {
        let sweep = &self.plan.sweep;
        let seeds = sweep.seeds.len();
        &self.records[(point * sweep.policies.len() + policy) * seeds..][..seeds]
    }

    fn sources_at(&self, point: usize, policy: usize) -> Vec<SourceMeans> {
        SourceMeans::of_each(&breakdowns(self.seeds_at(point, policy)))
    }

    fn cell(&self, position: usize, policy: usize) -> Cell<'_> {
        let sweep = &self.plan.sweep;
        let (policies, seeds) = (sweep.policies.len(), sweep.seeds.len());
        let length = sweep.points_per_position() * policies * seeds;
        Cell {
            records: &self.records[position * length..][..length],
            policy,
            policies,
            seeds,
            slot_seconds: self
                .plan
                .slot(position * sweep.points_per_position())
                .as_secs_f64(),
        }
    }
}

fn breakdowns<'a>(records: &[&'a Record]) -> Vec<&'a Breakdown> {
    records.iter().map(|record| &record.breakdown).collect()
}

impl<'a> Cell<'a> {
    /// In every network.
    fn deadlines_met(self) -> Option<bool> {
        all_met(
            self.networks()
                .filter_map(|seeds| deadlines_met(&breakdowns(seeds))),
        )
    }

    /// The worst of any network.
    fn verdict(self) -> Option<Verdict> {
        let verdicts = self.networks().map(|seeds| verdict(&breakdowns(seeds)));
        verdicts.collect::<Option<Vec<_>>>()?.into_iter().max()
    }

    fn networks(self) -> impl ExactSizeIterator<Item = &'a [&'a Record]> {
        self.records
            .chunks(self.seeds)
            .skip(self.policy)
            .step_by(self.policies)
    }

    fn estimate(self, value: impl Fn(&Record) -> Option<f64>) -> Option<Estimate> {
        self.over_networks(|seeds| seeds.iter().map(|record| value(record)).collect())
    }

    fn figure(self, criterion: &Criterion, unit: AgeUnit) -> Option<Estimate> {
        self.over_networks(|seeds| {
            let criterion = criterion.narrowed(&breakdowns(seeds), unit);
            seeds
                .iter()
                .map(|run| run.value(&criterion, unit))
                .collect()
        })
    }

    /// The seeds of one network share its luck, so with several networks each is one sample.
    fn over_networks(self, values: impl Fn(&[&Record]) -> Vec<Option<f64>>) -> Option<Estimate> {
        let samples: Option<Vec<f64>> = if self.networks().len() > 1 {
            self.networks().map(|seeds| mean(values(seeds))).collect()
        } else {
            self.networks().flat_map(values).collect()
        };
        Estimate::of(&samples?)
    }

    /// Whether the mean age has settled. `None` if a run was saved without saying.
    fn settled(self) -> Option<bool> {
        let runs = self.networks().flatten();
        let age = self.estimate(|record| record.age)?;
        settled_over_runs(runs.map(|run| run.steadiness), age)
    }

    fn mean(self, value: impl Fn(&Record) -> Option<f64>) -> Option<f64> {
        self.estimate(value).map(|estimate| estimate.mean)
    }
}
