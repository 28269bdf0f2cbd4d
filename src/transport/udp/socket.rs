//! A UDP socket that takes one system call for each packet where it can, and never waits to send.

use std::{
    io::{self, ErrorKind, IoSliceMut},
    net::{IpAddr, SocketAddr, UdpSocket},
    ops::Range,
    os::fd::AsFd,
    time::Duration,
};

use quinn::udp::{RecvMeta, Transmit, UdpSocketState};
use rustix::{
    event::PollFlags,
    io::Errno,
    net::{RecvFlags, SendFlags, recv, recvfrom, send, sendto},
};

use crate::{platform, transport::Wait};

/// Where a packet came from, and which of this host's addresses it asked for.
#[derive(Clone, Copy, Debug)]
pub struct Route {
    pub remote: SocketAddr,
    local: Option<IpAddr>,
}

pub struct DatagramSocket {
    socket: UdpSocket,
    /// For a socket on all addresses, which must answer from the one that was asked. Its calls
    /// take no flags, so such a socket is non-blocking, and `poll` does its waiting.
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

impl DatagramSocket {
    pub fn new(socket: UdpSocket) -> io::Result<Self> {
        let on_all = socket.local_addr()?.ip().is_unspecified();
        let wildcard = on_all
            .then(|| UdpSocketState::new((&socket).into()))
            .transpose()?;
        socket.set_nonblocking(on_all)?;
        // Until a wait sets its own, so that no call blocks for good on a packet that the kernel
        // then drops.
        let timeout = Some(Duration::from_millis(10));
        socket.set_read_timeout(timeout)?;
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
                platform::send_from(&self.socket, state, &transmit)
            }
            (route, _) => send_or_lose(&self.socket, packet, route.map(|route| route.remote)),
        };
        self.refused |= sent.is_err_and(|error| error.kind() == ErrorKind::ConnectionRefused);
    }

    pub fn receive(&mut self, wait: Wait) -> io::Result<Option<(&mut [u8], Route)>> {
        if self.unread.is_empty() {
            match self.fill(wait) {
                Ok(()) => {
                    self.unread = 0..self.meta.len;
                    self.refused = false;
                }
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

    fn await_packet(&self, limit: Duration) -> io::Result<()> {
        if platform::wait_for(&self.socket, PollFlags::IN, limit)? {
            Ok(())
        } else {
            Err(ErrorKind::WouldBlock.into())
        }
    }

    fn fill(&mut self, wait: Wait) -> io::Result<()> {
        let blocks = self.wildcard.is_none();
        let mut flags = RecvFlags::DONTWAIT;
        match wait {
            Wait::No => {}
            Wait::Roughly(timeout) if blocks => {
                self.block_for(Some(timeout))?;
                flags = RecvFlags::empty();
            }
            Wait::Forever if blocks => {
                self.block_for(None)?;
                flags = RecvFlags::empty();
            }
            Wait::Exactly(limit) | Wait::Roughly(limit) => self.await_packet(limit)?,
            Wait::Forever => self.await_packet(Duration::from_secs(3600))?,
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

/// A full queue must lose the packet, not hold up the slot. A send time-out would not do, since
/// Linux rounds it up to its tick.
fn send_or_lose(socket: impl AsFd, packet: &[u8], to: Option<SocketAddr>) -> io::Result<()> {
    match to {
        Some(to) => sendto(socket, packet, SendFlags::DONTWAIT, &to)?,
        None => send(socket, packet, SendFlags::DONTWAIT)?,
    };
    Ok(())
}

/// All but the errors of a broken socket. The rest are time-outs, signals, and ICMP's reports on
/// packets sent earlier, which each system turns into a dozen errors of its own choosing.
fn is_passing(error: &io::Error) -> bool {
    !matches!(
        Errno::from_io_error(error),
        Some(Errno::BADF | Errno::NOTSOCK | Errno::NOTCONN | Errno::FAULT | Errno::INVAL)
    )
}

#[cfg(test)]
mod tests {
    use std::{os::unix::net::UnixDatagram, sync::mpsc, thread};

    use super::*;

    /// UDP's queue never fills on loopback. That of a local socket which nobody reads does.
    #[test]
    fn a_full_queue_does_not_block_the_sender() {
        let (sender, _unread) = UnixDatagram::pair().unwrap();
        let (done, result) = mpsc::channel();
        thread::spawn(move || {
            done.send((0..100_000).any(|_| send_or_lose(&sender, &[0; 1000], None).is_err()))
        });
        assert_eq!(result.recv_timeout(Duration::from_secs(20)), Ok(true));
    }
}
