//! What runs in the base station.

mod assembly;
mod congestion;
mod estimate;
mod grants;
mod offset;
mod pacing;
mod peer;
mod pipeline;
mod roster;
mod round_trip;
mod station;
mod transfer;

pub use congestion::{Congestion, Passage};
pub use estimate::PRIOR_RELIABILITY;
pub use grants::{LARGEST_AUTO, plan_grants};
pub use pipeline::{Asked, Fit};
#[cfg(test)]
pub use roster::Outage;
pub use roster::{Change, Roster};
pub use round_trip::RoundTrips;
pub use station::{Station, StationConfig};
