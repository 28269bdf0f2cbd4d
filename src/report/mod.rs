//! Results: `report.json`, the logs in a run's folder, and the summary and the page for a reader.

mod build;
mod capture;
mod data;
mod folder;
mod history;
mod logs;
mod page;
pub mod plot;
mod recorder;
mod saved;
mod stats;
mod summary;
mod timing;
mod writer;

pub use build::{Ending, PolicyNotes};
pub use capture::Packet;
pub use data::*;
pub use folder::{Destination, Folder, cannot_write, replace, replace_with};
pub use history::History;
pub use logs::{SlotRow, UpdateRow, cell_text, csv_cell};
pub use page::{MOST_RUNS, page};
pub use recorder::{Output, Recorder};
pub use saved::{Salvage, SavedRun};
pub use stats::{Estimate, half_width_95, mean};
pub use summary::{manner, table};
pub use timing::{Timing, round_up_slot};
