//! What the operating system offers. Everything that only Linux has is in `linux.rs`, and
//! `portable.rs` stands in for it on other Unix systems.

#[cfg_attr(all(target_os = "linux", not(feature = "portable")), path = "linux.rs")]
#[cfg_attr(
    not(all(target_os = "linux", not(feature = "portable"))),
    path = "portable.rs"
)]
mod system;

use std::{
    io,
    os::fd::{AsFd, OwnedFd},
    time::Duration,
};

use rustix::event::{PollFd, PollFlags, Timespec};
pub use system::*;
use tokio::io::{Interest, unix::AsyncFd};

/// Waits until `fd` is ready for `flags`, and tells whether it is. A signal ends the wait.
/// It may end early, but is not rounded up.
pub fn wait_for(fd: impl AsFd, flags: PollFlags, limit: Duration) -> io::Result<bool> {
    let limit = timespec(system::poll_limit(limit));
    match rustix::event::poll(&mut [PollFd::new(&fd, flags)], Some(&limit)) {
        Ok(ready) => Ok(ready > 0),
        Err(rustix::io::Errno::INTR) => Ok(false),
        Err(error) => Err(error.into()),
    }
}

/// What two readings of the clock measure with nothing between them, in ns: the median of many.
pub fn timer_cost() -> u64 {
    let mut costs = [0; 1001].map(|_| {
        let before = now();
        now() - before
    });
    *costs.select_nth_unstable(500).1 as u64
}

/// Has the current tokio runtime watch `fd` for input.
#[expect(
    unsafe_code,
    reason = "tokio has no safe way to watch a timer, or a socket for input alone"
)]
pub fn watch_input(fd: OwnedFd) -> io::Result<AsyncFd<OwnedFd>> {
    // SAFETY: the `AsyncFd` owns the descriptor and no caller borrows it mutably, so it stays open
    // and the same for as long as it is registered.
    Ok(unsafe { AsyncFd::register_with_interest(fd, Interest::READABLE) }?)
}

fn timespec(duration: Duration) -> Timespec {
    Timespec {
        tv_sec: duration.as_secs() as i64,
        tv_nsec: duration.subsec_nanos().into(),
    }
}
