//! A blocking UDP socket that takes one system call for each packet, where it can.

use std::{
    io::{self, ErrorKind, IoSliceMut},
    net::{IpAddr, SocketAddr, UdpSocket},
    ops::Range,
    time::Duration,
};

use quinn::udp::{RecvMeta, Transmit, UdpSocketState};
use rustix::{
    event::PollFlags,
    net::{RecvFlags, recv, recvfrom},
};

use crate::{platform, transport::Wait};

/// Where a packet came from, and which of this host's addresses it asked for.
#[derive(Clone, Copy, Debug)]
pub struct Route {
    pub remote: SocketAddr,
    local: Option<IpAddr>,
}

pub struct Socket {
    socket: UdpSocket,
    /// For a socket on all addresses, which must answer from the one that was asked.
    wildcard: Option<UdpSocketState>,
    /// The one peer of a connected socket.
    peer: Option<SocketAddr>,
    timeout: Option<Duration>,
    buffer: Vec<u8>,
    /// The kernel may hand over several datagrams as one. These are still to be read.
    unread: Range<usize>,
    meta: RecvMeta,
    /// The peer's host has reported a closed port since the last packet.
    pub refused: bool,
}

impl Socket {
    pub fn new(socket: UdpSocket) -> io::Result<Self> {
        let on_all = socket.local_addr()?.ip().is_unspecified();
        let wildcard = on_all
            .then(|| UdpSocketState::new((&socket).into()))
            .transpose()?;
        socket.set_nonblocking(false)?;
        // Until a wait sets its own, so that no call blocks for good on a packet that the kernel then drops.
        let timeout = Some(Duration::from_millis(10));
        socket.set_read_timeout(timeout)?;
        // A full send queue must lose the packet, not hold up the slot.
        socket.set_write_timeout(Some(Duration::from_micros(1)))?;
        Ok(Self {
            peer: socket.peer_addr().ok(),
            socket,
            wildcard,
            timeout,
            buffer: vec![0; 1 << 16],
            unread: 0..0,
            meta: RecvMeta::default(),
            refused: false,
        })
    }

    /// Sends along `route`, or to the connected peer.
    pub fn send(&mut self, packet: &[u8], route: Option<Route>) {
        let sent = match (route, &self.wildcard) {
            (Some(Route { remote, local }), Some(state)) => {
                let transmit = Transmit {
                    destination: remote,
                    ecn: None,
                    contents: packet,
                    segment_size: None,
                    src_ip: local,
                };
                state.try_send((&self.socket).into(), &transmit)
            }
            (Some(route), None) => self.socket.send_to(packet, route.remote).map(drop),
            (None, _) => self.socket.send(packet).map(drop),
        };
        self.refused |= sent.is_err_and(|error| error.kind() == ErrorKind::ConnectionRefused);
    }

    pub fn receive(&mut self, wait: Wait) -> io::Result<Option<(&mut [u8], Route)>> {
        if self.unread.is_empty() {
            match self.fill(wait) {
                Ok(()) => (self.unread, self.refused) = (0..self.meta.len, false),
                Err(error) => {
                    self.refused |= error.kind() == ErrorKind::ConnectionRefused;
                    return if is_passing(&error) {
                        Ok(None)
                    } else {
                        Err(error)
                    };
                }
            }
        }
        let packet = self.unread.start..self.unread.end.min(self.unread.start + self.meta.stride);
        self.unread.start = packet.end;
        Ok(Some((
            &mut self.buffer[packet],
            Route {
                remote: self.meta.addr,
                local: self.meta.dst_ip,
            },
        )))
    }

    fn block_for(&mut self, timeout: Option<Duration>) -> io::Result<()> {
        if std::mem::replace(&mut self.timeout, timeout) == timeout {
            Ok(())
        } else {
            self.socket.set_read_timeout(timeout)
        }
    }

    fn fill(&mut self, wait: Wait) -> io::Result<()> {
        let (mut flags, mut limit) = (RecvFlags::empty(), None);
        match wait {
            Wait::Roughly(timeout) => self.block_for(Some(timeout))?,
            Wait::Forever => self.block_for(None)?,
            Wait::Exactly(exactly) => (flags, limit) = (RecvFlags::DONTWAIT, Some(exactly)),
            // The wildcard's call takes no flags.
            Wait::No => {
                (flags, limit) = (
                    RecvFlags::DONTWAIT,
                    self.wildcard.is_some().then_some(Duration::ZERO),
                )
            }
        }
        if let Some(limit) = limit
            && !platform::wait_for(&self.socket, PollFlags::IN, limit)?
        {
            return Err(ErrorKind::WouldBlock.into());
        }
        if let Some(state) = &self.wildcard {
            let buffers = &mut [IoSliceMut::new(&mut self.buffer)];
            return state
                .recv(
                    (&self.socket).into(),
                    buffers,
                    std::slice::from_mut(&mut self.meta),
                )
                .map(drop);
        }
        let (len, addr) = match self.peer {
            Some(peer) => (recv(&self.socket, &mut self.buffer[..], flags)?.0, peer),
            None => {
                let (len, _, from) = recvfrom(&self.socket, &mut self.buffer[..], flags)?;
                (
                    len,
                    from.and_then(|from| from.try_into().ok())
                        .ok_or(ErrorKind::WouldBlock)?,
                )
            }
        };
        self.meta = RecvMeta {
            addr,
            len,
            stride: len,
            ecn: None,
            dst_ip: None,
        };
        Ok(())
    }
}

/// Time-outs, signals, and the network's reports on packets sent earlier.
fn is_passing(error: &io::Error) -> bool {
    use ErrorKind::*;
    use rustix::io::Errno;
    matches!(
        error.kind(),
        WouldBlock
            | TimedOut
            | Interrupted
            | ConnectionRefused
            | HostUnreachable
            | NetworkUnreachable
            | NetworkDown
            | PermissionDenied
    ) || matches!(
        Errno::from_io_error(error),
        Some(Errno::MSGSIZE | Errno::HOSTDOWN)
    )
}
