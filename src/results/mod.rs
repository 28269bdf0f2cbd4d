//! Figures and statistics: what `report.json` holds, and how it is worked out.

mod build;
pub mod history;
mod report;
mod stats;
mod timing;

pub use build::{Ending, PolicyNotes};
pub use history::History;
pub use report::*;
pub use stats::{Estimate, half_width_95, mean};
pub use timing::{Timing, round_up_slot};
