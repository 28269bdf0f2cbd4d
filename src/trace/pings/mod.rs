//! The logs of ping and its kin.

pub mod capture;
pub mod fping;
mod measure;
mod session;
mod terminal;
pub mod unix;
pub mod windows;

pub use session::Totals;

use super::{log::Log, spec::Format};

pub fn recognise(log: &Log) -> Option<Format> {
    let start: Vec<&str> = log.texts().take(100).collect();
    if log.texts().take(10_000).any(capture::is_echo) {
        Some(Format::Capture)
    } else if fping::recognise(&start) {
        Some(Format::Fping)
    } else if windows::recognise(&start) {
        Some(Format::WindowsPing)
    } else {
        // irtt's text has `seq=` too, but neither a size in bytes nor a hop count.
        (unix::recognise(&start) && !log.text.contains(" rtt=")).then_some(Format::Ping)
    }
}
