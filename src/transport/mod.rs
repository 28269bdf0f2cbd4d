//! UDP and QUIC behind one small interface.

mod address;
mod dial;
mod hello;
mod key;
mod quic;
mod udp;

use std::{io, net::SocketAddr, time::Duration};

pub use address::{bind, resolve};
pub use dial::dial;
pub use key::Key;
use serde::{Deserialize, Serialize};
pub use udp::OVERHEAD as UDP_ENVELOPE;

use crate::{
    error::{Context, Result},
    wire::{CHUNK_HEADER, Frame, PeerId},
};

/// A source's one peer.
pub const BASE: PeerId = PeerId(0);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Protocol {
    #[default]
    Udp,
    Quic,
}

impl Protocol {
    pub const NAMES: [(&str, Self); 2] = [("udp", Self::Udp), ("quic", Self::Quic)];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }

    /// The most payload that a chunk can carry, on any path.
    pub fn largest_chunk(self) -> u32 {
        match self {
            Self::Udp => crate::limits::CHUNK_BYTES as u32,
            Self::Quic => (quic::LARGEST_FRAME - CHUNK_HEADER) as u32,
        }
    }

    /// The most payload that a chunk can carry over Ethernet, under IPv6 too.
    pub fn largest_ethernet_chunk(self) -> u32 {
        self.largest_chunk()
            .min((1500 - 48 - udp::OVERHEAD - CHUNK_HEADER) as u32)
    }
}

/// How long [`Transport::receive`] may block. It may always return sooner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wait {
    No,
    /// On a fine timer.
    Exactly(Duration),
    /// On a cheap timer, which may run some milliseconds over.
    Roughly(Duration),
    Forever,
}

/// Carries frames between a base station and its sources, unreliably, to and from admitted peers.
pub trait Transport {
    /// A frame that cannot be sent is lost, as on any network. It may not leave until the next
    /// [`receive`](Self::receive).
    fn send(&mut self, peer: PeerId, frame: &Frame);

    fn receive(&mut self, wait: Wait) -> io::Result<Option<(PeerId, Frame<'_>)>>;

    fn address(&self, peer: PeerId) -> Option<SocketAddr>;

    fn forget(&mut self, _peer: PeerId) {}

    /// Packets that came from no admitted peer, or were damaged or replayed.
    fn strays(&self) -> u64 {
        0
    }

    /// Whether the other host says that nobody listens there any more.
    fn is_closed(&self) -> bool {
        false
    }
}

/// Serves sources on a bound socket. With a key, only those that hold it are admitted.
pub fn listen(
    protocol: Protocol,
    socket: std::net::UdpSocket,
    key: Option<Key>,
) -> Result<Box<dyn Transport>> {
    let place = "cannot listen";
    Ok(match protocol {
        Protocol::Udp => Box::new(udp::Hub::new(socket, key).or_fail(place)?),
        Protocol::Quic => Box::new(quic::Quic::listen(socket, key.as_ref()).or_fail(place)?),
    })
}

#[cfg(test)]
mod tests;
