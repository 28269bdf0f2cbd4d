//! A run's folder: its logs and captures as they are written, and the run read back.

mod age_log;
mod capture;
mod folder;
mod logs;
mod outlet;
mod recorder;
pub mod saved;
mod writer;

pub use age_log::AgeLog;
pub use capture::Packet;
pub use folder::{Destination, Folder, cannot_write, replace, replace_with};
pub use logs::csv_cell;
pub use recorder::{Output, Recorder};
pub use saved::SavedRun;
