//! A base station with sources that it launches, here and on other hosts.

use std::{
    collections::HashMap,
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    time::Duration,
};

use super::{
    base::run_base_station,
    launch::{Cpu, Host, Launcher, Orders, Placement, Ssh},
    sending,
};
use crate::{
    error::{Context, Result},
    experiment::{Experiment, Finished},
    model::SourceId,
    text::counted,
    transport::{self, Key},
};

const WAIT: Duration = Duration::from_secs(60);

pub struct RunOptions {
    /// By default a free port, on loopback unless there are other hosts.
    pub listen: Option<String>,
    pub hosts: Vec<Host>,
    pub ssh: Ssh,
    /// How many sources share a process.
    pub pack: usize,
    pub wait: Duration,
    pub cpu: Cpu,
}

impl Default for RunOptions {
    fn default() -> Self {
        Self {
            listen: None,
            hosts: Vec::new(),
            ssh: Ssh::default(),
            pack: 1,
            wait: WAIT,
            cpu: Cpu::Auto,
        }
    }
}

/// Runs a base station and its sources, with a key of their own.
pub fn run(mut experiment: Experiment, options: &RunOptions) -> Result<Finished> {
    experiment.scenario.check_clock()?;
    let mut remote = vec![false; experiment.scenario.sources.len()];
    for source in options.hosts.iter().flat_map(|host| &host.sources) {
        remote[source.index()] = true;
    }
    let _forwarded = sending::prepare(&mut experiment, &remote)?;
    let scenario = &experiment.scenario;
    scenario.check_reassembly()?;
    let socket = transport::bind(&match &options.listen {
        Some(listen) => transport::resolve(listen)?,
        None if options.hosts.is_empty() => vec![
            (Ipv4Addr::LOCALHOST, 0).into(),
            (Ipv6Addr::LOCALHOST, 0).into(),
        ],
        None => vec![
            (Ipv6Addr::UNSPECIFIED, 0).into(),
            (Ipv4Addr::UNSPECIFIED, 0).into(),
        ],
    })?;
    let (address, key) = (
        socket.local_addr().or_fail("cannot listen")?,
        Key::generate()?,
    );
    // A scope is this host's own number for a link, and means nothing on another.
    let bound = (!address.ip().is_unspecified()).then(|| address.ip().to_string());

    let contents: HashMap<_, _> = experiment.contents.iter().cloned().collect();
    let orders = |sources: &[SourceId], host: Option<String>, local| Orders {
        host,
        port: address.port(),
        transport: scenario.settings.transport,
        key: key.to_hex(),
        sources: sources
            .iter()
            .map(|source| {
                (
                    scenario.sources[source.index()].name.clone(),
                    contents.get(source).cloned(),
                )
            })
            .collect(),
        pack: options.pack,
        wait: options.wait,
        local,
        cpu: None,
    };
    let here: Vec<SourceId> = (0..remote.len())
        .filter(|&index| !remote[index])
        .map(SourceId::new)
        .collect();
    let mut launcher = Launcher::new(&orders(&here, Some(local_host(address)), true))?;
    let elsewhere: Vec<Orders> = options
        .hosts
        .iter()
        .map(|host| orders(&host.sources, host.connect.clone().or(bound.clone()), false))
        .collect();
    let programs = options.ssh.prepare(&options.hosts, options.wait)?;

    let placement = Placement::choose(options.cpu)?;
    launcher.borrow_cpus(&placement);
    let sources = counted(remote.len(), "source");
    match placement.cpu() {
        Some(cpu) => {
            tracing::info!(
                "starting {sources}; this machine's processes share CPU {cpu} (--cpu changes that)"
            )
        }
        None => tracing::info!("starting {sources}, on whichever CPUs the kernel picks"),
    }
    run_base_station(
        experiment,
        socket,
        Some(key),
        options.wait,
        &placement,
        || {
            let mut hosts = options.hosts.iter().zip(&programs).zip(&elsewhere);
            placement.aside(|| {
                hosts.try_for_each(|((host, program), orders)| {
                    options.ssh.launch(host, program, orders, &mut launcher)
                })
            })?;
            Ok(Some(launcher))
        },
    )
}

/// The host by which processes on this machine reach a socket that is bound to `address`.
fn local_host(address: SocketAddr) -> String {
    match address {
        _ if address.ip().is_unspecified() => Ipv4Addr::LOCALHOST.to_string(),
        SocketAddr::V6(v6) if v6.scope_id() != 0 => format!("{}%{}", v6.ip(), v6.scope_id()),
        _ => address.ip().to_string(),
    }
}
