//! Puts one source's chunks together, in order, and verifies them.

use crate::{
    limits,
    model::Slot,
    wire::{Chunk, Request, Stamp, UpdateId},
};

/// What became of a chunk.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fit {
    /// It was the next one of the update with this stamp.
    Used {
        sampled: Stamp,
        complete: bool,
    },
    Stale,
    /// It claimed to be the next one, but failed the checksum. The update is given up.
    Corrupt,
}

pub struct Assembly {
    have: UpdateId,
    since: Slot,
    partial: Option<Partial>,
    bytes: Vec<u8>,
}

#[derive(Clone, Copy)]
struct Partial {
    update: UpdateId,
    count: u32,
    next: u32,
    sampled: Stamp,
    checksum: u32,
}

impl Assembly {
    pub fn new(update_bytes: usize) -> Self {
        Self {
            have: UpdateId(0),
            since: Slot::FIRST,
            partial: None,
            bytes: Vec::with_capacity(update_bytes),
        }
    }

    /// What to ask the source for.
    pub fn request(&self) -> Request {
        match self.partial {
            Some(Partial { update, next, .. }) => Request::Chunk {
                update,
                index: next,
            },
            None => Request::Sample {
                have: self.have,
                since: self.since,
            },
        }
    }

    /// The update's bytes, once its last chunk has been used.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Offers a chunk that arrived in `slot`.
    pub fn offer(&mut self, chunk: &Chunk, slot: Slot) -> Fit {
        let mut partial = match self.partial {
            Some(partial) if (partial.update, partial.next) == (chunk.update, chunk.index) => {
                partial
            }
            None if chunk.index == 0 && chunk.update > self.have => {
                self.bytes.clear();
                Partial {
                    update: chunk.update,
                    count: chunk.count,
                    next: 0,
                    sampled: chunk.sampled,
                    checksum: 0,
                }
            }
            _ => return Fit::Stale,
        };
        self.partial = None;
        partial.checksum = continue_checksum(partial.checksum, chunk.payload);
        let agrees = (partial.checksum, partial.count, partial.sampled.slot)
            == (chunk.checksum, chunk.count, chunk.sampled.slot);
        if !agrees || (self.bytes.len() + chunk.payload.len()) as u64 > limits::UPDATE_BYTES {
            return Fit::Corrupt;
        }
        self.bytes.extend_from_slice(chunk.payload);
        partial.next += 1;
        let complete = partial.next == partial.count;
        if complete {
            (self.have, self.since) = (partial.update, slot.next());
        } else {
            self.partial = Some(partial);
        }
        Fit::Used {
            sampled: partial.sampled,
            complete,
        }
    }

    /// Gives up `update`, and tells whether it was the one in progress.
    pub fn abandon(&mut self, update: UpdateId) -> bool {
        self.partial
            .take_if(|partial| partial.update == update)
            .is_some()
    }

    /// Starts over with a new process, which numbers its samples from 1 again.
    pub fn restart(&mut self) {
        (self.have, self.partial) = (UpdateId(0), None);
    }
}

/// The CRC-32 of some bytes whose CRC-32 is `so_far`, followed by `bytes`.
pub fn continue_checksum(so_far: u32, bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(so_far);
    hasher.update(bytes);
    hasher.finalize()
}
