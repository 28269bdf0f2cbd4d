//! Real processes and real sockets: the launcher, and the drivers that join nodes to transports.

mod base;
mod conduct;
mod exchange;
mod gather;
mod hosts;
mod launch;
mod lockstep;
mod orders;
mod placement;
mod realtime;
mod run;
mod session;
mod source;
mod ssh;
mod survey;
mod verdict;

pub use base::{BaseOptions, serve_base};
pub use hosts::read_hosts;
pub use orders::{is_supervised, obey_orders};
pub use placement::{Cpu, Placement};
pub use run::{RunOptions, run};
pub use source::{SourceOptions, serve_source};
pub use ssh::Ssh;
