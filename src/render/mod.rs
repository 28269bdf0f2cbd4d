//! Results for a reader: the terminal's summary, the charts and the page.

pub mod bound;
pub mod chart;
pub mod format;
mod page;
mod summary;

pub use page::{MOST_RUNS, page};
pub use summary::manner;
