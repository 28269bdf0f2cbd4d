//! Reassembles the updates of sources that send unpolled.

use std::{collections::BTreeMap, time::Duration};

use crate::{
    limits,
    model::{Nanos, SourceId},
    wire::{Chunk, UpdateId, continue_checksum},
};

/// About the memory of a chunk or an entry, without its payload.
const ENTRY_BYTES: u64 = 128;

/// What became of a chunk.
pub enum Taken {
    Used,
    /// Its update is whole: when that was sampled, and its bytes.
    Completes(Nanos, Vec<u8>),
    /// A repeat, or part of an update that is no longer wanted.
    Stale,
    Corrupt,
}

pub struct Inbox {
    sources: Vec<Updates>,
    bytes: u64,
}

#[derive(Default)]
struct Updates {
    /// Whether one is still wanted after a newer one is complete.
    wants_all: bool,
    /// None before this one is wanted.
    first: UpdateId,
    entries: BTreeMap<UpdateId, Entry>,
}

struct Entry {
    /// By index, each with its checksum. `None` once the update is complete or corrupt.
    chunks: Option<BTreeMap<u32, (u32, Vec<u8>)>>,
    count: u32,
    sampled: Nanos,
    touched: Nanos,
    bytes: u64,
}

impl Inbox {
    /// Takes for each source whether all its updates are wanted, or only ever newer ones.
    pub fn new(wants_all: impl Iterator<Item = bool>) -> Self {
        let updates = |wants_all| Updates {
            wants_all,
            ..Updates::default()
        };
        Self {
            sources: wants_all.map(updates).collect(),
            bytes: 0,
        }
    }

    /// Starts afresh with a new process, which has numbers of its own.
    pub fn admit(&mut self, source: SourceId) {
        self.forget_while(source, |_, _| true);
        self.sources[source.index()].first = UpdateId(0);
    }

    pub fn forget_before(&mut self, source: SourceId, first: UpdateId) {
        self.forget_while(source, |update, _| update < first);
        let updates = &mut self.sources[source.index()];
        updates.first = updates.first.max(first);
    }

    /// Forgets the oldest updates, as far as they have had no chunk for so long.
    pub fn forget_idle(&mut self, source: SourceId, time: Duration, now: Nanos) {
        self.forget_while(source, |_, entry| now.since(entry.touched) > time);
    }

    fn forget_while(&mut self, source: SourceId, test: impl Fn(UpdateId, &Entry) -> bool) {
        let updates = &mut self.sources[source.index()];
        while let Some(oldest) = updates.entries.first_entry()
            && (test(*oldest.key(), oldest.get()) || self.bytes > limits::REASSEMBLY_BYTES)
        {
            updates.first = UpdateId(oldest.key().0.saturating_add(1));
            self.bytes -= oldest.remove().bytes;
        }
    }

    pub fn take(&mut self, source: SourceId, chunk: &Chunk, now: Nanos) -> Taken {
        let updates = &mut self.sources[source.index()];
        if chunk.update < updates.first {
            return Taken::Stale;
        }
        let entry = updates.entries.entry(chunk.update).or_insert(Entry {
            chunks: Some(BTreeMap::new()),
            count: chunk.count,
            sampled: chunk.sampled.time,
            touched: now,
            bytes: 0,
        });
        let is_new = |chunks: &mut BTreeMap<_, _>| !chunks.contains_key(&chunk.index);
        let Some(mut chunks) = entry.chunks.take_if(is_new) else {
            return Taken::Stale;
        };
        chunks.insert(chunk.index, (chunk.checksum, chunk.payload.to_vec()));
        let fits = chunk.count == entry.count && chunk.index < entry.count;
        let is_open = fits && chunks.len() < entry.count as usize;
        let bytes = ENTRY_BYTES + u64::from(is_open) * (entry.bytes + chunk.payload.len() as u64);
        self.bytes = self.bytes + bytes - std::mem::replace(&mut entry.bytes, bytes);
        entry.touched = now;
        if is_open {
            entry.chunks = Some(chunks);
            return Taken::Used;
        }
        let Some(bytes) = verified(chunks).filter(|_| fits) else {
            return Taken::Corrupt;
        };
        let sampled = entry.sampled;
        if !updates.wants_all {
            self.forget_before(source, chunk.update);
        }
        Taken::Completes(sampled, bytes)
    }
}

/// The chunks' bytes, if each has the checksum of all up to its end.
fn verified(chunks: BTreeMap<u32, (u32, Vec<u8>)>) -> Option<Vec<u8>> {
    let (mut bytes, mut so_far) = (Vec::new(), 0);
    for (checksum, payload) in chunks.into_values() {
        so_far = continue_checksum(so_far, &payload);
        if so_far != checksum {
            return None;
        }
        bytes.extend(payload);
    }
    Some(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Slot, Stamp};

    /// What becomes of each chunk of "ab", given as its update, its index and the byte that comes.
    fn fates(wants_all: bool, chunks: &[(u64, u32, u8)]) -> String {
        let mut inbox = Inbox::new([wants_all].into_iter());
        let fate = |&(update, index, byte): &(u64, u32, u8)| {
            let chunk = Chunk {
                update: UpdateId(update),
                index,
                count: 2,
                sampled: Stamp {
                    slot: Slot::FIRST,
                    time: Nanos(0),
                },
                checksum: crc32fast::hash(&b"ab"[..=index as usize]),
                payload: &[byte],
            };
            match inbox.take(SourceId(0), &chunk, Nanos(0)) {
                Taken::Used => "used".into(),
                Taken::Completes(_, bytes) => String::from_utf8(bytes).unwrap(),
                Taken::Stale => "stale".into(),
                Taken::Corrupt => "corrupt".into(),
            }
        };
        Vec::from_iter(chunks.iter().map(fate)).join(" ")
    }

    #[test]
    fn an_update_is_completed_once_from_sound_chunks_in_any_order() {
        let chunks = [
            (1, 1, b'b'),
            (1, 1, b'b'),
            (2, 0, b'a'),
            (2, 1, b'b'),
            (2, 0, b'a'),
            (1, 0, b'a'),
        ];
        assert_eq!(fates(true, &chunks), "used stale used ab stale ab");
        assert_eq!(fates(false, &chunks), "used stale used ab stale stale");
        assert_eq!(fates(true, &[(1, 0, b'x'), (1, 1, b'b')]), "used corrupt");
    }
}
