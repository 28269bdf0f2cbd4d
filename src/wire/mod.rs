//! The frames that a base station and a source exchange. `docs/reference/protocol.md` gives their
//! bytes.

mod codec;
mod frame;

pub use codec::{CHUNK_HEADER, POLL_BYTES, PONG_HEADER};
pub use frame::*;

/// The protocol's version. Each transport checks it before any frame is exchanged.
pub const VERSION: u8 = 1;

#[cfg(test)]
mod tests;
