//! Figures and statistics: what `report.json` holds, and how it is worked out.

mod build;
mod deadline;
pub mod history;
mod report;
mod settling;
mod starved;
mod stats;
mod timing;

pub use build::{Ending, PolicyNotes};
pub use deadline::{Deadline, all_met, holds};
pub use history::History;
pub use report::*;
pub use settling::{Steadiness, settled_over_runs};
pub use starved::some_sources;
pub use stats::{Estimate, half_width_95, mean};
pub use timing::{Timing, pauses_matter, round_up_slot};
