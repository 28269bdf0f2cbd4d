//! A source's end: a connected socket, and its one session.

use std::{
    io,
    net::{SocketAddr, UdpSocket},
};

use super::{
    packet_auth::{PacketAuth, Side},
    socket::DatagramSocket,
};
use crate::{
    platform,
    transport::{BASE, Key, Transport, Wait, hello::Offer},
    wire::{Frame, PeerId},
};

pub struct Uplink {
    socket: DatagramSocket,
    base: SocketAddr,
    session: PacketAuth,
    outgoing: Vec<u8>,
}

impl Uplink {
    pub fn new(socket: UdpSocket, offer: &Offer, key: Option<&Key>) -> io::Result<Self> {
        platform::forbid_fragments(&socket);
        Ok(Self {
            base: socket.peer_addr()?,
            socket: DatagramSocket::new(socket)?,
            session: PacketAuth::new(Side::Source, offer, key),
            outgoing: Vec::with_capacity(2048),
        })
    }
}

impl Transport for Uplink {
    fn send(&mut self, _: PeerId, frame: &Frame) {
        self.session.seal(frame, &mut self.outgoing);
        self.socket.send(&self.outgoing, None);
    }

    fn receive(&mut self, wait: Wait) -> io::Result<Option<(PeerId, Frame<'_>)>> {
        let opened = self
            .socket
            .receive(wait)?
            .and_then(|(packet, _)| self.session.open(packet));
        Ok(opened
            .and_then(|bytes| Frame::decode(bytes).ok())
            .map(|frame| (BASE, frame)))
    }

    fn address(&self, _: PeerId) -> Option<SocketAddr> {
        Some(self.base)
    }

    fn is_closed(&self) -> bool {
        self.socket.refused
    }
}
