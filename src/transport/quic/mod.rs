//! Frames over quinn: joining and stopping on a stream, all else as datagrams.
//!
//! The runtime has no thread of its own. It turns while the caller waits in `receive`, so a packet
//! never has to cross between threads.

mod config;
mod connection;
mod identity;
mod scope;
mod socket;
mod strays;

use std::{
    io,
    net::{SocketAddr, UdpSocket},
    pin::Pin,
    sync::Arc,
    time::Duration,
};

use bytes::{Bytes, BytesMut};
pub use config::LARGEST_FRAME;
use connection::{Event, QuicPeer};
use quinn::{Endpoint, ServerConfig, TokioRuntime};
use rustc_hash::FxHashMap;
use socket::Socket;
use strays::Strays;
use tokio::{
    runtime::Runtime,
    sync::mpsc,
    time::{Instant, Sleep},
};

use super::{BASE, Key, Transport, Wait};
use crate::{
    platform::FineTimer,
    wire::{Frame, PeerId},
};

pub struct Quic {
    peers: FxHashMap<PeerId, QuicPeer>,
    events: mpsc::Receiver<Event>,
    timer: FineTimer,
    /// Ends rough waits. It runs on from one to the next, since setting it costs system calls.
    alarm: Pin<Box<Sleep>>,
    alarm_period: Duration,
    outgoing: BytesMut,
    /// Frames, and whether each goes on the stream. They are handed to quinn inside the runtime,
    /// since waking its tasks from outside costs a system call.
    unsent: Vec<(PeerId, Bytes, bool)>,
    incoming: Bytes,
    strays: Arc<Strays>,
    malformed: u64,
    runtime: Runtime,
}

impl Quic {
    pub fn listen(socket: UdpSocket, key: Option<&Key>) -> io::Result<Self> {
        let (quic, events) = Self::new()?;
        let inside = quic.runtime.enter();
        let endpoint = endpoint(
            Socket::new(socket, Some(quic.strays.clone()))?,
            Some(config::server(key)?),
        )?;
        tokio::spawn(connection::accept_all(
            endpoint,
            quic.strays.clone(),
            events,
        ));
        drop(inside);
        Ok(quic)
    }

    pub fn connect(socket: UdpSocket, base: SocketAddr, key: Option<&Key>) -> io::Result<Self> {
        let (mut quic, events) = Self::new()?;
        let peer = quic.runtime.block_on(async {
            let endpoint = endpoint(Socket::new(socket, None)?, None)?;
            let connecting = endpoint
                .connect_with(config::client(key)?, scope::fold(base), identity::BASE_NAME)
                .map_err(io::Error::other)?;
            connection::connect(connecting, events).await
        })?;
        quic.peers.insert(BASE, peer);
        Ok(quic)
    }

    fn new() -> io::Result<(Self, mpsc::Sender<Event>)> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_io()
            .enable_time()
            .build()?;
        let (timer, alarm) = {
            let _inside = runtime.enter();
            (
                FineTimer::new()?,
                Box::pin(tokio::time::sleep(Duration::ZERO)),
            )
        };
        // When it is full, frames wait in their connection's buffer.
        let (sender, events) = mpsc::channel(256);
        let quic = Self {
            peers: FxHashMap::default(),
            events,
            timer,
            alarm,
            alarm_period: Duration::ZERO,
            outgoing: BytesMut::new(),
            unsent: Vec::new(),
            incoming: Bytes::new(),
            strays: Arc::default(),
            malformed: 0,
            runtime,
        };
        Ok((quic, sender))
    }

    fn next_event(&mut self, wait: Wait) -> io::Result<Option<Event>> {
        let Self {
            runtime,
            events,
            timer,
            alarm,
            alarm_period,
            peers,
            unsent,
            ..
        } = self;
        let time_out = async {
            match wait {
                // One turn lets the tasks send and polls the socket; in the next they take what
                // came.
                Wait::No => {
                    tokio::task::yield_now().await;
                    tokio::task::yield_now().await;
                }
                Wait::Forever => std::future::pending().await,
                Wait::Exactly(limit) => timer.sleep(limit).await?,
                Wait::Roughly(limit) => {
                    if alarm.is_elapsed() || *alarm_period != limit {
                        alarm.as_mut().reset(Instant::now() + limit);
                        *alarm_period = limit;
                    }
                    alarm.await;
                }
            }
            Ok(None)
        };
        runtime.block_on(async {
            let sending = !unsent.is_empty();
            for (peer, frame, on_stream) in unsent.drain(..) {
                if let Some(peer) = peers.get(&peer) {
                    peer.send(frame, on_stream);
                }
            }
            // quinn sends only while this task waits, which in a burst it would not do until the
            // end.
            if sending && !events.is_empty() {
                tokio::task::yield_now().await;
            }
            tokio::select! {
                biased;
                Some(event) = events.recv() => Ok(Some(event)),
                nothing = time_out => nothing,
            }
        })
    }
}

fn endpoint(socket: Socket, server: Option<ServerConfig>) -> io::Result<Endpoint> {
    Endpoint::new_with_abstract_socket(
        config::endpoint(),
        server,
        Arc::new(socket),
        Arc::new(TokioRuntime),
    )
}

impl Transport for Quic {
    fn send(&mut self, peer: PeerId, frame: &Frame) {
        // quinn soon drops what it has sent, and then this takes the same memory back.
        self.outgoing.reserve(2 * LARGEST_FRAME);
        frame.encode(&mut self.outgoing);
        self.unsent
            .push((peer, self.outgoing.split().freeze(), frame.is_control()));
    }

    fn receive(&mut self, wait: Wait) -> io::Result<Option<(PeerId, Frame<'_>)>> {
        match self.next_event(wait)? {
            Some(Event::Frame(peer, bytes)) => {
                self.incoming = bytes;
                let frame = Frame::decode(&self.incoming).ok();
                self.malformed += u64::from(frame.is_none());
                return Ok(frame.map(|frame| (peer, frame)));
            }
            Some(Event::Opened(id, peer)) => drop(self.peers.insert(id, peer)),
            Some(Event::Closed(id)) => self.forget(id),
            None => {}
        }
        Ok(None)
    }

    fn address(&self, peer: PeerId) -> Option<SocketAddr> {
        self.peers.get(&peer).map(QuicPeer::address)
    }

    fn forget(&mut self, peer: PeerId) {
        if let Some(peer) = self.peers.remove(&peer) {
            peer.close();
        }
    }

    fn strays(&self) -> u64 {
        self.malformed + self.strays.count()
    }

    fn is_closed(&self) -> bool {
        self.peers.is_empty()
    }
}
