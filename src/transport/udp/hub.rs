//! The base station's end: one socket, and a session with each source process.

use std::{
    collections::VecDeque,
    io,
    net::{SocketAddr, UdpSocket},
};

use rustc_hash::FxHashMap;

use super::{
    packet_auth::{PacketAuth, Side},
    socket::{DatagramSocket, Route},
};
use crate::{
    transport::{
        Key, Transport, Wait,
        hello::{self, Offer, Rejection},
        key::random,
    },
    wire::{Frame, PeerId},
};

/// An offer that is not taken up before so many others are made lapses.
const MOST_OFFERS: usize = 8192;
const MOST_SESSIONS: usize = 2 * crate::limits::SOURCES as usize;

pub struct Hub {
    socket: DatagramSocket,
    table: SessionTable,
    outgoing: Vec<u8>,
}

struct SessionTable {
    key: Option<Key>,
    sessions: FxHashMap<PeerId, (PacketAuth, Route)>,
    offers: VecDeque<PeerId>,
    /// The response to a hello, waiting for the socket.
    response: Option<(Vec<u8>, Route)>,
    strays: u64,
    warned: Vec<Rejection>,
}

impl Hub {
    pub fn new(socket: UdpSocket, key: Option<Key>) -> io::Result<Self> {
        let table = SessionTable {
            key,
            sessions: FxHashMap::default(),
            offers: VecDeque::new(),
            response: None,
            strays: 0,
            warned: Vec::new(),
        };
        Ok(Self {
            socket: DatagramSocket::new(socket)?,
            table,
            outgoing: Vec::with_capacity(2048),
        })
    }
}

impl SessionTable {
    fn open<'a>(&mut self, packet: &'a mut [u8], from: Route) -> Option<(PeerId, Frame<'a>)> {
        let peer = PeerId(PacketAuth::id_of(packet)?);
        let (session, route) = self.sessions.get_mut(&peer)?;
        let frame = Frame::decode(session.open(packet)?).ok()?;
        *route = from;
        Some((peer, frame))
    }

    fn greet(&mut self, packet: &[u8], from: Route) -> Option<Vec<u8>> {
        let (source_nonce, rejection) = hello::judge(packet, self.key.as_ref())?;
        if let Some(rejection) =
            rejection.or((self.sessions.len() >= MOST_SESSIONS).then_some(Rejection::Full))
        {
            self.strays += 1;
            if !self.warned.contains(&rejection) {
                self.warned.push(rejection);
                tracing::warn!("turned {} away: {}", from.remote, rejection.cause());
            }
            return Some(hello::rejection(&source_nonce, rejection));
        }
        if self.offers.len() >= MOST_OFFERS
            && let Some(oldest) = self.offers.pop_front()
            && self
                .sessions
                .get(&oldest)
                .is_some_and(|(session, _)| !session.has_received())
        {
            self.sessions.remove(&oldest);
        }
        let offer = Offer {
            source_nonce,
            base_nonce: random().ok()?,
            session: u64::from_be_bytes(random().ok()?),
        };
        self.sessions.insert(
            PeerId(offer.session),
            (PacketAuth::new(Side::Base, &offer, self.key.as_ref()), from),
        );
        self.offers.push_back(PeerId(offer.session));
        Some(hello::offer(&offer, self.key.as_ref()))
    }
}

impl Transport for Hub {
    fn send(&mut self, peer: PeerId, frame: &Frame) {
        if let Some((session, route)) = self.table.sessions.get_mut(&peer) {
            session.seal(frame, &mut self.outgoing);
            self.socket.send(&self.outgoing, Some(*route));
        }
    }

    fn receive(&mut self, wait: Wait) -> io::Result<Option<(PeerId, Frame<'_>)>> {
        if let Some((response, route)) = self.table.response.take() {
            self.socket.send(&response, Some(route));
        }
        let Some((packet, from)) = self.socket.receive(wait)? else {
            return Ok(None);
        };
        if hello::is_hello(packet) {
            self.table.response = self
                .table
                .greet(packet, from)
                .map(|response| (response, from));
            return Ok(None);
        }
        let opened = self.table.open(packet, from);
        self.table.strays += u64::from(opened.is_none());
        Ok(opened)
    }

    fn address(&self, peer: PeerId) -> Option<SocketAddr> {
        self.table
            .sessions
            .get(&peer)
            .map(|(_, route)| route.remote)
    }

    fn forget(&mut self, peer: PeerId) {
        self.table.sessions.remove(&peer);
    }

    fn strays(&self) -> u64 {
        self.table.strays
    }
}
