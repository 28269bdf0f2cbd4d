//! Frames as a capture records them.

use std::{
    net::{IpAddr, Ipv4Addr, SocketAddr},
    time::{Duration, SystemTime},
};

use super::exchange::Exchange;
use crate::{emulator::Reception, model::Nanos, store::Packet, wire::PeerId};

pub struct Tap {
    /// The base station's.
    pub address: SocketAddr,
    /// The start of slot 1.
    pub started: SystemTime,
}

impl Tap {
    pub fn comment(reception: Reception) -> Option<&'static str> {
        match reception {
            Reception::OnTime => None,
            Reception::Late => Some("late"),
            Reception::Dropped => Some("injected drop"),
            Reception::Delayed => Some("injected delay"),
            Reception::Ignored => Some("repeat"),
        }
    }

    /// `None` if the peer has gone.
    pub fn packet(
        &self,
        exchange: &Exchange,
        peer: PeerId,
        frame: Vec<u8>,
        now: Nanos,
        outward: bool,
        comment: Option<&'static str>,
    ) -> Option<Packet> {
        let mut remote = exchange.transport.address(peer)?;
        remote.set_ip(remote.ip().to_canonical());
        let mut local = self.address;
        if remote.is_ipv4() && local.ip().is_unspecified() {
            local.set_ip(IpAddr::V4(Ipv4Addr::UNSPECIFIED));
        }
        let (from, to) = if outward {
            (local, remote)
        } else {
            (remote, local)
        };
        let started = self.started.duration_since(SystemTime::UNIX_EPOCH);
        Some(Packet {
            time: started.unwrap_or(Duration::ZERO) + now.since(Nanos(0)),
            from,
            to,
            peer,
            frame,
            comment,
        })
    }
}
