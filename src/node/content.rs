//! Real bytes for a source to send, in place of generated ones.

use std::sync::Arc;

use bytes::Bytes;

use crate::model::Nanos;

pub trait Content: Send + Sync {
    /// The bytes of the source's sample number `ordinal`, counted from 0. They are never empty.
    /// `now` is the source's clock in a realtime run.
    fn take(&mut self, ordinal: u64, now: Option<Nanos>) -> Item;
}

pub struct Item {
    pub bytes: Bytes,
    /// Whether the bytes take memory of their own, and are not those of an earlier item.
    pub is_copy: bool,
    /// For content that another program makes. Its own time then replaces the sampling rule.
    pub produced: Option<Produced>,
}

/// Instants on the source's clock.
#[derive(Clone, Copy, Debug)]
pub struct Produced {
    pub at: Nanos,
    pub look_again: Nanos,
}

/// At least one frame, sent in turn and then round again.
#[derive(Clone)]
pub struct Frames(pub Arc<[Bytes]>);

impl Content for Frames {
    fn take(&mut self, ordinal: u64, _: Option<Nanos>) -> Item {
        Item {
            bytes: self.0[(ordinal % self.0.len() as u64) as usize].clone(),
            is_copy: false,
            produced: None,
        }
    }
}
