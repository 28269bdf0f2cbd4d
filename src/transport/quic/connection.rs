//! The tasks that open a connection and move its frames.

use std::{io, net::SocketAddr, sync::Arc, time::Duration};

use bytes::Bytes;
use futures_util::{SinkExt, StreamExt};
use quinn::{Connecting, Connection, ConnectionError, Endpoint, Incoming, RecvStream, SendStream};
use tokio::{sync::mpsc, time::timeout};
use tokio_util::codec::LengthDelimitedCodec;

use super::{Strays, scope};
use crate::{
    transport::{BASE, hello::Rejection},
    wire::PeerId,
};

const HANDSHAKE: Duration = Duration::from_secs(30);

pub enum Event {
    Opened(PeerId, QuicPeer),
    Frame(PeerId, Bytes),
    Closed(PeerId),
}

pub struct QuicPeer {
    connection: Connection,
    control: mpsc::Sender<Bytes>,
}

impl QuicPeer {
    /// What is refused here is lost, and the protocol above asks again.
    pub fn send(&self, frame: Bytes, on_stream: bool) {
        if on_stream {
            let _ = self.control.try_send(frame);
        } else {
            let _ = self.connection.send_datagram(frame);
        }
    }

    pub fn address(&self) -> SocketAddr {
        scope::unfold(self.connection.remote_address())
    }

    pub fn close(&self) {
        self.connection.close(0u8.into(), b"");
    }
}

pub async fn connect(connecting: Connecting, events: mpsc::Sender<Event>) -> io::Result<QuicPeer> {
    let connection = timeout(HANDSHAKE, connecting)
        .await?
        .map_err(|error| io::Error::other(explain(&error)))?;
    let stream = connection.open_bi().await?;
    let (control, queue) = mpsc::channel(16);
    serve(BASE, connection.clone(), stream, queue, events);
    Ok(QuicPeer {
        connection,
        control,
    })
}

pub async fn accept_all(endpoint: Endpoint, strays: Arc<Strays>, events: mpsc::Sender<Event>) {
    let mut accepted = 0;
    while let Some(incoming) = endpoint.accept().await {
        if incoming.remote_address_validated() {
            accepted += 1;
            tokio::spawn(accept(
                PeerId(accepted),
                incoming,
                strays.clone(),
                events.clone(),
            ));
        } else {
            // A retry is shorter than the packet that drew it. The handshake is not.
            let _ = incoming.retry();
        }
    }
}

async fn accept(id: PeerId, incoming: Incoming, strays: Arc<Strays>, events: mpsc::Sender<Event>) {
    let address = incoming.remote_address();
    strays.expect(address);
    let opening = async {
        let connection = incoming.await?;
        Ok((connection.accept_bi().await?, connection))
    };
    match timeout(HANDSHAKE, opening)
        .await
        .unwrap_or(Err(ConnectionError::TimedOut))
    {
        Ok((stream, connection)) => {
            let (control, queue) = mpsc::channel(16);
            let _ = events
                .send(Event::Opened(
                    id,
                    QuicPeer {
                        connection: connection.clone(),
                        control,
                    },
                ))
                .await;
            serve(id, connection, stream, queue, events);
        }
        Err(error) => {
            if strays.turn_away(address) {
                let address = scope::unfold(address);
                tracing::warn!("turned {address} away: {}", explain(&error));
            }
        }
    }
}

fn serve(
    id: PeerId,
    connection: Connection,
    (send, receive): (SendStream, RecvStream),
    mut queue: mpsc::Receiver<Bytes>,
    events: mpsc::Sender<Event>,
) {
    let mut framing = LengthDelimitedCodec::builder();
    framing.length_field_type::<u16>().max_frame_length(4096);
    let (mut writer, mut reader) = (framing.new_write(send), framing.new_read(receive));
    tokio::spawn(async move {
        while let Some(frame) = queue.recv().await
            && writer.send(frame).await.is_ok()
        {}
    });
    let from_stream = events.clone();
    tokio::spawn(async move {
        while let Some(Ok(frame)) = reader.next().await
            && from_stream
                .send(Event::Frame(id, frame.freeze()))
                .await
                .is_ok()
        {}
    });
    tokio::spawn(async move {
        while let Ok(frame) = connection.read_datagram().await
            && events.send(Event::Frame(id, frame)).await.is_ok()
        {}
        let _ = events.send(Event::Closed(id)).await;
    });
}

/// Names the likely cause of a failed handshake. QUIC reports TLS alert n as error 0x100 + n.
fn explain(error: &ConnectionError) -> String {
    const NO_APPLICATION_PROTOCOL: u64 = 0x100 + 120;
    let code = match error {
        ConnectionError::TransportError(error) => u64::from(error.code),
        ConnectionError::ConnectionClosed(close) => u64::from(close.error_code),
        _ => 0,
    };
    match code {
        NO_APPLICATION_PROTOCOL => Rejection::Version.cause().into(),
        0x100..0x200 => Rejection::WrongKey.cause().into(),
        _ => error.to_string(),
    }
}
