//! How a source finds its base station, which may not have started yet.

use std::{
    net::{SocketAddr, UdpSocket},
    time::{Duration, Instant},
};

use rustix::event::PollFlags;

use super::{
    Key, Protocol, Transport,
    address::open_towards,
    hello::{self, Response},
    key::random,
    quic::Quic,
    udp::Uplink,
};
use crate::{
    error::{Context, Error, Result},
    platform,
    text::exact_duration,
};

/// Connects to the first of `addresses` that answers within `wait`.
pub fn dial(
    protocol: Protocol,
    addresses: &[SocketAddr],
    key: Option<&Key>,
    wait: Duration,
) -> Result<Box<dyn Transport>> {
    let (socket, address, response) = greet(addresses, key, wait)?;
    let place = format!("cannot join {address}");
    let other = |name: &str| {
        Err(format!(
            "the base station there uses {}; pass --transport {name}",
            name.to_uppercase()
        ))
        .or_fail(&place)
    };
    match (protocol, response) {
        (Protocol::Udp, Response::Offer(offer)) => {
            Ok(Box::new(Uplink::new(socket, &offer, key).or_fail(&place)?))
        }
        (Protocol::Udp, Response::Rejected(rejection)) => Err(rejection.cause()).or_fail(&place),
        (Protocol::Udp, Response::Quic) => other("quic"),
        (Protocol::Quic, Response::Quic) => Ok(Box::new(
            Quic::connect(open_towards(address).or_fail(&place)?, address, key).or_fail(&place)?,
        )),
        (Protocol::Quic, _) => other("udp"),
    }
}

/// Says hello to every address, again and again, until one responds.
fn greet(
    addresses: &[SocketAddr],
    key: Option<&Key>,
    wait: Duration,
) -> Result<(UdpSocket, SocketAddr, Response)> {
    let (start, nonce) = (Instant::now(), random()?);
    let packet = hello::hello(&nonce, key);
    let mut attempts: Vec<(SocketAddr, Option<UdpSocket>, String)> = addresses
        .iter()
        .map(|&address| (address, None, "no answer".into()))
        .collect();
    let mut buffer = [0; 1500];
    loop {
        for (address, kept, trouble) in &mut attempts {
            let mut attempt = || {
                let socket = match kept {
                    Some(socket) => socket,
                    None => kept.insert(open_towards(*address).and_then(|socket| {
                        socket
                            .connect(*address)
                            .and(socket.set_nonblocking(true))
                            .and(Ok(socket))
                    })?),
                };
                socket.send(&packet)?;
                let pause = Duration::from_millis(200) / addresses.len() as u32;
                let length = if platform::wait_for(&*socket, PollFlags::IN, pause)? {
                    socket.recv(&mut buffer)?
                } else {
                    0
                };
                Ok::<_, std::io::Error>(hello::response(&buffer[..length], &nonce, key))
            };
            match attempt() {
                Ok(Some(response)) => {
                    if let Some(socket) = kept.take() {
                        return Ok((socket, *address, response));
                    }
                }
                Ok(None) => {}
                Err(error) => *trouble = error.to_string(),
            }
        }
        if start.elapsed() >= wait {
            let tried: Vec<String> = attempts
                .iter()
                .map(|(address, _, trouble)| format!("{address}: {trouble}"))
                .collect();
            return Err(Error::failure(format!(
                "no base station answered within {} ({}); check that it runs, listens on that \
                 address, and that UDP gets through",
                exact_duration(wait),
                tried.join("; ")
            )));
        }
        std::thread::sleep(Duration::from_millis(50));
    }
}
