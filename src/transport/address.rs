//! From `host:port` to addresses and a bound socket.

use std::{
    io,
    net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket},
};

use socket2::{Domain, Socket, Type};

use crate::{
    error::{Error, Result},
    text::excerpt,
};

/// Room for a thousand packets and more: sources that join at once, or the polls in flight to a
/// source that has stalled, and its answers.
const BUFFER_BYTES: usize = 4 << 20;

/// Every address of `host:port`, at least one.
pub fn resolve(address: &str) -> Result<Vec<SocketAddr>> {
    let refuse = |cause: String| Error::input(format!("`{}` {cause}", excerpt(address)));
    // Only the system's resolver knows interfaces by name, and it takes no brackets.
    let found = match split_scoped(address) {
        Some(host_and_port) => host_and_port.to_socket_addrs(),
        None => address.to_socket_addrs(),
    };
    match found.map(Vec::from_iter) {
        Ok(addresses) if !addresses.is_empty() && addresses.iter().all(lacks_scope) => Err(refuse(
            "is link-local, so it needs this host's interface, as in [fe80::1%eth0]:7000".into(),
        )),
        Ok(addresses) if !addresses.is_empty() => Ok(addresses),
        Ok(_) => Err(refuse("has no address".into())),
        Err(error) if error.kind() == io::ErrorKind::InvalidInput => Err(refuse(
            "is not HOST:PORT, as in 127.0.0.1:7000 or [::1]:7000".into(),
        )),
        Err(_) if split_scoped(address).is_some() => Err(refuse(
            "is not a link-local address with one of this host's interfaces after the %".into(),
        )),
        Err(error) => Err(refuse(format!("cannot be resolved: {error}"))),
    }
}

/// The host and port of `[address%interface]:port`.
fn split_scoped(address: &str) -> Option<(&str, u16)> {
    let (host, port) = address.strip_prefix('[')?.rsplit_once("]:")?;
    host.contains('%').then_some((host, port.parse().ok()?))
}

fn lacks_scope(address: &SocketAddr) -> bool {
    matches!(address, SocketAddr::V6(v6) if v6.ip().is_unicast_link_local() && v6.scope_id() == 0)
}

/// Binds the first of `addresses` that this host has. `[::]` takes IPv4 as well.
pub fn bind(addresses: &[SocketAddr]) -> Result<UdpSocket> {
    let mut failures = Vec::new();
    for &address in addresses {
        match bind_one(address) {
            Ok(socket) => return Ok(socket),
            // Going on to the next address would split the sources between two base stations.
            Err(error) if error.kind() == io::ErrorKind::AddrInUse => {
                return Err(Error::failure(format!(
                    "cannot listen on {address}: the port is in use; choose another, or port 0 \
                     for a free one"
                )));
            }
            Err(error) => failures.push(format!("{address}: {error}")),
        }
    }
    Err(Error::failure(format!(
        "cannot listen on {}",
        failures.join("; ")
    )))
}

fn bind_one(address: SocketAddr) -> io::Result<UdpSocket> {
    let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
    if address.is_ipv6() {
        socket.set_only_v6(false)?;
    }
    enlarge(&socket, Socket::set_recv_buffer_size);
    socket.bind(&address.into())?;
    Ok(socket.into())
}

/// A source's socket, on a free port, for talking to `base`.
pub fn open_towards(base: SocketAddr) -> io::Result<UdpSocket> {
    let any: SocketAddr = match base {
        SocketAddr::V4(_) => (Ipv4Addr::UNSPECIFIED, 0).into(),
        SocketAddr::V6(_) => (Ipv6Addr::UNSPECIFIED, 0).into(),
    };
    let socket = Socket::from(UdpSocket::bind(any)?);
    enlarge(&socket, Socket::set_recv_buffer_size);
    enlarge(&socket, Socket::set_send_buffer_size);
    Ok(socket.into())
}

/// Linux grants what it can. The BSDs refuse what is over their limit, so less is asked for.
fn enlarge(socket: &Socket, set_size: fn(&Socket, usize) -> io::Result<()>) {
    let mut bytes = BUFFER_BYTES;
    while bytes >= 256 << 10 && set_size(socket, bytes).is_err() {
        bytes /= 2;
    }
}
