//! quinn's socket, with fewer system calls and wake-ups than its own takes.

use std::{
    io::{self, IoSliceMut},
    net::{SocketAddr, UdpSocket},
    os::fd::OwnedFd,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use quinn::{
    AsyncUdpSocket, UdpPoller,
    udp::{RecvMeta, Transmit, UdpSocketState},
};
use tokio::io::unix::AsyncFd;

use super::{Strays, scope};
use crate::platform;

#[derive(Debug)]
pub struct Socket {
    /// Watched for input only, or each packet sent would wake its sender.
    fd: AsyncFd<OwnedFd>,
    state: UdpSocketState,
    address: SocketAddr,
    strays: Option<Arc<Strays>>,
}

impl Socket {
    pub fn new(socket: UdpSocket, strays: Option<Arc<Strays>>) -> io::Result<Self> {
        // The state makes the socket non-blocking.
        let (state, address) = (UdpSocketState::new((&socket).into())?, socket.local_addr()?);
        Ok(Self {
            fd: platform::watch_input(socket.into())?,
            state,
            address,
            strays,
        })
    }
}

impl AsyncUdpSocket for Socket {
    fn poll_recv(
        &self,
        context: &mut Context,
        buffers: &mut [IoSliceMut],
        metas: &mut [RecvMeta],
    ) -> Poll<io::Result<usize>> {
        loop {
            let mut readiness = ready!(self.fd.poll_read_ready(context))?;
            // Other errors come from ICMP, which anyone can forge. quinn's own socket ignores them
            // too.
            if let Ok(Ok(count)) = readiness.try_io(|fd| self.state.recv(fd.into(), buffers, metas))
            {
                if platform::SHORT_BATCH_DRAINS && count < buffers.len() {
                    readiness.clear_ready();
                }
                for meta in &mut metas[..count] {
                    meta.addr = scope::fold(meta.addr);
                }
                if let Some(strays) = &self.strays {
                    strays.sift(buffers, &mut metas[..count]);
                }
                return Poll::Ready(Ok(count));
            }
        }
    }

    fn create_io_poller(self: Arc<Self>) -> Pin<Box<dyn UdpPoller>> {
        Box::pin(AlwaysWritable)
    }

    /// A packet that finds the buffer full is lost, as over plain UDP, and does not go stale in a
    /// queue.
    fn try_send(&self, transmit: &Transmit) -> io::Result<()> {
        let transmit = Transmit {
            destination: scope::unfold(transmit.destination),
            ..*transmit
        };
        let _ = platform::send_from(&self.fd, &self.state, &transmit);
        Ok(())
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        Ok(self.address)
    }

    fn max_transmit_segments(&self) -> usize {
        self.state.max_gso_segments()
    }

    fn max_receive_segments(&self) -> usize {
        self.state.gro_segments()
    }

    fn may_fragment(&self) -> bool {
        self.state.may_fragment()
    }
}

#[derive(Debug)]
struct AlwaysWritable;

impl UdpPoller for AlwaysWritable {
    fn poll_writable(self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
