//! Frames in plain datagrams, each authenticated if the testbed has a key.

mod hub;
mod session;
mod socket;
mod uplink;

pub use hub::Hub;
pub use session::OVERHEAD;
pub use uplink::Uplink;
