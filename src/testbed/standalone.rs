//! A base station alone.

use std::time::Duration;

use super::{
    base::run_base_station,
    launch::{Cpu, Placement},
};
use crate::{
    error::{Error, Result},
    experiment::{Experiment, Finished},
    transport::{self, Key},
};

pub struct BaseOptions {
    /// `host:port`
    pub listen: String,
    pub key: Option<Key>,
    /// Whether the user allows listening beyond loopback with no key.
    pub insecure: bool,
    /// How long the sources have to join.
    pub wait: Duration,
    pub cpu: Cpu,
}

/// Runs a base station whose sources are started by someone else.
pub fn serve_base(experiment: Experiment, options: BaseOptions) -> Result<Finished> {
    experiment.scenario.check_reassembly()?;
    experiment.scenario.check_clock()?;
    let addresses = transport::resolve(&options.listen)?;
    if options.key.is_none()
        && !options.insecure
        && !addresses
            .iter()
            .all(|address| address.ip().to_canonical().is_loopback())
    {
        return Err(Error::input(format!(
            "with no key, anyone who can reach {} could join; make one with `freshnet keygen \
             FILE` and pass --key-file, or pass --insecure",
            options.listen
        )));
    }
    let socket = transport::bind(&addresses)?;
    run_base_station(
        experiment,
        socket,
        options.key,
        options.wait,
        &Placement::choose(options.cpu)?,
        || Ok(None),
    )
}
