//! Real bytes for a source to send, in place of generated ones.

use std::sync::Arc;

use bytes::Bytes;

use crate::{
    model::Nanos,
    wire::{SampleOrigin, SourceConfig},
};

/// A sample's bytes are never empty.
pub enum Content {
    /// The sampling rule says when a sample is taken, and this what it holds.
    Recorded(Box<dyn Recording>),
    /// In realtime, its own times replace the sampling rule.
    Fed(Box<dyn Feed>),
}

pub trait Recording: Send + Sync {
    /// The bytes of sample number `ordinal`, counted from 0. `now` is the source's clock.
    fn frame(&mut self, ordinal: u64, now: Nanos) -> Bytes;
}

/// Samples that another program makes. Instants are on the source's clock. No call may block.
pub trait Feed: Send + Sync {
    fn origin(&self) -> SampleOrigin;

    /// Takes the terms of the run, or says why it cannot serve them.
    fn start(&mut self, config: &SourceConfig) -> Result<(), String>;

    /// A sample that it has not given yet.
    fn next(&mut self, now: Nanos) -> Option<Produced>;

    /// When another is worth asking for.
    fn look_again(&self, now: Nanos) -> Nanos;
}

pub struct Produced {
    pub bytes: Bytes,
    pub at: Nanos,
    /// The samples that were dropped just before it.
    pub skipped: u64,
}

impl Content {
    pub fn origin(&self) -> SampleOrigin {
        match self {
            Self::Recorded(_) => SampleOrigin::Rule,
            Self::Fed(feed) => feed.origin(),
        }
    }

    pub fn start(&mut self, config: &SourceConfig) -> Result<(), String> {
        match self {
            Self::Recorded(_) => Ok(()),
            Self::Fed(feed) => feed.start(config),
        }
    }
}

/// At least one frame, sent in turn and then round again.
pub struct Frames(pub Arc<[Bytes]>);

impl Recording for Frames {
    fn frame(&mut self, ordinal: u64, _: Nanos) -> Bytes {
        self.0[(ordinal % self.0.len() as u64) as usize].clone()
    }
}
