//! Results for a reader: their descriptions, and the charts and the page.

mod air_time;
mod analysis;
pub mod batch;
pub mod bound;
pub mod capacity;
pub mod chart;
mod check;
pub mod deadline;
mod description;
mod distribution;
pub mod format;
pub mod goals;
mod latency;
pub mod network;
pub mod page;
mod side_by_side;
mod source_table;
mod summary;
mod table;
mod watch;

pub use description::Description;
pub use page::{MOST_RUNS, page};
pub use side_by_side::side_by_side;
pub use summary::{PARTIAL, manner};
pub use table::{Column, Table};
