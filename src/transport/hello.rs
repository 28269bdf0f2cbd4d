//! The first exchange, on either transport: a source's hello and what comes back.
//!
//! A hello has the shape of a QUIC packet of an unknown version. A QUIC base station therefore
//! answers it too, and the source learns which transport listens.

use super::Key;
use crate::wire::VERSION;

pub type Nonce = [u8; 16];

/// A long header, the version `FNET`, and the length of the nonce as a connection id.
const PREFIX: &[u8] = b"\xc6FNET\x10";
/// QUIC ignores anything shorter, and no answer is this long.
const LENGTH: usize = 1200;
const OFFER: &[u8] = b"FO";
const REJECTION: &[u8] = b"FR";

/// Why a base station turns a source away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejection {
    Version = 1,
    KeyNeeded = 2,
    KeyUnexpected = 3,
    WrongKey = 4,
    Full = 5,
}

impl Rejection {
    const ALL: [Self; 5] = [
        Self::Version,
        Self::KeyNeeded,
        Self::KeyUnexpected,
        Self::WrongKey,
        Self::Full,
    ];

    pub fn cause(self) -> &'static str {
        match self {
            Self::Version => {
                "the two ends speak different protocol versions; install the same freshnet on both"
            }
            Self::KeyNeeded => {
                "the base station has a key and the source has none; give both the same --key-file"
            }
            Self::KeyUnexpected => {
                "the source has a key and the base station has none; give both the same --key-file"
            }
            Self::WrongKey => {
                "the two ends do not hold the same key; give both the same --key-file"
            }
            Self::Full => "the base station has too many connections",
        }
    }
}

/// A UDP session, as the base station offers it.
#[derive(Clone, Copy, Debug)]
pub struct Offer {
    pub source_nonce: Nonce,
    pub base_nonce: Nonce,
    pub session: u64,
}

#[derive(Clone, Copy, Debug)]
pub enum Response {
    Offer(Offer),
    Rejected(Rejection),
    Quic,
}

pub fn hello(nonce: &Nonce, key: Option<&Key>) -> Vec<u8> {
    let mut packet = signed(
        [PREFIX, nonce, &[0, VERSION, u8::from(key.is_some())]].concat(),
        "hello",
        key,
    );
    packet.resize(LENGTH, 0);
    packet
}

pub fn is_hello(packet: &[u8]) -> bool {
    packet.starts_with(PREFIX) && packet.len() >= LENGTH
}

/// A hello's nonce, and why it is turned away, if it is.
pub fn judge(packet: &[u8], key: Option<&Key>) -> Option<(Nonce, Option<Rejection>)> {
    let (head, proof) = is_hello(packet).then(|| packet.split_at(PREFIX.len() + 19))?;
    let (nonce, fields) = head[PREFIX.len()..].split_first_chunk()?;
    let rejection = match (fields[1], fields[2] != 0, key) {
        (version, ..) if version != VERSION => Some(Rejection::Version),
        (_, false, Some(_)) => Some(Rejection::KeyNeeded),
        (_, true, None) => Some(Rejection::KeyUnexpected),
        (_, _, key) => key
            .is_some_and(|key| !key.verifies("hello", head, &proof[..32]))
            .then_some(Rejection::WrongKey),
    };
    Some((*nonce, rejection))
}

pub fn offer(offer: &Offer, key: Option<&Key>) -> Vec<u8> {
    signed(
        [
            OFFER,
            &offer.source_nonce,
            &offer.base_nonce,
            &offer.session.to_be_bytes(),
        ]
        .concat(),
        "offer",
        key,
    )
}

pub fn rejection(nonce: &Nonce, rejection: Rejection) -> Vec<u8> {
    [REJECTION, nonce, &[rejection as u8]].concat()
}

/// Reads the response to the hello with `nonce`. Anything else is `None`.
pub fn response(packet: &[u8], nonce: &Nonce, key: Option<&Key>) -> Option<Response> {
    let after = |prefix: &[u8]| packet.strip_prefix(prefix)?.strip_prefix(nonce);
    if let Some(rest) = after(OFFER) {
        let (base_nonce, rest) = rest.split_first_chunk()?;
        let (session, proof) = rest.split_first_chunk()?;
        let head = &packet[..packet.len() - proof.len()];
        let offer = Offer {
            source_nonce: *nonce,
            base_nonce: *base_nonce,
            session: u64::from_be_bytes(*session),
        };
        return Some(
            if key.is_none_or(|key| key.verifies("offer", head, proof)) {
                Response::Offer(offer)
            } else {
                Response::Rejected(Rejection::WrongKey)
            },
        );
    }
    if let Some(&[code, ..]) = after(REJECTION) {
        let known = Rejection::ALL
            .into_iter()
            .find(|&rejection| rejection as u8 == code);
        return Some(Response::Rejected(known.unwrap_or(Rejection::Version)));
    }
    // Version negotiation: version 0, and the connection ids swapped.
    packet
        .get(1..)?
        .strip_prefix(b"\0\0\0\0\0\x10")?
        .starts_with(nonce)
        .then_some(Response::Quic)
}

fn signed(mut packet: Vec<u8>, label: &str, key: Option<&Key>) -> Vec<u8> {
    let proof = key.map(|key| key.derive(label, &packet));
    packet.extend_from_slice(proof.as_ref().map_or(&[0; 32], AsRef::as_ref));
    packet
}
