//! Figures and statistics: what `report.json` holds, and how it is worked out.

mod air_time;
mod alike;
mod analysis;
mod build;
pub mod check;
mod conflict;
mod congestion;
mod deadline;
mod evidence;
mod goals;
pub mod history;
mod outages;
mod report;
mod settling;
mod sizes;
mod starved;
mod stats;
mod timing;
mod verdict;
mod watch;

pub use air_time::AirTimeShares;
pub use alike::Tail;
pub use analysis::{Analysis, cost_bound};
pub use build::{Ending, PolicyNotes};
pub use congestion::PathPeriod;
pub use deadline::{Deadline, advice, all_met, slots_to_decide};
pub use goals::keeps_budget;
pub use history::History;
pub use report::*;
pub use settling::{Steadiness, settled_over_runs};
pub use starved::{FEWEST_UPDATES, too_few_updates};
pub use stats::{Estimate, half_width_95, mean};
pub use timing::{Timing, pauses_matter, round_up_slot};
pub use verdict::{Evidence, Verdict, holds};
pub use watch::{News, RECENT_STEPS, Watch, Watched};
