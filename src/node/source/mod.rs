//! What runs in a source.

mod content;
mod node;
mod payload;
mod process;
mod pusher;
mod sampler;
mod sender;
mod supply;
mod unacked;

#[cfg(test)]
pub use content::Recording;
pub use content::{Content, Feed, Frames, Produced};
pub use node::SourceNode;
pub use process::{Reaction, SourceProcess};
pub use sender::{Sender, SentChunk};
