//! Real processes and real sockets: the launcher, and the drivers that join nodes to transports.

mod base;
mod launch;
mod run;
mod sending;
mod source;
mod standalone;

pub use launch::{Cpu, Placement, Ssh, is_supervised, read_hosts, run_child, set_interpreter};
pub use run::{RunOptions, run};
pub use source::{SourceOptions, serve_source};
pub use standalone::{BaseOptions, serve_base};
