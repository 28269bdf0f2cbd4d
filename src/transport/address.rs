//! From `host:port` to addresses and a bound socket.

use std::{
    io,
    net::{SocketAddr, ToSocketAddrs, UdpSocket},
};

use socket2::{Domain, Socket, Type};

use crate::{
    error::{Error, Result},
    text::excerpt,
};

/// Every address of `host:port`, at least one.
pub fn resolve(address: &str) -> Result<Vec<SocketAddr>> {
    let refuse = |cause: String| Error::input(format!("`{}` {cause}", excerpt(address)));
    match address.to_socket_addrs().map(Vec::from_iter) {
        Ok(addresses) if !addresses.is_empty() => Ok(addresses),
        Ok(_) => Err(refuse("has no address".into())),
        Err(error) if error.kind() == io::ErrorKind::InvalidInput => Err(refuse(
            "is not HOST:PORT, as in 127.0.0.1:7000 or [::1]:7000".into(),
        )),
        Err(error) => Err(refuse(format!("cannot be resolved: {error}"))),
    }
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
                    "cannot listen on {address}: the port is in use; choose another, or port 0 for a free one"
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
    // For many sources joining at once. The system may grant less, and joins are retried.
    let _ = socket.set_recv_buffer_size(4 << 20);
    socket.bind(&address.into())?;
    Ok(socket.into())
}
