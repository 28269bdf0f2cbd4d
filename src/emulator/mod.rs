//! A run's slots: the station behind its link stage, and the books that are kept of both.

mod air;
mod burst;
mod fair_access;
mod flights;
mod glance;
mod holding;
mod in_memory;
mod inbox;
mod ledger;
mod listener;
mod observer;
mod open_access;
mod path_log;
mod progress;
mod shortcut;
mod slots;
mod summary;

pub use fair_access::FairAccess;
pub use in_memory::InMemory;
pub use listener::{Listener, Sending};
pub use observer::{Arrival, Observer, Outcome, SlotRecord};
pub use open_access::OpenAccess;
pub use path_log::{PathCounts, PathLog};
pub use progress::Progress;
pub use slots::{Emulator, Reception, Setup};
pub use summary::{Counts, SourceBatch, SourceSummary, Summary};

#[cfg(test)]
mod tests;
