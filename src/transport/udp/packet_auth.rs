//! The envelope around each frame: a session, a counter, and with a key a tag.
//!
//! The tags' keys depend on a nonce from each end, so no packet of another run verifies, and the
//! counter admits each packet of this run once.

use bytes::BufMut;
use ring::aead::{AES_128_GCM, Aad, LessSafeKey, Nonce, Tag, UnboundKey};

use super::replay::ReplayWindow;
use crate::{
    transport::{Key, hello::Offer},
    wire::Frame,
};

const MAGIC: &[u8] = b"FD";
const HEADER: usize = 18;
const TAG: usize = 16;
/// The most that the envelope adds to a frame.
pub const OVERHEAD: usize = HEADER + TAG;

#[derive(Clone, Copy)]
pub enum Side {
    Base,
    Source,
}

pub struct PacketAuth {
    id: u64,
    /// For sending and for receiving.
    keys: Option<Box<[LessSafeKey; 2]>>,
    sent: u64,
    received: ReplayWindow,
}

impl PacketAuth {
    pub fn new(side: Side, offer: &Offer, key: Option<&Key>) -> Self {
        let labels = match side {
            Side::Base => ["base", "source"],
            Side::Source => ["source", "base"],
        };
        let derive = |key: &Key, label| {
            let secret = key.derive(label, &[offer.source_nonce, offer.base_nonce].concat());
            LessSafeKey::new(
                UnboundKey::new(&AES_128_GCM, &secret.as_ref()[..16])
                    .expect("AES-128 takes 16 bytes"),
            )
        };
        let keys = key.map(|key| Box::new(labels.map(|label| derive(key, label))));
        Self {
            id: offer.session,
            keys,
            sent: 0,
            received: ReplayWindow::new(),
        }
    }

    /// The session that a packet claims to belong to.
    pub fn id_of(packet: &[u8]) -> Option<u64> {
        packet
            .strip_prefix(MAGIC)?
            .first_chunk()
            .copied()
            .map(u64::from_be_bytes)
    }

    pub fn has_received(&self) -> bool {
        !self.received.is_empty()
    }

    /// Replaces `packet` with the frame in its envelope.
    pub fn seal(&mut self, frame: &Frame, packet: &mut Vec<u8>) {
        self.sent += 1;
        packet.clear();
        packet.put_slice(MAGIC);
        packet.put_u64(self.id);
        packet.put_u64(self.sent);
        frame.encode(packet);
        if let Some(keys) = &self.keys {
            // The header needs no more protection: its session picks the key, and its counter is
            // the nonce.
            let tag = keys[0].seal_in_place_separate_tag(
                nonce(self.sent),
                Aad::empty(),
                &mut packet[HEADER..],
            );
            packet.put_slice(tag.expect("a datagram is far below GCM's limit").as_ref());
        }
    }

    /// The frame's bytes, if the packet is this session's, intact and new.
    pub fn open<'a>(&mut self, packet: &'a mut [u8]) -> Option<&'a [u8]> {
        let (header, mut body) = packet.split_at_mut_checked(HEADER)?;
        let counter = u64::from_be_bytes(*header.last_chunk()?);
        if Self::id_of(header) != Some(self.id) || !self.received.is_new(counter) {
            return None;
        }
        if let Some(keys) = &self.keys {
            let (sealed, tag) = body.split_last_chunk_mut::<TAG>()?;
            body = keys[1]
                .open_in_place_separate_tag(
                    nonce(counter),
                    Aad::empty(),
                    Tag::from(*tag),
                    sealed,
                    0..,
                )
                .ok()?;
        }
        self.received.record(counter);
        Some(body)
    }
}

fn nonce(counter: u64) -> Nonce {
    let mut bytes = [0; 12];
    bytes[4..].copy_from_slice(&counter.to_be_bytes());
    Nonce::assume_unique_for_key(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn session(side: Side, run: u8) -> PacketAuth {
        PacketAuth::new(
            side,
            &Offer {
                source_nonce: [1; 16],
                base_nonce: [run; 16],
                session: 7,
            },
            Some(&Key([3; 32])),
        )
    }

    fn sealed(session: &mut PacketAuth) -> Vec<u8> {
        let mut packet = Vec::new();
        session.seal(&Frame::Knock, &mut packet);
        packet
    }

    #[test]
    fn each_packet_opens_once_in_any_order() {
        let (mut source, mut base) = (session(Side::Source, 1), session(Side::Base, 1));
        let packets: Vec<_> = (0..2100).map(|_| sealed(&mut source)).collect();
        let opened = [2, 0, 2, 1, 0, 2099, 51, 52, 2099]
            .map(|index| base.open(&mut packets[index].clone()).is_some());
        assert_eq!(
            opened,
            [true, true, false, true, false, true, false, true, false]
        );
    }

    #[test]
    fn changed_reflected_and_earlier_packets_do_not_open() {
        let packet = sealed(&mut session(Side::Source, 1));
        let mut base = session(Side::Base, 1);
        for bit in 0..8 * packet.len() {
            let mut changed = packet.clone();
            changed[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(base.open(&mut changed), None, "bit {bit}");
        }
        assert_eq!(session(Side::Source, 1).open(&mut packet.clone()), None);
        assert_eq!(session(Side::Base, 2).open(&mut packet.clone()), None);
        assert_eq!(base.open(&mut packet.clone()), Some(&[8][..]));
    }
}
