//! quinn, set up so that it does not reshape the slots.

use std::{
    any::Any,
    io,
    sync::Arc,
    time::{Duration, Instant},
};

use quinn::{
    AckFrequencyConfig, ClientConfig, ConnectionIdGenerator, EndpointConfig, ServerConfig,
    TransportConfig,
    congestion::{Controller, ControllerFactory},
    crypto::rustls::{QuicClientConfig, QuicServerConfig},
};
use quinn_proto::RandomConnectionIdGenerator;

use super::identity;
use crate::transport::Key;

/// What a datagram holds in QUIC's smallest packet, of 1200 bytes. Packets stay at that size:
/// a discovered MTU may shrink again under loss, in the middle of a run.
pub const LARGEST_FRAME: usize = 1162;

/// Holds twice the 1024 polls that may be in flight to one source, or their answers, with what
/// quinn adds to each. It is only a limit: memory is taken as datagrams wait.
const DATAGRAM_BUFFER: usize = 2048 * (LARGEST_FRAME + 64);

pub fn endpoint() -> EndpointConfig {
    let mut config = EndpointConfig::default();
    config.cid_generator(connection_ids);
    config
}

/// quinn's default ids have only 24 random bits, and the one in a Retry is not checked against
/// those in use. Among a thousand sources, one would often be taken for another and never get in.
fn connection_ids() -> Box<dyn ConnectionIdGenerator> {
    Box::new(RandomConnectionIdGenerator::new(8))
}

pub fn server(key: Option<&Key>) -> io::Result<ServerConfig> {
    let tls = QuicServerConfig::try_from(identity::base(key).map_err(io::Error::other)?)
        .map_err(io::Error::other)?;
    let mut config = ServerConfig::with_crypto(Arc::new(tls));
    config.transport_config(transport());
    Ok(config)
}

pub fn client(key: Option<&Key>) -> io::Result<ClientConfig> {
    let tls = QuicClientConfig::try_from(identity::source(key).map_err(io::Error::other)?)
        .map_err(io::Error::other)?;
    let mut config = ClientConfig::new(Arc::new(tls));
    config.transport_config(transport());
    Ok(config)
}

fn transport() -> Arc<TransportConfig> {
    // Nothing waits for an acknowledgement, and each one sent alone costs a packet and a wake-up.
    let mut acks = AckFrequencyConfig::default();
    acks.ack_eliciting_threshold(32u8.into())
        .reordering_threshold(0u8.into());
    let mut config = TransportConfig::default();
    config
        .congestion_controller_factory(Arc::new(Unlimited))
        .ack_frequency_config(Some(acks))
        .mtu_discovery_config(None)
        // Nothing goes stale in here, since nothing holds quinn back from sending it all.
        .datagram_send_buffer_size(DATAGRAM_BUFFER)
        .datagram_receive_buffer_size(Some(DATAGRAM_BUFFER))
        // The roster and the source keep their own watch, the same on both transports.
        .max_idle_timeout(None)
        .initial_rtt(Duration::from_millis(20))
        .max_concurrent_bidi_streams(1u8.into())
        .max_concurrent_uni_streams(0u8.into());
    Arc::new(config)
}

/// No congestion control, which is sound because polling allows one chunk a slot.
struct Unlimited;

/// quinn also stops pacing once the window is past 32 bits.
const WINDOW: u64 = 1 << 40;

impl Controller for Unlimited {
    fn on_congestion_event(&mut self, _: Instant, _: Instant, _: bool, _: u64) {}

    fn on_mtu_update(&mut self, _: u16) {}

    fn window(&self) -> u64 {
        WINDOW
    }

    fn initial_window(&self) -> u64 {
        WINDOW
    }

    fn clone_box(&self) -> Box<dyn Controller> {
        Box::new(Self)
    }

    fn into_any(self: Box<Self>) -> Box<dyn Any> {
        self
    }
}

impl ControllerFactory for Unlimited {
    fn build(self: Arc<Self>, _: Instant, _: u16) -> Box<dyn Controller> {
        Box::new(Self)
    }
}
