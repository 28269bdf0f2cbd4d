//! Many runs: policies compared on one scenario, and sweeps over many scenarios.

mod baseline;
mod breakdown;
mod command_version;
mod compare;
mod criterion;
mod description;
mod file;
mod journal;
mod labelled_policy;
mod plan;
mod released;
mod results;
mod revision;
mod row;
mod runner;
mod shard;
mod source_tables;
mod store;
mod work;
mod workers;

pub use baseline::Baseline;
pub use compare::{Contest, compare};
pub use criterion::Criterion;
pub use file::{Overrides, Sweep};
pub use labelled_policy::{LabelledPolicy, PolicyKind};
pub use plan::Plan;
pub use results::Results;
pub use runner::{Engine, Runner};
pub use shard::Shard;
pub use store::Store;
pub use work::work;
pub use workers::Workers;
