//! Hides the scope of a link-local address from quinn.
//!
//! Its Retry token holds an address without the scope, and so never matches one that has it. Such
//! an address has 54 bits of zeros, and quinn is shown one with the scope written into those.

use std::net::{Ipv6Addr, SocketAddr, SocketAddrV6};

const LINK_LOCAL: u32 = 0xfe80_0000;
/// A multicast prefix, which no real peer has.
const FOLDED: u32 = 0xff80_0000;

/// The address to show quinn.
pub fn fold(address: SocketAddr) -> SocketAddr {
    match address {
        SocketAddr::V6(v6) if split(v6.ip()) == (LINK_LOCAL, 0) => {
            rebuild(v6, FOLDED, v6.scope_id(), 0)
        }
        _ => address,
    }
}

/// The real address behind one of quinn's.
pub fn unfold(address: SocketAddr) -> SocketAddr {
    match address {
        SocketAddr::V6(v6) if split(v6.ip()).0 == FOLDED => {
            rebuild(v6, LINK_LOCAL, 0, split(v6.ip()).1)
        }
        _ => address,
    }
}

/// The first 32 bits, and the next.
fn split(ip: &Ipv6Addr) -> (u32, u32) {
    ((ip.to_bits() >> 96) as u32, (ip.to_bits() >> 64) as u32)
}

fn rebuild(address: SocketAddrV6, first: u32, second: u32, scope: u32) -> SocketAddr {
    let host = u128::from(address.ip().to_bits() as u64);
    let ip = Ipv6Addr::from_bits(u128::from(first) << 96 | u128::from(second) << 64 | host);
    SocketAddrV6::new(ip, address.port(), 0, scope).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scope_survives_being_left_out() {
        for text in [
            "[fe80::1%1]:7",
            "[fe80::a:b:c:d%4000000000]:7",
            "[2001:db8::1]:7",
            "192.0.2.1:7",
        ] {
            let address: SocketAddr = text.parse().unwrap();
            let in_token = SocketAddr::new(fold(address).ip(), 7);
            assert_eq!((in_token, unfold(in_token)), (fold(address), address));
        }
    }
}
