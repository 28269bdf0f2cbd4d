use std::{collections::HashSet, net::UdpSocket, sync::mpsc, thread, time::Instant};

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
    against_echo_on("127.0.0.1:0", protocol, key, client)
}

fn against_echo_on(
    address: &str,
    protocol: Protocol,
    key: Option<Key>,
    client: impl FnOnce(SocketAddr) + Send,
) -> u64 {
    let socket = bind(&resolve(address).unwrap()).unwrap();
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

/// A source's genuine first packet of QUIC, and a socket to send it from.
fn first_quic_packet() -> (Vec<u8>, UdpSocket) {
    let [relay, socket, sender] = [(); 3].map(|()| {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        socket
    });
    let through = relay.local_addr().unwrap();
    // The client gives up by itself.
    thread::spawn(move || quic::Quic::connect(socket, through, key(1).as_ref()).map(drop));
    let mut packet = vec![0; 2000];
    let length = relay.recv(&mut packet).unwrap();
    packet.truncate(length);
    (packet, sender)
}

#[test]
fn a_quic_handshake_from_an_unproven_address_draws_less_than_it_sent() {
    against_echo(Protocol::Quic, key(1), |address| {
        let (packet, stranger) = first_quic_packet();
        stranger.send_to(&packet, address).unwrap();
        assert!(stranger.recv(&mut [0; 2000]).unwrap() < packet.len() / 4);
    });
}

/// Among so many, quinn's default of 24 random bits repeats about 12 times, and 64 bits never.
#[test]
fn connection_ids_do_not_repeat() {
    against_echo(Protocol::Quic, key(1), |address| {
        let (packet, socket) = first_quic_packet();
        let (mut ids, mut retry) = (HashSet::new(), [0; 2000]);
        for _ in 0..20_000 {
            socket.send_to(&packet, address).unwrap();
            socket.recv(&mut retry).unwrap();
            // After the flags and the version come the source's id and ours, each with its length.
            let ours = &retry[6 + usize::from(retry[5])..];
            assert!(ids.insert(ours[1..=usize::from(ours[0])].to_vec()));
        }
    });
}

fn numbered(number: usize, padding: u16) -> Frame<'static> {
    Frame::Pong {
        sent: Nanos(number as i64),
        clock: Nanos(0),
        padding,
    }
}

/// The next frame's sender and number.
fn next_numbered(transport: &mut dyn Transport) -> (PeerId, usize) {
    let start = Instant::now();
    loop {
        if let Some((peer, Frame::Pong { sent, .. })) = transport.receive(TICK).unwrap() {
            return (peer, sent.0 as usize);
        }
        assert!(start.elapsed() < PATIENCE, "a frame was lost");
    }
}

#[test]
fn a_source_that_wakes_to_a_burst_answers_each_poll_at_once() {
    for protocol in BOTH {
        let socket = bind(&resolve("127.0.0.1:0").unwrap()).unwrap();
        let address = socket.local_addr().unwrap();
        // Fewer where the system keeps sockets' buffers small.
        let granted = socket2::SockRef::from(&socket).recv_buffer_size().unwrap();
        let burst = (granted / 4096).min(1024);
        let mut hub = listen(protocol, socket, None).unwrap();
        let ((go_on, may_go_on), (done, is_done)) = (mpsc::channel(), mpsc::channel());
        let source = thread::spawn(move || {
            let mut uplink = dial(protocol, &[address], None, PATIENCE).unwrap();
            // Over QUIC, the first frame on the stream opens the session.
            assert!(echoes(&mut *uplink, &Frame::Bye));
            done.send(()).unwrap();
            may_go_on.recv().unwrap();
            for number in 0..burst {
                assert_eq!(next_numbered(&mut *uplink).1, number);
                if number == 1 {
                    // The first answer must be out, though many polls are still to be read.
                    may_go_on.recv().unwrap();
                }
                uplink.send(BASE, &numbered(number, 1100));
            }
            uplink.receive(TICK).unwrap();
            done.send(()).unwrap();
            while may_go_on.try_recv() == Err(mpsc::TryRecvError::Empty) {
                uplink.receive(TICK).unwrap();
            }
        });
        let peer = loop {
            assert!(!source.is_finished());
            if let Some((peer, _)) = hub.receive(TICK).unwrap() {
                break peer;
            }
        };
        hub.send(peer, &Frame::Bye);
        while is_done.try_recv() == Err(mpsc::TryRecvError::Empty) {
            hub.receive(TICK).unwrap();
        }
        for number in 0..burst {
            hub.send(peer, &numbered(number, 0));
            hub.receive(Wait::No).unwrap();
        }
        go_on.send(()).unwrap();
        assert_eq!(next_numbered(&mut *hub), (peer, 0));
        go_on.send(()).unwrap();
        // Now the base station is the one that wakes to a burst.
        is_done.recv().unwrap();
        for number in 1..burst {
            assert_eq!(next_numbered(&mut *hub), (peer, number));
        }
        drop(go_on);
        source.join().unwrap();
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_base_station_on_every_address_answers_from_the_one_that_was_asked() {
    for (protocol, every) in BOTH
        .into_iter()
        .flat_map(|p| [(p, "[::]:0"), (p, "0.0.0.0:0")])
    {
        against_echo_on(every, protocol, key(1), |address| {
            let asked = SocketAddr::from(([127, 0, 0, 9], address.port()));
            let mut uplink = dial(protocol, &[asked], key(1).as_ref(), PATIENCE).unwrap();
            assert!(echoes(&mut *uplink, &Frame::Bye));
        });
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_link_local_address_takes_its_interface_by_name_or_number() {
    let expected: SocketAddr = "[fe80::1%1]:7".parse().unwrap();
    assert_eq!(resolve("[fe80::1%lo]:7").unwrap(), [expected]);
    assert_eq!(resolve("[fe80::1%1]:7").unwrap(), [expected]);
    for (address, cause) in [
        ("[fe80::1]:7", "needs this host's interface"),
        ("[fe80::1%absent0]:7", "one of this host's interfaces"),
    ] {
        let error = resolve(address).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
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
