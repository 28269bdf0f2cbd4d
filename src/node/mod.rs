//! The base station and the source as state machines. They are fed frames and times, and they
//! return frames: no sockets and no clock. Neither end imports the other.

mod base;
mod search;
mod source;

pub use base::*;
pub use source::*;
