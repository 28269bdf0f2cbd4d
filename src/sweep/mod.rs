//! Many runs: policies compared on one scenario, and sweeps over many scenarios.

mod compare;
mod description;
mod file;
mod journal;
mod labelled_policy;
mod plan;
mod released;
mod results;
mod shard;
mod store;
mod work;
mod workers;

pub use compare::{Comparison, Engine, compare};
pub use file::{Overrides, Sweep};
pub use labelled_policy::LabelledPolicy;
pub use plan::Plan;
pub use results::Results;
pub use shard::Shard;
pub use store::Store;
pub use work::work;
pub use workers::Workers;
