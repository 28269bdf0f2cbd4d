//! The base station's polls and the answers to them, as pcapng.
//!
//! Frames are taken above the transport, where they are plain and where the loss layer acts. Each
//! is written as the keyless UDP transport would send it, under made-up IP and UDP headers.

use std::{
    fs::File,
    io::{BufWriter, Write},
    net::{IpAddr, SocketAddr},
    time::Duration,
};

use pcap_file::{
    DataLink,
    pcapng::{
        PcapNgWriter,
        blocks::{
            enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption},
            interface_description::{
                InterfaceDescriptionBlock, InterfaceDescriptionOption, InterfaceTsResolution,
            },
            opt_common::CommonOption,
        },
    },
};

use crate::wire::PeerId;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

pub struct Packet {
    /// Since the Unix epoch.
    pub time: Duration,
    pub from: SocketAddr,
    pub to: SocketAddr,
    pub peer: PeerId,
    pub frame: Vec<u8>,
    /// What the loss layer or the clock did to it.
    pub comment: Option<&'static str>,
}

pub struct Capture {
    writer: PcapNgWriter<BufWriter<File>>,
    packets: u64,
}

impl Capture {
    pub fn new(file: File) -> Result<Self> {
        let mut writer = PcapNgWriter::new(BufWriter::new(file))?;
        let nanoseconds = InterfaceDescriptionOption::IfTsResol(InterfaceTsResolution::NANO);
        writer.write_pcapng_block(InterfaceDescriptionBlock {
            linktype: DataLink::RAW,
            snaplen: 0,
            options: vec![nanoseconds],
        })?;
        let mut capture = Self { writer, packets: 0 };
        capture.flush()?;
        Ok(capture)
    }

    pub fn write(&mut self, packet: &Packet) -> Result<()> {
        self.packets += 1;
        let payload = [
            &b"FD"[..],
            &packet.peer.0.to_be_bytes(),
            &self.packets.to_be_bytes(),
            &packet.frame,
        ]
        .concat();
        let data = datagram(packet.from, packet.to, &payload);
        let comment = packet
            .comment
            .map(|comment| EnhancedPacketOption::Common(CommonOption::Comment(comment.into())));
        let block = EnhancedPacketBlock {
            interface_id: 0,
            timestamp: packet.time,
            original_len: data.len() as u32,
            data: data.into(),
            options: comment.into_iter().collect(),
        };
        self.writer.write_pcapng_block(block)?;
        Ok(())
    }

    pub fn flush(&mut self) -> Result<()> {
        Ok(self.writer.get_mut().flush()?)
    }
}

fn datagram(from: SocketAddr, to: SocketAddr, payload: &[u8]) -> Vec<u8> {
    let v6 = |ip| match ip {
        IpAddr::V4(ip) => ip.to_ipv6_mapped().octets(),
        IpAddr::V6(ip) => ip.octets(),
    };
    let builder = match (from.ip(), to.ip()) {
        (IpAddr::V4(from), IpAddr::V4(to)) => {
            etherparse::PacketBuilder::ipv4(from.octets(), to.octets(), 64)
        }
        (from, to) => etherparse::PacketBuilder::ipv6(v6(from), v6(to), 64),
    };
    let mut bytes = Vec::new();
    // Only a payload over 64 KiB is refused, and no datagram carried one.
    let _ = builder
        .udp(from.port(), to.port())
        .write(&mut bytes, payload);
    bytes
}
