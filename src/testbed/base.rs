//! A base station from start to end, alone or with sources that it launches.

use std::{
    collections::HashMap,
    net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket},
    time::{Duration, SystemTime},
};

use super::{
    Cpu, Placement, Ssh,
    exchange::Exchange,
    gather::gather,
    hosts::Host,
    launch::Launcher,
    lockstep,
    orders::Orders,
    realtime,
    session::Session,
    survey::{padding_for, survey},
    verdict,
};
use crate::{
    error::{Context, Error, Result},
    experiment::{self, Experiment, Finished, open_content},
    model::SourceId,
    node::{Roster, Station},
    platform,
    report::{Ending, Folder, Recorder, Report, Timing},
    scenario::{Clock, Scenario},
    transport::{self, Key},
    wire::ClockId,
};

const WAIT: Duration = Duration::from_secs(60);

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
        Self { listen: None, hosts: Vec::new(), ssh: Ssh::default(), pack: 1, wait: WAIT, cpu: Cpu::Auto }
    }
}

/// Runs a base station whose sources are started by someone else.
pub fn serve_base(experiment: Experiment, options: BaseOptions) -> Result<Finished> {
    experiment.scenario.check_reassembly()?;
    let addresses = transport::resolve(&options.listen)?;
    if options.key.is_none()
        && !options.insecure
        && !addresses.iter().all(|address| address.ip().to_canonical().is_loopback())
    {
        return Err(Error::input(format!(
            "with no key, anyone who can reach {} could join; make one with `freshnet keygen FILE` and pass --key-file, or pass --insecure",
            options.listen
        )));
    }
    let socket = transport::bind(&addresses)?;
    conduct(experiment, socket, options.key, options.wait, &Placement::choose(options.cpu)?, || Ok(None))
}

/// Runs a base station and its sources, with a key of their own.
pub fn run(experiment: Experiment, options: &RunOptions) -> Result<Finished> {
    let scenario = &experiment.scenario;
    scenario.check_reassembly()?;
    let socket = transport::bind(&match &options.listen {
        Some(listen) => transport::resolve(listen)?,
        None if options.hosts.is_empty() => vec![(Ipv4Addr::LOCALHOST, 0).into(), (Ipv6Addr::LOCALHOST, 0).into()],
        None => vec![(Ipv6Addr::UNSPECIFIED, 0).into(), (Ipv4Addr::UNSPECIFIED, 0).into()],
    })?;
    let (address, key) = (socket.local_addr().or_fail("cannot listen")?, Key::generate()?);
    let bound = Some(address.ip()).filter(|ip| !ip.is_unspecified()).map(|ip| ip.to_string());

    let contents: HashMap<_, _> = experiment.contents.iter().cloned().collect();
    let orders = |sources: &[SourceId], host: Option<String>, local| Orders {
        host,
        port: address.port(),
        transport: scenario.settings.transport,
        key: key.to_hex(),
        sources: sources
            .iter()
            .map(|source| (scenario.sources[source.index()].name.clone(), contents.get(source).cloned()))
            .collect(),
        pack: options.pack,
        wait: options.wait,
        local,
    };
    let mut remote = vec![false; scenario.sources.len()];
    options.hosts.iter().flat_map(|host| &host.sources).for_each(|source| remote[source.index()] = true);
    let here: Vec<SourceId> = (0..remote.len()).filter(|&index| !remote[index]).map(SourceId::new).collect();
    // A wrong path is bad input, and should not wait for a process to start and fail.
    here.iter().filter_map(|source| contents.get(source)).try_for_each(|path| open_content(path).map(drop))?;
    let mut launcher = Launcher::new(&orders(&here, bound.clone().or(Some(Ipv4Addr::LOCALHOST.to_string())), true))?;
    let elsewhere: Vec<Orders> =
        options.hosts.iter().map(|host| orders(&host.sources, host.connect.clone().or(bound.clone()), false)).collect();
    let programs = options.ssh.prepare(&options.hosts, options.wait)?;

    let placement = Placement::choose(options.cpu)?;
    match placement.cpu() {
        Some(cpu) => tracing::info!(
            "starting {} sources; this machine's processes share CPU {cpu} (--cpu changes that)",
            remote.len()
        ),
        None => tracing::info!("starting {} sources, on whichever CPUs the kernel picks", remote.len()),
    }
    conduct(experiment, socket, Some(key), options.wait, &placement, || {
        let mut hosts = options.hosts.iter().zip(&programs).zip(&elsewhere);
        placement.aside(|| {
            hosts.try_for_each(|((host, program), orders)| options.ssh.launch(host, program, orders, &mut launcher))
        })?;
        Ok(Some(launcher))
    })
}

