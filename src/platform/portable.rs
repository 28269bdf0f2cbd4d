//! The items of `linux.rs` for other Unix systems: coarser timers, and no placement.

use std::{io, net::UdpSocket, os::fd::AsFd, time::Duration};

use quinn::udp::{Transmit, UdpSocketState};

use crate::model::Nanos;

#[cfg(any(target_vendor = "apple", target_os = "linux"))]
#[path = "packet_info.rs"]
mod packet_info;

pub const SHORT_BATCH_DRAINS: bool = false;

/// On macOS, `CLOCK_MONOTONIC` moves in whole microseconds.
#[cfg(target_vendor = "apple")]
const CLOCK: libc::clockid_t = libc::CLOCK_UPTIME_RAW;
#[cfg(not(target_vendor = "apple"))]
const CLOCK: libc::clockid_t = libc::CLOCK_MONOTONIC;

#[expect(unsafe_code, reason = "rustix does not name macOS's raw clock")]
#[allow(
    clippy::useless_conversion,
    reason = "the fields are narrower on some systems"
)]
pub fn now() -> Nanos {
    // SAFETY: a `timespec` is integers, so zeros are valid, and the call only writes to it.
    let time = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        libc::clock_gettime(CLOCK, &mut time);
        time
    };
    Nanos(i64::from(time.tv_sec) * 1_000_000_000 + i64::from(time.tv_nsec))
}

/// `poll` takes whole milliseconds, and rounding up would start slots late. The caller spins
/// through what is left, so a process that shares the core is let in first.
pub(super) fn poll_limit(limit: Duration) -> Duration {
    let whole = Duration::new(limit.as_secs(), limit.subsec_millis() * 1_000_000);
    if whole.is_zero() {
        std::thread::yield_now();
    }
    whole
}

pub fn send_from(socket: impl AsFd, state: &UdpSocketState, transmit: &Transmit) -> io::Result<()> {
    #[cfg(any(target_vendor = "apple", target_os = "linux"))]
    if let Some(std::net::IpAddr::V4(from)) = transmit.src_ip.map(|ip| ip.to_canonical()) {
        let length = transmit.segment_size.unwrap_or(transmit.contents.len());
        for packet in transmit.contents.chunks(length.max(1)) {
            packet_info::send(&socket, packet, from, transmit.destination)?;
        }
        return Ok(());
    }
    state.try_send((&socket).into(), transmit)
}

pub fn clock_identity() -> u128 {
    0
}

pub fn sharpen_timers() {}

pub fn forbid_fragments(_: &UdpSocket) {}

pub fn allowed_cpus() -> Vec<usize> {
    Vec::new()
}

pub fn run_on(_: &[usize]) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub struct CpuClaim;

impl CpuClaim {
    pub fn try_new(_: usize) -> Option<Self> {
        None
    }

    pub fn is_held(_: usize) -> bool {
        false
    }
}

pub struct FineTimer;

impl FineTimer {
    pub fn new() -> io::Result<Self> {
        Ok(Self)
    }

    /// Ends early, not late: tokio's timer rounds up, and the caller spins through what is left.
    pub async fn sleep(&self, duration: Duration) -> io::Result<()> {
        match duration.checked_sub(Duration::from_millis(2)) {
            Some(shorter) => tokio::time::sleep(shorter).await,
            None => tokio::task::yield_now().await,
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wait_is_rounded_down_to_what_poll_takes() {
        for (asked, whole) in [(950, 0), (1_000, 1), (2_375, 2), (3_000_999, 3_000)] {
            let limit = poll_limit(Duration::from_micros(asked));
            assert_eq!(limit, Duration::from_millis(whole));
        }
    }
}
