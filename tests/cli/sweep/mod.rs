//! `sweep`: its files, how it resumes and is shared out, and the paper's experiments.

mod paper;
mod plots;
mod results;
mod resume;
mod shards;
mod slurm;

use std::{collections::BTreeMap, fs, path::PathBuf};

use crate::support::Scratch;

/// 3 lengths × 2 networks × 2 policies × 2 seeds.
const SWEEP: &str = "slots = 2000
[sweep]\npolicies = ['nsrp', 'mwl1']\nseeds = 2\nnetworks = 2
[[vary]]\nsource = 'café'\nkey = 'chunks'\nvalues = [1, 2, 4]
[[source]]\nname = 'café'\nreliability = '80%'
[[random]]\ncount = 2\nweight = { from = 1, to = 5 }\n";

pub type Row = BTreeMap<String, String>;

pub fn rows(scratch: &Scratch, file: &str) -> Vec<Row> {
    csv::Reader::from_path(scratch.path(file))
        .unwrap()
        .deserialize()
        .map(Result::unwrap)
        .collect()
}

pub fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// The text of the CSV files and the plots in a sweep's folder.
fn outputs(scratch: &Scratch, folder: &str) -> [String; 4] {
    [
        "results.csv",
        "summary.csv",
        "plots/age.svg",
        "plots/ratio.svg",
    ]
    .map(|file| fs::read_to_string(scratch.path(folder).join(file)).unwrap())
}

/// A shard's journal, once it is there.
fn journal(scratch: &Scratch, folder: &str, shard: &str) -> Option<PathBuf> {
    let entries = fs::read_dir(scratch.path(folder)).ok()?;
    entries
        .map(|entry| entry.unwrap().path().join(format!("shard-{shard}.log")))
        .find(|path| path.is_file())
}
