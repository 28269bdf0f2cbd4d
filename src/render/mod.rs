//! Results for a reader: the terminal's summary, the charts and the page.

mod page;
pub mod plot;
mod summary;

pub use page::{MOST_RUNS, page};
pub use summary::manner;