/// Once the run's folder exists, every ending gives a report.
fn conduct(
    mut experiment: Experiment,
    socket: UdpSocket,
    key: Option<Key>,
    wait: Duration,
    placement: &Placement,
    launch: impl FnOnce() -> Result<Option<Launcher>>,
) -> Result<Finished> {
    let (mut policy, notes) = experiment.prepare_policy()?;
    let Experiment { mut scenario, output, timeout, control, .. } = experiment;
    let (clock, chunk_bytes) = (scenario.settings.clock, scenario.settings.chunk_bytes);
    let realtime = clock == Clock::Realtime;
    let address: SocketAddr = socket.local_addr().or_fail("cannot listen")?;
    let seats = scenario.sources.iter().map(|source| source.name.clone()).zip(scenario.terms(realtime, timeout));
    let roster = Roster::new(seats, ClockId(platform::clock_identity()), padding_for(chunk_bytes));
    let mut exchange = Exchange {
        transport: transport::listen(scenario.settings.transport, socket, key)?,
        roster,
        control,
        misplaced: 0,
    };
    let mut recorder = placement.aside(|| Recorder::start(&scenario, &output))?;

    let mut launcher = None;
    let ready = (|| {
        launcher = launch()?;
        if launcher.is_none() {
            tracing::info!(
                "listening on {address} ({}); waiting for {} sources",
                scenario.settings.transport.name(),
                scenario.sources.len()
            );
        }
        gather(&mut exchange, launcher.as_mut(), scenario.sources.len(), wait)?;
        let round_trip = survey(&mut exchange, chunk_bytes, timeout)?;
        let automatic = scenario.settings.slot.is_none();
        let warning = verdict::fit_slot(&mut scenario, round_trip);
        if automatic {
            recorder.save_scenario(&scenario)?;
        }
        Ok::<_, Ending>((round_trip, warning))
    })();

    let mut station = new_station(&scenario, realtime);
    let (mut timing, timer_cost) = (Timing::default(), verdict::timer_cost());
    let (epoch, mut elapsed) = ((platform::now(), SystemTime::now()), Duration::ZERO);
    let outcome = ready.clone().and_then(|(round_trip, _)| {
        let (exchange, station, recorder, timing) = (&mut exchange, &mut station, &mut recorder, &mut timing);
        let mut session = Session {
            exchange,
            station,
            policy: &mut *policy,
            recorder,
            timing,
            scenario: &scenario,
            realtime,
            window: scenario.window(),
            epoch,
            address,
        };
        let outcome =
            if realtime { realtime::run(&mut session) } else { lockstep::run(&mut session, round_trip, timeout) };
        elapsed = platform::now().since(epoch.0);
        session.station.stop(session.recorder);
        outcome.and(realtime::drain(&mut session, round_trip))
    });
    let outcome =
        outcome.map_err(|ending| if exchange.control.signal().is_some() { Ending::Interrupted } else { ending });

    let mut report = Report::new(&scenario, Some(clock), notes, &station.finish(&mut recorder), elapsed);
    (report.timer_cost_ns, report.cpu) = (Some(timer_cost), placement.cpu());
    report.warnings.extend(ready.ok().and_then(|(_, warning)| warning));
    timing.add_to(&mut report);
    report.stray_packets = exchange.transport.strays() + exchange.misplaced;
    exchange.dismiss(matches!(outcome, Err(Ending::Failed(_))));
    drop(launcher);
    verdict::add_roster(&mut report, &exchange.roster, outcome.is_ok());
    if let Some(folder) = &recorder.folder
        && let Err(error) = timing.log(epoch.1, elapsed).and_then(|log| folder.write(Folder::HISTOGRAMS, log))
    {
        report.fail(error);
    }
    let bad_input = match &outcome {
        Err(Ending::Failed(error)) if error.is_bad_input() => Some(error.clone()),
        _ => None,
    };
    outcome.unwrap_or_else(|ending| report.end(ending));
    let finished = experiment::save(&scenario, report, recorder);
    bad_input.map_or(Ok(finished), Err)
}

fn new_station(scenario: &Scenario, realtime: bool) -> Station {
    Station::new(
        &scenario.setup(realtime),
        scenario.channel(),
        scenario.sources.iter().map(|source| source.bytes as usize),
    )
}
