//! The base station's socket, wrapped to count stray packets, which quinn drops without a word.

use std::{
    io::{self, IoSliceMut},
    net::{SocketAddr, UdpSocket},
    pin::Pin,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    task::{Context, Poll, ready},
};

use quinn::{
    AsyncUdpSocket, Runtime, TokioRuntime, UdpPoller,
    udp::{RecvMeta, Transmit},
};
use rustc_hash::FxHashSet;

use crate::transport::hello;

#[derive(Debug)]
pub struct CountingSocket {
    inner: Arc<dyn AsyncUdpSocket>,
    tally: Mutex<Tally>,
}

#[derive(Debug, Default)]
struct Tally {
    expected: FxHashSet<SocketAddr>,
    strays: u64,
    turned_away: u64,
}

impl CountingSocket {
    pub fn new(socket: UdpSocket) -> io::Result<Self> {
        Ok(Self { inner: TokioRuntime.wrap_udp_socket(socket)?, tally: Mutex::default() })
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

    pub fn strays(&self) -> u64 {
        let tally = self.tally();
        tally.strays + tally.turned_away
    }

    fn tally(&self) -> MutexGuard<'_, Tally> {
        self.tally.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A hello, or an Initial packet of QUIC version 1.
fn opens_a_connection(packet: &[u8]) -> bool {
    hello::is_hello(packet)
        || (packet.len() >= 1200 && matches!(packet, [first, 0, 0, 0, 1, ..] if first & 0xb0 == 0x80))
}

impl AsyncUdpSocket for CountingSocket {
    fn poll_recv(
        &self,
        context: &mut Context,
        buffers: &mut [IoSliceMut],
        metas: &mut [RecvMeta],
    ) -> Poll<io::Result<usize>> {
        let count = ready!(self.inner.poll_recv(context, buffers, metas))?;
        let mut tally = self.tally();
        for (buffer, meta) in buffers.iter().zip(metas.iter_mut()).take(count) {
            if !tally.expected.contains(&meta.addr) && !opens_a_connection(&buffer[..meta.len]) {
                tally.strays += meta.len.div_ceil(meta.stride.max(1)).max(1) as u64;
                // quinn would answer some of these, and the answer may be the longer one.
                meta.len = 0;
            }
        }
        Poll::Ready(Ok(count))
    }

    fn create_io_poller(self: Arc<Self>) -> Pin<Box<dyn UdpPoller>> {
        self.inner.clone().create_io_poller()
    }

    fn try_send(&self, transmit: &Transmit) -> io::Result<()> {
        self.inner.try_send(transmit)
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.inner.local_addr()
    }

    fn max_transmit_segments(&self) -> usize {
        self.inner.max_transmit_segments()
    }

    fn max_receive_segments(&self) -> usize {
        self.inner.max_receive_segments()
    }

    fn may_fragment(&self) -> bool {
        self.inner.may_fragment()
    }
}
