//! What a launcher tells a process that it starts.
//!
//! Orders travel as one line on standard input, so neither the key nor any name passes through a
//! command line or a remote shell. The pipe then stays open, and its end is the order to exit: it
//! comes however the launcher, or the ssh connection to it, dies.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{experiment::ContentPath, transport::Protocol};

/// The arguments of a launched process. Any more only label it for `ps`.
pub const ARGUMENTS: [&str; 2] = ["source", "--supervised"];

#[derive(Clone, Serialize, Deserialize)]
pub struct Orders {
    /// The base station's host, or `None` for the one that this ssh session comes from.
    pub host: Option<String>,
    pub port: u16,
    pub transport: Protocol,
    pub key: String,
    pub sources: Vec<(String, Option<ContentPath>)>,
    /// How many sources share a process.
    pub pack: usize,
    pub wait: Duration,
    /// Whether the launcher is on this machine.
    pub local: bool,
    /// The CPU to move to once connected, for a process that starts on others.
    #[serde(default)]
    pub cpu: Option<usize>,
}
