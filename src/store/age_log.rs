//! Every source's age in every slot of a run, kept in memory as a few bytes for each update.

use serde::{Deserialize, Serialize};

use crate::{
    limits,
    model::{Slot, SlotRange, SourceId, Update},
};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct AgeLog {
    /// For each update, as varints: the slots since the last one, its source and its system time.
    bytes: Vec<u8>,
    last_received: u64,
    /// The slot of the first update that found no room.
    full_at: Option<Slot>,
}

impl AgeLog {
    /// Takes the next update, in the order of completion.
    pub fn update(&mut self, update: &Update) {
        if self.bytes.len() >= limits::AGE_LOG_BYTES {
            self.full_at.get_or_insert(update.received_slot);
            return;
        }
        let received = update.received_slot.0;
        for mut number in [
            received.wrapping_sub(self.last_received),
            update.source.index() as u64,
            received.wrapping_sub(update.sampled.slot.0),
        ] {
            while number >= 0x80 {
                self.bytes.push(number as u8 | 0x80);
                number >>= 7;
            }
            self.bytes.push(number as u8);
        }
        self.last_received = received;
    }

    /// The last slot whose ages are known, if later updates found no room.
    pub fn last_known(&self) -> Option<Slot> {
        self.full_at
    }

    /// The ages h of these `sources` in every `step`th of these `slots`, a row after another.
    pub fn ages(&self, sources: &[SourceId], slots: SlotRange, step: usize) -> Vec<i64> {
        let highest = sources.iter().map(|source| source.index()).max();
        let mut newest = vec![Slot::FIRST.0; highest.map_or(0, |index| index + 1)];
        let mut updates = self.updates().peekable();
        let mut ages = Vec::new();
        for slot in (slots.first.0..slots.end.0).step_by(step) {
            while let Some((_, source, sampled)) = updates.next_if(|update| update.0 < slot) {
                if let Some(newest) = newest.get_mut(source) {
                    *newest = sampled.max(*newest);
                }
            }
            let age = |source: &SourceId| (slot + 1).saturating_sub(newest[source.index()]) as i64;
            ages.extend(sources.iter().map(age));
        }
        ages
    }

    /// The slot that completed each, its source, and the slot of its sample.
    fn updates(&self) -> impl Iterator<Item = (u64, usize, u64)> {
        let digit = |number: u64, byte: &u8| number << 7 | u64::from(byte & 0x7f);
        let varints = self.bytes.split_inclusive(|&byte| byte < 0x80);
        let mut numbers = varints.map(move |bytes| bytes.iter().rev().fold(0, digit));
        let mut received = 0u64;
        std::iter::from_fn(move || {
            received = received.wrapping_add(numbers.next()?);
            let source = numbers.next()? as usize;
            Some((received, source, received.wrapping_sub(numbers.next()?)))
        })
    }
}
