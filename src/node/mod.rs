//! The base station and the source as state machines. They are fed frames and times, and they
//! return frames: no sockets and no clock.

mod assembly;
mod content;
mod estimate;
mod ledger;
mod observer;
mod offset;
mod peer;
mod roster;
mod sampler;
mod source;
mod source_process;
mod station;
mod summary;

pub use content::{Content, Frames, Item, Produced};
pub use estimate::PRIOR_RELIABILITY;
pub use ledger::{Ledger, Setup, Threshold};
pub use observer::{Observer, Outcome, SlotRecord, Update};
pub use offset::ClockEstimate;
pub use roster::{Change, Outage, Roster};
pub use source::SourceNode;
pub use source_process::{SourceProcess, Step};
pub use station::{Reception, Station};
pub use summary::{Counts, SourceSummary, Summary};

#[cfg(test)]
mod tests;
