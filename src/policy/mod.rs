//! The built-in scheduling policies, and how they are named.

mod adaptive;
mod age_based;
mod baseline;
mod build;
mod cyclic;
mod external;
mod index;
mod max_weight;
mod randomized;
mod scoreboard;
mod spec;
mod tuning_run;
mod turns;
mod whittle;

pub use baseline::Baseline;
pub use build::{Prepared, prepare};
pub use external::{AirTerms, BriefedSource, Briefing, External};
pub use index::{Constants, Index};
pub use max_weight::MaxWeight;
pub use scoreboard::{Curve, Rule};
pub use spec::PolicySpec;

pub use crate::model::Policy;
use crate::model::{SourceId, View};

/// The first source that is ready, from `start` on and round again.
fn first_ready(view: &View, start: usize) -> Option<SourceId> {
    (start..view.sources().len())
        .chain(0..start)
        .map(SourceId::new)
        .find(|&id| view.source(id).is_ready())
}
