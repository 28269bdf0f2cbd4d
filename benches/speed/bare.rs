//! The baselines over sockets: a poll and a reply of freshnet's sizes, and nothing else.

use std::{
    net::{SocketAddr, UdpSocket},
    process::{Child, Command},
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use bytes::Bytes;
use quinn::{
    ClientConfig, Endpoint, ServerConfig,
    rustls::{RootCertStore, pki_types::PrivatePkcs8KeyDer},
};

/// The first argument of this program when it is a baseline's source.
pub const ECHO: &str = "echo";
const PROCESSES: usize = 10;
/// The frames. Over UDP each also has an envelope.
const POLL: usize = 45;
const REPLY: usize = 73 + 1024;
const ENVELOPE: usize = 34;

struct Sources(Vec<Child>);

impl Sources {
    fn start(transport: &str, address: &str) -> Self {
        let start = |_| {
            Command::new(std::env::current_exe().unwrap())
                .args([ECHO, transport, address])
                .spawn()
                .unwrap()
        };
        Self((0..PROCESSES).map(start).collect())
    }
}

impl Drop for Sources {
    fn drop(&mut self) {
        for child in &mut self.0 {
            child.kill().and_then(|()| child.wait()).unwrap();
        }
    }
}

fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap()
}

pub fn echo(transport: &str, address: &str) {
    if transport == "udp" {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.connect(address).unwrap();
        socket
            .set_read_timeout(Some(Duration::from_secs(30)))
            .unwrap();
        let mut buffer = [0; 2048];
        while socket
            .send(&buffer[..REPLY + ENVELOPE])
            .and_then(|_| socket.recv(&mut buffer))
            .is_ok()
        {}
        return;
    }
    let (address, certificate) = address.split_once('/').unwrap();
    let mut roots = RootCertStore::empty();
    roots.add(hex::decode(certificate).unwrap().into()).unwrap();
    runtime().block_on(async {
        let endpoint = Endpoint::client("127.0.0.1:0".parse().unwrap()).unwrap();
        let config = ClientConfig::with_root_certificates(Arc::new(roots)).unwrap();
        let connection = endpoint
            .connect_with(config, address.parse().unwrap(), "localhost")
            .unwrap()
            .await
            .unwrap();
        while connection.read_datagram().await.is_ok() {
            connection
                .send_datagram(Bytes::from_static(&[0; REPLY]))
                .unwrap();
        }
    });
}

fn udp_sources() -> (UdpSocket, Vec<SocketAddr>, Sources) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let sources = Sources::start("udp", &socket.local_addr().unwrap().to_string());
    let addresses = (0..PROCESSES)
        .map(|_| socket.recv_from(&mut [0; 2048]).unwrap().1)
        .collect();
    (socket, addresses, sources)
}

/// Round trips a second, on blocking sockets, to each process in turn.
pub fn udp_rate(trips: usize) -> f64 {
    let (socket, addresses, _sources) = udp_sources();
    let (start, mut buffer) = (Instant::now(), [0; 2048]);
    for address in addresses.iter().cycle().take(trips) {
        socket.send_to(&buffer[..POLL + ENVELOPE], address).unwrap();
        socket.recv_from(&mut buffer).unwrap();
    }
    trips as f64 / start.elapsed().as_secs_f64()
}

/// The same over quinn's datagrams, as it comes, with one thread in each process.
pub fn quic_rate(trips: usize) -> f64 {
    let identity = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    let secret = PrivatePkcs8KeyDer::from(identity.signing_key.serialize_der());
    let config =
        ServerConfig::with_single_cert(vec![identity.cert.der().clone()], secret.into()).unwrap();
    runtime().block_on(async {
        let endpoint = Endpoint::server(config, "127.0.0.1:0".parse().unwrap()).unwrap();
        let _sources = Sources::start(
            "quic",
            &format!(
                "{}/{}",
                endpoint.local_addr().unwrap(),
                hex::encode(identity.cert.der())
            ),
        );
        let mut connections = Vec::new();
        while connections.len() < PROCESSES {
            connections.push(endpoint.accept().await.unwrap().await.unwrap());
        }
        let start = Instant::now();
        for connection in connections.iter().cycle().take(trips) {
            connection
                .send_datagram(Bytes::from_static(&[0; POLL]))
                .unwrap();
            connection.read_datagram().await.unwrap();
        }
        trips as f64 / start.elapsed().as_secs_f64()
    })
}

/// The percentage of slots that a spinning loop never gets to poll in.
pub fn missed_percent(slot: Duration, slots: u64) -> f64 {
    let (socket, addresses, _sources) = udp_sources();
    socket.set_nonblocking(true).unwrap();
    let (start, mut buffer) = (Instant::now(), [0; 2048]);
    let (mut next, mut polled) = (0, 0);
    loop {
        let current = (start.elapsed().as_nanos() / slot.as_nanos()) as u64;
        if current >= slots {
            return 100.0 * (slots - polled) as f64 / slots as f64;
        } else if current >= next {
            socket
                .send_to(
                    &buffer[..POLL + ENVELOPE],
                    addresses[polled as usize % PROCESSES],
                )
                .unwrap();
            (next, polled) = (current + 1, polled + 1);
        } else if socket.recv_from(&mut buffer).is_err() {
            thread::yield_now();
        }
    }
}
