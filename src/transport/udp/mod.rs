//! Frames in plain datagrams, each authenticated if the testbed has a key.

mod hub;
mod packet_auth;
mod replay;
mod socket;
mod uplink;

pub use hub::Hub;
pub use packet_auth::OVERHEAD;
pub use uplink::Uplink;
