//! Sends an IPv4 packet from a chosen address with `IP_PKTINFO`.
//!
//! macOS heeds no other control message for this, even on an IPv6 socket, and quinn sends others.

use std::{
    io::{self, IoSlice},
    net::{Ipv4Addr, SocketAddr},
    os::fd::AsFd,
};

use socket2::{MsgHdr, SockAddr, SockRef};

pub fn send(socket: impl AsFd, packet: &[u8], from: Ipv4Addr, to: SocketAddr) -> io::Result<()> {
    let (to, buffers, control) = (SockAddr::from(to), [IoSlice::new(packet)], control(from));
    let message = MsgHdr::new()
        .with_addr(&to)
        .with_buffers(&buffers)
        .with_control(&control);
    SockRef::from(&socket).sendmsg(&message, 0).map(drop)
}

#[expect(
    unsafe_code,
    reason = "rustix and socket2 cannot make this control message"
)]
fn control(from: Ipv4Addr) -> Vec<u8> {
    let info = libc::in_pktinfo {
        ipi_ifindex: 0,
        ipi_spec_dst: libc::in_addr {
            s_addr: u32::from_ne_bytes(from.octets()),
        },
        ipi_addr: libc::in_addr { s_addr: 0 },
    };
    let size = size_of_val(&info) as u32;
    // SAFETY: both structures are integers with no gaps, so zeros are valid. `CMSG_SPACE` has room
    // for the header and, from `CMSG_LEN(0)` on, the data. Neither write needs alignment.
    unsafe {
        let mut header: libc::cmsghdr = std::mem::zeroed();
        header.cmsg_len = libc::CMSG_LEN(size) as _;
        header.cmsg_level = libc::IPPROTO_IP;
        header.cmsg_type = libc::IP_PKTINFO;
        let mut bytes = vec![0; libc::CMSG_SPACE(size) as usize];
        let start: *mut u8 = bytes.as_mut_ptr();
        start.cast::<libc::cmsghdr>().write_unaligned(header);
        let data = start.add(libc::CMSG_LEN(0) as usize);
        data.cast::<libc::in_pktinfo>().write_unaligned(info);
        bytes
    }
}
