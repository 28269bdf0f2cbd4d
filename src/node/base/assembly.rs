//! Puts one update's bytes together from chunks in any order, and verifies them.

use std::collections::BTreeMap;

use crate::{
    limits,
    wire::{Chunk, continue_checksum},
};

/// A chunk failed its checksum, or contradicts the others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Corrupt;

#[derive(Default)]
pub struct Assembly {
    /// The chunks before `next`, verified.
    bytes: Vec<u8>,
    next: u32,
    checksum: u32,
    /// Chunks that wait for an earlier one, each with the checksum that it claims.
    early: BTreeMap<u32, (u32, Vec<u8>)>,
    size: u64,
}

impl Assembly {
    pub fn reserve(&mut self, update_bytes: usize) {
        self.bytes.reserve(update_bytes);
    }

    /// Starts another update in the same memory.
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.early.clear();
        self.next = 0;
        self.checksum = 0;
        self.size = 0;
    }

    /// The update, once every chunk has been added.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Takes a chunk that it has not had. Its checksum is checked once all before it have come.
    pub fn add(&mut self, chunk: &Chunk) -> Result<(), Corrupt> {
        self.size += chunk.payload.len() as u64;
        if self.size > limits::UPDATE_BYTES {
            return Err(Corrupt);
        }
        if chunk.index != self.next {
            self.early
                .insert(chunk.index, (chunk.checksum, chunk.payload.to_vec()));
            return Ok(());
        }
        self.append(chunk.checksum, chunk.payload)?;
        while let Some((checksum, payload)) = self.early.remove(&self.next) {
            self.append(checksum, &payload)?;
        }
        Ok(())
    }

    fn append(&mut self, checksum: u32, payload: &[u8]) -> Result<(), Corrupt> {
        self.checksum = continue_checksum(self.checksum, payload);
        self.bytes.extend_from_slice(payload);
        self.next += 1;
        if self.checksum == checksum {
            Ok(())
        } else {
            Err(Corrupt)
        }
    }
}
