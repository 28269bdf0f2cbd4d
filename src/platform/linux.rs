//! Fine timers, CPU placement, and what the kernel tells of clocks and paths.

use std::{
    fs, io,
    net::UdpSocket,
    num::NonZero,
    os::{
        fd::{AsFd, OwnedFd},
        linux::net::SocketAddrExt,
        unix::net::{SocketAddr, UnixDatagram},
    },
    time::Duration,
};

use quinn::udp::{Transmit, UdpSocketState};
use rustix::{
    net::sockopt::{self, Ipv4PathMtuDiscovery, Ipv6PathMtuDiscovery},
    thread::{CpuSet, sched_getaffinity, sched_setaffinity},
    time::{
        ClockId, Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, clock_gettime,
        timerfd_create, timerfd_settime,
    },
};
use tokio::io::{Interest, unix::AsyncFd};

use super::{timespec, watch_input};
use crate::model::Nanos;

/// Whether the socket is empty once quinn has read less than a full batch, as with `recvmmsg`.
pub const SHORT_BATCH_DRAINS: bool = true;

/// The monotonic clock itself, which processes on one host can compare.
#[inline]
pub fn now() -> Nanos {
    let time = clock_gettime(ClockId::Monotonic);
    Nanos(time.tv_sec * 1_000_000_000 + time.tv_nsec)
}

/// What to ask of `poll` so that it waits no longer than `limit`. Here it takes nanoseconds.
pub(super) fn poll_limit(limit: Duration) -> Duration {
    limit
}

/// Sends from the address that `transmit` names, if it names one.
pub fn send_from(socket: impl AsFd, state: &UdpSocketState, transmit: &Transmit) -> io::Result<()> {
    state.try_send((&socket).into(), transmit)
}

/// The same number for processes whose monotonic clocks are one and the same, or 0 if unknown.
pub fn clock_identity() -> u128 {
    let Ok(mut identity) = fs::read("/proc/sys/kernel/random/boot_id") else {
        return 0;
    };
    // A kernel without time namespaces has no such file, and one clock.
    identity.extend(fs::read("/proc/self/timens_offsets").unwrap_or_default());
    let digest = ring::digest::digest(&ring::digest::SHA256, &identity);
    digest
        .as_ref()
        .first_chunk()
        .map_or(0, |bytes| u128::from_be_bytes(*bytes))
}

/// Stops the kernel from putting off this thread's wake-ups by 50 µs to batch them.
pub fn sharpen_timers() {
    let _ = rustix::thread::set_current_timer_slack(NonZero::new(1));
}

/// Makes a datagram that is too long for the path get lost, not fragmented.
pub fn forbid_fragments(socket: &UdpSocket) {
    // The option of the other address family may be refused.
    let _ = sockopt::set_ip_mtu_discover(socket, Ipv4PathMtuDiscovery::DO);
    let _ = sockopt::set_ipv6_mtu_discover(socket, Ipv6PathMtuDiscovery::DO);
}

/// The CPUs on which this thread may run.
pub fn allowed_cpus() -> Vec<usize> {
    sched_getaffinity(None).map_or_else(
        |_| Vec::new(),
        |set| {
            (0..CpuSet::MAX_CPU)
                .filter(|&cpu| set.is_set(cpu))
                .collect()
        },
    )
}

/// Confines this thread, and whatever it starts from now on, to some of the allowed CPUs.
pub fn run_on(cpus: &[usize]) -> io::Result<()> {
    let mut set = CpuSet::new();
    cpus.iter().for_each(|&cpu| set.set(cpu));
    Ok(sched_setaffinity(None, &set)?)
}

/// Tells other runs that a CPU is taken. It is a socket's name, so it ends with the process.
pub struct CpuClaim {
    _socket: UnixDatagram,
}

impl CpuClaim {
    pub fn try_new(cpu: usize) -> Option<Self> {
        Some(Self {
            _socket: UnixDatagram::bind_addr(&Self::name(cpu).ok()?).ok()?,
        })
    }

    /// Looks without claiming, which would turn away a run that wants the CPU just now.
    pub fn is_held(cpu: usize) -> bool {
        let knock = || UnixDatagram::unbound()?.connect_addr(&Self::name(cpu)?);
        knock().is_ok()
    }

    fn name(cpu: usize) -> io::Result<SocketAddr> {
        SocketAddr::from_abstract_name(format!("freshnet-cpu-{cpu}"))
    }
}

/// A sleep inside tokio that is not rounded up to a millisecond.
pub struct FineTimer(AsyncFd<OwnedFd>);

impl FineTimer {
    pub fn new() -> io::Result<Self> {
        let timer = timerfd_create(
            TimerfdClockId::Monotonic,
            TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC,
        )?;
        watch_input(timer).map(Self)
    }

    pub async fn sleep(&self, duration: Duration) -> io::Result<()> {
        // A zero value would disarm the timer.
        let once = Itimerspec {
            it_interval: timespec(Duration::ZERO),
            it_value: timespec(duration.max(Duration::from_nanos(1))),
        };
        timerfd_settime(&self.0, TimerfdTimerFlags::empty(), &once)?;
        self.0
            .async_io(Interest::READABLE, |timer| {
                Ok(rustix::io::read(timer, &mut [0; 8]).map(drop)?)
            })
            .await
    }
}
