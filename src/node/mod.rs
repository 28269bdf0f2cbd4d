//! The base station and the source as state machines. They are fed frames and times, and they
//! return frames: no sockets and no clock.

mod assembly;
mod backlog;
mod content;
mod estimate;
mod offset;
mod pacing;
mod payload;
mod peer;
mod pipeline;
mod poll_table;
mod roster;
mod round_trip;
mod sampler;
mod search;
mod sender;
mod source;
mod source_process;
mod station;
mod supply;
mod transfer;

#[cfg(test)]
pub use content::Recording;
pub use content::{Content, Feed, Frames, Produced};
pub use estimate::PRIOR_RELIABILITY;
pub use pipeline::Fit;
#[cfg(test)]
pub use roster::Outage;
pub use roster::{Change, Roster};
pub use sender::Sender;
pub use source::SourceNode;
pub use source_process::{Reaction, SourceProcess};
pub use station::{Station, StationConfig};
