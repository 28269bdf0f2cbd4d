//! Looking things up in a sorted ring.

use std::collections::VecDeque;

/// The position of the item with this key. Answers mostly come in order, so the ends are tried
/// first.
#[inline(always)]
pub fn position<T, K: Ord>(ring: &VecDeque<T>, key: K, key_of: impl Fn(&T) -> K) -> Option<usize> {
    if key_of(ring.front()?) == key {
        return Some(0);
    }
    let last = ring.len() - 1;
    if key_of(&ring[last]) == key {
        return Some(last);
    }
    ring.binary_search_by_key(&key, key_of).ok()
}
