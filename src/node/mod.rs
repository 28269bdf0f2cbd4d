//! The base station and the source as state machines. They are fed frames and times, and they
//! return frames: no sockets and no clock.

mod assembly;
mod content;
mod estimate;
mod journal;
mod ledger;
mod member;
mod offset;
mod peer;
mod roster;
mod sampler;
mod source;
mod station;
mod summary;

pub use content::{Content, Frames, Item, Produced};
pub use estimate::PRIOR_RELIABILITY;
pub use journal::{Journal, Outcome, Turn, Update};
pub use ledger::{Ledger, Setup, Threshold};
pub use member::{Member, Step};
pub use offset::ClockEstimate;
pub use roster::{Change, Outage, Roster};
pub use source::SourceNode;
pub use station::{Station, Verdict};
pub use summary::{Counts, SourceSummary, Summary};

#[cfg(test)]
mod tests;
