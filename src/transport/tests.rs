use std::{net::UdpSocket, thread, time::Instant};

use super::*;
use crate::{
    model::Nanos,
    wire::{PONG_HEADER, VERSION},
};

const BOTH: [Protocol; 2] = [Protocol::Udp, Protocol::Quic];
const PATIENCE: Duration = Duration::from_secs(20);
const TICK: Wait = Wait::Roughly(Duration::from_millis(5));

fn key(byte: u8) -> Option<Key> {
    Some(Key([byte; 32]))
}

/// Runs `client` against a base station that echoes every frame. Returns the strays that it saw.
fn against_echo(
    protocol: Protocol,
    key: Option<Key>,
    client: impl FnOnce(SocketAddr) + Send,
) -> u64 {
    let socket = bind(&resolve("127.0.0.1:0").unwrap()).unwrap();
    let address = socket.local_addr().unwrap();
    let mut hub = listen(protocol, socket, key).unwrap();
    thread::scope(|scope| {
        let client = scope.spawn(move || client(address));
        while !client.is_finished() {
            let mut bytes = Vec::new();
            if let Some(peer) = hub
                .receive(TICK)
                .unwrap()
                .map(|(peer, frame)| (frame.encode(&mut bytes), peer).1)
            {
                hub.send(peer, &Frame::decode(&bytes).unwrap());
            }
        }
    });
    hub.strays()
}

fn echoes(uplink: &mut dyn Transport, frame: &Frame) -> bool {
    let start = Instant::now();
    uplink.send(BASE, frame);
    while start.elapsed() < PATIENCE {
        if let Some((_, echo)) = uplink.receive(TICK).unwrap() {
            return echo == *frame;
        }
    }
    false
}

#[test]
fn the_largest_chunk_gets_through() {
    for (protocol, key) in BOTH
        .into_iter()
        .flat_map(|protocol| [(protocol, None), (protocol, key(1))])
    {
        let strays = against_echo(protocol, key.clone(), |address| {
            let mut uplink = dial(protocol, &[address], key.as_ref(), PATIENCE).unwrap();
            let padding = (protocol.largest_chunk() as usize + CHUNK_HEADER - PONG_HEADER) as u16;
            assert!(echoes(&mut *uplink, &Frame::Bye));
            assert!(echoes(
                &mut *uplink,
                &Frame::Pong {
                    sent: Nanos(1),
                    clock: Nanos(2),
                    padding
                }
            ));
        });
        assert_eq!(strays, 0);
    }
}

#[test]
fn a_mismatch_names_its_cause() {
    let refusal = |base: (Protocol, Option<Key>), source: (Protocol, Option<Key>), cause: &str| {
        against_echo(base.0, base.1, |address| {
            let error = dial(source.0, &[address], source.1.as_ref(), PATIENCE)
                .err()
                .unwrap()
                .to_string();
            assert!(
                error.contains(cause) && error.contains(&address.to_string()),
                "{error}"
            );
        });
    };
    for protocol in BOTH {
        for (base, source) in [(key(1), key(2)), (key(1), None), (None, key(1))] {
            refusal((protocol, base), (protocol, source), "same --key-file");
        }
    }
    refusal(
        (Protocol::Udp, key(1)),
        (Protocol::Quic, key(1)),
        "--transport udp",
    );
    refusal(
        (Protocol::Quic, key(1)),
        (Protocol::Udp, key(1)),
        "--transport quic",
    );
}

#[test]
fn another_version_is_told_so() {
    let nonce = [7; 16];
    let mut packet = hello::hello(&nonce, None);
    packet[23] = VERSION + 1;
    let (_, rejection) = hello::judge(&packet, None).unwrap();
    let response = hello::response(&hello::rejection(&nonce, rejection.unwrap()), &nonce, None);
    assert!(
        matches!(response, Some(hello::Response::Rejected(why)) if why.cause().contains("protocol versions"))
    );
}

#[test]
fn an_offer_made_without_the_key_is_not_believed() {
    let offer = hello::Offer {
        source_nonce: [7; 16],
        base_nonce: [8; 16],
        session: 9,
    };
    let read = |maker: Option<Key>| {
        hello::response(
            &hello::offer(&offer, maker.as_ref()),
            &[7; 16],
            key(1).as_ref(),
        )
    };
    assert!(matches!(read(key(1)), Some(hello::Response::Offer(_))));
    assert!(
        [key(2), None]
            .into_iter()
            .all(|maker| matches!(read(maker), Some(hello::Response::Rejected(_))))
    );
}

#[test]
fn strays_are_counted_and_draw_no_larger_reply() {
    for protocol in BOTH {
        let strays = against_echo(protocol, key(1), |address| {
            let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
            socket.set_read_timeout(Some(PATIENCE)).unwrap();
            let greeting = hello::hello(&[1; 16], key(1).as_ref());
            for stray in [
                &b""[..],
                b"FD",
                b"\xc6FNET\0\0",
                &[0x46; 900],
                &greeting[..100],
                &greeting,
            ] {
                socket.send_to(stray, address).unwrap();
            }
            // Packets are served in order, so the first reply shows that only the hello drew one.
            let mut reply = [0; 2000];
            let length = socket.recv(&mut reply).unwrap();
            assert!(
                length < 100
                    && hello::response(&reply[..length], &[1; 16], key(1).as_ref()).is_some()
            );
        });
        assert_eq!(strays, 5);
    }
}

#[test]
fn a_quic_handshake_from_an_unproven_address_draws_less_than_it_sent() {
    against_echo(Protocol::Quic, key(1), |address| {
        let relay = UdpSocket::bind("127.0.0.1:0").unwrap();
        relay.set_read_timeout(Some(PATIENCE)).unwrap();
        let (through, socket) = (
            relay.local_addr().unwrap(),
            UdpSocket::bind("127.0.0.1:0").unwrap(),
        );
        // The client only supplies a genuine first packet, and gives up by itself.
        thread::spawn(move || quic::Quic::connect(socket, through, key(1).as_ref()).map(drop));
        let mut packet = [0; 2000];
        let sent = relay.recv(&mut packet).unwrap();
        let stranger = UdpSocket::bind("127.0.0.1:0").unwrap();
        stranger.set_read_timeout(Some(PATIENCE)).unwrap();
        stranger.send_to(&packet[..sent], address).unwrap();
        assert!(stranger.recv(&mut packet).unwrap() < sent / 4);
    });
}

#[test]
fn each_address_is_tried_and_named() {
    let silent = UdpSocket::bind("127.0.0.1:0").unwrap();
    let dead = silent.local_addr().unwrap();
    against_echo(Protocol::Udp, None, |address| {
        assert_eq!(
            dial(Protocol::Udp, &[dead, address], None, PATIENCE)
                .unwrap()
                .address(BASE),
            Some(address)
        );
    });
    let other = SocketAddr::from((std::net::Ipv6Addr::LOCALHOST, dead.port()));
    let error = dial(Protocol::Udp, &[dead, other], None, Duration::ZERO)
        .err()
        .unwrap()
        .to_string();
    assert!(
        error.contains(&dead.to_string()) && error.contains(&other.to_string()),
        "{error}"
    );
}
