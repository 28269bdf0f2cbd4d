//! Counts the stray packets at the base station, which quinn drops without a word.

use std::{
    io::IoSliceMut,
    net::SocketAddr,
    sync::{Mutex, MutexGuard, PoisonError},
};

use quinn::udp::RecvMeta;
use rustc_hash::FxHashSet;

use crate::transport::hello;

#[derive(Debug, Default)]
pub struct Strays(Mutex<Tally>);

#[derive(Debug, Default)]
struct Tally {
    expected: FxHashSet<SocketAddr>,
    strays: u64,
    turned_away: u64,
}

impl Strays {
    /// Counts and empties the received packets that belong to no connection and open none.
    pub fn sift(&self, buffers: &[IoSliceMut], metas: &mut [RecvMeta]) {
        let mut tally = self.tally();
        for (buffer, meta) in buffers.iter().zip(metas) {
            if !tally.expected.contains(&meta.addr) && !opens_a_connection(&buffer[..meta.len]) {
                tally.strays += meta.len.div_ceil(meta.stride.max(1)).max(1) as u64;
                // quinn would answer some of these, and the answer may be the longer one.
                meta.len = 0;
            }
        }
    }

    pub fn expect(&self, address: SocketAddr) {
        self.tally().expected.insert(address);
    }

    /// Counts a failed handshake, and tells whether it is one of the first few.
    pub fn turn_away(&self, address: SocketAddr) -> bool {
        let mut tally = self.tally();
        tally.expected.remove(&address);
        tally.turned_away += 1;
        tally.turned_away <= 5
    }

    pub fn count(&self) -> u64 {
        let tally = self.tally();
        tally.strays + tally.turned_away
    }

    fn tally(&self) -> MutexGuard<'_, Tally> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A hello, or an Initial packet of QUIC version 1.
fn opens_a_connection(packet: &[u8]) -> bool {
    hello::is_hello(packet)
        || (packet.len() >= 1200
            && matches!(packet, [first, 0, 0, 0, 1, ..] if first & 0xb0 == 0x80))
}
