//! Many runs: policies compared on one scenario, and sweeps over many scenarios.

mod compare;
mod contender;
mod file;
mod journal;
mod plan;
mod results;
mod shard;
mod store;
mod work;
mod workers;

pub use compare::{Comparison, Engine, compare};
pub use contender::Contender;
pub use file::{Overrides, Sweep};
pub use plan::Plan;
pub use results::Results;
pub use shard::Shard;
pub use store::Store;
pub use work::work;
pub use workers::Workers;
