//! The results in the folder of a sweep or a comparison.

use serde_json::Value;

use super::{Batch, Runner, Store, plot_files::PlotFiles};
use crate::{
    error::Result,
    render::batch::{page, plots},
    store::{Folder, replace},
    sweep::{Results, Sheet, csv},
};

impl Batch<'_> {
    /// Writes its results, if it has a folder.
    pub fn save(&self, results: &Results, runner: &Runner) -> Result<()> {
        let Some(Store {
            folder, journals, ..
        }) = &self.store
        else {
            return Ok(());
        };
        let write = |name: &str, text: &str| replace(&folder.join(name), text.as_bytes());
        let write_sheet = |name: &str, sheet: Sheet| {
            let rows = |part| results.rows(sheet, part, Value::String);
            let parts = results.parts(sheet);
            let first = (0..parts).find(|&part| !rows(part).is_empty());
            runner
                .workers
                .write_rows(&folder.join(name), parts, |batch| {
                    let with_header = first.is_some_and(|first| batch.contains(&first));
                    csv(batch.flat_map(rows), with_header)
                })
        };
        if results.sweep.is_comparison {
            write(Folder::COMPARISON, &format!("{:#}\n", results.to_json()))?;
            for (name, text) in results.scenario.files() {
                write(&name, &text)?;
            }
        } else {
            write("sweep.toml", &results.sweep.document.text)?;
            write_sheet("results.csv", Sheet::Runs)?;
            PlotFiles::open(folder, journals)?.replace_with(&plots(results))?;
        }
        write_sheet("summary.csv", Sheet::Summary)?;
        write_sheet("sources.csv", Sheet::Sources)?;
        write(Folder::PAGE, &page(results))
    }
}
