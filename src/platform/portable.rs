//! The items of `linux.rs` for other Unix systems: coarser timers, and no placement.

use std::{io, net::UdpSocket, time::Duration};

pub const SHORT_BATCH_DRAINS: bool = false;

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
