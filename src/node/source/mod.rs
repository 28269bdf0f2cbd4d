//! What runs in a source.

mod content;
mod node;
mod payload;
mod process;
mod sampler;
mod sender;
mod supply;

#[cfg(test)]
pub use content::Recording;
pub use content::{Content, Feed, Frames, Produced};
pub use node::SourceNode;
pub use process::{Reaction, SourceProcess};
pub use sender::{Sender, SentChunk};
