//! Which runs are asked for, and what they add up to. A comparison is a sweep of one point.

mod breakdown;
pub mod capacity;
mod command_version;
mod costs;
mod criterion;
pub mod description;
mod file;
mod labelled_policy;
mod plan;
mod record;
mod results;
mod revision;
mod row;
mod sheets;
mod standing;
mod statistic;
mod warnings;
mod workers;

pub use crate::model::AgeUnit;
pub use breakdown::SourceMeans;
pub use costs::CostFigure;
pub use criterion::{Criterion, Units};
pub use file::{Dimension, Engine, Overrides, Sweep};
pub use labelled_policy::{LabelledPolicy, PolicyKind};
pub use plan::{Plan, RunIndex, RunKey};
pub use record::Record;
pub use results::{Cell, Results};
pub use row::csv;
pub use sheets::Sheet;
pub use standing::{Decisions, Standing, names};
pub use statistic::{Percentile, Statistic};
pub use workers::Workers;
